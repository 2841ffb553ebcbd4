"""The ground from a raster or from contours, and the file in which a case keeps it."""

import json
import math
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located, unknown, warn
from omwflo._1_case.ground import Ground, Transform
from omwflo._1_case.site import Site
from omwflo._2_geometry.earth import parsed
from omwflo._4_formats import known, units
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.contours import read_contours
from omwflo._4_formats.gis.frame import Frame
from omwflo._4_formats.gis.rasters import (
    Source,
    nodes_over,
    opened_raster,
    to_axes_of,
    window_around,
)
from omwflo._4_formats.netcdf import SETTINGS, opened_netcdf
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.text import check_file

_HEIGHT = "height"
_NAMES = r"elevation|height|altitude|d[et]m|topo\w*|z|band1"
# Metres around the site. A receptor that is farther away hardly feels its own height.
_MARGINS = 5000.0, 3200.0  # the second is for a grid that would be too large with the first
_MOST_NODES = 4096  # along each side; of a finer grid, only every few nodes are kept
_DRIVERS = {b"DSAA": "GSAG", b"DSBB": "GSBG", b"DSRB": "GS7BG", b"NCOL": "AAIGrid"}  # GDAL's names
_PROBES = 300  # along each side of the site, to find voids


def read_ground(path: Path, site: Site, frame: Frame, choices: Choices, reading: Reading) -> Ground:
    """Only the part around the site is read."""
    corners = np.reshape(shapely.MultiPolygon(site.polygons).bounds, (2, 2))
    with located(path):
        choices.allow_only("columns", "units")
        for name in {*choices.columns, *choices.units} - {_HEIGHT}:
            raise unknown("quantity of the elevation", name, [_HEIGHT])
        with _opened(path, next(iter(choices.columns.get(_HEIGHT, ())), ""), reading) as source:
            to_axes = to_axes_of(source, frame, path, reading)
            for margin in _MARGINS:
                on_site = nodes_over(corners + np.array([[-margin], [margin]]))
                on_grid = to_axes(on_site)
                parts = window_around(source, on_grid)
                stride = math.ceil(max(part.stop - part.start for part in parts) / _MOST_NODES)
                if stride == 1:
                    break
            else:
                reading.assume(f"one node in {stride} along each axis of {path.name} is enough")
            columns, rows = (slice(part.start, part.stop, stride) for part in parts)
            elevation = source.read(columns, rows) * _metres(source, path, choices, reading)
        is_same_system = np.abs(on_grid - on_site).max() < 1e-3
        transform = None if is_same_system else Transform.fitted(on_site, on_grid)
        ground = Ground(source.x[columns], source.y[rows], elevation, transform)
        _check_site(ground, site, path, reading)
    return ground


def _opened(path: Path, variable: str, reading: Reading) -> AbstractContextManager[Source]:
    suffix = path.suffix.lower()
    if suffix == ".map":
        return nullcontext(read_contours(path, reading))
    check_file(path, 10**12)
    try:
        with path.open("rb") as file:
            start = file.read(64).lstrip()[:4].upper()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check its permissions.") from None
    driver = "SRTMHGT" if suffix == ".hgt" else _DRIVERS.get(start, "GTiff")
    if driver == "GTiff" and start[:2] not in (b"II", b"MM") and suffix not in known.NETCDF:
        raise InputError(
            "this is no GeoTIFF, netCDF, SRTM, Surfer or ASCII grid, and no WAsP .map file. Export "
            "the ground as one of those."
        )
    return opened_raster(path, _NAMES, variable, reading, driver)


def _metres(source: Source, path: Path, choices: Choices, reading: Reading) -> float:
    """In one unit of the values."""
    option = choices.option("unit", _HEIGHT, "ft")
    unit = choices.units.get(_HEIGHT, source.unit)
    if not unit:
        system = parsed(source.crs) if source.crs else None
        if system and system.is_projected and system.axis_info[0].unit_conversion_factor != 1.0:
            raise InputError(
                f"its coordinates are in {system.axis_info[0].unit_name}, and it does not state "
                f"the unit of its heights. Give that, as with {option}."
            )
        reading.assume(f"the heights of {path.name} are in metres; if not, give {option}")
    if (factor := units.conversion(unit or units.METRE, units.METRE)) is None:
        raise InputError(
            f"its unit {unit!r:.40} is no length. Give the true one, as with {option}."
        )
    return factor


def _check_site(ground: Ground, site: Site, path: Path, reading: Reading) -> None:
    area = shapely.MultiPolygon(site.polygons)
    east, north = np.linspace(area.bounds[:2], area.bounds[2:], _PROBES).T
    probes = np.stack(np.meshgrid(east, north), axis=-1).reshape(-1, 2)
    probes = np.vstack([probes[shapely.contains_xy(area, probes)], shapely.get_coordinates(area)])
    is_known = ground.covers(probes)
    if not is_known.any():
        raise InputError("it has no value within the site. Check the file, and the site's system.")
    heights = ground.at(probes[is_known])
    reading.found(path, f"the site lies {heights.min():.0f} to {heights.max():.0f} m high")
    if not is_known.all():
        x, y = probes[~is_known][0]
        warn(
            f"{path}: it has a void or ends within the site, as at x = {x:.0f} and y = {y:.0f}, "
            f"over about {100 * np.mean(~is_known):.2g} % of it. The nearest height holds there, "
            "and a slope rule and roads keep out."
        )


def ground_section(ground: Ground) -> dict[str, Any]:
    """As ``write_netcdf`` takes it."""
    section: dict[str, Any] = {
        "x": ground.x.tolist(),
        "y": ground.y.tolist(),
        "elevation": {"dims": ["x", "y"], "data": ground.elevation},
    }
    if ground.transform is not None:
        section["transform"] = {k: v.tolist() for k, v in ground.transform._asdict().items()}
    return section


def read_stored_ground(path: Path) -> Ground:
    with located(path), opened_netcdf(path) as dataset:
        if not {"x", "y", "elevation"} <= set(dataset.variables):
            raise InputError("this is no ground as omwflo stores it. Give it with --elevation.")
        stored = json.loads(dataset.attrs.get(SETTINGS, "{}")).get("transform")
        transform = stored and Transform(**{k: np.array(v, float) for k, v in stored.items()})
        elevation: Floats = dataset["elevation"].transpose("x", "y").values
        return Ground(dataset["x"].values, dataset["y"].values, elevation, transform)
