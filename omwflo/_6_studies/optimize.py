"""A whole optimisation in one call."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from openmdao.core.problem import Problem

from omwflo import drivers
from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import InputError, located, unknown, warn
from omwflo._0_base.threads import available_cores
from omwflo._1_case.case import Case, with_typed_neighbours
from omwflo._1_case.costs import Costs, has_cables
from omwflo._1_case.design import Design
from omwflo._1_case.names import NEW
from omwflo._1_case.objectives import OBJECTIVES
from omwflo._1_case.revision import as_revision_of, with_anchored_first, with_rows
from omwflo._1_case.steering import Steering
from omwflo._3_terms.cables.collection import Collection
from omwflo._3_terms.roads.access import with_road_access
from omwflo._3_terms.rules.cables import limits_of
from omwflo._3_terms.rules.catalogue import binding_rules
from omwflo._3_terms.shutdown import objective_of
from omwflo._4_formats.text import check_writable
from omwflo._4_search.space.resize import as_many_as_fit, resized
from omwflo._4_search.team import CAN_FORK
from omwflo._4_search.warm_up import compiling_the_surrogate
from omwflo._6_studies.assessment import (
    Assessment,
    aep_on_unseen_directions,
    assess,
    breaches_of_fixed_turbines,
    with_layout,
    with_substations,
)
from omwflo._6_studies.load import load_case
from omwflo._6_studies.recorder import ForgivingRecorder
from omwflo._6_studies.request import check_that_substations_count, checked_counts
from omwflo._6_studies.steering import as_it_will_steer
from omwflo.components import WindFarmGroup, WindPlantGroup
from omwflo.components._base import EMPTY, check_slots
from omwflo.components._internals import communicator
from omwflo.drivers._catalogue import DEFAULT_METHOD, METHODS
from omwflo.drivers._problem.driver import LayoutDriver
from omwflo.drivers._problem.reporting import Progress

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
    given, found : Case or None
        The case with the design that was given, and with the one that was found.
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
    given: Case | None = field(default=None, repr=False)
    found: Case | None = field(default=None, repr=False)

    @property
    def design(self) -> Case:
        """The case with the new layout and, if there are costs, its cables."""
        case = self.case
        if self.found is not None:
            case = replace(self.found, assumptions=case.assumptions)
        case = with_layout(case, self.layout, self.modes, self.turbine_types)
        case = with_substations(case, self.substations)
        if self.appraisal:
            return self.appraisal.applied_to(case, self.layout)
        return case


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
    move_substations: bool = False,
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
    objective, costs, turbines, choose_types, move_substations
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
    if move_substations:
        check_that_substations_count(case, objective, costs)
    if costs and has_cables(costs, case):
        collection = Collection(case, costs.cables)
        if counts:  # the fewest and smallest
            smallest = Design.of(case).rated_power.min()
            collection = collection.for_turbines(np.full(counts[0], smallest))
        if reason := collection.why_impossible():
            raise InputError(reason)
    priced = None if objective == "aep" else costs
    case = with_road_access(case, costs)
    problem = layout_problem(case, make_driver(method, **options), priced, counts, fused)
    if move_substations:
        corners = np.reshape(shapely.MultiPolygon(case.site.polygons).bounds, (2, 2))
        lower, upper = (np.resize(corner, np.asarray(case.substations).shape) for corner in corners)
        problem.model.add_design_var("substations", lower=lower, upper=upper)
    aim = objective_of(case, objective)
    problem.model.add_objective(aim.output, scaler=-1.0 * aim.sign)
    return problem


def layout_problem(
    case: Case, driver: LayoutDriver, costs: Costs | None, counts: range | None, fused: bool
) -> Problem:
    """With its design variables and constraints, and as yet no objective."""
    problem = Problem(driver=driver, comm=communicator(), reports=False)
    model = problem.model
    slots = counts[-1] if counts else None
    shared = {
        "case": case,
        "slots": slots,
        "fused": fused,
        "aggregate_spacing": (slots or case.turbine_count) > _MOST_FOR_PAIRS,
    }
    if costs is None:
        model.add_subsystem("farm", WindFarmGroup(**shared), promotes=["*"])
    else:
        model.add_subsystem("plant", WindPlantGroup(costs=costs, **shared), promotes=["*"])
    if counts:
        lower = np.where(np.arange(counts[-1]) < counts[0], 0, EMPTY)
        upper = np.full(len(lower), len(case.types) - 1)
        kept = case.type_index[case.is_anchored]
        lower[: len(kept)] = upper[: len(kept)] = kept
        model.add_design_var("turbine_type", lower=lower, upper=upper)
    model.add_design_var("x")
    model.add_design_var("y")
    model.add_constraint("spacing", upper=0.0)
    model.add_constraint("boundary", upper=0.0)
    if case.night:
        model.add_design_var("mode", lower=0, upper=max(case.night.mode_counts) - 1)
    if costs and has_cables(costs, case) and limits_of(case) in case.rules:
        model.add_constraint("cable_faults", upper=0.5)  # a count, which has no derivatives
    if costs and costs.roads:
        model.add_constraint("turbines_without_road", upper=0.5)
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
    move_substations: bool = False,
    steering: Steering | None = None,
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
        ``aep``, ``objective`` and ``layout``. While none is feasible, ``least_bad`` has the
        nearest. With either, ``design()`` gives its case.
    turbines : pair of int, optional
        The least and the most turbines, between which the search chooses. Those that are fixed
        stay, and so do those with a ``max_move`` unless the most are fewer.
    choose_types : bool, default False
        Whether the search chooses each turbine's type from ``case.types``.
    move_substations : bool, default False
        Whether the search places the substations too. The objective must price their cables.
    steering : Steering, optional
        With it, the layout is designed for a farm that steers its wakes, and the result's
        ``steered`` has the angles. The search's history then holds its estimate of that energy.
    **options
        Of the method's driver, such as ``seed``, ``time_limit`` in seconds and ``workers``.

    Returns
    -------
    Result
        The best design. If none keeps the rules, it is the least bad one, and not ``feasible``.
    """
    if not isinstance(case, Case):
        case = load_case(case, choose_types=choose_types)
    given = replace(with_layout(case, layout), previous_layout=None)
    counts = checked_counts(given, objective, costs, turbines, choose_types)
    if counts and len(counts) > 1:
        counts = as_many_as_fit(_with_types_on_offer(given, choose_types), counts)
        turbines = counts[0], counts[-1]
    start = _ready_to_choose(given, counts, choose_types)
    if counts:
        given = _with_types_on_offer(given, choose_types)
    if counts or start.turbine_count != case.turbine_count or start.is_anchored.any():
        case = start
    is_open = counts is not None and (len(counts) > 1 or choose_types)
    for breach in breaches_of_fixed_turbines(start):
        warn(f"Among the fixed turbines, {breach}. The search will not make that worse.")
    choices: dict[str, Any] = {
        "turbines": turbines if is_open else None,
        "choose_types": choose_types,
        "move_substations": move_substations,
    }
    problem = build_problem(
        as_it_will_steer(case, steering),
        method,
        objective=objective,
        costs=costs,
        fused=True,
        **choices,
        **options,
    )
    driver = problem.driver
    has_workers = (driver.options["workers"] or available_cores()) > 1 and problem.comm.size == 1
    with compiling_the_surrogate(start, may_fork=has_workers and CAN_FORK):
        baseline = assess(given, costs=costs)
    if on_progress is not None:

        def case_of(state: Progress) -> Case:
            layout = state.least_bad if state.layout is None else state.layout
            found = _with_design(start, layout, state.modes, state.types)
            return as_revision_of(given, found, not choose_types)

        driver.on_progress = lambda state: on_progress(
            state._replace(design=partial(case_of, state))
        )
    if case is start and (layout is not None or start.is_anchored.any()):
        driver.options["warm_start"] = True
    if recording is not None:
        check_writable(Path(recording))
        driver.add_recorder(ForgivingRecorder(Path(recording)))
    problem.setup()
    for axis, values in zip("xy", start.layout.T, strict=True):
        problem.set_val(axis, values, indices=slice(len(values)))
    try:
        outcome = problem.run_driver()
    finally:
        problem.cleanup()
    found = as_revision_of(given, design_in(problem, case, is_open), not choose_types)
    if limits_of(found).describe_breach(Design.of(found)):  # the case's own cables
        found = replace(found, cables=None)
    final = _assess_result(found, costs, steering)
    if counts and (given.move_radius == 0.0).all() and given.turbine_count in counts:
        found, final = _or_none_added(given, baseline, found, final, objective, outcome)
        if steering and not final.steered:
            final = assess(found, costs=costs, steering=steering)
    if counts and not is_open and outcome.objective_history:
        outcome.best_by_count = {counts[0]: outcome.objective_history[-1][1]}
    unseen_before, unseen = map(aep_on_unseen_directions, (given, found))
    if doubt := _doubt_about_gain(baseline.aep_gwh, final.aep_gwh, unseen_before, unseen):
        warn(doubt)
        outcome.warnings.append(doubt)
    if objective != "aep":
        _quote_assessed_values(outcome, objective, final, baseline)
    facts = [
        fact.name for fact in fields(Result) if fact.name in vars(outcome).keys() - vars(final)
    ]
    return Result(
        **vars(final),
        case=replace(case, assumptions=(*case.assumptions, *outcome.assumptions))
        if outcome.assumptions
        else case,
        baseline=baseline,
        given=given,
        found=found,
        method=method,
        objective=objective,
        unseen_gain_gwh=unseen - unseen_before,
        unseen_aep_gwh=unseen,
        options={name: driver.options[name] for name in driver.declared_settings()},
        **{name: getattr(outcome, name) for name in facts},
    )


