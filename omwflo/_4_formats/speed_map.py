"""A wind map from a rose and a raster of the mean speed."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case.wind_map import WindMap
from omwflo._1_case.wind_rose import WindRose, with_measured
from omwflo._3_terms.rules.ambient import ambient_turbulence
from omwflo._4_formats import units
from omwflo._4_formats.gis.rasters import GridWindow
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.wind.climate import Climate, Sectors, mean_over_scale

_SECTORS = 12
_SHAPES = np.geomspace(0.8, 12.0, 400)  # the Weibull k that a fit tries
_MEAN_SPEEDS = 1.5, 20.0  # m/s


def scaled_by_map(
    climate: Climate, raster: GridWindow, path: Path, height: float | None, reading: Reading
) -> Climate:
    """The rose's shape everywhere, with the raster's mean speed. ``height`` is the raster's."""
    if climate.rose.wind_map:
        raise InputError("the other --resource is a wind map already; give only one of the two.")
    speeds = raster.values * units.factor(raster.unit, units.SPEED, "the raster")
    speeds = np.where(speeds > 0.0, speeds, np.nan)
    if not np.isnan(speeds).all():
        typical = float(np.nanmedian(speeds))
    else:
        typical = 0.0
    if not _MEAN_SPEEDS[0] <= typical <= _MEAN_SPEEDS[1]:
        raise InputError(
            f"its values at the site are about {typical:.4g}, which is no mean wind speed in m/s. "
            "Give the map of the mean speed, and not one of the power density or the terrain."
        )
    sectors = climate.sectors or _fitted_sectors(climate.rose, reading)
    if _closes(sectors):
        sectors = Sectors(*(field[sectors.probability > 0.0] for field in sectors))
    scale = sectors.scale * speeds[..., None] / (sectors.probability @ sectors.mean_speeds)
    wind_map = WindMap(
        raster.x, raster.y, sectors.directions, sectors.probability, scale, sectors.shape
    )
    turbulence = climate.rose.turbulence_intensity
    if turbulence is not None:
        turbulence = float(
            np.average(turbulence, weights=climate.rose.probability * climate.rose.speeds)
        )
    reading.assume(
        "the rose keeps its shape over the whole site, and its speeds are scaled to the means in "
        f"{path.name}"
    )
    reading.found(
        path, f"mean wind speeds from {np.nanmin(speeds):.2f} to {np.nanmax(speeds):.2f} m/s"
    )
    rose = replace(WindRose.from_map(wind_map), turbulence_intensity=turbulence)
    if turbulence is not None:
        rose = with_measured(rose, ambient_turbulence(climate.rose))
    return climate._replace(rose=rose, mean_speed=typical, height=height, sectors=None)


def height_in_name(path: Path) -> float | None:
    """As in the Global Wind Atlas's ``DNK_wind-speed_100m.tif``."""
    found = re.search(
        r"(?:speed|ws|wspd|wind)[ _-]*(\d{2,3}) ?m?(?![^\W_])", path.stem, re.IGNORECASE
    )
    return float(found[1]) if found else None


def _closes(sectors: Sectors) -> bool:
    """Whether a sector at 360° repeats the one at 0°."""
    return bool(np.isclose(np.ptp(sectors.directions), 360.0))


def _fitted_sectors(rose: WindRose, reading: Reading) -> Sectors:
    """Each with the rose's mean speed and mean cube of the speed."""
    reading.assume(f"the rose is fitted with {_SECTORS} Weibull sectors, which a wind map needs")
    coarse = rose.refined(_SECTORS)
    probability = coarse.probability.sum(axis=1)
    mean, cube = (
        coarse.probability @ rose.speeds**n / np.maximum(probability, 1e-30) for n in (1, 3)
    )
    mean = np.maximum(mean, 0.1)
    cube = np.maximum(cube, 1e-3)
    ratios: Floats = np.vectorize(math.gamma)(1.0 + 3.0 / _SHAPES) / mean_over_scale(_SHAPES) ** 3
    shape = np.interp(cube / mean**3, ratios[::-1], _SHAPES[::-1])
    return Sectors(coarse.directions, probability, mean / mean_over_scale(shape), shape)
