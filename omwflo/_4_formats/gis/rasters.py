"""The part of a GeoTIFF or of a netCDF grid that covers the site, in the site's coordinates."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, unknown
from omwflo._1_case import checks
from omwflo._1_case.grid import bilinear
from omwflo._4_formats import known, units
from omwflo._4_formats.gis.frame import Frame
from omwflo._4_formats.netcdf import opened_netcdf
from omwflo._4_formats.projection import LONGITUDE_LATITUDE, on_the_globe
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.text import MAX_GRID_VALUES, check_file

_MOST_NODES = 400  # along each side; a finer raster is sampled
_LARGEST_FILE = 20_000_000_000  # bytes; only the part around the site is read
_AXES = r"x|x?lon(g|gitude)?|easting|west_east", r"y|x?lat(itude)?|northing|south_north"


class Raster(NamedTuple):
    """``values`` is (x, y), with NaN for gaps. The axes rise, and are in the site's metres."""

    x: Floats
    y: Floats
    values: Floats
    unit: str


class _Source(NamedTuple):
    """The axes are those of the cells' centres, and ``read`` takes a slice of each."""

    x: Floats
    y: Floats
    read: Callable[[slice, slice], Floats]
    crs: str | None
    unit: str


def read_raster(
    path: Path, frame: Frame, bounds: Floats, names: str, variable: str, reading: Reading
) -> Raster:
    """``bounds`` are (2, 2) corners. Of a netCDF file, ``variable``, or else one of ``names``."""
    if path.suffix.lower() in known.NETCDF:
        with opened_netcdf(path, _LARGEST_FILE) as dataset:
            return _on_site(_netcdf_source(dataset, names, variable), frame, bounds, path, reading)
    import rasterio

    check_file(path, _LARGEST_FILE)
    try:
        # Any other of GDAL's formats may be a list of further files to fetch.
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(path.resolve(), driver="GTiff") as image,
        ):
            return _on_site(_geotiff_source(image), frame, bounds, path, reading)
    except rasterio.errors.RasterioError:
        raise InputError(
            "this is not a readable GeoTIFF or netCDF file; export it again."
        ) from None


def _geotiff_source(image: Any) -> _Source:
    place = image.transform
    if place.is_identity or place.b or place.d or image.count != 1:
        raise InputError(
            "a GeoTIFF must have one band, and coordinates along its rows and columns; export it "
            "so."
        )

    def read(columns: slice, rows: slice) -> Floats:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        values = image.read(1, window=window, masked=True).astype(float).filled(np.nan)
        return values.T * image.scales[0] + image.offsets[0]

    x, y = (
        place.c + place.a * (np.arange(image.width) + 0.5),
        place.f + place.e * (np.arange(image.height) + 0.5),
    )
    return _Source(x, y, read, image.crs.to_wkt() if image.crs else None, image.units[0] or "")


def _netcdf_source(dataset: Any, names: str, wanted: str) -> _Source:
    own = [name for name in dataset.coords if dataset[name].dims == (name,)]
    axes = [next((n for n in own if re.fullmatch(axis, str(n).lower())), None) for axis in _AXES]
    grids = [str(n) for n, v in dataset.data_vars.items() if set(v.squeeze().dims) == set(axes)]
    if not grids:
        raise InputError(
            "it has no variable along x and y, or longitude and latitude; give a grid."
        )
    if wanted and wanted not in grids:
        raise unknown("variable", wanted, grids)
    fitting = [wanted] if wanted else [n for n in grids if re.fullmatch(names, n.lower())] or grids
    if fitting[1:]:
        raise InputError(
            f"it has the grids {', '.join(fitting)}. Choose one, as with --column "
            f"bathymetry.depth={fitting[0]}."
        )
    grid = dataset[fitting[0]].squeeze().transpose(*axes)
    mapping = dataset.variables.get(grid.attrs.get("grid_mapping", "crs"))
    stated = {**dataset.attrs, **(mapping.attrs if mapping is not None else {})}
    crs = next(
        (str(stated[k]) for k in ("crs_wkt", "spatial_ref", "epsg_code", "crs") if k in stated),
        None,
    )
    x, y = (grid[axis].values.astype(float) for axis in axes)
    if "l" in str(axes[0]).lower() or "degree" in grid[axes[0]].attrs.get("units", ""):
        crs = LONGITUDE_LATITUDE
    elif not crs:
        x, y = (
            v * units.factor(grid[a].attrs.get("units"), units.METRE, str(a))
            for v, a in zip((x, y), axes, strict=True)
        )
    return _Source(
        x, y, lambda *part: grid[part].values.astype(float), crs, grid.attrs.get("units", "")
    )


def _on_site(source: _Source, frame: Frame, bounds: Floats, path: Path, reading: Reading) -> Raster:
    """A raster in the site's system keeps its nodes. Any other is sampled on a grid as fine."""
    corners = np.array([(source.x.min(), source.y.min()), (source.x.max(), source.y.max())])
    crs = source.crs or (LONGITUDE_LATITUDE if on_the_globe(corners) and frame.system else None)
    if crs and frame.system is None and on_the_globe(corners):
        raise InputError(
            "it is in longitude and latitude, but the site's system is unknown; add --crs."
        )

    def in_source(xy: Floats) -> Floats:
        if not crs or frame.system is None:
            return xy
        converted = frame.converted_to(crs, xy)
        if on_the_globe(corners) and corners[1, 0] > 180.0:
            converted[:, 0] %= 360.0
        return converted

    outline = _nodes(*np.linspace(bounds[0], bounds[1], 9).T)
    needed = in_source(outline)
    parts = [
        _around(axis, values) for axis, values in zip((source.x, source.y), needed.T, strict=True)
    ]
    x, y = source.x[parts[0]], source.y[parts[1]]
    if min(len(x), len(y)) < 2:
        raise InputError("it covers none of the site. Check the file, and the site's system.")
    checks.within_limit("cells around the site", len(x) * len(y), MAX_GRID_VALUES)
    values = source.read(*parts)[np.ix_(np.argsort(x), np.argsort(y))]
    x, y = np.sort(x), np.sort(y)
    is_same_system = np.abs(needed - outline).max() < 1e-3
    if is_same_system and max(values.shape) <= _MOST_NODES:
        return Raster(x, y, values, source.unit)
    counts = np.clip([len(x), len(y)], 20, _MOST_NODES)
    east, north = map(np.linspace, bounds[0], bounds[1], counts)
    sampled = bilinear(x, y, values, in_source(_nodes(east, north)))[0]
    reading.assume(
        f"{path.name} is sampled every {east[1] - east[0]:.0f} by {north[1] - north[0]:.0f} m in "
        "the site's coordinates"
    )
    return Raster(east, north, sampled.reshape(len(east), len(north)), source.unit)


def _nodes(x: Floats, y: Floats) -> Floats:
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)


def _around(axis: Floats, values: Floats) -> slice:
    """The nodes of an axis that rises or falls, from just before the values to just after them."""
    step = np.abs(np.diff(axis)).max(initial=0.0)
    near = np.flatnonzero((axis >= values.min() - step) & (axis <= values.max() + step))
    return slice(near[0], near[-1] + 1) if len(near) else slice(0, 0)
