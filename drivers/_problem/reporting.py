"""What a driver tells of its search: progress, recorded cases and the result."""

import json
import time
from typing import Any, NamedTuple

import numpy as np
from openmdao.core.driver import Driver, DriverResult

from omwflo._4_search.evaluator import Candidate
from omwflo._4_search.logbook import CALLS
from omwflo._4_search.search import Search
from omwflo.drivers._problem.formulation import Formulation
from omwflo.drivers._problem.model_evaluator import ModelEvaluator

_PROGRESS_INTERVAL = 0.1  # s


class Progress(NamedTuple):
    """What a driver's ``on_progress`` is called with, about ten times a second."""

    seconds: float
    fraction: float  # of the time or the starts
    aep: float | None  # GWh of the best feasible design so far; without a Group, its objective
    layout: Any  # of that design, (turbines, 2)
    objective: float | None = None  # of that design, unscaled
    modes: Any = None  # of that design, (turbines,), if it has operating modes
    types: Any = None  # likewise, if the search chooses them or their number
    design: Any = None  # under ``optimize``, a function that gives it as a case
    least_bad: Any = None  # the best layout while none is feasible; the three above are then its


class LayoutResult(DriverResult):
    """OpenMDAO's result, with what only a layout driver knows.

    evaluator       "kernels" or "model": which scored the layouts
    optimizer       the gradient optimiser that ran, if any
    estimate        for a model: the ``terms`` of its estimate, their ``fit``, and ``ranks_moves``
    calls           counts of each kind of call, over all workers
    equivalent_calls  all of those as full evaluations, by their time
    runs            the objective that each run ended with; None where it found nothing feasible
    best_by_count   the best objective with each number of turbines, if the search chooses that
    assumptions     the limits that it kept although the case does not ask for them
    warnings        what the search had to say
    history         (seconds, AEP in GWh) at each recorded, feasible improvement
    objective_history  the same with the objective
    search_seconds  without the time that compiling took
    interrupted     whether Ctrl-C ended the search
    layout          (turbines, 2) of the best feasible design, in metres
    case_message    the ``msg`` of the last recorded case
    """

    def __init__(self, driver: Driver) -> None:
        super().__init__(driver)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.evaluator = ""
        self.optimizer: str | None = None
        self.calls: dict[str, int] = {}
        self.equivalent_calls = 0
        self.estimate: dict[str, Any] | None = None
        self.runs: list[float | None] = []
        self.assumptions: list[str] = []
        self.best_by_count: dict[int, float] = {}
        self.warnings: list[str] = []
        self.history: list[tuple[float, float]] = []
        self.objective_history: list[tuple[float, float]] = []
        self.search_seconds = 0.0
        self.interrupted = False
        self.layout: Any = None
        self.case_message = ""


class Reporter:
    """Passes each new best of a search on to the recorders, the history and ``on_progress``."""

    def __init__(
        self, driver: Driver, formulation: Formulation, model: ModelEvaluator, search: Search
    ) -> None:
        self._driver = driver
        self._formulation = formulation
        self._model = model
        self._search = search
        self._aep: float | None = None
        self._objective: float | None = None
        self._layout: Any = None
        self._least_bad: Any = None
        self._modes: Any = None
        self._types: Any = None
        self._seconds = 0.0
        self._shown_at = -np.inf
        self._with_totals = driver.supports["gradients"] and not model.why_no_gradients

    def listen(self) -> None:
        self._search.on_best = self._record
        self._search.on_tick = self._show

    def finish(self) -> None:
        """Fill in the result, and record the model's present state as the last case."""
        result = self._driver.result
        search = self._search
        result.evaluator = search.problem.name
        result.optimizer = search.notes.get("optimizer")
        result.estimate = search.notes.get("estimate")
        result.calls = {kind: search.calls[kind] for kind in CALLS}
        result.equivalent_calls = search.logbook.equivalent_calls
        if search.problem.name == self._model.name:
            weight = self._formulation.objective.weight[0]
        else:
            weight = -1
        result.runs = [float(r.cost / weight) if r.feasible else None for r in search.logbook.runs]
        result.best_by_count = {
            count: float(cost / weight) for count, cost in sorted(search.logbook.by_count.items())
        }
        result.layout = self._layout
        result.assumptions = self._formulation.assumptions
        result.warnings = search.logbook.warnings
        result.search_seconds = search.budget.elapsed
        result.interrupted = search.interrupted
        self._write_case(search.best, search.budget.elapsed)

    def _write_case(self, best: Candidate, seconds: float) -> None:
        """Its ``msg`` holds what no variable of the model does."""
        case = self._formulation.parts.case
        calls = self._search.calls
        facts = {
            "seconds": seconds,
            "evaluations": calls["evaluations"],
            "calls": {kind: calls[kind] for kind in CALLS},
            "feasible": best.score.feasible,
            "turbine_types": [case.keys_of_types[kind] for kind in best.types],
            "type_names": {key: case.types[k].name for k, key in enumerate(case.keys_of_types)},
        }
        self._driver.result.case_message = json.dumps(facts, default=int)
        self._formulation.bridge.record(self._with_totals)

    def _record(self, best: Candidate) -> None:
        formulation = self._formulation
        if not self._model.go_to(best.design):
            return
        # Reports of several workers may arrive out of order.
        seconds = self._seconds = max(best.seconds, self._seconds)
        layout = best.xy if len(best.xy) else formulation.variables.read_layout()
        self._modes = best.modes if formulation.parts.case.night else None
        self._types = best.types if self._model.choice else None
        self._least_bad = None if best.score.feasible else layout
        if best.score.feasible:
            aep = formulation.parts.output("aep")
            bridge = formulation.bridge
            self._objective = bridge.read(formulation.objective).item()
            self._aep = bridge.output(aep).item() if aep else self._objective
            self._layout = layout
            result = self._driver.result
            result.history.append((seconds, self._aep))
            result.objective_history.append((seconds, self._objective))
        self._show(at_once=True)  # first, so that a recorder that fails loses no layout
        self._write_case(best, seconds)

    def _show(self, at_once: bool = False) -> None:
        if self._driver.on_progress and (
            at_once or time.perf_counter() > self._shown_at + _PROGRESS_INTERVAL
        ):
            self._shown_at = time.perf_counter()
            search = self._search
            self._driver.on_progress(
                Progress(
                    search.budget.elapsed,
                    search.fraction_done,
                    self._aep,
                    self._layout,
                    self._objective,
                    self._modes,
                    self._types,
                    least_bad=self._least_bad,
                )
            )
