"""The wake field for wakes that depend on the wind speed."""

import copy
import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.expression import evaluate
from omwflo._0_base.compiled.simd import WIDTH, padded
from omwflo._0_base.threads import side_by_side, spare_cores
from omwflo._2_physics.curves import values
from omwflo._2_physics.power import Power
from omwflo._2_physics.sizing import Change
from omwflo._2_physics.wakes.downwind import derivatives, fused, kernels, stages
from omwflo._2_physics.wakes.downwind.chain import chain_of, pulled_back
from omwflo._2_physics.wakes.downwind.derivatives import COLUMNS
from omwflo._2_physics.wakes.downwind.field import Field
from omwflo._2_physics.wakes.downwind.scratch import aligned_zeros, field_scratch, shadow_of
from omwflo._2_physics.wakes.downwind.stages import (
    EXPANSION,
)
from omwflo._2_physics.wakes.models.deflection import largest_deflection
from omwflo._2_physics.wakes.models.effect import named_effect, turbulence_superposition
from omwflo._2_physics.wakes.models.reach import Reach, reach_of
from omwflo._2_physics.wakes.models.verification import verify

_BLOCK = 200_000  # deficits that are held at once, where a tangent needs them
_GROUPS = 24  # of directions; more threads than these gain nothing
_WORK_FOR_A_THREAD = 600_000  # pairs times directions times blocks of speeds: about 0.4 ms
_NOTHING: Floats = np.empty((0, 0, 0))
_ALL = slice(None)
_NO_CONDITIONS: Floats = np.empty((0, 0, 0, 0))


