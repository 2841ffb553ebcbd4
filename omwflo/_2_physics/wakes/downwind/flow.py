"""The wake field for wakes that depend on the wind speed."""

import copy
import math
from functools import cached_property
from typing import Self

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.expression import evaluate
from omwflo._0_base.compiled.simd import WIDTH, padded
from omwflo._2_physics.curves import values
from omwflo._2_physics.power import Power
from omwflo._2_physics.sizing import Change
from omwflo._2_physics.wakes.downwind import derivatives, fused, kernels, stages
from omwflo._2_physics.wakes.downwind.chain import aligned_zeros, chain_of, pulled_back, shadow_of
from omwflo._2_physics.wakes.downwind.field import FRAME, Field
from omwflo._2_physics.wakes.downwind.stages import (
    EXPANSION,
    OF_SOURCE,
    TRAITS,
)
from omwflo._2_physics.wakes.models.effect import named_effect, turbulence_superposition
from omwflo._2_physics.wakes.models.reach import Reach, reach_of
from omwflo._2_physics.wakes.models.verification import verify

_BLOCK = 200_000  # deficits that are held at once, where a tangent needs them
_PAIRS_AT_ONCE = 512  # their tables stay in the processor's nearest caches
_NOTHING: Floats = np.empty((0, 0, 0))
_ALL = slice(None)