def _ready_to_choose(case: Case, counts: range | None, choose_types: bool) -> Case:
    """With a number of turbines that is allowed, and in the order that slots need."""
    if counts is None:
        return case
    case = _with_types_on_offer(case, choose_types)
    fixed = int((case.move_radius == 0.0).sum())
    count = np.clip(max(case.turbine_count, fixed + 1), counts[0], counts[-1])
    with located("--turbines"):
        case = resized(case, int(count))
    if len(counts) > 1 or choose_types:
        case = with_anchored_first(case)
        check_slots(case, case.turbine_count)
    return case


def _with_types_on_offer(case: Case, choose_types: bool) -> Case:
    """All, with a spacing that follows each; or else only the one that it has."""
    if choose_types:
        return case if case.spacing_by_type else replace(case, spacing_by_type=True)
    if len(case.types) == 1:
        return case
    kind = case.type_index[0]
    return replace(
        with_typed_neighbours(case),
        turbine=case.types[kind],
        turbine_types=None,
        type_keys=[case.keys_of_types[kind]],
    )


def _or_none_added(
    given: Case, baseline: Assessment, found: Case, final: Assessment, objective: str, outcome: Any
) -> tuple[Case, Assessment]:
    """A search has at least one turbine to move, but the fixed ones alone may be better."""
    aim = objective_of(given, objective)
    before, after = (one.figures().get(aim.figure, np.nan) for one in (baseline, final))
    if baseline.feasible:
        outcome.best_by_count = {given.turbine_count: before} | outcome.best_by_count
    if (baseline.feasible, aim.sign * before) > (final.feasible, aim.sign * after):
        return given, baseline
    return found, final


