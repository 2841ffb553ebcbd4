"""How often the wind blows from where, and how hard."""

from dataclasses import dataclass

import numpy as np

from omwflo._arrays import Floats
from omwflo._case import checks
from omwflo._errors import InputError

_ROUNDING = 0.02  # how far the sum of a rounded table may exceed one, or miss a hundred


@dataclass(frozen=True, eq=False)
class WindRose:
    """The probability of each pair of wind direction and speed.

    directions   (directions,) degrees clockwise from north, where the wind comes from
    speeds       (speeds,) m/s
    probability  (directions, speeds), or (directions,) for one speed

    Directions are stored sorted from 0 to 360, with repeats merged. Probabilities are used as they
    stand, so a table may leave out calms; one that sums to 100 is taken as percent.
    """

    directions: Floats
    speeds: Floats
    probability: Floats

    def __post_init__(self) -> None:
        directions = checks.numbers("directions", self.directions, 1, -360.0, 720.0, "degrees")
        speeds = checks.numbers("speeds", self.speeds, 1, 0.0, 200.0, "m/s")
        checks.within_limit("wind directions", len(directions), checks.MAX_DIRECTIONS + 1)
        checks.within_limit("wind cases", len(directions) * len(speeds), checks.MAX_WIND_CASES)
        probability = as_fractions(self._table(len(directions), len(speeds)))

        unique, row = np.unique(np.round(directions % 360.0, 10) % 360.0, return_inverse=True)
        merged = np.zeros((len(unique), len(speeds)))
        np.add.at(merged, row, probability)
        unique.flags.writeable = merged.flags.writeable = False
        checks.settle(self, directions=unique, speeds=speeds, probability=merged)

    def _table(self, directions: int, speeds: int) -> Floats:
        table = checks.numbers("probability", self.probability, None, low=0.0)
        if speeds == 1 and table.size == directions:
            return table.reshape(directions, 1)
        if table.shape != (directions, speeds):
            raise InputError(
                f"probability has the shape {table.shape}; give one row for each of the "
                f"{directions} directions and one column for each of the {speeds} speeds."
            )
        return table


def as_fractions(probability: Floats, name: str = "probability") -> Floats:
    """Probabilities that sum to one at most, from fractions or from percent."""
    total = probability.sum()
    if abs(total / 100.0 - 1.0) <= _ROUNDING:
        return probability / 100.0
    if not 0.0 < total <= 1.0 + _ROUNDING:
        raise InputError(f"{name} sums to {total:.6g}; make it sum to 1, or to 100 for percent.")
    return probability
