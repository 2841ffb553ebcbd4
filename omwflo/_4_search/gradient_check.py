"""Whether a model's gradient can be believed."""

import numpy as np

from omwflo._1_case.design import flat, unflat
from omwflo._4_search.scorer import Scorer

_STEP = 1e-3  # rotor diameters
_ADVICE = "Check the model's partials, or call approx_totals() on it."


def doubt_about_gradient(scorer: Scorer) -> str:
    """Nothing, if at the start the objective's gradient agrees with a difference along itself."""
    with scorer.problem.smoothly():
        return _doubt(scorer)


def _doubt(scorer: Scorer) -> str:
    design = scorer.start.design
    steps = scorer.problem.steps
    if scorer.problem.maximises_aep:
        both = None
    else:
        both = scorer.differentiate(design)
    if both is None:
        return ""
    derivatives = both[1].cost * steps
    if not derivatives.any():
        return f"The objective's gradient is all zero at the start. {_ADVICE}"
    step = _STEP * derivatives / np.abs(derivatives).max()
    ratios = []
    for sign in (1.0, -1.0):  # at a kink only one side agrees
        response = scorer.respond(unflat(design, flat(design) + sign * step * steps))
        if response is None:
            return ""
        ratios.append(sign * (response.cost - both[0].cost) / (derivatives @ step))
        if min(ratios) < 2.0 and max(ratios) > 0.5:
            return ""
    return (
        f"The objective changes {np.mean(ratios):.2g} times as fast as its gradient says. {_ADVICE}"
    )
