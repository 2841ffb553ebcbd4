"""The physics of one case, from a layout to its energy."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from omwflo._0_base.arrays import Floats, Ints, as_points
from omwflo._1_case import checks
from omwflo._1_case.case import Case, checked_modes
from omwflo._1_case.periods import NORMAL_YEAR, Period, year_of
from omwflo._2_physics.curve_values import POWER, CurveValues
from omwflo._2_physics.mapped_power import MappedPower
from omwflo._2_physics.power import Power
from omwflo._2_physics.sizing import Change, Sizing
from omwflo._2_physics.wakes.downwind.coupled import BlockedFlow, Yaw, YawedFlow
from omwflo._2_physics.wakes.downwind.flow import DownwindFlow, DownwindSolver
from omwflo._2_physics.wakes.flow import Flow
from omwflo._2_physics.wakes.pairwise.flow import PairFlow, PairMoves
from omwflo._2_physics.wakes.surrogate.calibration import calibrated
from omwflo._2_physics.wakes.surrogate.kernels import Maps, Tables
from omwflo._2_physics.wakes.surrogate.maps import build_maps
from omwflo._2_physics.wakes.surrogate.surrogate import Surrogate
from omwflo._2_physics.wakes.surrogate.tables import build_tables
from omwflo._2_physics.wind import GWH_PER_MW, Wind
from omwflo._released import ReleasedFarm


class Farm(ReleasedFarm):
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
        self.modes = case.mode_index
        self._original = self
        self.yaw: Yaw | None = None

    @property
    def diameter(self) -> float:
        """The largest rotor's, in metres."""
        return float(self.sizing.rotor_diameter.max())

    @property
    def capacity(self) -> float:
        """In MW."""
        return float(self.sizing.rated_power[self.power.type_index].sum())

    @cached_property
    def _downwind(self) -> DownwindSolver:
        return DownwindSolver(self.power)

    def check_wakes(self) -> None:
        """Refuse a wake model that cannot be solved in this wind, before a long search."""
        self._downwind  # noqa: B018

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
        return night._holding(power).with_yaw(self.yaw)  # noqa: SLF001

    def with_yaw(self, yaw: Yaw | None) -> "Farm":
        """With its rotors at these angles. Its wind must be one that ``is_steered``."""
        if yaw is self.yaw:
            return self
        assert self.wind.is_steered
        other = self._holding(self.power)
        other.yaw = yaw
        return other

    def in_wind(self, wind: Wind, expansion: float) -> "Farm":
        """The same turbines in another wind, or with wider wakes."""
        other = Farm(self.case, wind, self.sizing, expansion)
        if self._original is self:
            return other
        return other.with_types(self.power.type_index)

    def _holding(self, power: Power) -> "Farm":
        other = copy.copy(self)
        other.power = power
        if not power.speeds_share_wakes:
            other._downwind = self._downwind.for_turbines(power)  # noqa: SLF001
        return other

    def periods(
        self, modes: Ints | None, year: Sequence[Period] | None = None
    ) -> list[tuple[float, "Farm"]]:
        """Each period's share, and the farm as it runs then. By default all is as in the case."""
        if modes is None:
            modes = self.modes
        if not modes.any():  # all periods are alike, so one solution serves them
            year = NORMAL_YEAR
        return [
            (period.share, self.at_night(modes) if period.uses_modes else self)
            for period in year or year_of(self.case)
        ]

    def _layout(self, xy: Floats) -> Floats:
        return as_points(xy, len(self.power.kind))

    def flow(self, xy: Floats, expansion: float | None = None) -> Flow:
        xy = self._layout(xy)
        expansion = self.expansion if expansion is None else expansion
        if self.power.speeds_share_wakes:
            return PairFlow(self.power, xy, expansion)
        if self.case.wake_model.blockage:
            return BlockedFlow(self._downwind, xy, expansion, self.yaw)
        if self.wind.is_steered:
            return YawedFlow(self._downwind, xy, expansion, self.yaw)
        return DownwindFlow(self._downwind, xy, expansion)

    @property
    def _is_fused(self) -> bool:
        """Whether one pass through each direction gives its power, so that no deficits are kept."""
        is_coupled = self.case.wake_model.blockage or self.wind.is_steered
        return not (self.power.speeds_share_wakes or is_coupled)

    def moves(self, xy: Floats) -> PairMoves | None:
        """Exact one-turbine moves, where they are much quicker than solving the whole farm."""
        xy = self._layout(xy)
        if self.power.speeds_share_wakes:
            return PairMoves(self.power, xy, self.expansion)
        return None

    def surrogate(self, xy: Floats, tables: Tables | None = None) -> Surrogate:
        """A quick estimate of one-turbine moves. Turbines at NaN are not yet placed."""
        origin = np.array(self.case.site.polygons[0].bounds[:2])
        usual, maps = self._original._surrogate_tables  # noqa: SLF001
        tables = usual if tables is None else tables
        return Surrogate(tables, maps, self.power.all_kinds, origin, xy, self.power.neighbours)

    @cached_property
    def _surrogate_tables(self) -> tuple[Tables, Maps]:
        tables = build_tables(self.power, self.expansion)
        return tables, build_maps(self.power, tables)

    def calibrated_tables(self, xy: Floats) -> Tables:
        """For surrogates, fitted to the exact wakes of a layout like those that they will hold."""
        if self.power.speeds_share_wakes:  # its tables are near enough as they are
            return self._surrogate_tables[0]
        if self.wind.wind_map:
            plain = self.in_wind(self.wind.uniform(), self.expansion)
        else:
            plain = self
        exact = plain.aep_by_direction(xy)
        return calibrated(plain.surrogate(xy), self.wind, exact)

    def aep_by_direction(self, xy: Floats) -> Floats:
        """GWh by the wakes alone, with thrust curves and in one wind for the whole site."""
        return GWH_PER_MW * self._downwind.mean_power(self._layout(xy), self.expansion).sum(axis=1)

    def mean_power(self, xy: Floats, expansion: float) -> Floats:
        """(turbines,) MW, in this one period."""
        xy = self._layout(xy)
        if self._is_fused:
            return self._downwind.mean_power(xy, expansion).sum(axis=0)
        return self.power.at(xy).mean(self.flow(xy, expansion).deficit)

    def mean_power_and_adjoint(
        self, xy: Floats, expansion: float, seed: Floats
    ) -> tuple[Floats, Change]:
        """Also the derivatives of the turbines' powers, summed with the weights ``seed``."""
        seed = checks.numbers("seed", np.broadcast_to(seed, len(self.power.kind))).copy()
        xy = self._layout(xy)
        if self._is_fused:
            return self._downwind.mean_power_and_adjoint(xy, expansion, seed)
        flow = self.flow(xy, expansion)
        by_deficit = np.zeros(flow.deficit.shape)
        own = self.power.at(xy).pull_back(flow.deficit, seed, by_deficit)
        direct = own.adjoint(seed, self.power.type_index, len(self.case.types))
        return own.power, flow.adjoint(by_deficit).plus(direct)

    def power_tangent(self, xy: Floats, expansion: float, change: Change) -> Floats:
        """(turbines,) the change in MW."""
        xy = self._layout(xy)
        if self._is_fused:
            return self._downwind.power_tangent(xy, expansion, change)
        flow = self.flow(xy, expansion)
        own, by_deficit = self.power.at(xy).derivatives(flow.deficit)
        by_wakes = (by_deficit * flow.tangent(change)).reshape(len(xy), -1).sum(axis=1)
        return by_wakes + own.tangent(change, self.power.type_index)

    def power_by_case(self, xy: Floats) -> Floats:
        """(turbines, directions, speeds) MW, in this one period."""
        return CurveValues(self.power.at(self._layout(xy)), self.flow(xy).deficit, POWER).values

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
            power = power + share * float(own.sum())
            gradient = gradient + share * derivatives.xy
        return GWH_PER_MW * power, GWH_PER_MW * gradient


def wake_loss(aep: float, unwaked_aep: float) -> float:
    """In percent: Eq. 2 of Thomas et al."""
    return 100.0 * (1.0 - aep / unwaked_aep) if unwaked_aep else 0.0
