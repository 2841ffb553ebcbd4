"""A wake model as the routines that the kernels call.

Its formula is split by what each part depends on. What follows from two turbines' places is worked
out once for all speeds, eight pairs at a time: a pair's *geometry*. What follows from a rotor's
thrust is worked out once for all its wakes: its *terms*. Only the rest is done for each of both.
"""

from functools import cache, cached_property
from typing import NamedTuple

from omwflo._0_base.compiled.differentiation import pulled_back, pushed_forward
from omwflo._0_base.compiled.expression import (
    CONDITIONS,
    Expression,
    in_order,
    variables,
    where,
    wrap,
)
from omwflo._0_base.compiled.routine import Argument, Rows, compile_routine
from omwflo._1_case.wake_model import Wake, WakeModel
from omwflo._2_physics.wakes.models.deflection import deflected
from omwflo._2_physics.wakes.models.effect import effect_of, turbulence_superposition

# Each turbine's traits. The last two are factors on the rose's speed and its turbulence.
DIAMETER, HEIGHT, INFLOW, AMBIENT = range(TRAITS := 4)
# Rows of a table of pairs. The source's traits and the target's follow.
DOWN, CROSS, EXPANSION, OF_SOURCE = range(4)
OF_TARGET = OF_SOURCE + TRAITS
# Rows of a rotor's table of speeds. The added turbulence is as summed, so perhaps squared.
DEFICIT, THRUST, ADDED, TURBULENCE, YAW_SINE = range(ROTOR := 5)
MOST_TABLES = 5  # that a routine takes

_PAIR = variables("pair", OF_TARGET + TRAITS)
_ROTOR = variables("rotor", ROTOR)
_SUMS = variables("sum", 3)
_ZERO = wrap(0.0)


class Routines(NamedTuple):
    """Addresses, and the tables that each takes. Those that are not needed are 0."""

    geometry: int
    terms: int
    wake: int
    turbulence: int


class Stages:
    """``sums`` has three rows: for the wakes, for the added turbulence, and for its largest."""

    def __init__(
        self, wake: Expression, added: Expression, felt: Expression, takes_largest: bool
    ) -> None:
        self._outputs = (wake, added)
        self._takes_largest = takes_largest
        self.adds_turbulence = added is not _ZERO
        self.geometry: Rows = _parts_of(self._outputs, _PAIR)
        # The first term is the turbulence, by which the kernels judge how far a wake reaches.
        first = [felt] * self.adds_turbulence
        self.terms: Rows = tuple(dict.fromkeys([*first, *_parts_of(self._outputs, _ROTOR)]))

    @cached_property
    def values(self) -> Routines:
        geometry = Argument(self.geometry, is_column=True)
        terms = Argument(self.terms)
        wake, added = self._outputs
        how = Argument(
            writes=(_ZERO, added, _ZERO), how="maximum" if self._takes_largest else "add"
        )
        return Routines(
            compile_routine(Argument(_PAIR), Argument(writes=self.geometry)),
            compile_routine(Argument(_ROTOR), Argument(writes=self.terms)),
            compile_routine(geometry, terms, Argument(writes=(wake, _ZERO, _ZERO), how="add")),
            compile_routine(geometry, terms, how) if self.adds_turbulence else 0,
        )

    @cached_property
    def adjoints(self) -> Routines:
        """Each takes its inputs, then partials with respect to its outputs, which it clears, and to
        its inputs.
        """

        def of_stage(inputs: Rows, outputs: Rows) -> int:
            seeds = variables("seed", len(outputs))
            partials = pulled_back(dict(zip(outputs, seeds, strict=True)), inputs)
            cleared = Argument(seeds, (_ZERO,) * len(seeds))
            return compile_routine(
                Argument(inputs), cleared, Argument(writes=tuple(partials), how="add")
            )

        def of_pair(row: int) -> int:
            output = self._outputs[row]
            count = len(self.geometry)
            partials = tuple(
                pulled_back({output: self._counted(row, _SUMS[row])}, self.geometry + self.terms)
            )
            return compile_routine(
                Argument(self.geometry, is_column=True),
                Argument(self.terms),
                Argument(_SUMS),
                Argument(writes=partials[:count], how="add", is_column=True),
                Argument(writes=partials[count:], how="add"),
            )

        return Routines(
            of_stage(_PAIR, self.geometry),
            of_stage(_ROTOR, self.terms),
            of_pair(0),
            of_pair(1) if self.adds_turbulence else 0,
        )

    @cached_property
    def tangents(self) -> Routines:
        """Each takes its inputs, then their changes, and then the changes in its outputs."""

        def of_stage(inputs: Rows, outputs: Rows) -> int:
            changes = variables("change", len(inputs))
            results = pushed_forward(dict(zip(inputs, changes, strict=True)), outputs)
            return compile_routine(
                Argument(inputs), Argument(changes), Argument(writes=tuple(results))
            )

        def of_pair(row: int) -> int:
            inputs = self.geometry + self.terms
            count = len(self.geometry)
            changes = variables("change", len(inputs))
            [change] = pushed_forward(dict(zip(inputs, changes, strict=True)), [self._outputs[row]])
            added = tuple(self._counted(row, change) if k == row else _ZERO for k in range(3))
            return compile_routine(
                Argument(self.geometry, is_column=True),
                Argument(self.terms),
                Argument(changes[:count], is_column=True),
                Argument(changes[count:]),
                Argument(_SUMS, added, "add"),
            )

        return Routines(
            of_stage(_PAIR, self.geometry),
            of_stage(_ROTOR, self.terms),
            of_pair(0),
            of_pair(1) if self.adds_turbulence else 0,
        )

    def _counted(self, row: int, derivative: Expression) -> Expression:
        """Where only the largest turbulence counts, no other has a derivative."""
        is_largest = self._outputs[1] > _SUMS[2] * (1.0 - 1e-9)
        if row == 1 and self._takes_largest:
            return where(is_largest, derivative, 0.0)
        return derivative


