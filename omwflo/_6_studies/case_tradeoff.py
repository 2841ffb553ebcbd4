"""The trade-offs of a case that are built in."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, InputWarning, unknown
from omwflo._1_case import checks
from omwflo._1_case.case import Case, counted_cables
from omwflo._1_case.costs import Costs, has_cables
from omwflo._1_case.objectives import BOUNDED, OBJECTIVES
from omwflo._3_terms.roads.access import with_road_access
from omwflo._3_terms.rules.noise import Noise
from omwflo._3_terms.shutdown import objective_of
from omwflo._6_studies.load import load_case
from omwflo._6_studies.problem import design_in, layout_problem, make_driver
from omwflo._6_studies.request import check_objective
from omwflo._6_studies.tradeoff import TradeoffPoint, best_within
from omwflo.components._neighbour_loss import NeighbourLossComp
from omwflo.drivers._catalogue import DEFAULT_METHOD

_NOISE_RANGE = 2.5  # dB to each side of the case's limit
_ABOVE_THE_LEAST = 0.15  # of the range; at the very least value there is nothing left to choose


def tradeoff(
    case: Case | str | PathLike[str],
    against: str,
    method: str = DEFAULT_METHOD,
    *,
    points: int = 6,
    bounds: Sequence[float] | None = None,
    objective: str = "aep",
    costs: Costs | None = None,
    time_limit: float | None = None,
    **options: Any,
) -> list[TradeoffPoint]:
    """Find the best objective for each of several upper bounds on another quantity.

    Parameters
    ----------
    case : Case, str or path
        A case, or what ``load_case`` takes.
    against : {"cable_length", "road_length", "noise", "neighbour_loss"}
        A length in m, the noise limit in dB(A), or the GWh that the neighbours lose.
    method : str, default "anneal"
        One of the nine methods.
    points : int, default 6
        How many bounds. They run from near the least value that a search finds to the value of
        the best design, or for the noise over 2.5 dB to each side of the case's limit.
    bounds : sequence of float, optional
        In place of those.
    objective, costs
        As for ``optimize``. The lengths need costs.
    time_limit : float, optional
        Seconds for all searches together.
    **options
        Of the method's driver, such as ``seed``.

    Returns
    -------
    list of TradeoffPoint
        From the tightest bound to the loosest, without those that no design met.
    """
    case = case if isinstance(case, Case) else load_case(case)
    check_tradeoff(case, against, objective, costs)
    points = int(checks.number("points", points, 2, 200))
    if (
        objective == "aep"
        and against not in ("cable_length", "road_length")
        and not (costs and costs.roads)
    ):
        costs = None
    study = _Study(case, against, method, objective, costs, options)
    found: list[TradeoffPoint] = []
    if bounds is not None:
        ordered = to_search = np.unique(checks.numbers("bounds", bounds))
    elif against == "noise":
        ordered = to_search = _noise_limit(case) + np.linspace(-1, 1, points) * _NOISE_RANGE
    else:
        share = time_limit and time_limit / (points + 1)
        ends = [study.search(None, None, aim, share) for aim in (objective, against)]
        found = [end for end in ends if end is not None]
        if len(found) < 2:
            return []
        most, least = (end.value for end in found)
        ordered = np.linspace(least + _ABOVE_THE_LEAST * (most - least), most, points)
        to_search = ordered[:-1]
        time_limit = share and share * len(to_search)
    for bound in to_search.tolist():
        if study.is_interrupted:
            break
        start = found[-1].design if found else None
        point = study.search(start, bound, objective, time_limit and time_limit / len(to_search))
        if point is not None:
            found.append(point)
    return best_within(ordered, found, 1.0, OBJECTIVES[objective].sign)


def check_tradeoff(case: Case, against: str, objective: str, costs: Costs | None) -> None:
    check_objective(objective, costs)
    if against not in BOUNDED:
        raise unknown("quantity", against, BOUNDED)
    if against == "cable_length" and not (costs and has_cables(costs, case)):
        raise InputError(
            "cable_length needs a substation in the case, and --costs with cable types."
        )
    if against == "road_length" and not (costs and costs.roads):
        raise InputError("road_length needs --costs with roads.")
    if against == "neighbour_loss" and case.neighbours is None:
        raise InputError("neighbour_loss needs neighbours; give them with --neighbours or --farm.")
    if against == "noise":
        _noise_limit(case)


def _noise_rule(case: Case) -> Any:
    return next((rule for rule in case.rules if rule.name == Noise.name), None)


def _noise_limit(case: Case) -> float:
    """The common one, or else the lowest of the receptors' own."""
    rule = _noise_rule(case)
    if rule is None or (rule.limit is None and np.isnan(rule.receptors.limits).all()):
        raise InputError("noise needs a rule noise with a limit; give it with --rules.")
    if isinstance(rule.limit, dict):
        raise InputError("a trade-off shifts one noise limit; give one for all wind speeds.")
    return float(np.nanmin(rule.receptors.limits) if rule.limit is None else rule.limit)


def _with_noise_limit(case: Case, limit: float) -> Case:
    """The receptors' own limits shift by as much."""
    rule = _noise_rule(case)
    limits: Floats = rule.receptors.limits + limit - _noise_limit(case)
    receptors = replace(rule.receptors, limits=limits)
    shifted = replace(rule, receptors=receptors, limit=rule.limit and limit)
    return replace(case, rules=[shifted if own is rule else own for own in case.rules])


@dataclass
class _Study:
    case: Case
    against: str
    method: str
    objective: str
    costs: Costs | None
    options: dict[str, Any]
    is_interrupted: bool = False

    def search(
        self, start: Case | None, bound: float | None, aim: str, seconds: float | None
    ) -> TradeoffPoint | None:
        """For the objective, or else for the least of the quantity."""
        case = self.case
        if self.is_interrupted:
            return None
        if bound is not None and self.against == "noise":
            case = _with_noise_limit(case, bound)
        options = {"time_limit": seconds, "warm_start": bound is not None} | self.options
        problem = layout_problem(
            with_road_access(case, self.costs),
            make_driver(self.method, **options),
            self.costs,
            None,
            True,
        )
        model = problem.model
        if self.against == "neighbour_loss":
            model.add_subsystem("neighbours", NeighbourLossComp(case=case), promotes=["*"])
        if bound is not None and self.against != "noise":
            model.add_constraint(self.against, upper=bound, ref=max(abs(bound), 1.0))
        objective = objective_of(case, self.objective)
        if aim == self.objective:
            model.add_objective(objective.output, scaler=-1.0 * objective.sign)
        else:
            model.add_objective(aim)
        problem.setup()
        if start is not None:  # the case itself stays, since radii of movement count from there
            problem["x"], problem["y"] = start.layout.T
        with warnings.catch_warnings():  # a point need not gain on its neighbour
            warnings.filterwarnings("ignore", "The search gained nothing", InputWarning)
            result = problem.run_driver()
        self.is_interrupted = result.interrupted
        if not result.success:
            return None

        design = design_in(problem, case, has_slots=False)
        if self.costs and has_cables(self.costs, case):
            types = counted_cables(case, self.costs.cables or case.cable_types)
            design = replace(design, cables=model.plant.cables.network, cable_types=types)
        value = float(problem[self.against].max())
        if self.against == "noise":  # the output is the excess
            value += _noise_limit(case)
        reached = problem[objective.output].item()
        return TradeoffPoint(bound or value, value, reached, design.layout, design)
