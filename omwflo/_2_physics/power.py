"""Each turbine's mean power over the wind rose, from its wake deficits."""

import copy
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.jit import inline, kernel
from omwflo._0_base.compiled.memory import load, load_part, store_part
from omwflo._0_base.compiled.simd import WIDTH, Vector, spread, total
from omwflo._1_case.case import Case, with_neighbours
from omwflo._2_physics.curves import (
    DirectionCurves,
    Pieces,
    TurbineCurves,
    derivative_of,
    look_up_directions,
    look_up_turbine,
    mean_over_speeds,
    pieces_of,
    stretched,
    turbine_curves,
    values,
)
from omwflo._2_physics.local_wind import LocalWind
from omwflo._2_physics.sizing import Change, Sizing
from omwflo._2_physics.wind import Wind


class PowerPartials(NamedTuple):
    """Each turbine's mean power in MW, with its derivatives by its own size and place."""

    power: Floats  # (turbines,)
    sizing: Sizing  # each field (turbines,)
    xy: Floats  # (turbines, 2)

    def tangent(self, change: Change, types: Ints) -> Floats:
        by_sizes = (by * step[types] for by, step in zip(self.sizing, change.sizing, strict=True))
        return (self.xy * change.xy).sum(axis=1) + sum(by_sizes)

    def adjoint(self, seed: Floats, types: Ints, type_count: int) -> Change:
        by_type = (np.bincount(types, seed * by, type_count) for by in self.sizing)
        return Change(seed[:, None] * self.xy, 0.0, Sizing._make(by_type))


class _Cases(NamedTuple):
    """The mean power as a weighted sum of curves, with a term for each deficit of a turbine."""

    by_direction: DirectionCurves | None  # MW, if the speeds share their wakes
    by_type: TurbineCurves | None  # MW, if they do not
    kind: Ints  # (turbines,)
    shear: Floats  # (turbines,) a factor on ``inflow``
    inflow: Floats  # (cases + WIDTH,) where the curve is read without wakes
    weight: Floats  # (cases + WIDTH,)


