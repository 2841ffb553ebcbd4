"""The physics of one case, from a layout to its energy."""

import copy
from functools import cached_property

import numpy as np

from omwflo._0_base.arrays import Floats, Ints, as_points
from omwflo._1_case import checks
from omwflo._1_case.case import Case, checked_modes
from omwflo._2_physics.mapped_power import MappedPower
from omwflo._2_physics.power import Power
from omwflo._2_physics.sizing import Change, Sizing
from omwflo._2_physics.wakes.downwind.flow import DownwindFlow, DownwindSolver
from omwflo._2_physics.wakes.flow import Flow
from omwflo._2_physics.wakes.pairwise.flow import PairFlow, PairMoves
from omwflo._2_physics.wakes.surrogate.calibration import calibrated
from omwflo._2_physics.wakes.surrogate.kernels import Maps, Tables
from omwflo._2_physics.wakes.surrogate.maps import build_maps
from omwflo._2_physics.wakes.surrogate.surrogate import Surrogate
from omwflo._2_physics.wakes.surrogate.tables import build_tables
from omwflo._2_physics.wind import GWH_PER_MW, Wind


class Farm:
    """A case at given turbine sizes, in a given wind, with the wake expansion factor ξ."""

    def __init__(
        self,
        case: Case,
        wind: Wind | None = None,
        sizing: Sizing | None = None,
        expansion: float = 1.0,
        at_night: bool = False,
    ) -> None:
        self.case = case
        self.wind = wind or Wind.of(case.wind_rose)
        self.sizing = sizing or Sizing.of(case)
        self.expansion = expansion
        kind = MappedPower if self.wind.wind_map else Power
        self.power = kind(case, self.wind, self.sizing, at_night)
        self.modes, self._original = case.mode_index, self

    @property
    def diameter(self) -> float:
        """The largest rotor's, in metres."""
        return float(self.sizing.rotor_diameter.max())

    @cached_property
    def _downwind(self) -> DownwindSolver:
        return DownwindSolver(self.power)

    @cached_property
    def _night(self) -> "Farm":
        return Farm(self.case, self.wind, self.sizing, self.expansion, at_night=True)

    def with_types(self, types: Ints) -> "Farm":
        """With any number of turbines of the case's types. It shares all tables with this one."""
        types = checks.numbers("turbine types", types, 1, 0, len(self.case.types) - 1).astype(
            np.int64
        )
        other = self._holding(self.power.for_turbines(types))
        other.modes = 0 * types
        return other

    def at_night(self, modes: Ints) -> "Farm":
        """With each turbine in one of its operating modes all year."""
        types, night = self.power.type_index, self._original._night  # noqa: SLF001
        power = night.power.for_turbines(types, checked_modes(self.case, modes, types))
        return night._holding(power)  # noqa: SLF001

    def in_wind(self, wind: Wind, expansion: float) -> "Farm":
        """The same turbines in another wind, or with wider wakes."""
        other = Farm(self.case, wind, self.sizing, expansion)
        return other if self._original is self else other.with_types(self.power.type_index)

    def _holding(self, power: Power) -> "Farm":
        other = copy.copy(self)
        other.power = power
        if not power.speeds_share_wakes:
            other._downwind = self._downwind.for_turbines(power)  # noqa: SLF001
        return other

    def periods(self, modes: Ints | None) -> list[tuple[float, "Farm"]]:
        """Day and night, with their shares of the year. By default in the case's own modes."""
        modes = self.modes if modes is None else modes
        if self.case.night is None or not modes.any():
            return [(1.0, self)]
        return [(1.0 - self.case.night.share, self), (self.case.night.share, self.at_night(modes))]

    def _layout(self, xy: Floats) -> Floats:
        return as_points(xy, len(self.power.kind))

    def flow(self, xy: Floats, expansion: float | None = None) -> Flow:
        xy, expansion = self._layout(xy), self.expansion if expansion is None else expansion
        if self.power.speeds_share_wakes:
            return PairFlow(self.power, xy, expansion)
        return DownwindFlow(self._downwind, xy, expansion)

    def moves(self, xy: Floats) -> PairMoves | None:
        """Exact one-turbine moves, where they are much quicker than solving the whole farm."""
        xy = self._layout(xy)
        return PairMoves(self.power, xy, self.expansion) if self.power.speeds_share_wakes else None

    def surrogate(self, xy: Floats, tables: Tables | None = None) -> Surrogate:
        """A quick estimate of one-turbine moves. Turbines at NaN are not yet placed."""
        origin = np.array(self.case.site.polygons[0].bounds[:2])
        usual, maps = self._original._surrogate_tables  # noqa: SLF001
        tables = usual if tables is None else tables
        return Surrogate(tables, maps, self.power.all_kinds, origin, xy, self.power.neighbours)

    screen = surrogate  # its released name

    @cached_property
    def _surrogate_tables(self) -> tuple[Tables, Maps]:
        tables = build_tables(self.power, self.expansion)
        return tables, build_maps(self.power, tables)

    def calibrated_tables(self, xy: Floats) -> Tables:
        """For surrogates, fitted to the exact wakes of a layout like those that they will hold."""
        plain = self.in_wind(self.wind.uniform(), self.expansion) if self.wind.wind_map else self
        exact = plain.aep_by_direction(xy)
        return calibrated(plain.surrogate(xy), self.wind, exact)

    def aep_by_direction(self, xy: Floats) -> Floats:
        """GWh, with thrust curves and in one wind for the whole site."""
        return GWH_PER_MW * self._downwind.mean_power(self._layout(xy), self.expansion).sum(axis=1)

    def mean_power(self, xy: Floats, expansion: float) -> Floats:
        """(turbines,) MW, in this one period. No array of all wind cases is kept."""
        if self.power.speeds_share_wakes:
            return self.power.mean(self.flow(xy, expansion).deficit)
        return self._downwind.mean_power(self._layout(xy), expansion).sum(axis=0)

    def mean_power_and_adjoint(
        self, xy: Floats, expansion: float, seed: Floats
    ) -> tuple[Floats, Change]:
        """Also the derivatives of the turbines' powers, summed with the weights ``seed``."""
        seed = checks.numbers("seed", np.broadcast_to(seed, len(self.power.kind))).copy()
        if not self.power.speeds_share_wakes:
            return self._downwind.mean_power_and_adjoint(self._layout(xy), expansion, seed)
        flow = self.flow(xy, expansion)
        by_deficit = np.zeros(flow.deficit.shape)
        own = self.power.pull_back(flow.deficit, seed, by_deficit)
        return own.power, flow.adjoint(by_deficit).plus(own.adjoint(seed, self.power.type_index, 1))

    def power_tangent(self, xy: Floats, expansion: float, change: Change) -> Floats:
        """(turbines,) the change in MW."""
        if not self.power.speeds_share_wakes:
            return self._downwind.power_tangent(self._layout(xy), expansion, change)
        flow = self.flow(xy, expansion)
        own, by_deficit = self.power.derivatives(flow.deficit)
        return (by_deficit * flow.tangent(change)).sum(axis=1) + own.tangent(
            change, self.power.type_index
        )

    def turbine_aep(self, xy: Floats, modes: Ints | None = None) -> Floats:
        """(turbines,) GWh"""
        xy = self._layout(xy)
        powers = [
            share * farm.mean_power(xy, self.expansion) for share, farm in self.periods(modes)
        ]
        return GWH_PER_MW * np.sum(powers, axis=0)

    def unwaked_turbine_aep(self, xy: Floats | None = None) -> Floats:
        """By default for the case's own layout."""
        xy = self.case.layout if xy is None else self._layout(xy)
        powers = [share * farm.power.at(xy).unwaked.power for share, farm in self.periods(None)]
        return GWH_PER_MW * np.sum(powers, axis=0)

    def aep(self, xy: Floats, modes: Ints | None = None) -> float:
        return float(self.turbine_aep(xy, modes).sum())

    def aep_and_gradient(self, xy: Floats, modes: Ints | None = None) -> tuple[float, Floats]:
        """GWh, and (turbines, 2) GWh/m."""
        xy, power, gradient = self._layout(xy), 0.0, np.zeros(np.shape(xy))
        for share, farm in self.periods(modes):
            own, derivatives = farm.mean_power_and_adjoint(xy, self.expansion, np.ones(len(xy)))
            power, gradient = power + share * float(own.sum()), gradient + share * derivatives.xy
        return GWH_PER_MW * power, GWH_PER_MW * gradient


def wake_loss(aep: float, unwaked_aep: float) -> float:
    """In percent: Eq. 2 of Thomas et al."""
    return 100.0 * (1.0 - aep / unwaked_aep) if unwaked_aep else 0.0
