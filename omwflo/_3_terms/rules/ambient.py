"""A site's ambient turbulence by sector, from whatever its wind says of it."""

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case.sector_turbulence import SectorTurbulence
from omwflo._1_case.sectors import sector_edges, spreading
from omwflo._1_case.wind_rose import WindRose, measured_turbulence

_MOST_SECTORS = 72
_POOLED_SECTORS = 36  # a finer table comes from a series, and its cells hold few samples each


def ambient_turbulence(rose: WindRose) -> SectorTurbulence:
    if measured := measured_turbulence(rose):
        return measured
    height = rose.reference_height
    if rose.wind_map and "turbulence_intensity" in rose.wind_map.means:
        by_sector = rose.wind_map.means["turbulence_intensity"]
        return SectorTurbulence(rose.wind_map.directions, np.zeros(1), by_sector[:, None])
    if rose.turbulence_intensity is None:
        raise InputError("ambient is missing, and the wind has no turbulence intensity; add it.")
    directions = rose.directions
    table = np.asarray(rose.turbulence_intensity)
    weights = rose.probability + 1e-30
    if len(steps_of(table)) > _MOST_SECTORS:
        shares = spreading(directions, _POOLED_SECTORS, 180.0 / _POOLED_SECTORS) + 1e-30
        directions = (np.arange(_POOLED_SECTORS) + 0.5) * 360.0 / _POOLED_SECTORS
        table = shares @ (table * weights) / (shares @ weights)
    return SectorTurbulence(directions, rose.speeds, table, height=height)


def steps_of(table: Floats) -> np.ndarray:
    """The rows that differ from the one before them, around the compass. At least the first."""
    differs = ~np.isclose(table, np.roll(table, 1, axis=0), rtol=1e-9, atol=0.0).all(axis=1)
    return np.flatnonzero(differs) if differs.any() else np.zeros(1, int)


def as_sectors(directions: Floats, table: Floats) -> tuple[Floats, Floats]:
    """The table without rows that repeat, and the turns from north at which each begins."""
    rows = steps_of(table)
    starts = sector_edges(directions)[0][rows] / 360.0 % 1.0
    order = np.argsort(starts)
    return table[rows[order]], starts[order]
