"""The seabed from a GeoTIFF or a netCDF grid."""

from pathlib import Path

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located, unknown, warn
from omwflo._1_case.seabed import Seabed
from omwflo._1_case.site import Site
from omwflo._4_formats import units
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.frame import Frame
from omwflo._4_formats.gis.rasters import read_raster
from omwflo._4_formats.reading import Reading

_DEPTH, _NAMES = "depth", r"(water_?)?depth|elevation|bathy(metry)?|z|band1"


def read_bathymetry(
    path: Path, site: Site, frame: Frame, bounds: Floats, choices: Choices, reading: Reading
) -> Seabed:
    """The site is at sea, so the sign that most of it has is that of the water."""
    with located(path):
        choices.allow_only("columns", "units")
        for name in {*choices.columns, *choices.units} - {_DEPTH}:
            raise unknown("quantity of the bathymetry", name, [_DEPTH])
        variable = next(iter(choices.columns.get(_DEPTH, ())), "")
        x, y, values, unit = read_raster(path, frame, bounds, _NAMES, variable, reading)
        unit = choices.units.get(_DEPTH, unit)
        if (factor := units.conversion(unit or units.METRE, units.METRE)) is None:
            option = choices.option("unit", _DEPTH, "m")
            raise InputError(
                f"its unit {unit!r:.40} is no length. Give the true one, as with {option}."
            )
        values = factor * np.where(np.abs(values) < 9_000.0, values, np.nan)
        reach = max(np.diff(x).max(), np.diff(y).max()) / 2
        area = shapely.MultiPolygon(site.polygons).buffer(reach)
        at_site = values[shapely.contains_xy(area, x[:, None], y)]
        if np.isnan(at_site).all():
            raise InputError(
                "it has no value within the site. Check the file, and the site's system."
            )
        sign = -1.0 if np.nanmedian(at_site) < 0.0 else 1.0
        seabed = Seabed(x, y, np.where(sign * values >= 0.0, sign * values, np.nan))
    depths = sign * at_site[sign * at_site >= 0.0]
    kind = "elevations, which are negative at sea" if sign < 0.0 else "depths"
    reading.assume(f"the values of {path.name} are {kind}, in {unit or 'm'}")
    reading.found(path, f"the site is {depths.min():.1f} to {depths.max():.1f} m deep")
    if (unknown_share := 1.0 - len(depths) / len(at_site)) > 0.01:
        warn(
            f"{path}: about {100 * unknown_share:.0f} % of the site is land or has no depth. A "
            "search for the lowest cost keeps out of it."
        )
    return seabed
