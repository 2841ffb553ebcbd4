"""The scale of an objective, found without derivatives."""

from collections.abc import Callable, Iterator

import numpy as np

from omwflo._1_case.design import Design
from omwflo._4_search.budget import Budget
from omwflo._4_search.evaluator import Evaluator, Response

_TRIALS = 12


def sensitivity(
    respond: Callable[[Design], Response | None],
    design: Design,
    evaluator: Evaluator,
    budget: Budget,
) -> float:
    """The typical change in cost when one turbine moves by a diameter."""
    costs = []
    ends = budget.elapsed + 0.05 * budget.remaining
    for response in filter(None, map(respond, _nudged(design, evaluator))):
        costs.append(response.cost)
        if len(costs) >= 3 and budget.elapsed > ends:
            break
    if not costs:
        return 1.0
    # The second term stands in where no turbine wakes another.
    least = 1e-4 * abs(np.mean(costs)) / len(evaluator.farm.power.kind)
    return float(max(np.std(costs), least)) or 1.0


def _nudged(design: Design, evaluator: Evaluator) -> Iterator[Design]:
    rng = np.random.default_rng(0)
    space = evaluator.space
    length = evaluator.farm.diameter
    if not len(space.movable):
        for steps in rng.normal(0.0, evaluator.extra_steps, (_TRIALS, len(design.extra))):
            yield design._replace(extra=np.clip(design.extra + steps, *evaluator.extra_bounds))
        return
    for turbine in np.resize(rng.permutation(space.movable), _TRIALS):
        angle = rng.uniform(0, 2 * np.pi)
        xy = design.xy.copy()
        xy[turbine] += length * np.sin(angle), length * np.cos(angle)
        yield design._replace(xy=np.clip(xy, space.lower, space.upper))