class Power:
    """The curves of a farm's turbines, at their present size, in one wind.

    A *kind* is a turbine type in one operating mode. By day, each type has only mode 0.
    Neighbours come after the farm's own turbines, and their kinds after its own.
    """

    local: LocalWind | None = None

    def __init__(self, case: Case, wind: Wind, sizing: Sizing, at_night: bool = False) -> None:
        self.case = case
        self.wind = wind
        self.sizing = sizing
        fleet = with_neighbours(case)
        own = len(case.types)
        by_type = [(turbine,) for turbine in fleet.types]
        if at_night and case.night:
            by_type[:own] = case.night.turbines  # type: ignore[assignment]
        counts = list(map(len, by_type))
        self._types = [turbine for modes in by_type for turbine in modes]
        self._in_mode_0 = np.cumsum(counts) - counts  # the kind of each type
        self.type_index = case.type_index
        self.all_kinds = self._in_mode_0[fleet.type_index]
        self.kind = self.all_kinds[: case.turbine_count]
        self.neighbours = fleet.layout[case.turbine_count :]

        nominal = Sizing.of(fleet._replace(types=tuple(self._types)))
        of_types = Sizing.of(fleet)
        self.all_sizing = Sizing(
            *(
                np.repeat(np.append(given, usual[own:]), counts)
                * (of_kinds / np.repeat(usual, counts))
                for given, usual, of_kinds in zip(sizing, of_types, nominal, strict=True)
            )
        )
        self._stretch = self.all_sizing.stretch(nominal)
        self.shear = case.wind_rose.shear(self.all_sizing.hub_height)  # a factor on the speeds
        self.deficit_shape: tuple[int, ...] = (case.turbine_count, len(wind.directions))
        self.speeds_share_wakes = (
            case.speeds_share_wakes and len(self._types) == 1 and not wind.is_steered
        )
        if not self.speeds_share_wakes:
            self.deficit_shape += (len(wind.speeds),)
        megawatts = self.all_sizing.rated_power / nominal.rated_power / 1e6
        self.pieces = [
            stretched(pieces_of(kind.power, factor), stretch)
            for kind, factor, stretch in zip(self._types, megawatts, self._stretch, strict=True)
        ]

    def for_turbines(self, types: Ints, modes: Ints | int = 0) -> Self:
        """For any number of the farm's own turbines, of these types and in these modes."""
        self.curves, self.rated_from  # noqa: B018  (so that all copies share them)
        other = copy.copy(self)
        other.type_index = types
        other.kind = self._in_mode_0[types] + modes
        other.all_kinds = np.append(other.kind, self.all_kinds[len(self.kind) :])
        other.deficit_shape = (len(types), *self.deficit_shape[1:])
        for name in ("unwaked", "_cases"):
            vars(other).pop(name, None)
        return other

    def at(self, xy: Floats) -> Self:
        """For a layout. In one wind for the whole site, all layouts are alike."""
        return self

    @cached_property
    def thrust_pieces(self) -> list[Pieces]:
        fixed = self.case.wake_model.fixed_thrust
        return [
            stretched(pieces_of(kind.thrust), stretch)
            if fixed is None and kind.thrust
            else Pieces(np.zeros(1), np.array([[fixed, 0.0, 0.0, 0.0]]))
            for kind, stretch in zip(self._types, self._stretch, strict=True)
        ]

    @cached_property
    def highest_thrust(self) -> float:
        tables = [float(kind.thrust.values.max()) for kind in self._types if kind.thrust]
        return self.case.wake_model.fixed_thrust or max(tables, default=0.0)

    @cached_property
    def rated_from(self) -> float:
        """The speed above which no wake changes any power; infinite if that is not sure.

        Above it, more wind must mean less thrust, so that the waked speeds rise with the free one.
        """
        highest = self.wind.free_speeds.max() * self.shear.max()
        speeds = np.unique(np.concatenate([p.starts for p in self.pieces + self.thrust_pieces]))
        speeds = np.append(speeds[speeds < highest], highest)
        changes = np.zeros(len(speeds), dtype=bool)
        for power, thrust in zip(self.pieces, self.thrust_pieces, strict=True):
            runs = speeds < power.starts[-1]
            load = values(thrust, speeds)
            changes[:-1] |= (np.abs(np.diff(values(power, speeds))) > 1e-12) & runs[1:]
            changes[:-1] |= np.diff(load) > 0.0
            if not runs.all() and (len(self.pieces) > 1 or load[~runs].any()):
                return np.inf  # a wake could keep a turbine running above cut-out
        if (np.diff(self.wind.speeds) < 0.0).any() or not changes.any():
            return np.inf
        return float(speeds[np.flatnonzero(changes)[-1] + 1])

    @cached_property
    def curves(self) -> TurbineCurves:
        return turbine_curves(self.thrust_pieces, self.pieces)

    @cached_property
    def by_heading(self) -> DirectionCurves:
        """For each column of the compass. Those that the rose lacks have no power."""
        direction = self.wind.compass.direction
        return self._shares(self.wind.probability[direction] * (direction >= 0)[:, None])

    def _shares(self, probability: Floats) -> DirectionCurves:
        """Where all speeds share one deficit, these curves replace the sum over the speeds."""
        return mean_over_speeds(self.pieces[0], self.shear[0] * self.wind.speeds, probability)

    def mean(self, deficit: Floats) -> Floats:
        """(turbines,) MW"""
        return self._sum(deficit, None, None)[0]

    def derivatives(self, deficit: Floats) -> tuple[PowerPartials, Floats]:
        """Also the derivatives with respect to each turbine's own deficits."""
        by_deficit = np.zeros(deficit.shape)
        return self.pull_back(deficit, np.ones(len(deficit)), by_deficit), by_deficit

    def pull_back(self, deficit: Floats, seed: Floats, by_deficit: Floats) -> PowerPartials:
        """Also adds the derivatives of ``seed @ power`` to ``by_deficit``, with no array in
        between.
        """
        is_direct = by_deficit.flags.c_contiguous
        added = by_deficit if is_direct else np.zeros(deficit.shape)
        power, by_log_speed, by_x, by_y, by_height = self._sum(deficit, np.array(seed), added)
        if not is_direct:
            by_deficit += added
        return self._partials(power, by_log_speed, by_x, by_y, by_height)

    def _partials(self, *sums: Floats) -> PowerPartials:
        power, by_log_speed, by_x, by_y, by_height = sums
        diameter, height, rating = (values[self.type_index] for values in self.sizing)
        by_size = Sizing(
            by_log_speed * (2 / 3) / diameter,
            by_log_speed * self.case.wind_rose.shear_exponent / height + by_height,
            (power - by_log_speed / 3) / rating,
        )
        return PowerPartials(power, by_size, np.column_stack([by_x, by_y]))

    @cached_property
    def unwaked(self) -> PowerPartials:
        return self._partials(*self._unwaked_sums())

    def _unwaked_sums(self) -> Floats:
        """As ``_sum``, once for each kind."""
        kinds, of_turbine = np.unique(self.kind, return_inverse=True)
        speeds = self.shear[kinds, None, None] * self.wind.free_speeds
        sums = (self._curves_at(kinds, speeds) * self.wind.probability).sum(axis=(2, 3))
        return np.pad(sums[:, of_turbine], ((0, 3), (0, 0)))

    def _curves_at(self, kinds: Ints, speeds: Floats) -> Floats:
        """(2, ...): the power at each kind's own speeds, and its derivative by their logarithm."""
        both = np.empty((2, *speeds.shape))
        for kind in np.unique(kinds):
            at = speeds[kinds == kind]
            pieces = self.pieces[kind]
            both[:, kinds == kind] = values(pieces, at), at * values(derivative_of(pieces), at)
        return both

    def tangent(
        self, directions: slice, deficit: Floats, d_deficit: Floats, change: Change
    ) -> Floats:
        """(turbines,) the change in the MW from some directions, whose deficits are given."""
        free = self.shear[self.kind, None, None] * self.wind.free_speeds[directions]
        both = (
            self._curves_at(self.kind, free * (1.0 - deficit)) * self.wind.probability[directions]
        )
        return self._changed(
            np.pad(both.sum(axis=(2, 3)), ((0, 3), (0, 0))), both[1], deficit, d_deficit, change
        )

    def _changed(
        self, sums: Floats, by_log_speed: Floats, deficit: Floats, d_deficit: Floats, change: Change
    ) -> Floats:
        by_wakes = -(by_log_speed * d_deficit / np.maximum(1.0 - deficit, 1e-12)).sum(axis=(1, 2))
        return by_wakes + self._partials(*sums).tangent(change, self.type_index)

    @cached_property
    def _cases(self) -> _Cases:
        wind = self.wind
        if self.speeds_share_wakes:
            rows = _widened(wind.speed_scale), _widened(np.ones(len(wind.directions)))
            return _Cases(
                self._shares(wind.probability), None, self.kind, np.ones(len(self.kind)), *rows
            )
        rows = _widened(wind.free_speeds), _widened(wind.probability)
        return _Cases(None, self.curves, self.kind, self.shear[self.kind], *rows)

    def _sum(self, deficit: Floats, seed: Floats | None, by_deficit: Floats | None) -> Floats:
        """(5, turbines): the power, and its derivatives with respect to the logarithm of all speeds
        and the place.
        """
        count = self.deficit_shape[0]
        deficit = np.ascontiguousarray(deficit).reshape(self.deficit_shape)
        sums = np.zeros((5, count))
        rows = deficit.reshape(count, -1)
        by_rows = None if by_deficit is None else by_deficit.reshape(count, -1)
        _sum_cases(self._cases, rows, sums, seed, by_rows)
        return sums


