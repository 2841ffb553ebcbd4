"""The ambient turbulence by sector and speed, as a check of fatigue needs it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.sectors import sector_edges

_SECTORS = 12  # IEC 61400-1 asks for sectors of 30° or less
_FEWEST_SAMPLES = 10  # for a mean and a deviation
_WIDEST_POOL = 3  # m/s to each side, over which a sector's samples are pooled
_LEAST_SCATTER = 0.05  # of the mean; measured intensities scatter by about a fifth of it
_LOWEST_MAST = 2 / 3  # of the hub's height, as MEASNET's guideline on site conditions asks


@dataclass(frozen=True, eq=False)
class SectorTurbulence:
    """Intensities as fractions. Each holds over its whole sector.

    directions  (sectors,) the centres, in rising order from north
    speeds      (speeds,) m/s, in rising order
    mean        (sectors, speeds)
    deviation   (sectors, speeds) the standard deviation of the intensity, if it was measured
    height      in metres, at which it was measured
    """

    directions: Floats
    speeds: Floats
    mean: Floats
    deviation: Floats | None = None
    height: float | None = None

    def __post_init__(self) -> None:
        directions = checks.numbers("wind_direction", self.directions) % 360.0
        speeds = checks.numbers("wind_speed", self.speeds, 1, 0.0, 200.0, "m/s")
        rows = np.argsort(directions)
        columns = np.argsort(speeds)
        checks.store(self, directions=directions[rows], speeds=speeds[columns])
        for name in ("mean", "deviation"):
            if getattr(self, name) is None:
                continue
            table = checks.numbers(name, getattr(self, name), 2, 0.0, 1.0, "(a fraction)")
            if table.shape != (len(rows), len(columns)):
                raise InputError(
                    f"{name} needs a row for each direction and a column for each speed."
                )
            checks.store(self, **{name: table[np.ix_(rows, columns)]})

    @classmethod
    def of_series(cls, directions: Floats, speeds: Floats, intensities: Floats) -> Self:
        """A bin with few samples takes in nearby speeds, and then the other sectors too."""
        sector = np.floor(directions / 360.0 * _SECTORS + 0.5).astype(int) % _SECTORS
        column = np.rint(speeds).astype(int)
        sums = np.zeros((3, _SECTORS, column.max() + 1))
        for power in range(3):
            np.add.at(sums[power], (sector, column), intensities**power)
        whole_speeds = np.arange(sums.shape[2])
        apart = np.abs(whole_speeds[:, None] - whole_speeds)
        all_round = sums.sum(axis=1, keepdims=True)
        pools = [sums @ (apart <= reach) for reach in range(_WIDEST_POOL + 1)]
        pools += [all_round @ (apart <= reach) for reach in whole_speeds]
        pooled = pools[0]
        for wider in pools[1:]:
            pooled = np.where(pooled[0] < _FEWEST_SAMPLES, wider, pooled)
        count, total, squares = pooled
        mean = total / count
        deviation = np.sqrt(np.maximum(squares - total * mean, 0.0) / np.maximum(count - 1, 1))
        is_measured = np.median((deviation > _LEAST_SCATTER * mean)[sector, column]) > 0.5
        centres = np.arange(_SECTORS) * 360.0 / _SECTORS
        return cls(centres, 1.0 * whole_speeds, mean, deviation if is_measured else None)

    def turned(self, angle: float) -> Self:
        return replace(self, directions=self.directions + angle)

    def at_speeds(self, table: Floats, speeds: Floats) -> Floats:
        """(sectors, speeds) of its mean or its deviation: linear in between, and held beyond."""
        return np.array([np.interp(speeds, self.speeds, row) for row in table])

    def on_table(self, directions: Floats, speeds: Floats) -> Floats:
        """(directions, speeds): the mean, for the table of a rose."""
        opens = sector_edges(self.directions)[0]
        sector = np.searchsorted(opens - opens[0], (directions - opens[0]) % 360.0, "right") - 1
        return self.at_speeds(self.mean, speeds)[sector]


def far_below(height: float | None, hub_height: float) -> list[str]:
    """A clause that can follow "Assumed:", if turbulence from that height is worth one."""
    if height is None or height >= _LOWEST_MAST * hub_height:
        return []
    return [
        f"the turbulence intensity that was measured at {height:g} m holds far above that, at the "
        f"hubs at {hub_height:g} m, where it is usually lower"
    ]
