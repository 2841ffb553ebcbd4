"""The driver contract, kept in one place for all methods."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, ClassVar

import numpy as np
from openmdao.core.driver import Driver

from omwflo._0_base.errors import InputError, unknown, warn
from omwflo._0_base.threads import available_cores
from omwflo._1_case.design import Design
from omwflo._3_terms.rule import TOLERANCE
from omwflo._4_search.evaluator import Candidate, Evaluator
from omwflo._4_search.extras import from_tuned_extras
from omwflo._4_search.fleets import with_a_fleet_that_fits
from omwflo._4_search.kernel_evaluator import KernelEvaluator
from omwflo._4_search.mpi_team import MPITeam
from omwflo._4_search.search import Search
from omwflo._4_search.settings import Settings, accepted_types, check, setting
from omwflo._4_search.team import CAN_FORK, LocalTeam, Team
from omwflo._released import ReleasedDriver
from omwflo.components._base import SIZING_INPUTS
from omwflo.drivers._fleet_annealer import on_the_best_fleets
from omwflo.drivers._problem.bridge import Bridge, do_without_petsc, explaining_versions
from omwflo.drivers._problem.formulation import Formulation
from omwflo.drivers._problem.model_evaluator import ModelEvaluator
from omwflo.drivers._problem.reporting import LayoutResult, Progress, Reporter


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
        None,
        "Local processes. None: every core, or one if the model has components of your own.",
        1,
        1024,
    )
    farm: str | None = setting(None, "Path of the WindFarmGroup to optimise, if there are several.")
    warm_start: bool = setting(
        False, "Begin the first run at the model's layout, also if that is the case's own."
    )


class LayoutDriver(ReleasedDriver, Driver):
    """The base of all omwflo drivers. ``docs/drivers.md`` states what it guarantees.

    Parameters
    ----------
    **options
        ``seed``, ``time_limit`` in seconds, ``starts``, ``workers``, ``warm_start`` and ``farm``.
        They are ordinary OpenMDAO options, and that page describes them.
    """

    _settings_class: ClassVar[type[Settings]] = Settings
    _takes_extra_variables: ClassVar[bool] = False
    _alternates: ClassVar[bool] = False  # between those and the layout, which it must set itself
    _takes_equalities: ClassVar[bool] = False
    _uses_gradients: ClassVar[bool] = False
    _keeps_rows: ClassVar[bool] = False
    _chooses_fleets: ClassVar[bool] = False  # or else it runs once for each fleet that is tried

    def __init__(self, /, **options: Any) -> None:
        super().__init__()
        declared = self.declared_settings()
        for name, value in options.items():
            if name not in self.options:
                raise unknown(f"{type(self).__name__} option", name, declared)
            if name in declared:
                check(declared[name], value)
            self.options[name] = value
        self.result = LayoutResult(self)
        self.recording_options["includes"] = ["aep", "*.aep"]  # whatever the objective is
        self.on_progress: Callable[[Progress], None] | None = None
        for ability in ("optimization", "inequality_constraints", "two_sided_constraints"):
            self.supports[ability] = True
        self.supports["equality_constraints"] = self._takes_equalities
        self.supports["gradients"] = self._uses_gradients
        self.supports["integer_design_vars"] = self.supports["distributed_design_vars"] = False

    @classmethod
    def declared_settings(cls) -> dict[str, Any]:
        """The options that omwflo adds to a driver's, as dataclass fields by their names."""
        return {field.name: field for field in fields(CommonSettings) + fields(cls._settings_class)}

    def _declare_options(self) -> None:
        for field in self.declared_settings().values():
            self.options.declare(
                field.name,
                default=field.default,
                types=accepted_types(field),
                desc=field.metadata["description"],
                check_valid=partial(_check_option, type(self)),
            )

    def _get_name(self) -> str:
        return type(self).__name__.removesuffix("Driver")

    def _get_vars_to_record(self, *arguments: Any, **keywords: Any) -> Any:
        with warnings.catch_warnings():  # of our own two patterns, a model may match only one
            warnings.filterwarnings("ignore", r".*No matches for pattern '(\*\.)?aep'")
            return super()._get_vars_to_record(*arguments, **keywords)

    def _get_recorder_metadata(self, case_name: str) -> dict[str, Any]:
        return super()._get_recorder_metadata(case_name) | {"msg": self.result.case_message}

    def get_exit_status(self) -> str:
        if self.result.interrupted:
            return "INTERRUPTED"
        return str(super().get_exit_status())

    def _algorithm(self, search: Search, settings: Any) -> object:
        raise NotImplementedError

    def _refuse_unsupported(self, formulation: Formulation) -> None:
        name = type(self).__name__
        extras = ", ".join(variable.name for variable in formulation.variables.extras)
        advice = "use WECDriver, GAGBDriver, GPSDriver or CMAESDriver."
        if not (formulation.variables.of_layout or self._takes_extra_variables):
            raise InputError(
                f"{name} moves turbines one by one, but this model computes the layout from "
                f"{extras}. To optimise those, {advice}"
            )
        if extras and not (self._takes_extra_variables or self._alternates):
            raise InputError(
                f"{name} moves turbines only, and cannot handle the design variables {extras}. "
                f"Remove them, use AnnealDriver, or {advice}"
            )
        if formulation.variables.choice and any(map(formulation.follows_design, SIZING_INPUTS)):
            raise InputError(
                "The turbines' sizes and turbine_type cannot both be design variables. List the "
                "sizes to choose from as turbine types."
            )
        if formulation.space.rows and formulation.variables.of_layout and not self._keeps_rows:
            raise InputError(
                f"{name} cannot keep the rule rows. Use AnnealDriver, which is the method anneal."
            )
        bridge = formulation.bridge
        if (
            self._alternates and extras
        ):  # its gradient steps meet those that the layout leaves alone
            bridge = bridge.holding(formulation.variables.extras)
        equalities = [c.name for c in bridge.constraints if c.is_equality]
        if equalities and not self._takes_equalities:
            raise InputError(
                f"{name} cannot handle the equality constraints {', '.join(equalities)}. Give them "
                "lower and upper bounds instead, or use WECDriver or GAGBDriver."
            )

    def _set_problem(self, problem: Any) -> None:
        super()._set_problem(problem)
        with explaining_versions():
            do_without_petsc(problem)

    def _setup_comm(self, comm: Any) -> Any:
        """Under MPI each rank gets a whole model of its own, and a share of the starts."""
        return comm.Split(comm.rank) if comm.size > 1 else comm

    def run(self) -> bool:
        """Search, and leave the model at the best design. Returns True if that is infeasible."""
        with explaining_versions():
            return self._run_search(Bridge(self))

    def _run_search(self, bridge: Bridge) -> bool:
        comm = bridge.problem.comm
        team: Team = MPITeam(comm) if comm.size > 1 else LocalTeam(1, bridge.mute_recorders)
        try:
            formulation, model, search = self._prepare(bridge, team)
        except BaseException as error:
            team.finish(None, error)
            raise
        reporter = Reporter(self, formulation, model, search)
        if comm.rank == 0:
            reporter.listen()
        chosen = {field.name: self.options[field.name] for field in fields(self._settings_class)}
        method: list[Any] = [self._algorithm, self._settings_class(**chosen)]
        if search.problem.sets_layout and model.start.extra.size and not self._alternates:
            method.insert(0, from_tuned_extras)
        if search.problem.choice and not self._chooses_fleets:
            method.insert(0, on_the_best_fleets)
        try:
            search.run(*method)
        finally:
            solved = model.respond(search.best.design) is not None
            reporter.finish()
        confirmed = solved and _confirms(model, search.problem, search.best)
        return not (confirmed and search.best.score.feasible and _meets_constraints(formulation))

    def _prepare(self, bridge: Bridge, team: Team) -> tuple[Formulation, ModelEvaluator, Search]:
        formulation = Formulation(bridge, self.options["farm"])
        self._refuse_unsupported(formulation)
        model = ModelEvaluator(formulation)
        evaluator: Evaluator = model
        # A user's model may have side effects, and threads cannot share it.
        usual = available_cores() if formulation.is_all_stock else 1
        workers = (self.options["workers"] or usual) if CAN_FORK else 1
        kernels = KernelEvaluator(model.farm, model.space, model.start.xy, model.start.modes)
        kernels.choice = model.choice
        if formulation.is_plain_aep and _agree(model, kernels, model.start):
            evaluator = kernels
            workers = self.options["workers"] or available_cores()
        if isinstance(team, LocalTeam):
            team.size = workers
        budget = {
            name: self.options[name] for name in ("seed", "time_limit", "starts", "warm_start")
        }
        return formulation, model, Search(with_a_fleet_that_fits(evaluator), team=team, **budget)


