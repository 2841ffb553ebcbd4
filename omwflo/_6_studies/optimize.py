"""A whole optimisation in one call."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from openmdao.core.problem import Problem
from openmdao.recorders.sqlite_recorder import SqliteRecorder

from omwflo import drivers
from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, unknown, warn
from omwflo._1_case.case import Case
from omwflo._1_case.costs import Costs, has_cables
from omwflo._1_case.design import Design
from omwflo._1_case.objectives import OBJECTIVES
from omwflo._3_terms.cables.collection import Collection
from omwflo._3_terms.rules.cables import limits_of
from omwflo._3_terms.rules.catalogue import binding_rules
from omwflo._4_formats.text import check_writable
from omwflo._4_search.space.resize import with_turbines
from omwflo._4_search.team import CAN_FORK, available_cores
from omwflo._4_search.warm_up import compiling_the_surrogate
from omwflo._6_studies.assessment import Assessment, aep_on_unseen_directions, assess, with_layout
from omwflo._6_studies.load import load_case
from omwflo._6_studies.request import checked_counts
from omwflo.components import WindFarmGroup, WindPlantGroup
from omwflo.components._base import EMPTY, check_slots
from omwflo.drivers._catalogue import DEFAULT_METHOD, METHODS
from omwflo.drivers._problem.driver import LayoutDriver

_MOST_FOR_PAIRS = 200  # turbines; beyond it, a spacing for each pair would swamp the recording
_VANISHING = 0.25  # of a gain; a warning says when more of it is lost on unseen directions
_HIDDEN = 0.02  # of the AEP; likewise, whatever the start was


@dataclass(frozen=True, eq=False)
class Result(Assessment):
    """The ``Assessment`` of the best design, and how the search went.

    Attributes
    ----------
    case : Case
        The case that was searched. ``design`` is that case with the result in it.
    baseline : Assessment
        Of the design that the search started from.
    method, objective : str
        As they were asked for.
    options : dict
        All options of the driver.
    evaluator : {"kernels", "model"}
        Whether the compiled kernels or the whole OpenMDAO model scored the layouts.
    optimizer : str or None
        The gradient optimiser that ``wec`` or ``gagb`` ran.
    calls : dict
        How often each kind of evaluation was made; ``docs/drivers.md`` lists the kinds.
    equivalent_calls : int
        All of those as full evaluations, by their time.
    history, objective_history : list of pairs
        The seconds and the AEP in GWh, or the objective, at each improvement.
    search_seconds : float
        Without the time of compiling.
    interrupted : bool
        Whether Ctrl-C ended the search.
    runs : sequence
        The objective at the end of each run, or None where it found nothing feasible.
    estimate : dict or None
        The terms by which moves were estimated, and how well they fit the model.
    warnings : sequence of str
        What the search warned of.
    unseen_aep_gwh, unseen_gain_gwh : float
        The AEP, and its gain over the baseline, on directions that the search did not see.
    best_by_count : dict
        The best objective that was found for each number of turbines, if that was free.
    """

    case: Case
    baseline: Assessment
    method: str
    options: dict[str, Any]
    evaluator: str
    optimizer: str | None
    calls: dict[str, int]
    history: list[tuple[float, float]]
    search_seconds: float
    interrupted: bool
    equivalent_calls: int = 0
    runs: Sequence[float | None] = ()
    estimate: dict[str, Any] | None = None
    warnings: Sequence[str] = ()
    objective: str = "aep"
    objective_history: Sequence[tuple[float, float]] = ()
    unseen_gain_gwh: float | None = None
    unseen_aep_gwh: float | None = None
    best_by_count: dict[int, float] = field(default_factory=dict)

    @property
    def design(self) -> Case:
        """The case with the new layout and, if there are costs, its cables."""
        case = with_layout(self.case, self.layout, self.modes, self.turbine_types)
        return self.appraisal.applied_to(case, self.layout) if self.appraisal else case


def make_driver(method: str, /, **options: Any) -> LayoutDriver:
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    return getattr(drivers, METHODS[method].driver)(**options)


def build_problem(
    case: Case,
    method: str = DEFAULT_METHOD,
    *,
    objective: str = "aep",
    costs: Costs | None = None,
    turbines: tuple[int, int] | None = None,
    choose_types: bool = False,
    fused: bool = False,
    **options: Any,
) -> Problem:
    """Make the OpenMDAO problem that ``optimize`` runs.

    Parameters
    ----------
    case : Case
        The site, the wind, the turbines and the rules.
    method : str, default "anneal"
        One of the nine methods.
    objective, costs, turbines, choose_types
        As for ``optimize``.
    fused : bool, default False
        As for ``WindFarmGroup``.
    **options
        Of the method's driver, such as ``seed`` and ``time_limit``.

    Returns
    -------
    openmdao.api.Problem
        It is not yet set up, and writes no reports. Above 200 turbines its ``spacing`` is
        aggregated into one number.
    """
    counts = checked_counts(case, objective, costs, turbines, choose_types)
    case = _ready_to_choose(case, counts, choose_types)
    if costs and has_cables(costs, case):
        collection = Collection(case, costs.cables)
        if reason := (collection.for_count(counts[0]) if counts else collection).why_impossible():
            raise InputError(reason)
    problem = Problem(driver=make_driver(method, **options), reports=False)
    model, slots = problem.model, counts and counts[-1]
    shared = {
        "case": case,
        "slots": slots,
        "fused": fused,
        "aggregate_spacing": (slots or case.turbine_count) > _MOST_FOR_PAIRS,
    }
    if objective == "aep":
        model.add_subsystem("farm", WindFarmGroup(**shared), promotes=["*"])
    else:
        model.add_subsystem("plant", WindPlantGroup(costs=costs, **shared), promotes=["*"])
    if counts:
        lower = np.where(np.arange(counts[-1]) < counts[0], 0, EMPTY)
        model.add_design_var("turbine_type", lower=lower, upper=len(case.types) - 1)
    model.add_design_var("x")
    model.add_design_var("y")
    model.add_objective(objective, scaler=-1.0 * OBJECTIVES[objective].sign)
    model.add_constraint("spacing", upper=0.0)
    model.add_constraint("boundary", upper=0.0)
    if case.night:
        model.add_design_var("mode", lower=0, upper=max(case.night.mode_counts) - 1)
    if objective != "aep" and costs and has_cables(costs, case) and limits_of(case) in case.rules:
        model.add_constraint("cable_faults", upper=0.5)  # a count, which has no derivatives
    for rule in binding_rules(case):
        model.add_constraint(rule.name, upper=0.0)
    return problem


def optimize(
    case: Case | str | PathLike[str],
    method: str = DEFAULT_METHOD,
    *,
    layout: Floats | None = None,
    objective: str = "aep",
    costs: Costs | None = None,
    recording: str | PathLike[str] | None = None,
    on_progress: Any = None,
    turbines: tuple[int, int] | None = None,
    choose_types: bool = False,
    **options: Any,
) -> Result:
    """Find the best design for a case.

    Parameters
    ----------
    case : Case, str or path
        A case, or what ``load_case`` takes.
    method : str, default "anneal"
        Or one of wec, debo, gps, cmaes, gagb, adremog, pg and dpa.
    layout : array_like of shape (turbines, 2), optional
        A start other than the case's own, in metres.
    objective : {"aep", "lcoe", "npv"}
        The last two need ``costs``.
    costs : Costs, optional
        With them, the start and the result are routed and priced.
    recording : str or path, optional
        A file for a ``SqliteRecorder``. An existing one is replaced.
    on_progress : callable, optional
        Is called about ten times a second with an object that has ``seconds``, ``fraction``,
        ``aep``, ``objective`` and ``layout``.
    turbines : pair of int, optional
        The least and the most turbines, between which the search chooses.
    choose_types : bool, default False
        Whether the search chooses each turbine's type from ``case.types``.
    **options
        Of the method's driver, such as ``seed``, ``time_limit`` in seconds and ``workers``.

    Returns
    -------
    Result
        The best design. If none keeps the rules, it is the least bad one, and not ``feasible``.
    """
    case = case if isinstance(case, Case) else load_case(case, choose_types=choose_types)
    start = with_layout(case, layout)
    counts = checked_counts(start, objective, costs, turbines, choose_types)
    start = _ready_to_choose(start, counts, choose_types)
    if counts or start.turbine_count != case.turbine_count:
        case = start
    choices: dict[str, Any] = {"turbines": turbines, "choose_types": choose_types}
    problem = build_problem(
        case, method, objective=objective, costs=costs, fused=True, **choices, **options
    )
    driver = problem.driver
    has_workers = (driver.options["workers"] or available_cores()) > 1 and problem.comm.size == 1
    with compiling_the_surrogate(start, may_fork=has_workers and CAN_FORK):
        baseline = assess(start, costs=costs)
    driver.on_progress = on_progress
    if case is start and layout is not None:
        driver.options["warm_start"] = True
    if recording is not None:
        check_writable(Path(recording))
        driver.add_recorder(SqliteRecorder(str(Path(recording).resolve())))
    problem.setup()
    for axis, values in zip("xy", start.layout.T, strict=True):
        problem.set_val(axis, values, indices=slice(len(values)))
    try:
        outcome = problem.run_driver()
    finally:
        problem.cleanup()
    found = _design_in(problem, case, has_slots=counts is not None)
    if limits_of(found).describe_breach(Design.of(found)):  # the case's own cables
        found = replace(found, cables=None)
    final = _assess_result(found, costs)
    unseen_before, unseen = map(aep_on_unseen_directions, (start, found))
    if doubt := _doubt_about_gain(baseline.aep_gwh, final.aep_gwh, unseen_before, unseen):
        warn(doubt)
        outcome.warnings.append(doubt)
    facts = [fact.name for fact in fields(Result) if fact.name in vars(outcome)]
    return Result(
        **vars(final),
        case=replace(case, assumptions=(*case.assumptions, *outcome.assumptions))
        if outcome.assumptions
        else case,
        baseline=baseline,
        method=method,
        objective=objective,
        unseen_gain_gwh=unseen - unseen_before,
        unseen_aep_gwh=unseen,
        options={name: driver.options[name] for name in driver.declared_settings()},
        **{name: getattr(outcome, name) for name in facts},
    )


def _ready_to_choose(case: Case, counts: range | None, choose_types: bool) -> Case:
    """With a number of turbines that is allowed, and with a spacing that follows each type."""
    if counts is None:
        return case
    check_slots(case, case.turbine_count)
    if case.turbine_count not in counts:
        case = with_turbines(
            replace(case, turbine_types=0 * case.type_index + case.type_index[0]),
            int(np.clip(case.turbine_count, counts[0], counts[-1])),
        )
    if not choose_types and len(case.types) > 1:  # the others are not on offer
        return replace(
            case,
            turbine=case.types[case.type_index[0]],
            turbine_types=None,
            type_keys=[case.keys_of_types[case.type_index[0]]],
        )
    return (
        replace(case, spacing_by_type=True) if choose_types and not case.spacing_by_type else case
    )


def _design_in(problem: Problem, case: Case, has_slots: bool) -> Case:
    xy = np.column_stack([problem.get_val("x"), problem.get_val("y")])
    types = problem.get_val("turbine_type") if has_slots else case.type_index
    modes = problem.get_val("mode")[types != EMPTY] if case.night else None
    return with_layout(
        case, xy[types != EMPTY], modes, types[types != EMPTY] if has_slots else None
    )


def _assess_result(case: Case, costs: Costs | None) -> Assessment:
    """A search for energy alone may end where the depth is unknown. Its layout is still kept."""
    try:
        return assess(case, costs=costs)
    except InputError as error:
        warn(f"The result has no costs, since {error}")
        return assess(case)


def _doubt_about_gain(before: float, after: float, unseen_before: float, unseen: float) -> str:
    gain, unseen_gain = after - before, unseen - unseen_before
    if gain > 0.0 and gain - unseen_gain > max(_VANISHING * gain, 5e-4 * before):
        finding = f"The gain of {gain:.4g} GWh is only {unseen_gain:.4g}"
    elif after - unseen > _HIDDEN * after:
        finding = f"The AEP of {after:.5g} GWh is only {unseen:.5g}"
    else:
        return ""
    return (
        f"{finding} on directions that the search has not seen, since turbines hide between the "
        "rose's directions. Search on more of them, as with --directions 360 or 720."
    )
