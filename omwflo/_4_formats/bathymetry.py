"""The seabed from a GeoTIFF or a netCDF grid."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located, unknown, warn
from omwflo._1_case.seabed import Seabed
from omwflo._1_case.site import Site
from omwflo._4_formats import units
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.frame import Frame
from omwflo._4_formats.gis.rasters import GridWindow, read_raster
from omwflo._4_formats.reading import Reading

_DEPTH = "depth"
_NAMES = r"(water_?)?depth|elevation|bathy(metry)?|z|band1"
_POSITIVE = "positive"  # CF's attribute, which is "up" or "down"
_DEEPEST = 9_000.0  # m; -9999 and the like mark gaps
FLAT_SHARE = 0.02  # of a grid; no seabed is level at exactly zero over more


def stated_direction(name: str, attributes: Mapping[str, Any]) -> str:
    """Whether a grid's values count "up" or "down". Empty if it does not say."""
    if (positive := str(attributes.get(_POSITIVE, "")).strip().lower()) in ("up", "down"):
        return positive
    for text in (attributes.get("standard_name"), name, attributes.get("long_name")):
        if re.search(r"elev|altitude|height|topo", str(text or ""), re.IGNORECASE):
            return "up"
        if "depth_below" in str(text):
            return "down"
    return ""


def water_depths(values: Floats, direction: str) -> Floats:
    """NaN on land."""
    depths = -values if direction == "up" else values
    return np.where(depths >= 0.0, depths, np.nan)


def _without_gaps(values: Floats) -> Floats:
    """Many grids store the land as exactly zero."""
    is_gap = ~(np.abs(values) < _DEEPEST)
    if (values == 0.0).mean() > FLAT_SHARE:
        is_gap |= values == 0.0
    return np.where(is_gap, np.nan, values)


def _direction(raster: GridWindow, at_site: Floats, path: Path, choices: Choices) -> str:
    """A site is at sea, so where nothing says otherwise, most of it has the sign of the water."""
    for key, chosen in choices.select.items():
        if key != _POSITIVE or chosen not in ("up", "down"):
            raise InputError(f"give {choices.option('select', _POSITIVE, 'up')}, or down.")
        return chosen
    by_majority = "up" if np.nanmedian(at_site) < 0.0 else "down"
    is_mixed = (at_site < 0.0).any() and (at_site > 0.0).any()
    stated = stated_direction(raster.name, raster.attributes)
    if stated and (is_mixed or _POSITIVE in raster.attributes):
        return stated
    if is_mixed or stated not in ("", by_majority):
        other = choices.option("select", _POSITIVE, "down" if by_majority == "up" else "up")
        sign = "negative" if by_majority == "up" else "positive"
        warn(
            f"{path}: its {sign} values are taken as the sea, since most of the site has them. If "
            f"they are the land, add {other}."
        )
    return by_majority


def read_bathymetry(
    path: Path, site: Site, frame: Frame, bounds: Floats, choices: Choices, reading: Reading
) -> Seabed:
    with located(path):
        choices.allow_only("columns", "units", "select")
        for name in {*choices.columns, *choices.units} - {_DEPTH}:
            raise unknown("quantity of the bathymetry", name, [_DEPTH])
        variable = next(iter(choices.columns.get(_DEPTH, ())), "")
        raster = read_raster(path, frame, bounds, _NAMES, variable, reading, _without_gaps)
        x, y = raster.x, raster.y
        unit = choices.units.get(_DEPTH, raster.unit)
        if (factor := units.conversion(unit or units.METRE, units.METRE)) is None:
            option = choices.option("unit", _DEPTH, "m")
            raise InputError(
                f"its unit {unit!r:.40} is no length. Give the true one, as with {option}."
            )
        values = factor * raster.values
        reach = max(np.diff(x).max(), np.diff(y).max()) / 2
        area = shapely.MultiPolygon(site.polygons).buffer(reach)
        at_site = values[shapely.contains_xy(area, x[:, None], y)]
        if np.isnan(at_site).all():
            raise InputError(
                "it has no value within the site. Check the file, and the site's system."
            )
        direction = _direction(raster, at_site, path, choices)
        depths = water_depths(at_site, direction)
        depths = depths[~np.isnan(depths)]
        if not len(depths):
            other = choices.option("select", _POSITIVE, "down" if direction == "up" else "up")
            raise InputError(f"by its values all of the site is land. If it is not, add {other}.")
        seabed = Seabed(x, y, water_depths(values, direction))
    if direction == "up":
        kind = "elevations, which are negative at sea"
    else:
        kind = "depths"
    reading.assume(f"the values of {path.name} are {kind}, in {unit or 'm'}")
    reading.found(path, f"the site is {depths.min():.1f} to {depths.max():.1f} m deep")
    if (unknown_share := 1.0 - len(depths) / len(at_site)) > 0.01:
        warn(
            f"{path}: about {100 * unknown_share:.0f} % of the site is land or has no depth. A "
            "search for the lowest cost keeps out of it."
        )
    return seabed
