"""What a driver tells of its search: progress, recorded cases and the result."""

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
        self._modes: Any = None
        self._types: Any = None
        self._shown_at = -np.inf
        self._with_totals = driver.supports["gradients"] and not model.why_no_gradients

    def listen(self) -> None:
        self._search.on_best, self._search.on_tick = self._record, self._show

    def finish(self) -> None:
        """Fill in the result, and record the model's present state as the last case."""
        result, search = self._driver.result, self._search
        result.evaluator, result.optimizer = search.problem.name, search.notes.get("optimizer")
        result.estimate = search.notes.get("estimate")
        result.calls = {kind: search.calls[kind] for kind in CALLS}
        result.equivalent_calls = search.logbook.equivalent_calls
        weight = (
            self._formulation.objective.weight[0] if search.problem.name == self._model.name else -1
        )
        result.runs = [float(r.cost / weight) if r.feasible else None for r in search.logbook.runs]
        result.best_by_count = {
            count: float(cost / weight) for count, cost in sorted(search.logbook.by_count.items())
        }
        result.assumptions = self._formulation.assumptions
        result.warnings = search.logbook.warnings
        result.search_seconds, result.interrupted = search.budget.elapsed, search.interrupted
        self._formulation.bridge.record(self._with_totals)

    def _record(self, best: Candidate) -> None:
        formulation = self._formulation
        if not self._model.holding(best).go_to(best.design):
            return
        if best.score.feasible:
            aep, bridge = formulation.parts.output("aep"), formulation.bridge
            self._objective = bridge.read(formulation.objective).item()
            self._aep = bridge.output(aep).item() if aep else self._objective
            self._layout = best.xy if len(best.xy) else formulation.variables.read_layout()
            self._modes, self._types = (
                best.modes if formulation.parts.case.night else None,
                best.types,
            )
            result, seconds = self._driver.result, self._search.budget.elapsed
            result.history.append((seconds, self._aep))
            result.objective_history.append((seconds, self._objective))
            self._show(at_once=True)  # first, so that a recorder that fails loses no layout
        formulation.bridge.record(self._with_totals)

    def _show(self, at_once: bool = False) -> None:
        if self._driver.on_progress and (
            at_once or time.perf_counter() > self._shown_at + _PROGRESS_INTERVAL
        ):
            self._shown_at, search = time.perf_counter(), self._search
            self._driver.on_progress(
                Progress(
                    search.budget.elapsed,
                    search.fraction_done,
                    self._aep,
                    self._layout,
                    self._objective,
                    self._modes,
                    self._types,
                )
            )