class DownwindSolver:
    """What all layouts of one farm share."""

    def __init__(self, power: Power) -> None:
        self.power = power
        wind = power.wind
        model = power.case.wake_model
        widened = (0, 0), (0, padded(len(wind.speeds)) - len(wind.speeds))
        self._free, self._weight = (
            np.pad(a, widened) for a in (wind.free_speeds, wind.probability)
        )
        self._turbulence = np.pad(wind.turbulence, widened, "edge")
        # One turbulence for all wind cases is a trait of the turbines, and so of their geometry.
        self._ambient = 1.0
        varies = bool(np.ptp(wind.turbulence) > 1e-14)
        if not varies:
            self._ambient = float(wind.turbulence[0, 0])
            self._turbulence = np.ones(self._free.shape)
        diameter = power.all_sizing.rotor_diameter
        self._radius = _rounded_up(diameter.max() / diameter.min() / 2)
        self._is_uniform = len(diameter) == 1 and wind.wind_map is None
        self.stages = stages.stages_of(
            model, varies, self._radius, self._is_uniform, wind.is_steered
        )
        # Derivatives are summed group by group, so the number of threads changes no digit of them.
        self._groups = _GROUPS
        self.group: Ints = np.arange(len(wind.directions)) * _GROUPS // len(wind.directions)
        if power.local:
            self._groups = len(power.local.factors)
            self.group = wind.sector
        self._reaches = self._find_reaches()
        verify(model, power.highest_thrust, wind.turbulence_range, self._radius)

    def for_turbines(self, power: Power) -> Self:
        """For the same farm's ``Power`` with other turbines or modes."""
        self._unwaked_tail  # noqa: B018  (so that all copies share it)
        other = copy.copy(self)
        other.power = power
        return other

    def _find_reaches(self) -> tuple[Reach, Reach, float]:
        """Of the wakes and of their turbulence, and the highest turbulence that those allow for."""
        power = self.power
        model = self.power.case.wake_model
        effect = named_effect(model, self._radius)
        thrust = _rounded_up(power.highest_thrust)
        low, high = power.wind.turbulence_range
        if self.stages.adds_turbulence:
            behind = {
                "down": min(power.case.min_spacing, 3.0),
                "cross": 0.0,
                "rise": 0.0,
                "radius": 0.5,
            }
            added = evaluate(
                effect.added_turbulence,
                behind | {"thrust": thrust, "turbulence": high, "ambient": high},
            )
            summed = {"max": math.hypot(high, added), "squared": math.hypot(high, 1.6 * added)}
            high = summed.get(turbulence_superposition(model), high + 3.0 * added)
        farm = thrust, (low, high), self._radius
        wake = reach_of(effect.deficit, _negligible_deficit(power), *farm)
        if self.stages.adds_turbulence:
            turbulence = reach_of(effect.added_turbulence, 1e-9, *farm)
        else:
            turbulence = wake
        if power.wind.is_steered:
            aside = largest_deflection(model, thrust, (low, high))
            wake = wake._replace(offset=wake.offset + aside)
            turbulence = turbulence._replace(offset=turbulence.offset + aside)
        return wake, turbulence, high

    def fields(
        self, xy: Floats, expansion: float, local: Floats | None = None, directions: slice = _ALL
    ) -> list[Field]:
        """One for each thread. They differ only in their scratch and in their directions.

        ``local`` is (sectors, turbines, 2): a map's factors on the speed and the turbulence.
        """
        power = self.power
        kind = self.power.all_kinds
        diameter, height, _ = power.all_sizing
        traits = np.column_stack(
            [diameter, height, power.shear, np.full(len(height), self._ambient)]
        )[kind][None]
        if local is not None:
            traits = traits * np.concatenate([np.ones(local.shape), local], axis=2)
        count = len(kind)
        blocks = self._free.shape[1] // WIDTH
        usual_pair = np.concatenate([[1e3, 0.0, expansion], traits[0, 0], traits[0, 0]])

        wake, turbulence, highest = self._reaches
        # Narrower wakes are deflected just as far.
        widening = max(expansion, 1.0) if power.wind.is_steered else expansion
        xy = np.vstack([xy, power.neighbours]) - xy[0]
        group = self.group[directions]
        work = count**2 * len(group) * blocks
        threads = max(min(work // _WORK_FOR_A_THREAD, _GROUPS), 1)
        threads = min(threads, spare_cores()) if threads > 1 else 1
        shared: dict[str, Any] = dict(  # noqa: C408
            routines=self.stages.values,
            squared=power.case.wake_model.superposition == "squared",
            reach=Reach(*(float(widening) * part for part in wake)),
            turbulence_reach=Reach(*(float(widening) * part for part in turbulence)),
            highest_turbulence=float(highest),
            curves=power.curves,
            downwind=power.wind.downwind[directions],
            free=self._free[directions],
            turbulence=self._turbulence[directions],
            sector=power.wind.sector[directions],
            group=group,
            traits=np.ascontiguousarray(traits),
            is_uniform=self._is_uniform,
            kind=kind,
            xy=np.ascontiguousarray(xy),
            conditions=_NO_CONDITIONS,
        )
        return [
            Field(
                **shared,
                **field_scratch(self.stages, count, blocks, usual_pair),
                directions=np.flatnonzero(group % threads == thread),
                order=np.argsort(xy @ power.wind.downwind[0]),
            )
            for thread in range(threads)
        ]

    def _batches(self, threads: int) -> Iterator[Ints]:
        """The directions of whole groups, for threads to draw on: one core may be the slower."""
        ends = [0]
        while (left := self._groups - ends[-1]) > 0:
            ends.append(ends[-1] + math.ceil(left / (2 * threads - 1)))
        group = self.group
        batches = [np.flatnonzero((a <= group) & (group < b)) for a, b in pairwise(ends)]
        return iter(batches)  # unlike a generator, threads can share this

    def zero_traits(self) -> Floats:
        """For a shadow."""
        return np.zeros((self._groups, len(self.power.all_kinds), COLUMNS))

    def mean_power(self, xy: Floats, expansion: float) -> Floats:
        """(directions, turbines) MW, without the array of all deficits."""
        fields, sums = self._fused(xy, expansion, np.zeros(len(xy)))
        batches = self._batches(len(fields))

        def solve(field: Field) -> None:
            by_speed = aligned_zeros(2, len(field.kind), field.free.shape[1])
            for directions in batches:
                fused.mean_power(
                    field._replace(directions=directions), sums._replace(by_speed=by_speed)
                )

        side_by_side(solve, fields)
        return sums.power[:, : len(xy)]

    def mean_power_and_adjoint(
        self, xy: Floats, expansion: float, seed: Floats
    ) -> tuple[Floats, Change]:
        """(turbines,) MW, and the derivatives of their sum weighted with ``seed``."""
        fields, sums = self._fused(xy, expansion, seed)
        power = self.power.at(xy)
        routines = self.stages.adjoints
        by_trait = self.zero_traits()
        batches = self._batches(len(fields))

        def solve(field: Field) -> None:
            shadow = shadow_of(field, routines, by_trait, _NO_CONDITIONS)
            own = sums._replace(by_speed=shadow.by_speed)
            for directions in batches:
                fused.mean_power_and_adjoint(field._replace(directions=directions), own, shadow)

        side_by_side(solve, fields)

        mean = sums.power[:, : len(xy)].sum(axis=0)
        # The shadow has all that acts through the speeds. These act on the power directly.
        direct = np.zeros((len(xy), 5))
        direct[:, 4] = mean / power.sizing.rated_power[power.type_index]
        if power.local:
            direct[:, [0, 1, 3]] = power.local.derivatives_of(
                sums.by_weight[: len(xy), :, : len(power.wind.speeds)]
            ).T
        return mean, pulled_back(power, fields[0], by_trait, seed[:, None] * direct)

    def _fused(self, xy: Floats, expansion: float, seed: Floats) -> tuple[list[Field], fused.Yield]:
        local = self.power.at(xy).local
        fields = self.fields(xy, expansion, local and local.factors)
        weight = self._weight[None]
        by_weight = _NOTHING
        directions, speeds = self._weight.shape
        count = len(self.power.all_kinds)
        rated_from, beyond = self._unwaked_tail
        if local:
            weight = np.pad(
                local.probability, ((0, 0), (0, 0), (0, speeds - local.probability.shape[2]))
            )
            rated_from = np.inf
            beyond = 0.0 * beyond
            by_weight = np.zeros(weight.shape)
        seed = np.append(seed, np.zeros(count - len(seed)))
        power = np.empty((directions, count))
        sums = np.ascontiguousarray(weight), rated_from, beyond, seed, power, by_weight
        return fields, fused.Yield(*sums, by_speed=_NOTHING)

    def power_tangent(self, xy: Floats, expansion: float, change: Change) -> Floats:
        """(turbines,) the change in MW, in blocks of directions."""
        power = self.power.at(xy)
        directions, speeds = self._free.shape
        total = np.zeros(len(xy))
        size = max(_BLOCK // (len(power.all_kinds) * speeds), 1)
        for first in range(0, directions, size):
            block = slice(first, first + size)
            flow = DownwindFlow(self, xy, expansion, block)
            total += power.tangent(block, flow.deficit, flow.tangent(change), change)
        return total

    @cached_property
    def _unwaked_tail(self) -> tuple[float, Floats]:
        """The speed from which no wake changes the power, and the power from each block on."""
        power = self.power
        directions = len(self._free)
        unwaked = [
            values(p, s * self._free) * self._weight
            for p, s in zip(power.pieces, power.shear, strict=True)
        ]
        by_block = np.reshape(unwaked, (len(unwaked), directions, -1, WIDTH)).sum(axis=3)
        beyond = np.pad(np.cumsum(by_block[..., ::-1], axis=2)[..., ::-1], ((0, 0), (0, 0), (0, 1)))
        return power.rated_from, np.ascontiguousarray(beyond.transpose(1, 2, 0))


class DownwindFlow:
    """A ``Flow`` whose deficit is (turbines, directions, speeds).

    ``conditions`` are those of a ``Field``. They and ``all_deficits`` include the neighbours.
    """

    def __init__(
        self,
        solver: DownwindSolver,
        xy: Floats,
        expansion: float,
        directions: slice = _ALL,
        conditions: Floats = _NO_CONDITIONS,
    ) -> None:
        self._solver = solver
        self._power = solver.power.at(xy)
        self._count = len(xy)
        local = self._power.local
        fields = solver.fields(xy, expansion, local and local.factors, directions)
        self._fields = [field._replace(conditions=conditions) for field in fields]
        self._conditions = conditions
        shape = len(fields[0].kind), len(fields[0].downwind), len(self._power.wind.speeds)
        self.all_deficits = np.empty(shape)
        self._added: Floats = np.empty(shape) if solver.stages.adds_turbulence else _NOTHING
        side_by_side(
            lambda field: kernels.solve(field, self.all_deficits, self._added), self._fields
        )
        self.deficit: Floats = self.all_deficits[: len(xy)]

    @property
    def turbulence(self) -> Floats:
        """(turbines, directions, speeds): the intensity at each rotor, in one wind for the site."""
        ambient = self._power.wind.turbulence + np.zeros(self.deficit.shape)
        if not self._solver.stages.adds_turbulence:
            return ambient
        added = self._added[: self._count]
        model = self._power.case.wake_model
        is_linear = turbulence_superposition(model) == "linear"
        return ambient + added if is_linear else np.sqrt(ambient**2 + added)

    def adjoint(self, seed: Floats) -> Change:
        return self.pull_back(seed.reshape(self.deficit.shape))[0]

    def tangent(self, change: Change) -> Floats:
        return self.push_forward(change, np.zeros(self._conditions.shape))[: self._count]

    def pull_back(self, seed: Floats) -> tuple[Change, Floats]:
        """Also the derivatives by the conditions. ``seed`` may include the neighbours."""
        routines = self._solver.stages.adjoints
        seed = np.ascontiguousarray(seed)
        by_trait = self._solver.zero_traits()
        by_condition = np.zeros(self._conditions.shape)

        def pull(field: Field) -> None:
            shadow = shadow_of(field, routines, by_trait, by_condition)
            derivatives.adjoint(field, shadow, self.all_deficits, self._added, seed)

        side_by_side(pull, self._fields)
        return pulled_back(self._power, self._fields[0], by_trait), by_condition

    def push_forward(self, change: Change, d_conditions: Floats) -> Floats:
        """The change in ``all_deficits``."""
        routines = self._solver.stages.tangents
        chain = chain_of(self._power, self._fields[0])
        columns = change.by_turbine(self._power.type_index)
        d_traits = self._solver.zero_traits()
        d_traits[:, : self._count] = np.einsum("stcv,tv->stc", chain, columns)
        d_deficit = np.empty(self.all_deficits.shape)

        def push(field: Field) -> None:
            shadow = shadow_of(field, routines, d_traits, d_conditions)
            shadow.pairs[:, EXPANSION] = change.expansion
            derivatives.tangent(field, shadow, self.all_deficits, self._added, d_deficit)

        side_by_side(push, self._fields)
        return d_deficit


def _negligible_deficit(power: Power) -> float:
    """Wakes end there, which changes no turbine's energy by a millionth."""
    if power.case.wake_model.superposition == "linear":
        return 2e-7
    # In a sum of squares it counts only in those few directions in which no other wake does.
    largest_share = power.wind.probability.sum(axis=1).max() / power.wind.probability.sum()
    return float(np.clip(1e-7 / largest_share, 1e-6, 1e-5))


def _rounded_up(value: float) -> float:
    """So that resized turbines share what has been compiled and found for them."""
    return math.ceil(value * 20.0 - 1e-9) / 20.0