def _widened(values: Floats) -> Floats:
    return np.append(values, np.zeros(WIDTH))


@inline
def _read(
    by_direction: Any, case: int, by_type: Any, kind: int, at: Vector
) -> tuple[Vector, Vector]:
    """numba compiles only the branch whose curves are given."""
    value = slope = at
    if by_direction is not None:
        value, slope = look_up_directions(by_direction, case, at)
    if by_type is not None:
        value, slope = look_up_turbine(by_type, kind, at)[2:]
    return value, slope


@kernel
def _sum_cases(
    cases: _Cases, deficit: Floats, sums: Floats, seed: Any, by_deficit: Floats | None
) -> None:
    for turbine in range(len(deficit)):
        power = by_log_speed = spread(0.0)
        for case in range(0, deficit.shape[1], WIDTH):
            inflow = cases.shear[turbine] * load(cases.inflow, case)
            weight = load(cases.weight, case)
            at = inflow * (1.0 - load_part(deficit, (turbine, case)))
            value, slope = _read(cases.by_direction, case, cases.by_type, cases.kind[turbine], at)
            power += weight * value + 0.0 * at  # the curves would read NaN as a calm
            if by_deficit is not None:
                by_log_speed += weight * slope * at
                before = load_part(by_deficit, (turbine, case))
                added = -seed[turbine] * inflow * weight * slope
                store_part(by_deficit, (turbine, case), before + added)
        sums[0, turbine], sums[1, turbine] = total(power), total(by_log_speed)
