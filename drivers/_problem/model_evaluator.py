"""The evaluator that runs the user's whole model."""

import copy
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.design import Design
from omwflo._2_physics.wind import Wind
from omwflo._4_search.evaluator import NOTHING, Derivatives, Evaluator, Response
from omwflo._4_search.frozen_wakes import FrozenWakes
from omwflo.components._collection import CollectionComp
from omwflo.components._roads import RoadsComp
from omwflo.drivers._problem.formulation import Formulation
from omwflo.drivers._problem.frozen_wakes import FrozenWakeModel
from omwflo.drivers._problem.quantity import ProblemVariable
from omwflo.drivers._problem.variables import joined


class _Rows:
    """Constraints as rows that are at most zero when met: one for each finite bound."""

    def __init__(self, constraints: list[ProblemVariable], in_metres: set[str | None]) -> None:
        def each(values: list[Any]) -> Floats:
            pairs = zip(values, constraints, strict=True)
            return joined([np.broadcast_to(value, c.indices.shape) for value, c in pairs])

        lower, upper = each([c.lower for c in constraints]), each([c.upper for c in constraints])
        is_equality = each([c.is_equality for c in constraints])
        weight = each([1.0 if c.source in in_metres else c.weight for c in constraints])
        above = np.flatnonzero(np.isfinite(upper))
        below = np.flatnonzero(np.isfinite(lower) & (is_equality == 0))
        self.entry = np.concatenate([above, below])
        self.bound = np.concatenate([upper[above], lower[below]])
        self.weight = np.abs(weight)[self.entry] * np.repeat([1, -1], [len(above), len(below)])
        self.equalities = is_equality[self.entry]
        self._owner = (
            2 * each(list(range(len(constraints))))[self.entry] + (self.weight < 0)
        ).astype(int)
        self._index = each([c.indices for c in constraints])[self.entry].astype(int)

    def of_constraint(self, number: int) -> list[tuple[Ints, Ints]]:
        """For each of its bounds, the rows and their indices in its source."""
        sides = (np.flatnonzero(self._owner == 2 * number + side) for side in (0, 1))
        return [(rows, self._index[rows]) for rows in sides if len(rows)]


