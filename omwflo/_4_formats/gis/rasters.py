"""The part of a GeoTIFF or of a netCDF grid that covers the site, in the site's coordinates."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, unknown
from omwflo._1_case import checks
from omwflo._1_case.grid import bilinear
from omwflo._2_geometry.earth import LONGITUDE_LATITUDE, parsed
from omwflo._4_formats import known, units
from omwflo._4_formats.account import quoted
from omwflo._4_formats.gis.frame import Frame
from omwflo._4_formats.netcdf import opened_netcdf
from omwflo._4_formats.projection import on_the_globe
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.text import MAX_GRID_VALUES, check_file

_MOST_NODES = 400  # along each side; a finer raster is sampled
_ROWS_AT_ONCE = 128
_LARGEST_FILE = 20_000_000_000  # bytes; only the part around the site is read
_AXES = r"x|x?lon(g|gitude)?|easting|west_east", r"y|x?lat(itude)?|northing|south_north"


class GridWindow(NamedTuple):
    """``values`` is (x, y), with NaN for gaps. The axes rise, and are in the site's metres."""

    x: Floats
    y: Floats
    values: Floats
    unit: str
    name: str = ""  # of its variable or its band
    attributes: Mapping[str, Any] = MappingProxyType({})


class Source(NamedTuple):
    """The axes are those of the cells' centres, and ``read`` takes a slice of each."""

    x: Floats
    y: Floats
    read: Callable[[slice, slice], Floats]
    crs: str | None
    unit: str
    name: str
    attributes: Mapping[str, Any]


def read_raster(
    path: Path,
    frame: Frame,
    bounds: Floats,
    names: str,
    variable: str,
    reading: Reading,
    without_gaps: Callable[[Floats], Floats] = lambda values: values,
) -> GridWindow:
    """``bounds`` are (2, 2) corners. Of a netCDF file, ``variable``, or else one of ``names``.

    ``without_gaps`` turns into NaN what marks a gap, before any value is blended with another.
    """

    with opened_raster(path, names, variable, reading) as source:
        cleaned = source._replace(read=lambda *part: without_gaps(source.read(*part)))
        return _on_site(cleaned, frame, bounds, path, reading)


@contextmanager
def opened_raster(
    path: Path, names: str, variable: str, reading: Reading, driver: str = "GTiff"
) -> Iterator[Source]:
    """``driver`` is GDAL's name for the format of a file that is no netCDF file."""
    if path.suffix.lower() in known.NETCDF:
        with opened_netcdf(path, _LARGEST_FILE) as dataset:
            source = _netcdf_source(dataset, names, variable)
            others = set(dataset.data_vars) - {
                source.name,
                source.attributes.get("grid_mapping", "crs"),
            }
            reading.account(path).holds(*map(quoted, sorted(others)))
            yield source
        return
    import rasterio

    check_file(path, _LARGEST_FILE)
    try:
        # Any other of GDAL's formats may be a list of further files to fetch.
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(path.resolve(), driver=driver) as image,
        ):
            yield _geotiff_source(image)
    except rasterio.errors.RasterioError:
        raise InputError(
            "this is not a readable GeoTIFF or netCDF file; export it again."
            if driver == "GTiff"
            else "this grid cannot be read; export it again, or as a GeoTIFF."
        ) from None


def _geotiff_source(image: Any) -> Source:
    place = image.transform
    if place.is_identity or place.b or place.d or image.count != 1:
        raise InputError(
            "a GeoTIFF must have one band, and coordinates along its rows and columns; export it "
            "so."
        )

    def read(columns: slice, rows: slice) -> Floats:
        every_row = rows.step or 1
        blocks = []
        for first in range(rows.start, rows.stop, every_row * _ROWS_AT_ONCE):
            last = min(first + every_row * _ROWS_AT_ONCE, rows.stop)
            window = (first, last), (columns.start, columns.stop)
            block = image.read(1, window=window, masked=True)[::every_row, :: columns.step]
            blocks.append(block.astype(float).filled(np.nan))
        return np.vstack(blocks).T * image.scales[0] + image.offsets[0]

    x = place.c + place.a * (np.arange(image.width) + 0.5)
    y = place.f + place.e * (np.arange(image.height) + 0.5)
    crs = image.crs.to_wkt() if image.crs else None
    name = image.descriptions[0] or ""
    return Source(x, y, read, crs, image.units[0] or "", name, image.tags() | image.tags(1))


