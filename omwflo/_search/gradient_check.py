"""Whether a model's gradient can be believed."""

import numpy as np

from omwflo._search.evaluator import Design, Evaluator

_STEP = 1e-3  # rotor diameters


def doubt_about_gradient(evaluator: Evaluator, design: Design) -> str:
    """Nothing, if the objective's gradient agrees with a finite difference along itself."""
    both = evaluator.differentiate(design)
    if both is None:
        return ""
    space, advice = evaluator.space, "Check the model's partials, or call approx_totals() on it."
    is_free = np.append(space.lower < space.upper, np.less(*evaluator.extra_bounds))
    units = np.append(np.full(design.xy.size, evaluator.farm.diameter), evaluator.extra_steps)
    slopes = both[1].cost * units * is_free
    if not slopes.any():
        return f"The objective's gradient is all zero at the start. {advice}"
    step = _STEP * slopes / np.abs(slopes).max()
    flat, costs = np.append(*design), []
    for moved in (flat + step * units, flat - step * units):
        xy, extra = np.split(moved, [design.xy.size])
        if (response := evaluator.respond(Design(xy.reshape(-1, 2), extra))) is None:
            return ""
        costs.append(response.cost)
    # At a kink only one side agrees.
    ratios = np.array([costs[0] - both[0].cost, both[0].cost - costs[1]]) / (slopes @ step)
    if ratios.min() < 2.0 and ratios.max() > 0.5:
        return ""
    return f"The objective changes {ratios.mean():.2g} times as fast as its gradient says. {advice}"
