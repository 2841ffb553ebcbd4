"""The driver contract, kept in one place for all methods."""

import time
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from openmdao.core.driver import Driver, DriverResult

from omwflo._errors import InputError, unknown
from omwflo._geometry.limits import TOLERANCE
from omwflo._search.evaluator import Design, Evaluator
from omwflo._search.kernel_evaluator import KernelEvaluator
from omwflo._search.mpi_team import MPITeam
from omwflo._search.search import Candidate, Search
from omwflo._search.settings import Settings, accepted_types, check, setting
from omwflo._search.team import CAN_FORK, LocalTeam, Team, available_cores
from omwflo.drivers._bridge import Bridge, do_without_petsc
from omwflo.drivers._formulation import Formulation
from omwflo.drivers._model_evaluator import ModelEvaluator

_PROGRESS_INTERVAL = 0.1  # s


@dataclass(frozen=True, kw_only=True)
class CommonSettings(Settings):
    seed: int = setting(0, "Seed of all random numbers.", low=0)
    time_limit: float | None = setting(None, "Seconds to search for.", low=0.0)
    starts: int | None = setting(
        None,
        "Runs to make. None: as many as time_limit allows, or else the method's default.",
        low=1,
    )
    workers: int | None = setting(
        None, "Local processes. None: every core for plain AEP, and one for other models.", 1, 1024
    )
    farm: str | None = setting(None, "Path of the WindFarmGroup to optimise, if there are several.")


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


class LayoutDriver(Driver):
    """The base of all omwflo drivers. ``docs/drivers.md`` states what it guarantees."""

    _settings_class: ClassVar[type[Settings]] = Settings
    _takes_extra_variables: ClassVar[bool] = False
    _takes_equalities: ClassVar[bool] = False

    def __init__(self, /, **options: Any) -> None:
        super().__init__()
        declared = self._declared_settings()
        for name, value in options.items():
            if name not in self.options:
                raise unknown(f"{type(self).__name__} option", name, declared)
            if name in declared:
                check(declared[name], value)
            self.options[name] = value
        self.result = LayoutResult(self)
        self.on_progress: Callable[[Progress], None] | None = None
        for ability in ("optimization", "inequality_constraints", "two_sided_constraints"):
            self.supports[ability] = True
        self.supports["equality_constraints"] = self.supports["gradients"] = self._takes_equalities
        self.supports["integer_design_vars"] = self.supports["distributed_design_vars"] = False

    @classmethod
    def _declared_settings(cls) -> dict[str, Any]:
        return {field.name: field for field in fields(CommonSettings) + fields(cls._settings_class)}

    def _declare_options(self) -> None:
        for field in self._declared_settings().values():
            self.options.declare(
                field.name,
                default=field.default,
                types=accepted_types(field),
                desc=field.metadata["description"],
                check_valid=partial(_check_option, type(self)),
            )

    def _get_name(self) -> str:
        return type(self).__name__.removesuffix("Driver")

    def get_exit_status(self) -> str:
        return "INTERRUPTED" if self.result.interrupted else str(super().get_exit_status())

    def _algorithm(self, search: Search, settings: Any) -> object:
        raise NotImplementedError

    def _refuse_unsupported(self, formulation: Formulation) -> None:
        name = type(self).__name__
        if formulation.extras and not self._takes_extra_variables:
            raise InputError(
                f"{name} moves turbines only, and cannot handle the design variables "
                f"{', '.join(variable.name for variable in formulation.extras)}. Remove them, or "
                "use WECDriver, GAGBDriver, GPSDriver or CMAESDriver."
            )
        equalities = [c.name for c in formulation.constraints if c.is_equality]
        if equalities and not self._takes_equalities:
            raise InputError(
                f"{name} cannot handle the equality constraints {', '.join(equalities)}. Give them "
                "lower and upper bounds instead, or use WECDriver or GAGBDriver."
            )

    def _set_problem(self, problem: Any) -> None:
        super()._set_problem(problem)
        do_without_petsc(problem)

    def _setup_comm(self, comm: Any) -> Any:
        """Under MPI each rank gets a whole model of its own, and a share of the starts."""
        return comm.Split(comm.rank) if comm.size > 1 else comm

    def run(self) -> bool:
        """Search, and leave the model at the best design. Returns True if that is infeasible."""
        bridge = Bridge(self)
        comm = bridge.problem.comm
        team: Team = MPITeam(comm) if comm.size > 1 else LocalTeam(1, bridge.mute_recorders)
        try:
            formulation, model, search = self._prepare(bridge, team)
        except BaseException as error:
            team.finish(None, error)
            raise
        if comm.rank == 0:
            _Reporter(self, formulation, model, search)
        chosen = {field.name: self.options[field.name] for field in fields(self._settings_class)}
        try:
            search.run(self._algorithm, self._settings_class(**chosen))
        finally:
            solved = model.go_to(Design(search.best.xy, search.best.extra))
            bridge.record()
            self._describe(search)
        return not (solved and search.best.score.feasible and _meets_constraints(formulation))

    def _prepare(self, bridge: Bridge, team: Team) -> tuple[Formulation, ModelEvaluator, Search]:
        formulation = Formulation(bridge, self.options["farm"])
        self._refuse_unsupported(formulation)
        model = ModelEvaluator(formulation)
        evaluator: Evaluator = model
        # A user's model may have side effects, and threads cannot share it.
        workers = (self.options["workers"] or 1) if CAN_FORK else 1
        if formulation.is_plain_aep:
            evaluator = KernelEvaluator(formulation.farm, formulation.space, formulation.start.xy)
            workers = self.options["workers"] or available_cores()
        if isinstance(team, LocalTeam):
            team.size = workers
        budget = {name: self.options[name] for name in ("seed", "time_limit", "starts")}
        return formulation, model, Search(evaluator, team=team, **budget)

    def _describe(self, search: Search) -> None:
        result = self.result
        result.evaluator, result.optimizer = search._evaluator.name, search.notes.get("optimizer")
        result.calls = {
            kind: search.calls[kind] for kind in ("evaluations", "gradients", "moves", "estimates")
        }
        result.search_seconds, result.interrupted = search._clock.elapsed, search._clock.interrupted


class _Reporter:
    """Passes each new best of a search on to the recorders, the history and ``on_progress``."""

    def __init__(
        self, driver: LayoutDriver, formulation: Formulation, model: ModelEvaluator, search: Search
    ) -> None:
        self._driver, self._formulation, self._model, self._search = (
            driver,
            formulation,
            model,
            search,
        )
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


def _check_option(driver_class: type[LayoutDriver], name: str, value: Any) -> None:
    check(driver_class._declared_settings()[name], value)


def _meets_constraints(formulation: Formulation) -> bool:
    """By the model's own outputs. The site's rules count in metres, all others as scaled."""
    scaled = {constraint.name for constraint in formulation.constraints}
    for constraint in formulation.bridge.constraints:
        values = formulation.bridge.read(constraint)
        excess = np.maximum(constraint.lower - values, values - constraint.upper)
        weight = np.abs(constraint.weight) if constraint.name in scaled else 1.0
        if not (weight * excess <= TOLERANCE).all():
            return False
    return True
