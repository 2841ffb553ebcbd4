"""Refuses a request that has no answer, before any search."""

from collections.abc import Sequence

from omwflo._0_base.errors import InputError, located, unknown
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.costs import Costs, costs_by_type, has_cables
from omwflo._1_case.objectives import OBJECTIVES
from omwflo._3_terms.fast_forms import FastForms


def check_objective(objective: str, costs: Costs | None) -> None:
    if objective not in OBJECTIVES:
        raise unknown("objective", objective, OBJECTIVES)
    if objective != "aep" and costs is None:
        raise InputError(
            f"The objective {objective} needs the plant's costs; give them with --costs."
        )
    if objective == "npv" and costs and costs.energy_price is None:
        raise InputError(
            "The objective npv needs the price of a MWh; add energy_price to the costs."
        )


def check_that_substations_count(case: Case, objective: str, costs: Costs | None) -> None:
    if case.substations is None:
        raise InputError(
            "--move-substations: the case has none; add one with omwflo new --substation."
        )
    if objective == "aep" or costs is None or not has_cables(costs, case):
        raise InputError(
            "--move-substations: only the price of cables decides where a substation belongs. Give "
            "--costs with cable types, and --objective lcoe or npv."
        )


def checked_counts(
    case: Case,
    objective: str,
    costs: Costs | None,
    turbines: Sequence[int] | None,
    choose_types: bool,
) -> range | None:
    """The numbers of turbines to choose from. None if neither they nor the types are open."""
    check_objective(objective, costs)
    if costs:
        with located("the costs"):
            costs_by_type(costs, case)
    if choose_types and len(case.types) < 2:
        raise InputError(
            "There is only one turbine type to choose from. List more under turbine_types in the "
            "case's wind_farm, and load it with --choose-types."
        )
    if turbines is None:
        if choose_types:
            return range(case.turbine_count, case.turbine_count + 1)
        return None
    ends = checks.numbers("turbines", turbines, 1, 1, checks.MAX_TURBINES)
    if len(ends) != 2 or (ends % 1).any() or ends[0] > ends[1]:
        raise InputError(f"turbines is {turbines!r:.40}; give the least and the most, as in 6:26.")
    if not choose_types and len(set(case.type_index)) > 1:
        raise InputError(
            "The case has several turbine types, so it is open which to add or remove. Add "
            "--choose-types, or keep the number of turbines."
        )
    if ends[0] < ends[1]:
        _check_that_a_count_is_best(case, objective, costs)
    return range(int(ends[0]), int(ends[1]) + 1)


def _check_that_a_count_is_best(case: Case, objective: str, costs: Costs | None) -> None:
    advice = "Use --objective npv, with energy_price in the costs"
    if objective == "lcoe" and not (costs and costs.fixed_cost):
        raise InputError(
            "The LCOE is least with the fewest turbines, since all costs grow with their number "
            f"and wakes only add to it. {advice}; or add a fixed_cost, or give one number of "
            "turbines."
        )
    if objective == "aep" and not FastForms.of(case.rules).fleets:
        raise InputError(
            "The AEP grows with every turbine, so the answer would be the most that fit. "
            f"{advice}, or give the grid's capacity in MW in a rules file, as in 'capacity: 80'."
        )