def _agree(model: ModelEvaluator, kernels: Evaluator, design: Design) -> bool:
    theirs = model.respond(design)
    ours = None if theirs is None else kernels.respond(design)
    return bool(ours and theirs and np.allclose(ours.turbine_aep, theirs.turbine_aep, 1e-7, 0.0))


def _confirms(model: ModelEvaluator, evaluator: Evaluator, best: Candidate) -> bool:
    if evaluator.name == model.name:
        return True
    if evaluator.chooses_fleet:
        evaluator = evaluator.with_types(best.types, best.xy)
    if _agree(model, evaluator, best.design):
        return True
    warn("The model's AEP at the result is not the one that was optimised, so this is no success.")
    return False


def _check_option(driver_class: type[LayoutDriver], name: str, value: Any) -> None:
    check(driver_class.declared_settings()[name], value)


def _meets_constraints(formulation: Formulation) -> bool:
    """By the model's own outputs. Rules count in their own units, and all others as scaled."""
    for constraint in formulation.bridge.constraints:
        values = formulation.bridge.read(constraint)
        excess = np.maximum(constraint.lower - values, values - constraint.upper)
        if constraint.source in formulation.rules.outputs:
            weight = np.ones(1)
        else:
            weight = np.abs(constraint.weight)
        if not (weight * excess <= TOLERANCE).all():
            return False
    return True
