"""Each turbine's mean power over the wind rose, from its wake deficits."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._case.case import Case
from omwflo._compiled.jit import kernel
from omwflo._physics.curves import (
    Curves,
    Pieces,
    look_up,
    mean_over_speeds,
    pieces_of,
    side_by_side,
    stretched,
)
from omwflo._physics.sizing import Sizing
from omwflo._physics.wind import Wind


class PowerSlopes(NamedTuple):
    """Each turbine's mean power in MW, with its slopes to its own deficits and its own size."""

    power: Floats  # (turbines,)
    deficit: Floats  # shaped as the deficits
    sizing: Sizing  # each field (turbines,)


class Power:
    """The curves of a farm's turbines, at their present size, in one wind."""

    def __init__(self, case: Case, wind: Wind, sizing: Sizing) -> None:
        self.case, self.wind, self.sizing = case, wind, sizing
        self.kind = case._type_index
        nominal = Sizing.of(case)
        self.stretch = sizing.stretch(nominal)  # (types,)
        self.shear = case.wind_rose._shear(
            sizing.hub_height
        )  # (types,) hub speed over the rose's speed
        self.deficit_shape: tuple[int, ...] = (case.turbine_count, len(wind.directions))
        self.speeds_share_wakes = (
            case.wake_model._fixed_thrust is not None and len(case._types) == 1
        )
        if not self.speeds_share_wakes:
            self.deficit_shape += (len(wind.speeds),)
        megawatts = sizing.rated_power / nominal.rated_power / 1e6
        self.pieces = [
            stretched(pieces_of(kind.power, factor), stretch)
            for kind, factor, stretch in zip(case._types, megawatts, self.stretch, strict=True)
        ]

    @cached_property
    def thrust_pieces(self) -> list[Pieces]:
        fixed = self.case.wake_model._fixed_thrust
        return [
            stretched(pieces_of(kind.thrust), stretch)
            if fixed is None and kind.thrust
            else Pieces(np.zeros(1), np.array([[fixed, 0.0, 0.0, 0.0]]))
            for kind, stretch in zip(self.case._types, self.stretch, strict=True)
        ]

    @cached_property
    def highest_thrust(self) -> float:
        tables = [float(kind.thrust.values.max()) for kind in self.case._types if kind.thrust]
        return self.case.wake_model._fixed_thrust or max(tables, default=0.0)

    @cached_property
    def power_curves(self) -> Curves:
        return side_by_side(self.pieces)

    @cached_property
    def thrust_curves(self) -> Curves:
        return side_by_side(self.thrust_pieces)

    @cached_property
    def by_direction(self) -> Curves:
        """Each direction's share of the mean power, against the fraction of the wind that is left.

        Where all speeds share one deficit, these curves replace the sum over the speeds.
        """
        speeds = self.shear[0] * self.wind.speeds
        return mean_over_speeds(self.pieces[0], speeds, self.wind.probability)

    def mean(self, deficit: Floats) -> Floats:
        """(turbines,) MW"""
        return self._sum(deficit, None)[0]

    def slopes(self, deficit: Floats) -> PowerSlopes:
        by_deficit = np.empty(deficit.shape)
        power, by_log_speed = self._sum(deficit, by_deficit)
        diameter, height, rating = (values[self.kind] for values in self.sizing)
        by_size = Sizing(
            by_log_speed * (2 / 3) / diameter,
            by_log_speed * self.case.wind_rose.shear_exponent / height,
            (power - by_log_speed / 3) / rating,
        )
        return PowerSlopes(power, by_deficit, by_size)

    @cached_property
    def unwaked(self) -> PowerSlopes:
        return self.slopes(np.zeros(self.deficit_shape))

    def _sum(self, deficit: Floats, by_deficit: Floats | None) -> Floats:
        """The power, and with ``by_deficit`` also its slope to the logarithm of all speeds."""
        sums, deficit = np.zeros((2, len(deficit))), np.ascontiguousarray(deficit)
        if self.speeds_share_wakes:
            _sum_directions(self.by_direction, self.wind.speed_scale, deficit, sums, by_deficit)
        else:
            wind = self.wind.free_speeds, self.wind.probability
            _sum_cases(self.power_curves, self.kind, self.shear, *wind, deficit, sums, by_deficit)
        return sums


@kernel
def _sum_directions(
    curves: Curves, inflow: Floats, deficit: Floats, sums: Floats, by_deficit: Floats | None
) -> None:
    for turbine in range(deficit.shape[0]):
        power = by_log_speed = 0.0
        for direction in range(deficit.shape[1]):
            at = inflow[direction] * (1.0 - deficit[turbine, direction])
            value, slope = look_up(curves, direction, at)
            power += value
            if by_deficit is not None:
                by_log_speed += at * slope
                by_deficit[turbine, direction] = -inflow[direction] * slope
        sums[0, turbine], sums[1, turbine] = power, by_log_speed


@kernel
def _sum_cases(
    curves: Curves,
    kind: Ints,
    shear: Floats,
    free: Floats,
    probability: Floats,
    deficit: Floats,
    sums: Floats,
    by_deficit: Floats | None,
) -> None:
    for turbine in range(deficit.shape[0]):
        power = by_log_speed = 0.0
        for direction in range(deficit.shape[1]):
            for speed in range(deficit.shape[2]):
                inflow, weight = (
                    shear[kind[turbine]] * free[direction, speed],
                    probability[direction, speed],
                )
                at = inflow * (1.0 - deficit[turbine, direction, speed])
                value, slope = look_up(curves, kind[turbine], at)
                power += weight * value
                if by_deficit is not None:
                    by_log_speed += weight * at * slope
                    by_deficit[turbine, direction, speed] = -weight * inflow * slope
        sums[0, turbine], sums[1, turbine] = power, by_log_speed