def _netcdf_source(dataset: Any, names: str, wanted: str) -> Source:
    own = [name for name in dataset.coords if dataset[name].dims == (name,)]
    axes = [next((n for n in own if re.fullmatch(axis, str(n).lower())), None) for axis in _AXES]
    grids = [str(n) for n, v in dataset.data_vars.items() if set(v.squeeze().dims) == set(axes)]
    if not grids:
        raise InputError(
            "it has no variable along x and y, or longitude and latitude; give a grid."
        )
    if wanted and wanted not in grids:
        raise unknown("variable", wanted, grids)
    if wanted:
        fitting = [wanted]
    else:
        fitting = [n for n in grids if re.fullmatch(names, n.lower())] or grids
    if fitting[1:]:
        raise InputError(
            f"it has the grids {', '.join(fitting)}. Choose one, as with --column "
            f"bathymetry.depth={fitting[0]}."
        )
    grid = dataset[fitting[0]].squeeze().transpose(*axes)
    crs = _stated_system(dataset, grid)
    written = [grid[axis].attrs.get("units", "") for axis in axes]
    system = parsed(crs) if crs else None
    if "l" in str(axes[0]).lower() or "degree" in written[0]:
        if not (system and system.is_derived and system.is_geographic):  # as on a rotated pole
            crs = LONGITUDE_LATITUDE
        factors = [1.0, 1.0]
    else:
        metres = system.axis_info[0].unit_conversion_factor if system else 1.0
        factors = [
            units.factor(unit, units.METRE, str(axis)) / metres if unit else 1.0
            for unit, axis in zip(written, axes, strict=True)
        ]
    return Source(
        factors[0] * grid[axes[0]].values.astype(float),
        factors[1] * grid[axes[1]].values.astype(float),
        lambda *part: grid[part].values.astype(float),
        crs,
        grid.attrs.get("units", ""),
        fitting[0],
        grid.attrs,
    )


def _stated_system(dataset: Any, grid: Any) -> str | None:
    """By its text or its code, or else by the attributes of a CF grid mapping."""
    import pyproj

    name = str(grid.attrs.get("grid_mapping", "crs")).partition(":")[0]
    if name in dataset.variables:
        mapping = dict(dataset.variables[name].attrs)
    else:
        mapping = {}
    stated = dataset.attrs | mapping
    for key in (
        "crs_wkt",
        "spatial_ref",
        "epsg_code",
        "crs",
        "proj4",
        "proj4text",
        "esri_pe_string",
    ):
        if key in stated:
            return str(stated[key])
    if "grid_mapping_name" not in mapping:
        return None
    try:
        return str(pyproj.CRS.from_cf(mapping).to_wkt())
    except (pyproj.exceptions.CRSError, KeyError, ValueError, TypeError):
        raise InputError(
            f"its grid mapping {name!r} is no projection that pyproj knows; add a crs_wkt to it."
        ) from None


def to_axes_of(
    source: Source, frame: Frame, path: Path, reading: Reading
) -> Callable[[Floats], Floats]:
    """The function that takes points from the site's coordinates to the source's."""
    corners = np.array([(source.x.min(), source.y.min()), (source.x.max(), source.y.max())])
    crs = source.crs or (LONGITUDE_LATITUDE if on_the_globe(corners) and frame.system else None)
    if crs and frame.system is None and on_the_globe(corners):
        raise InputError(
            "it is in longitude and latitude, but the site's system is unknown; add --crs."
        )

    if not crs:
        reading.assume(f"{path.name} states no system, and is in the site's coordinates")
    elif frame.system is None:
        reading.assume(f"the site, whose system is unknown, is in the coordinates of {path.name}")

    def in_source(xy: Floats) -> Floats:
        if not crs or frame.system is None:
            return xy
        converted = frame.converted_to(crs, xy)
        if on_the_globe(corners) and corners[1, 0] > 180.0:
            converted[:, 0] %= 360.0
        return converted

    return in_source


def nodes_over(bounds: Floats) -> Floats:
    return _nodes(*np.linspace(bounds[0], bounds[1], 9).T)


def window_around(source: Source, points: Floats) -> list[slice]:
    """Along each of its axes, for points in the source's coordinates."""
    parts = list(map(_around, (source.x, source.y), points.T))
    if min(part.stop - part.start for part in parts) < 2:
        raise InputError("it covers none of the site. Check the file, and the site's system.")
    return parts


def _on_site(
    source: Source, frame: Frame, bounds: Floats, path: Path, reading: Reading
) -> GridWindow:
    """A raster in the site's system keeps its nodes. Any other is sampled on a grid as fine."""
    described = source.unit, source.name, source.attributes
    in_source = to_axes_of(source, frame, path, reading)
    outline = nodes_over(bounds)
    needed = in_source(outline)
    parts = window_around(source, needed)
    x, y = source.x[parts[0]], source.y[parts[1]]
    checks.within_limit("cells around the site", len(x) * len(y), MAX_GRID_VALUES)
    values = source.read(*parts)[np.ix_(np.argsort(x), np.argsort(y))]
    x, y = np.sort(x), np.sort(y)
    is_same_system = np.abs(needed - outline).max() < 1e-3
    if is_same_system and max(values.shape) <= _MOST_NODES:
        return GridWindow(x, y, values, *described)
    counts = np.clip([len(x), len(y)], 20, _MOST_NODES)
    east, north = map(np.linspace, bounds[0], bounds[1], counts)
    sampled = bilinear(x, y, values, in_source(_nodes(east, north)))[0]
    reading.assume(
        f"{path.name} is sampled every {east[1] - east[0]:.0f} by {north[1] - north[0]:.0f} m in "
        "the site's coordinates"
    )
    return GridWindow(east, north, sampled.reshape(len(east), len(north)), *described)


def _nodes(x: Floats, y: Floats) -> Floats:
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)


def _around(axis: Floats, values: Floats) -> slice:
    """The nodes of an axis that rises or falls, from just before the values to just after them."""
    step = np.abs(np.diff(axis)).max(initial=0.0)
    near = np.flatnonzero((axis >= values.min() - step) & (axis <= values.max() + step))
    return slice(near[0], near[-1] + 1) if len(near) else slice(0, 0)