def stages_of(
    model: WakeModel,
    turbulence_varies: bool,
    largest_radius: float,
    is_uniform: bool,
    is_steered: bool,
) -> Stages:
    """``turbulence_varies`` with the wind speed. If not, it is part of the geometry.

    In a farm that ``is_uniform`` all turbines have the same traits, so their ratios drop out.
    """
    source = _PAIR[OF_SOURCE:OF_TARGET]
    target = source if is_uniform else _PAIR[OF_TARGET:]
    adds = model.added_turbulence is not None and model.needs_turbulence
    ambient = felt = _ROTOR[TURBULENCE] if turbulence_varies or adds else source[AMBIENT]
    summing = turbulence_superposition(model)
    if adds:
        if summing == "linear":
            felt = ambient + _ROTOR[ADDED]
        else:
            felt = (ambient**2 + _ROTOR[ADDED]) ** 0.5
    unit = 1.0 / source[DIAMETER]
    rise = target[HEIGHT] - source[HEIGHT]
    wake = Wake(_PAIR[DOWN] * unit, _PAIR[CROSS] * unit, rise * unit, _ROTOR[THRUST], felt)
    if is_steered:
        wake = deflected(model, wake, _ROTOR[YAW_SINE])
    wake = wake._replace(cross=wake.cross / _PAIR[EXPANSION])
    radius = 0.5 * (target[DIAMETER] / source[DIAMETER])
    depth = source[HEIGHT] * unit
    deficit, added = effect_of(model, wake, ambient, radius, depth, largest_radius)

    if model.scales_with_target:
        scale = wrap(1.0)
    else:
        scale = source[INFLOW] / target[INFLOW]
    if model.use_effective_ws:
        remaining = 1.0 - _ROTOR[DEFICIT]
    else:
        remaining = wrap(1.0)
    order = 2 if model.superposition == "squared" else 1
    summed = deficit**order * scale**order * remaining**order
    return _stages(summed, added if summing == "linear" else added**2, felt, summing == "max")


_stages = cache(Stages)


def _parts_of(outputs: Rows, inputs: Rows) -> Rows:
    """The largest parts of the outputs that depend on these inputs alone."""
    names = frozenset().union(*(row.inputs for row in inputs))

    def is_part(node: Expression) -> bool:
        return bool(node.inputs) and node.inputs <= names and node.operation not in CONDITIONS

    candidates = list(filter(is_part, in_order(outputs)))
    return tuple(filter(is_part, in_order(outputs, candidates))) or inputs[:1]