def design_in(problem: Problem, case: Case, has_slots: bool) -> Case:
    if case.substations is not None:
        case = with_substations(case, problem.get_val("substations"))
    xy = np.column_stack([problem.get_val("x"), problem.get_val("y")])
    if has_slots:
        types = problem.get_val("turbine_type")
    else:
        types = case.type_index
    modes = problem.get_val("mode")[types != EMPTY] if case.night else None
    return _with_design(case, xy[types != EMPTY], modes, types[types != EMPTY])


def _with_design(case: Case, xy: Floats, modes: Ints | None, types: Ints | None) -> Case:
    """A search adds and removes turbines at the end of the layout."""
    if len(xy) != case.turbine_count:
        sources = np.arange(len(xy))
        case = with_rows(case, np.where(sources < case.turbine_count, sources, NEW))
    return with_layout(case, xy, modes, types)


def _assess_result(case: Case, costs: Costs | None, steering: Steering | None) -> Assessment:
    """A search for energy alone may end where the depth is unknown. Its layout is still kept."""
    try:
        return assess(case, costs=costs, steering=steering)
    except InputError as error:
        warn(f"The result has no costs, since {error}")
        return assess(case, steering=steering)


def _quote_assessed_values(outcome: Any, objective: str, *assessed: Assessment) -> None:
    """A search routes cables quickly. Where a design was also assessed, that one value is given."""
    searched = zip(outcome.history, outcome.objective_history, strict=True)
    by_aep = {aep: value for (_, aep), (_, value) in searched}
    better = {
        value: design.figures()[OBJECTIVES[objective].figure]
        for design in assessed
        for aep, value in by_aep.items()
        if design.appraisal and np.isclose(aep, design.aep_gwh, rtol=1e-9, atol=0.0)
    }

    def quoted(value: Any) -> Any:
        same = (new for old, new in better.items() if value and np.isclose(value, old, rtol=1e-7))
        return next(same, value)

    outcome.runs = list(map(quoted, outcome.runs))
    outcome.best_by_count = {count: quoted(value) for count, value in outcome.best_by_count.items()}
    outcome.objective_history = [(time, quoted(value)) for time, value in outcome.objective_history]


def _doubt_about_gain(before: float, after: float, unseen_before: float, unseen: float) -> str:
    gain = after - before
    unseen_gain = unseen - unseen_before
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
