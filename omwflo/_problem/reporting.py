"""What a driver tells of its search: progress, recorded cases and the result."""

import time
from typing import Any, NamedTuple

import numpy as np
from openmdao.core.driver import Driver, DriverResult

from omwflo._problem.formulation import Formulation
from omwflo._problem.model_evaluator import ModelEvaluator
from omwflo._search.evaluator import Candidate, Design
from omwflo._search.search import Search

_PROGRESS_INTERVAL = 0.1  # s


class Progress(NamedTuple):
    """What a driver's ``on_progress`` is called with, about ten times a second."""

    seconds: float
    fraction: float  # of the time or the starts
    aep: float | None  # GWh of the best feasible design so far
    layout: Any  # of that design, (turbines, 2)


class LayoutResult(DriverResult):
    """OpenMDAO's result, with what only a layout driver knows.

    evaluator       "kernels" or "model": which scored the layouts
    optimizer       the gradient optimiser that ran, if any
    calls           counts of evaluations, gradients, moves and estimates, over all workers
    history         (seconds, AEP in GWh) at each recorded, feasible improvement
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
        self.history: list[tuple[float, float]] = []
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
        self._layout: Any = None
        self._shown_at = -np.inf
        search._on_best, search._on_tick = self._record, self._show

    def _record(self, best: Candidate) -> None:
        bridge = self._formulation.bridge
        if not self._model.go_to(Design(best.xy, best.extra)):
            return
        bridge.record()
        if best.score.feasible:
            self._aep = bridge.model.get_val(self._formulation.path("energy.aep")).item()
            self._layout = best.xy.copy()
            self._driver.result.history.append((self._search._clock.elapsed, self._aep))
            self._show(at_once=True)

    def _show(self, at_once: bool = False) -> None:
        if self._driver.on_progress and (
            at_once or time.monotonic() > self._shown_at + _PROGRESS_INTERVAL
        ):
            self._shown_at, search = time.monotonic(), self._search
            self._driver.on_progress(
                Progress(search._clock.elapsed, search._fraction_done, self._aep, self._layout)
            )
