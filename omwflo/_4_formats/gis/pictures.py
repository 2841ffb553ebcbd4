"""A georeferenced picture, such as an orthophoto or a scanned map, in a case's coordinates."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located, warn
from omwflo._1_case.case import Case
from omwflo._2_geometry.earth import believed
from omwflo._4_formats.text import check_file

# Any other of GDAL's formats may be a list of further files to fetch.
_DRIVERS = ("GTiff", "PNG", "JPEG")
_LARGEST_FILE = 20_000_000_000  # bytes; only the part around the site is read
_PIXELS = 2000  # along the longer side
_AROUND = 2500.0  # m beyond the site, or a third of its size, which no map exceeds by much
_ANY_PLANE = "EPSG:3857"  # for both sides where a system is unknown, so that nothing is projected


class Picture(NamedTuple):
    colours: Any  # (rows from the north, columns, 4) bytes of red, green, blue and opacity
    box: tuple[float, float, float, float]  # west, east, south and north, in metres


def read_picture(path: Path, case: Case) -> Picture:
    """A GeoTIFF, or a PNG or JPEG file with a world file beside it."""
    import rasterio

    low, high = np.reshape(shapely.MultiPolygon(case.site.polygons).bounds, (2, 2))
    margin = max(_AROUND, (high - low).max() / 3)
    with located(path):
        check_file(path, _LARGEST_FILE)
        for driver in _DRIVERS:
            with suppress(rasterio.errors.RasterioError):
                with warnings.catch_warnings(action="ignore"):
                    image = rasterio.open(path.resolve(), driver=driver)
                with image:
                    systems = _systems(image, believed(case.crs, low), path)
                    return _warped(image, systems, low - margin, high + margin)
        raise InputError("this is no readable GeoTIFF, PNG or JPEG file; export it again.")


def _systems(image: Any, crs: str | None, path: Path) -> tuple[Any, Any]:
    """That of the picture, and that of the map."""
    if image.transform.is_identity:
        raise InputError(
            "it does not say where it lies. Export it as a GeoTIFF, or put its world file (.pgw, "
            ".jgw or .tfw) beside it."
        )
    if image.crs and crs:
        return image.crs, crs
    if image.crs and image.crs.is_geographic:
        raise InputError(
            "it is in longitude and latitude, but the case's system is unknown. Make the case with "
            "omwflo new --crs, or export the picture in the site's coordinates."
        )
    warn(f"Assumed: {path.name} is in the site's coordinates.")
    return _ANY_PLANE, _ANY_PLANE


def _warped(image: Any, systems: tuple[Any, Any], low: Floats, high: Floats) -> Picture:
    from rasterio.enums import ColorInterp, Resampling
    from rasterio.transform import from_bounds
    from rasterio.vrt import WarpedVRT

    width, height = np.ceil(_PIXELS * (high - low) / (high - low).max()).astype(int).tolist()
    has_palette = image.colorinterp[0] == ColorInterp.palette
    with WarpedVRT(
        image,
        src_crs=systems[0],
        crs=systems[1],
        transform=from_bounds(*low, *high, width, height),
        width=width,
        height=height,
        resampling=Resampling.nearest if has_palette else Resampling.bilinear,
        add_alpha=ColorInterp.alpha not in image.colorinterp,
    ) as warped:
        opacity = warped.read(warped.colorinterp.index(ColorInterp.alpha) + 1) > 0
        bands = warped.read([1, 2, 3] if image.count >= 3 else [1, 1, 1])
    if not opacity.any():
        raise InputError("it covers none of the site. Check the file, and its coordinate system.")
    if has_palette:
        palette = image.colormap(1)
        table = np.array(
            [palette.get(index, (0, 0, 0))[:3] for index in range(int(bands.max()) + 1)]
        )
        bands = table[bands[0]].transpose(2, 0, 1)
    elif bands.dtype != np.uint8:  # as from a satellite, whose values have no fixed range
        darkest, brightest = np.nanpercentile(bands[:, opacity], [1, 99])
        bands = np.interp(np.nan_to_num(bands), [darkest, brightest], [0, 255])
    colours = np.dstack([*bands, 255 * opacity]).astype(np.uint8)
    return Picture(colours, (low[0], high[0], low[1], high[1]))
