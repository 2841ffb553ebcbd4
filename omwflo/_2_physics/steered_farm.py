"""A farm that reads its yaw angles from a table, by a wind direction that is a little off."""

from dataclasses import replace

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.case import Case
from omwflo._1_case.steering import Steering
from omwflo._2_physics.curve_values import POWER, CurveValues
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.wakes.downwind.coupled import Yaw
from omwflo._2_physics.wind import GWH_PER_MW, Wind

_STEP = 2 / 3  # of the spread, between the errors of direction that are tried
_FARTHEST = 2.7  # spreads


class SteeredFarm:
    """Its table is (turbines, directions, speeds), in degrees, for some ``columns`` of the rose.

    Each entry meets true directions to either side of its own, with normal weights. The rotors keep
    their angles to the true wind. So no two entries of the table bear on the same wind case.
    """

    def __init__(self, case: Case, steering: Steering, columns: Ints | None = None) -> None:
        wind = Wind.of(case.wind_rose, is_steered=True)
        if columns is not None:
            wind = replace(
                wind,
                speeds=wind.speeds[columns],
                probability=wind.probability.take(columns, axis=1),
                turbulence=wind.turbulence.take(columns, axis=1),
            )
        self.steering = steering
        self.shape = (case.turbine_count, *wind.probability.shape)
        errors, shares = _errors_of_direction(wind, steering.direction_spread)
        farms = [Farm(case, _turned(wind, error)) for error in errors]
        self._parts = [
            (share * of_year, own)
            for share, farm in zip(shares, farms, strict=True)
            for of_year, own in farm.periods(None)
        ]

    def _yawed(self, table: Floats) -> list[tuple[float, Farm]]:
        yaw = Yaw(table, self.steering.yaw_exponent)
        return [(share, farm.with_yaw(yaw)) for share, farm in self._parts]

    def aep(self, xy: Floats, table: Floats) -> float:
        """In GWh."""
        parts = self._yawed(table)
        return GWH_PER_MW * sum(share * farm.mean_power(xy, 1.0).sum() for share, farm in parts)

    def by_entry(self, xy: Floats, table: Floats, with_gradient: bool) -> tuple[Floats, Floats]:
        """(directions, speeds) in proportion to each entry's energy, and the gradient of that.

        A wind that never blows counts a little, so that the table has sensible angles there too.
        """
        energy = np.zeros(self.shape[1:])
        gradient = np.zeros(self.shape if with_gradient else 0)
        for share, farm in self._yawed(table):
            weight = share * (farm.wind.probability + 1e-9)
            flow = farm.flow(xy)
            power = CurveValues(farm.power.at(xy), flow.deficit, POWER)
            energy += weight * power.values.sum(axis=0)
            if with_gradient:
                gradient += flow.adjoint(weight * power.by_deficit).yaw
        return energy, gradient


def _errors_of_direction(wind: Wind, spread: float) -> tuple[Floats, Floats]:
    """Degrees, and their shares. On a fine rose they lead from one direction to another."""
    if not spread:
        return np.zeros(1), np.ones(1)
    step = _STEP * spread
    between = float(np.median(np.diff(wind.directions, append=wind.directions[0] + 360.0)))
    if between <= 1.5 * spread:
        step = between * max(round(step / between), 1)
    reach = int(_FARTHEST * spread / step)
    errors = step * np.arange(-reach, reach + 1)
    weights = np.exp(-0.5 * (errors / spread) ** 2)
    return errors, weights / weights.sum()


def _turned(wind: Wind, degrees: float) -> Wind:
    """The same climate, at directions that lie so much further on."""
    if not degrees:
        return wind
    directions = (wind.directions + degrees) % 360.0

    def there(table: Floats) -> Floats:
        columns = [np.interp(directions, wind.directions, own, period=360.0) for own in table.T]
        return np.column_stack(columns)

    probability = there(wind.probability)
    probability *= wind.probability.sum() / probability.sum()
    return replace(
        wind, directions=directions, probability=probability, turbulence=there(wind.turbulence)
    )
