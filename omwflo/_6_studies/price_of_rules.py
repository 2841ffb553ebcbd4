"""What a result's rules cost in energy."""

import warnings
from dataclasses import replace

import numpy as np

from omwflo._0_base.errors import InputError, InputWarning, NoLayoutError
from omwflo._1_case.case import Case
from omwflo._4_search.search import Search
from omwflo.drivers._anneal import AnnealSettings, anneal

_SHARE = 0.1  # of the search's time
_LEAST_SECONDS = 2.0


def aep_without_rules(design: Case, search_seconds: float) -> float | None:
    """GWh of the same turbines after a short search that keeps only the site and the spacing.

    A longer one might find more, so the rules cost at least the difference.
    """
    free = replace(design, rules=(), turbine_modes=None, cables=None)
    if design.previous_layout is not None:  # a radius counts from where the turbine stood before
        places = np.where(design.is_anchored[:, None], design.previous_layout, design.layout)
        free = replace(free, layout=places)
    search = Search.of(free, time_limit=max(_SHARE * search_seconds, _LEAST_SECONDS), starts=1)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        try:
            return -search.run(anneal, AnnealSettings(polish_iterations=0)).score.cost
        except (InputError, NoLayoutError):
            return None
