"""The scale of an objective, found without derivatives."""

from collections.abc import Callable

import numpy as np

from omwflo._geometry.space import Space
from omwflo._search.evaluator import Design, Response

_PROBES = 12


def sensitivity(
    respond: Callable[[Design], Response | None], design: Design, space: Space, length: float
) -> float:
    """The typical change in cost when one turbine moves by ``length``."""
    rng, costs = np.random.default_rng(0), []
    for turbine in np.resize(rng.permutation(space.movable), _PROBES):
        angle, xy = rng.uniform(0, 2 * np.pi), design.xy.copy()
        xy[turbine] += length * np.sin(angle), length * np.cos(angle)
        if response := respond(design._replace(xy=np.clip(xy, space.lower, space.upper))):
            costs.append(response.cost)
    if not costs:
        return 1.0
    # The second term stands in where no turbine wakes another.
    return float(max(np.std(costs), 1e-4 * abs(np.mean(costs)) / len(design.xy))) or 1.0