class ModelEvaluator(Evaluator):
    """Sets the design variables and runs the model. The cost is the scaled objective."""

    name = "model"

    def __init__(self, formulation: Formulation) -> None:
        self._formulation = formulation
        self._bridge = formulation.bridge
        self._parts = formulation.parts
        self._variables = formulation.variables
        self.farm = formulation.farm
        self.further_farms = [one.physics(self._bridge) for one in formulation.further]
        self.space = formulation.space
        self.start = self._variables.start
        self.extra_bounds = self._variables.extra_bounds
        self.choice = self._variables.choice
        self._rows = _Rows(formulation.constraints, formulation.rules.outputs)
        self.equalities = self._rows.equalities
        self._spacing_varies = formulation.follows_design("rotor_diameter")
        # The site's own constraints are left out: with their thousands of rows, OpenMDAO would
        # differentiate forwards, once for each variable.
        self._differentiated = [formulation.objective, *formulation.constraints]
        if least := self._spacing_varies and self._parts.output("min_spacing"):
            self._differentiated.append(self._bridge.at_most_zero(least, np.arange(1)))
        self.why_no_gradients = self._bridge.why_no_gradients(self._differentiated)
        self.widens_wakes = "wake_expansion" in self._parts.inputs
        self.relaxation = self.farm.expansion, self.farm.wind
        # Shared with relaxed copies: what the model holds now.
        self._held: dict[str, object] = {"relaxation": self.relaxation}
        self._held.update(
            design=None if self.choice else self._key(self.start),
            solved=formulation.start_is_solved,
        )

    def relaxed(self, expansion: float, directions: int | None) -> Self:
        other = copy.copy(self)
        wind = self.farm.wind
        if directions and self._parts.takes_any_rose:
            wind = wind.reduced(directions)
        other.relaxation = self.farm.expansion * expansion, wind
        other.is_reduced = wind.probability.size < self.farm.wind.probability.size
        return other

    def holding_extras(self, design: Design) -> "ModelEvaluator":
        self._relax(*self.relaxation)
        self._variables.write(design)
        bridge = self._bridge.holding(self._variables.extras)
        other = ModelEvaluator(Formulation(bridge, self._parts.path))
        # Both stand for one model.
        other.relaxation = self.relaxation
        other._held = self._held
        self._held["design"] = None
        return other

    def _key(self, design: Design) -> object:
        parts = design.xy, design.extra, design.modes, design.types
        return self._variables, b"".join(part.tobytes() for part in parts if part is not None)

    def go_to(self, design: Design) -> bool:
        """Leave the model evaluated at a design. False if it raised an AnalysisError."""
        self._relax(*self.relaxation)
        key = self._key(design)
        if self._held.get("design") != key:
            self._held["design"] = None  # in case the run is interrupted
            self._variables.write(design)
            self._held["solved"] = self._bridge.run_model()
            self._held["design"] = key
        return bool(self._held["solved"])

    def _relax(self, expansion: float, wind: Wind) -> None:
        if self._held["relaxation"] == self.relaxation:
            return
        self._held.update(relaxation=self.relaxation, design=None)
        if self.widens_wakes:
            self._bridge.model.set_val(self._parts.inputs["wake_expansion"], expansion)
        if self._parts.takes_any_rose:
            for part in self._parts.wind_parts:
                part.wind = wind

    def remarks(self) -> list[str]:
        return self._bridge.remarks()

    @contextmanager
    def smoothly(self) -> Iterator[None]:
        with ExitStack() as stack:
            for part in self._bridge.model.system_iter(
                recurse=True, typ=(CollectionComp, RoadsComp)
            ):
                stack.enter_context(part.keeping_network())
                stack.callback(self._held.update, design=None)
            yield

    def weighted_rose(self, design: Design) -> Callable[[float], Floats] | None:
        sales = self._parts.sales(self._bridge)
        if not (sales and self.go_to(design)):
            return None
        for output in ("revenue", "net_aep"):
            source = f"{sales[0].pathname}.{output}"
            is_there = output in sales[0].get_io_metadata("output")
            if is_there and self._formulation.objective.source in self._bridge.downstream(source):
                return sales[0]._weighted_rose(output)  # noqa: SLF001
        return None

    def frozen_wakes(self) -> FrozenWakes | None:
        if not self._parts.can_skip_wakes(self._bridge):
            return None
        per_turbine = [
            (1 + rows, turbines)
            for number, constraint in enumerate(self._formulation.constraints)
            if len(self._bridge.output(constraint.source)) == len(self.start.xy)
            and not self._variables.has_slots
            for rows, turbines in self._rows.of_constraint(number)
        ]
        forget = partial(self._held.update, design=None)
        return FrozenWakeModel(self._formulation, self._read_rows, per_turbine, forget, self.start)

    def _read_rows(self) -> Floats | None:
        """The cost and each constraint's excess, if they are finite."""
        formulation = self._formulation
        rows = self._rows
        cost = formulation.objective.weight * self._bridge.read(formulation.objective)
        values = joined([self._bridge.read(constraint) for constraint in formulation.constraints])
        both = np.append(cost, rows.weight * (values[rows.entry] - rows.bound))
        return both if np.isfinite(both).all() else None

    def respond(self, design: Design) -> Response | None:
        rows = self._read_rows() if self.go_to(design) else None
        if rows is None:
            return None
        formulation = self._formulation
        if self._spacing_varies:
            spacing = formulation.min_spacing()
        else:
            spacing = self.space.min_spacing
        source = self._parts.output("turbine_aep")
        energy = self._bridge.output(source).copy() if source else NOTHING
        if source and self._variables.has_slots:
            energy = energy[self._variables.slots_for(len(design.xy))]
        further = [
            self._bridge.output(str(one.output("turbine_aep"))) for one in formulation.further
        ]
        return Response(float(rows[0]), rows[1:], spacing, energy, further_aep=joined(further))

    def differentiate(self, design: Design) -> tuple[Response, Derivatives] | None:
        response = self.respond(design)
        rows = self._rows
        if response is None:
            return None
        # Apart, so that the objective is differentiated in reverse and many rows forwards.
        objective, *others = self._differentiated
        blocks = [self._bridge.totals(group) for group in ([objective], others) if group]
        finite = [block for block in blocks if block is not None and np.isfinite(block).all()]
        if len(finite) < len(blocks):
            return None
        totals = self._variables.by_design(np.vstack(finite), len(design.xy))
        has_spacing = len(self._differentiated) > 1 + len(self._formulation.constraints)
        return response, Derivatives(
            self._formulation.objective.weight * totals[0],
            rows.weight[:, None] * totals[1:][rows.entry],
            totals[-1] * has_spacing,
        )
