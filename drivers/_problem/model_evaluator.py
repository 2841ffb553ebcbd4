"""The evaluator that runs the user's whole model."""

import copy
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._2_physics.wind import Wind
from omwflo._4_search.evaluator import (
    NOTHING,
    Candidate,
    Derivatives,
    DesignVector,
    Evaluator,
    Response,
)
from omwflo._4_search.frozen_wakes import FrozenWakes
from omwflo.components._collection import CollectionComp
from omwflo.drivers._problem.formulation import Formulation
from omwflo.drivers._problem.frozen_wakes import FrozenWakeModel, can_skip_wakes
from omwflo.drivers._problem.quantity import Quantity
from omwflo.drivers._problem.variables import joined


class _Rows:
    """Constraints as rows that are at most zero when met: one for each finite bound."""

    def __init__(self, constraints: list[Quantity], in_metres: set[str | None]) -> None:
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
        self._formulation, self._bridge = formulation, formulation.bridge
        self._parts, self._variables = formulation.parts, formulation.variables
        self.farm, self.space = formulation.farm, formulation.space
        self.start, self.extra_bounds = self._variables.start, self._variables.extra_bounds
        self.choice = self._variables.choice
        self.types = self._variables.start_types if self.choice else None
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
        other, wind = copy.copy(self), self.farm.wind
        if directions and self._formulation.has_stock_energy:
            wind = wind.reduced(directions)
        other.relaxation = self.farm.expansion * expansion, wind
        other.is_reduced = wind.probability.size < self.farm.wind.probability.size
        return other

    def holding(self, candidate: Candidate) -> Self:
        """For the model to be run at a design of any fleet."""
        other = copy.copy(self)
        other.types = candidate.types
        return other

    def _key(self, design: DesignVector) -> bytes:
        parts = design.xy, design.extra, design.modes, self.types
        return b"".join(part.tobytes() for part in parts if part is not None)

    def go_to(self, design: DesignVector) -> bool:
        """Leave the model evaluated at a design. False if it raised an AnalysisError."""
        self._relax(*self.relaxation)
        key = self._key(design)
        if self._held.get("design") != key:
            self._held["design"] = None  # in case the run is interrupted
            self._variables.write(design, self.types)
            self._held["solved"] = self._bridge.run_model()
            self._held["design"] = key
        return bool(self._held["solved"])

    def _relax(self, expansion: float, wind: Wind) -> None:
        if self._held["relaxation"] == self.relaxation:
            return
        self._held.update(relaxation=self.relaxation, design=None)
        if self.widens_wakes:
            self._bridge.model.set_val(self._parts.inputs["wake_expansion"], expansion)
        if self._formulation.has_stock_energy:
            for part in self._parts.wind_parts:
                part.wind = wind

    def remarks(self) -> list[str]:
        return self._bridge.remarks()

    @contextmanager
    def smoothly(self) -> Iterator[None]:
        with ExitStack() as stack:
            for part in self._bridge.model.system_iter(recurse=True, typ=CollectionComp):
                stack.enter_context(part.keeping_network())
                stack.callback(self._held.update, design=None)
            yield

    def frozen_wakes(self) -> FrozenWakes | None:
        if not can_skip_wakes(self._formulation):
            return None
        per_turbine = [
            (1 + rows, turbines)
            for number, constraint in enumerate(self._formulation.constraints)
            if len(self._bridge.output(constraint.source)) == len(self.start.xy)
            and not self._variables.has_slots
            for rows, turbines in self._rows.of_constraint(number)
        ]
        forget = partial(self._held.update, design=None)
        return FrozenWakeModel(self._formulation, self._read_rows, per_turbine, forget, self.types)

    def _read_rows(self) -> Floats | None:
        """The cost and each constraint's excess, if they are finite."""
        formulation, rows = self._formulation, self._rows
        cost = formulation.objective.weight * self._bridge.read(formulation.objective)
        values = joined([self._bridge.read(constraint) for constraint in formulation.constraints])
        both = np.append(cost, rows.weight * (values[rows.entry] - rows.bound))
        return both if np.isfinite(both).all() else None

    def respond(self, design: DesignVector) -> Response | None:
        rows = self._read_rows() if self.go_to(design) else None
        if rows is None:
            return None
        formulation = self._formulation
        spacing = formulation.min_spacing() if self._spacing_varies else self.space.min_spacing
        source = self._parts.output("turbine_aep")
        energy = self._bridge.output(source).copy() if source else NOTHING
        energy = (
            energy[self._variables.slots_for(len(design.xy))]
            if source and self._variables.has_slots
            else energy
        )
        return Response(float(rows[0]), rows[1:], spacing, energy)

    def differentiate(self, design: DesignVector) -> tuple[Response, Derivatives] | None:
        response, rows = self.respond(design), self._rows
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
