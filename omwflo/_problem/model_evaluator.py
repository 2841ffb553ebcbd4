"""The evaluator that runs the user's whole model."""

import copy
from typing import Self

import numpy as np

from omwflo._arrays import Floats
from omwflo._physics.wind import Wind
from omwflo._problem.bridge import Quantity
from omwflo._problem.formulation import Formulation
from omwflo._search.evaluator import Design, Evaluator, Response, Slopes


class _Rows:
    """Constraints as rows that are at most zero when met: one for each finite bound."""

    def __init__(self, constraints: list[Quantity]) -> None:
        def joined(field: str) -> Floats:
            parts = [np.broadcast_to(getattr(c, field), c.indices.shape) for c in constraints]
            return np.concatenate([np.empty(0), *parts])

        lower, upper, is_equality = joined("lower"), joined("upper"), joined("is_equality")
        above = np.flatnonzero(np.isfinite(upper))
        below = np.flatnonzero(np.isfinite(lower) & (is_equality == 0))
        self.entry = np.concatenate([above, below])
        self.bound = np.concatenate([upper[above], lower[below]])
        self.weight = np.abs(joined("weight"))[self.entry] * np.repeat(
            [1, -1], [len(above), len(below)]
        )
        self.equalities = is_equality[self.entry]


class ModelEvaluator(Evaluator):
    """Sets the design variables and runs the model. The cost is the scaled objective."""

    name = "model"

    def __init__(self, formulation: Formulation) -> None:
        self._formulation, self._bridge = formulation, formulation.bridge
        self.farm, self.space, self.start = formulation.farm, formulation.space, formulation.start
        self.extra_bounds = formulation.extra_bounds
        self.has_gradients = self._bridge.has_derivatives
        self._rows = _Rows(formulation.constraints)
        self.equalities = self._rows.equalities
        self._spacing_varies = formulation.follows_design("rotor_diameter")
        self._relaxation = self.farm.expansion, self.farm.wind
        # Shared with relaxed copies: what the model holds now.
        self._held: dict[str, object] = {"relaxation": self._relaxation}

    def relaxed(self, expansion: float, directions: int | None) -> Self:
        other, wind = copy.copy(self), self.farm.wind
        other._relaxation = (
            self.farm.expansion * expansion,
            wind.reduced(directions) if directions else wind,
        )
        other.is_reduced = other._relaxation[1].probability.size < wind.probability.size
        return other

    def go_to(self, design: Design) -> bool:
        """Leave the model evaluated at a design. False if it raised an AnalysisError."""
        if self._held["relaxation"] != self._relaxation:
            self._held.clear()
            self._relax(*self._relaxation)
            self._held["relaxation"] = self._relaxation
        key = design.xy.tobytes() + design.extra.tobytes()
        if self._held.get("design") != key:
            self._held["design"] = None  # in case the run is interrupted
            self._formulation.write(design)
            self._held["solved"] = self._bridge.run_model()
            self._held["design"] = key
        return bool(self._held["solved"])

    def _relax(self, expansion: float, wind: Wind) -> None:
        group = self._formulation.group
        self._bridge.model.set_val(self._formulation.path("wakes.wake_expansion"), expansion)
        group.wakes._wind = group.power._wind = wind

    def respond(self, design: Design) -> Response | None:
        if not self.go_to(design):
            return None
        formulation, rows = self._formulation, self._rows
        cost = (formulation.objective.weight * self._bridge.read(formulation.objective)).item()
        values = np.concatenate([np.empty(0), *map(self._bridge.read, formulation.constraints)])
        if not (np.isfinite(cost) and np.isfinite(values).all()):
            return None
        spacing = formulation.min_spacing() if self._spacing_varies else self.space.min_spacing
        energy = self._bridge.output(formulation.path("energy.turbine_aep")).copy()
        return Response(cost, rows.weight * (values[rows.entry] - rows.bound), spacing, energy)

    def differentiate(self, design: Design) -> tuple[Response, Slopes] | None:
        formulation, rows = self._formulation, self._rows
        # The site's own constraints are left out: with their thousands of rows, OpenMDAO would
        # differentiate forwards, once for each variable.
        of = [formulation.objective.name, *(c.name for c in formulation.constraints)]
        of += [formulation.path("separation.min_spacing")] if self._spacing_varies else []
        response = self.respond(design)
        totals = None if response is None else self._bridge.totals(tuple(of))
        if response is None or totals is None or not np.isfinite(totals).all():
            return None
        totals = formulation.by_design(totals)
        return response, Slopes(
            formulation.objective.weight * totals[0],
            rows.weight[:, None] * totals[1:][rows.entry],
            totals[-1] * self._spacing_varies,
        )