class DownwindSolver:
    """What all layouts of one farm share."""

    def __init__(self, power: Power) -> None:
        self.power, wind, model = power, power.wind, power.case.wake_model
        widened = (0, 0), (0, padded(len(wind.speeds)) - len(wind.speeds))
        self._free, self._weight = (
            np.pad(a, widened) for a in (wind.free_speeds, wind.probability)
        )
        self._turbulence = np.pad(wind.turbulence, widened, "edge")
        # One turbulence for all wind cases is a trait of the turbines, and so of their geometry.
        self._ambient, varies = 1.0, bool(np.ptp(wind.turbulence) > 1e-14)
        if not varies:
            self._ambient = float(wind.turbulence[0, 0])
            self._turbulence = np.ones(self._free.shape)
        diameter = power.all_sizing.rotor_diameter
        self._radius = _rounded_up(diameter.max() / diameter.min() / 2)
        self._is_uniform = len(diameter) == 1 and wind.wind_map is None
        self.stages = stages.stages_of(model, varies, self._radius, self._is_uniform)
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
        power, model = self.power, self.power.case.wake_model
        effect, thrust = named_effect(model, self._radius), _rounded_up(power.highest_thrust)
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
        turbulence = (
            reach_of(effect.added_turbulence, 1e-9, *farm) if self.stages.adds_turbulence else wake
        )
        return wake, turbulence, high

    def field(
        self, xy: Floats, expansion: float, local: Floats | None = None, directions: slice = _ALL
    ) -> Field:
        """``local`` is (sectors, turbines, 2): a map's factors on the speed and the turbulence."""
        power, kind = self.power, self.power.all_kinds
        diameter, height, _ = power.all_sizing
        traits = np.column_stack(
            [diameter, height, power.shear, np.full(len(height), self._ambient)]
        )[kind][None]
        if local is not None:
            traits = traits * np.concatenate([np.ones(local.shape), local], axis=2)
        count, blocks = len(kind), self._free.shape[1] // WIDTH
        room = padded(max(_PAIRS_AT_ONCE, 2 * count))
        pairs = np.empty((room // WIDTH, OF_SOURCE + 2 * TRAITS, WIDTH))
        pairs[:] = np.concatenate([[1e3, 0.0, expansion], traits[0, 0], traits[0, 0]])[:, None]
        wake, turbulence, highest = self._reaches
        xy = np.vstack([xy, power.neighbours]) - xy[0]
        return Field(
            routines=self.stages.values,
            squared=power.case.wake_model.superposition == "squared",
            reach=Reach(*(float(expansion) * part for part in wake)),
            turbulence_reach=Reach(*(float(expansion) * part for part in turbulence)),
            highest_turbulence=float(highest),
            curves=power.curves,
            downwind=power.wind.downwind[directions],
            free=self._free[directions],
            turbulence=self._turbulence[directions],
            sector=power.wind.sector[directions],
            traits=np.ascontiguousarray(traits),
            is_uniform=self._is_uniform,
            kind=kind,
            xy=np.ascontiguousarray(xy),
            order=np.argsort(xy @ power.wind.downwind[0]),
            frame=np.full((FRAME, padded(count)), np.inf),
            first_pair=np.zeros((count, 2), dtype=np.int64),
            nearest=np.zeros(count, dtype=np.int64),
            source=np.zeros(room, dtype=np.int64),
            target=np.zeros(room, dtype=np.int64),
            queue=np.zeros(room * stages.MOST_TABLES, dtype=np.int64),
            turbulence_queue=np.zeros(room * stages.MOST_TABLES, dtype=np.int64),
            pairs=pairs,
            geometry=aligned_zeros(room // WIDTH, len(self.stages.geometry), WIDTH),
            sums=aligned_zeros(count, blocks, 3, WIDTH),
            rotor=aligned_zeros(count, blocks, 4, WIDTH),
            terms=aligned_zeros(count, blocks, len(self.stages.terms), WIDTH),
            calm=np.zeros(count),
        )

    def mean_power(self, xy: Floats, expansion: float) -> Floats:
        """(directions, turbines) MW, without the array of all deficits."""
        field, sums = self._fused(xy, expansion, np.zeros(len(xy)))
        fused.mean_power(field, sums)
        return sums.power[:, : len(xy)]

    def mean_power_and_adjoint(
        self, xy: Floats, expansion: float, seed: Floats
    ) -> tuple[Floats, Change]:
        """(turbines,) MW, and the derivatives of their sum weighted with ``seed``."""
        (field, sums), power = self._fused(xy, expansion, seed), self.power.at(xy)
        shadow = shadow_of(field, self.stages.adjoints, sums.by_speed)
        fused.mean_power_and_adjoint(field, sums, shadow)
        mean = sums.power[:, : len(xy)].sum(axis=0)
        # The shadow has all that acts through the speeds. These act on the power directly.
        direct = np.zeros((len(xy), 5))
        direct[:, 4] = mean / power.sizing.rated_power[power.type_index]
        if power.local:
            direct[:, [0, 1, 3]] = power.local.derivatives_of(
                sums.by_weight[: len(xy), :, : len(power.wind.speeds)]
            ).T
        return mean, pulled_back(power, field, shadow, seed[:, None] * direct)

    def _fused(self, xy: Floats, expansion: float, seed: Floats) -> tuple[Field, fused.Yield]:
        local = self.power.at(xy).local
        field, weight, by_weight = (
            self.field(xy, expansion, local and local.factors),
            self._weight[None],
            _NOTHING,
        )
        (directions, speeds), count = self._weight.shape, len(field.kind)
        rated_from, beyond = self._unwaked_tail
        if local:
            weight = np.pad(
                local.probability, ((0, 0), (0, 0), (0, speeds - local.probability.shape[2]))
            )
            rated_from, beyond, by_weight = np.inf, 0.0 * beyond, np.zeros(weight.shape)
        seed, power = np.pad(seed, (0, count - len(seed))), np.empty((directions, count))
        sums = np.ascontiguousarray(weight), rated_from, beyond, seed, power, by_weight
        return field, fused.Yield(*sums, aligned_zeros(2, count, speeds))

    def power_tangent(self, xy: Floats, expansion: float, change: Change) -> Floats:
        """(turbines,) the change in MW, in blocks of directions."""
        power = self.power.at(xy)
        directions, speeds = self._free.shape
        total, size = np.zeros(len(xy)), max(_BLOCK // (len(power.all_kinds) * speeds), 1)
        for first in range(0, directions, size):
            block = slice(first, first + size)
            flow = DownwindFlow(self, xy, expansion, block)
            total += power.tangent(block, flow.deficit, flow.tangent(change), change)
        return total

    @cached_property
    def _unwaked_tail(self) -> tuple[float, Floats]:
        """The speed from which no wake changes the power, and the power from each block on."""
        power, directions = self.power, len(self._free)
        unwaked = [
            values(p, s * self._free) * self._weight
            for p, s in zip(power.pieces, power.shear, strict=True)
        ]
        by_block = np.reshape(unwaked, (len(unwaked), directions, -1, WIDTH)).sum(axis=3)
        beyond = np.pad(np.cumsum(by_block[..., ::-1], axis=2)[..., ::-1], ((0, 0), (0, 0), (0, 1)))
        return power.rated_from, np.ascontiguousarray(beyond.transpose(1, 2, 0))


class DownwindFlow:
    """A ``Flow`` whose deficit is (turbines, directions, speeds)."""

    def __init__(
        self, solver: DownwindSolver, xy: Floats, expansion: float, directions: slice = _ALL
    ) -> None:
        self._solver, self._power, self._count = solver, solver.power.at(xy), len(xy)
        local = self._power.local
        self._field = solver.field(xy, expansion, local and local.factors, directions)
        shape = len(self._field.kind), len(self._field.downwind), len(self._power.wind.speeds)
        self._deficit = np.empty(shape)
        self._added: Floats = np.empty(shape) if solver.stages.adds_turbulence else _NOTHING
        kernels.solve(self._field, self._deficit, self._added)
        self.deficit: Floats = self._deficit[: len(xy)]

    @property
    def turbulence(self) -> Floats:
        """(turbines, directions, speeds): the intensity at each rotor, in one wind for the site."""
        ambient = self._power.wind.turbulence + np.zeros(self.deficit.shape)
        if not self._solver.stages.adds_turbulence:
            return ambient
        added, model = self._added[: self._count], self._power.case.wake_model
        is_linear = turbulence_superposition(model) == "linear"
        return ambient + added if is_linear else np.sqrt(ambient**2 + added)

    def adjoint(self, seed: Floats) -> Change:
        shadow, seed = (
            shadow_of(self._field, self._solver.stages.adjoints),
            seed.reshape(self.deficit.shape),
        )
        derivatives.adjoint(
            self._field, shadow, self._deficit, self._added, np.ascontiguousarray(seed)
        )
        return pulled_back(self._power, self._field, shadow)

    def tangent(self, change: Change) -> Floats:
        shadow = shadow_of(self._field, self._solver.stages.tangents)
        columns = np.hstack([change.xy, np.transpose(change.sizing)[self._power.type_index]])
        shadow.traits[:, : self._count] = np.einsum(
            "stcv,tv->stc", chain_of(self._power, self._field), columns
        )
        shadow.pairs[:, EXPANSION] = change.expansion
        d_deficit = np.empty(self._deficit.shape)
        derivatives.tangent(self._field, shadow, self._deficit, self._added, d_deficit)
        return d_deficit[: self._count]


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
