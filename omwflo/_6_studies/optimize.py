"""A whole optimisation in one call."""

from dataclasses import fields, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._0_base.threads import available_cores
from omwflo._1_case.case import Case
from omwflo._1_case.costs import Costs
from omwflo._1_case.design import Design
from omwflo._1_case.objectives import OBJECTIVES
from omwflo._1_case.revision import as_revision_of
from omwflo._1_case.steering import Steering
from omwflo._3_terms.rules.cables import limits_of
from omwflo._3_terms.shutdown import objective_of
from omwflo._4_formats.text import check_writable
from omwflo._4_search.space.resize import as_many_as_fit
from omwflo._4_search.team import CAN_FORK
from omwflo._4_search.warm_up import compiling_the_surrogate
from omwflo._6_studies.assessment import (
    Assessment,
    aep_on_unseen_directions,
    assess,
    breaches_of_fixed_turbines,
    with_layout,
)
from omwflo._6_studies.load import load_case
from omwflo._6_studies.problem import (
    build_problem,
    design_in,
    ready_to_choose,
    with_design,
    with_types_on_offer,
)
from omwflo._6_studies.recorder import ForgivingRecorder
from omwflo._6_studies.request import checked_counts
from omwflo._6_studies.result import Result
from omwflo._6_studies.steering import as_it_will_steer
from omwflo.drivers._catalogue import DEFAULT_METHOD
from omwflo.drivers._problem.reporting import Progress

_VANISHING = 0.25  # of a gain; a warning says when more of it is lost on unseen directions
_HIDDEN = 0.02  # of the AEP; likewise, whatever the start was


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
        counts = as_many_as_fit(with_types_on_offer(given, choose_types), counts)
        turbines = counts[0], counts[-1]
    start = ready_to_choose(given, counts, choose_types)
    if counts:
        given = with_types_on_offer(given, choose_types)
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
            found = with_design(start, layout, state.modes, state.types)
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
