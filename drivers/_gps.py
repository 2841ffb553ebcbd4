"""Generalised pattern search: section 2.3 of Thomas et al."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._4_search.context import SearchContext
from omwflo._4_search.estimate.trial import suited
from omwflo._4_search.mover import Mover
from omwflo._4_search.settings import Settings, setting
from omwflo._4_search.space.starts import perimeter_heavy
from omwflo.drivers._problem.driver import LayoutDriver

_PATTERN = np.array([(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0)])


@dataclass(frozen=True, kw_only=True)
class GPSSettings(Settings):
    initial_mesh: float = setting(4.0, "First step, in rotor diameters.", 1e-6, 1000.0)
    final_mesh: float = setting(0.01, "A run ends below this step, in rotor diameters.", 1e-9, 10.0)
    expansion: float = setting(2.0, "Factor on the step after a successful poll.", 1.0, 10.0)
    contraction: float = setting(0.5, "Factor on the step after a failed poll.", 0.01, 0.99)
    max_iterations: int = setting(1000, "Polls of all variables in a run.", low=1)
    drafts: int = setting(200, "Border-heavy layouts from which each run picks its start.", low=1)


def gps(search: SearchContext, settings: GPSSettings) -> None:
    search.learn_estimate()
    search.multistart(partial(_one_start, settings=settings), default=4)


def _one_start(search: SearchContext, settings: GPSSettings) -> None:
    if search.problem.sets_layout:
        mover = search.mover(
            search.starts.opening(lambda: _best_start(search, settings.drafts)), drafting=True
        )
    else:
        drawn = search.starts.drawn()
        mover = search.mover(drawn.xy, drawn.extra)
    progress = search.budget.schedule()
    mesh = settings.initial_mesh
    widest = np.ptp(search.space.extent, axis=0).max() / search.farm.diameter
    for _ in range(settings.max_iterations):
        if mesh < settings.final_mesh or search.budget.is_spent:
            break
        mesh *= settings.expansion if poll(search, mover, mesh) else settings.contraction
        mover.submit()
        # When time is short the mesh is pressed down, so that the run still ends with fine steps.
        mesh = min(mesh, widest * (2 * settings.final_mesh / widest) ** (progress(0.0) ** 2))


def poll(search: SearchContext, mover: Mover, mesh: float) -> bool:
    """Step each variable both ways, and keep what helps. Infeasible steps are never scored."""
    step = mesh * search.farm.diameter * _PATTERN
    improved = False
    for turbine in search.rng.permutation(search.space.movable):
        improved |= mover.improve(turbine, mover.xy[turbine] + step)
    evaluator = search.problem
    for change in np.diag(evaluator.extra_steps * mesh):
        trials = (np.clip(mover.extra + sign * change, *evaluator.extra_bounds) for sign in (1, -1))
        improved |= any(map(mover.try_extra, trials))
    return improved


def _best_start(search: SearchContext, drafts: int) -> Floats:
    """Stands in for the layout that a person drew for the paper."""
    progress = search.budget.schedule(share=0.15)
    best = None
    trial = search.trial_layout(search.starts.given.xy)
    for _ in range(drafts):
        xy = search.starts.layout_at(perimeter_heavy(search.space, search.rng))
        score = trial.rank(xy)
        if best is None or score < best[0]:
            best = score, xy
        if progress(0.0) >= 1.0:
            break
    if best is None:
        return search.starts.given.xy
    return suited(search.estimate, search.scorer, best[1], search.rng)


class GPSDriver(LayoutDriver):
    """Generalised pattern search: steps along each axis, on a mesh that grows and shrinks.

    Parameters
    ----------
    **options
        Those of every ``LayoutDriver``, and the method's own, which ``docs/methods/gps.md`` lists.
    """

    _algorithm = staticmethod(gps)
    _settings_class = GPSSettings
    _takes_extra_variables = True
