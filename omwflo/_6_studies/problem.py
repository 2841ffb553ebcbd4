"""From a case to its OpenMDAO problem, and back."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from openmdao.core.problem import Problem

from omwflo import drivers
from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import InputError, located, unknown
from omwflo._1_case.case import Case, with_typed_neighbours
from omwflo._1_case.costs import Costs, has_cables
from omwflo._1_case.design import Design
from omwflo._1_case.names import NEW
from omwflo._1_case.revision import with_anchored_first, with_rows
from omwflo._3_terms.cables.collection import Collection
from omwflo._3_terms.roads.access import with_road_access
from omwflo._3_terms.rules.cables import limits_of
from omwflo._3_terms.rules.catalogue import binding_rules
from omwflo._3_terms.shutdown import objective_of
from omwflo._4_search.space.resize import resized
from omwflo._6_studies.assessment import (
    with_layout,
    with_substations,
)
from omwflo._6_studies.request import check_that_substations_count, checked_counts
from omwflo.components import WindFarmGroup, WindPlantGroup
from omwflo.components._base import EMPTY, check_slots
from omwflo.components._internals import communicator
from omwflo.drivers._catalogue import DEFAULT_METHOD, METHODS
from omwflo.drivers._problem.driver import LayoutDriver

_MOST_FOR_PAIRS = 200  # turbines; beyond it, a spacing for each pair would swamp the recording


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
    case = ready_to_choose(case, counts, choose_types)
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


def ready_to_choose(case: Case, counts: range | None, choose_types: bool) -> Case:
    """With a number of turbines that is allowed, and in the order that slots need."""
    if counts is None:
        return case
    case = with_types_on_offer(case, choose_types)
    fixed = int((case.move_radius == 0.0).sum())
    count = np.clip(max(case.turbine_count, fixed + 1), counts[0], counts[-1])
    with located("--turbines"):
        case = resized(case, int(count))
    if len(counts) > 1 or choose_types:
        case = with_anchored_first(case)
        check_slots(case, case.turbine_count)
    return case


def with_types_on_offer(case: Case, choose_types: bool) -> Case:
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


def design_in(problem: Problem, case: Case, has_slots: bool) -> Case:
    if case.substations is not None:
        case = with_substations(case, problem.get_val("substations"))
    xy = np.column_stack([problem.get_val("x"), problem.get_val("y")])
    if has_slots:
        types = problem.get_val("turbine_type")
    else:
        types = case.type_index
    modes = problem.get_val("mode")[types != EMPTY] if case.night else None
    return with_design(case, xy[types != EMPTY], modes, types[types != EMPTY])


def with_design(case: Case, xy: Floats, modes: Ints | None, types: Ints | None) -> Case:
    """A search adds and removes turbines at the end of the layout."""
    if len(xy) != case.turbine_count:
        sources = np.arange(len(xy))
        case = with_rows(case, np.where(sources < case.turbine_count, sources, NEW))
    return with_layout(case, xy, modes, types)
