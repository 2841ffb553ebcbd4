"""Pseudo-gradient optimisation: section 2.7 of Thomas et al., after Quaeghebeur et al. (2021)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._2_geometry.lattice import hexagonal
from omwflo._2_physics.wakes.surrogate.loss_shares import loss_shares
from omwflo._4_search.context import SearchContext
from omwflo._4_search.estimate.trial import TrialLayout, suited
from omwflo._4_search.settings import Settings, setting
from omwflo._4_search.space.repair import repair
from omwflo._4_search.space.starts import widest_lattice
from omwflo.drivers.external.adremog import ADREMOGSettings, Builder

__all__ = ["PGSettings", "pg"]

_WAYS = np.column_stack([np.sin(_ANGLES := np.arange(12) * np.pi / 6), np.cos(_ANGLES)])


@dataclass(frozen=True, kw_only=True)
class PGSettings(Settings):
    initial_layouts: str = setting(
        "hexagonal", "Where the starts come from.", choices=("hexagonal", "adremog")
    )
    enlargement: float = setting(
        2.6, "How far a hexagonal start may overhang the site, in even turbine distances.", 0.0, 5.0
    )
    multiplier: float = setting(
        1.0, "First length of the longest step, in rotor diameters.", 1e-6, 100.0
    )
    smaller: float = setting(0.8, "Factor on the multiplier for the smaller step.", 0.01, 1.0)
    larger: float = setting(1.1, "Factor on the multiplier for the larger step.", 1.0, 10.0)
    max_iterations: int = setting(40, "Iterations of one run.", low=1)
    simple: bool = setting(False, "Also try the simple, downwind pseudo-gradient.")


def pg(search: SearchContext, settings: PGSettings | None = None) -> None:
    """Make many short descents along pseudo-gradients.

    Parameters
    ----------
    search : Search
        It scores the layouts, and keeps the best.
    settings : PGSettings, optional
        The options that ``docs/methods/pg.md`` lists.
    """
    settings = settings or PGSettings()
    search.learn_estimate()
    if settings.initial_layouts == "adremog":
        generate: Callable[[SearchContext], Floats | None] = Builder(
            search, ADREMOGSettings()
        ).build
    else:
        generate = partial(hexagonal_start, enlargement=settings.enlargement)
    search.multistart(partial(_one_start, settings=settings, generate=generate), default=200)


def hexagonal_start(search: SearchContext, enlargement: float) -> Floats:
    """A grid over an enlarged site. The repair moves its overhang onto the border."""
    space = search.space
    rng = search.rng
    area = space.area.buffer(rng.uniform(0.6, 1.0) * enlargement * space.pitch, quad_segs=3)
    return widest_lattice(
        area, len(space.movable), hexagonal(rng.uniform(0, np.pi / 3)), rng.random(2)
    )


def pseudo_gradients(search: SearchContext, xy: Floats) -> dict[str, Floats]:
    """The four kinds, each (turbines, 2)."""
    names = ("simple", "push-away", "push-back", "push-cross")
    with search.logbook.counting("estimates", len(xy)):
        return dict(
            zip(
                names,
                loss_shares(search.farm.surrogate(xy, search.estimate.tables), xy),
                strict=True,
            )
        )


def pull(search: SearchContext, trial: TrialLayout, xy: Floats, multiplier: float) -> Floats:
    """(turbines, 2): what all but the wakes gains by each turbine's best step that long."""
    trial.reset(xy)
    vectors = np.zeros_like(xy)
    for turbine in search.space.movable:
        trial.take_out(turbine)
        points = search.space.project(
            turbine, xy[turbine] + multiplier * search.farm.diameter * _WAYS
        )
        savings = trial.place_worth(turbine, points) - trial.place_worth(turbine, xy[[turbine]])
        vectors[turbine] = max(savings.max(), 0.0) * _WAYS[savings.argmax()]
        trial.move(turbine, xy[turbine])
    return vectors


def _one_start(
    search: SearchContext, settings: PGSettings, generate: Callable[[SearchContext], Floats | None]
) -> None:
    def generated() -> Floats:
        points = generate(search)
        if points is None:
            search.logbook.warn(
                "ADREMOG's construction ran out of positions on this crowded site, so PG began "
                "those runs from the start. Set initial_layouts to hexagonal."
            )
        return suited(search.estimate, search.scorer, search.starts.layout_at(points), search.rng)

    xy = search.starts.opening(generated)
    trial = search.trial_layout(xy)
    start = best = trial.rank(xy)
    trial.propose(xy)
    kinds = ["push-away", "push-back", "push-cross"] + ["simple"] * settings.simple
    kinds += ["pull"] * search.estimate.places_differ
    multipliers = dict.fromkeys(kinds, settings.multiplier)
    for iteration in range(1, settings.max_iterations + 1):
        directions = pseudo_gradients(search, xy)
        outcomes = []
        if "pull" in kinds:
            directions["pull"] = pull(search, trial, xy, multipliers["pull"])
        for kind in kinds:
            trials = []
            for factor in (settings.smaller, settings.larger):
                if search.budget.is_spent:
                    return
                step = _step(search, directions[kind], multipliers[kind] * factor)
                moved = repair(search.space, xy + step, thorough=False)
                if moved is not None:
                    trials.append((trial.rank(moved), factor, moved))
            if trials:
                outcomes.append(min(trials, key=lambda trial: trial[0]))
            multipliers[kind] *= outcomes[-1][1] if trials else settings.smaller
        if not outcomes or search.budget.is_spent:
            return
        score, _, xy = min(outcomes, key=lambda outcome: outcome[0])
        if score < best:
            best = score
            trial.propose(xy)
        # A run may get worse than its best, but by less and less.
        allowance = max(start.cost - best.cost, 0.0) / iteration
        if iteration > 1 and score > (best.violation, best.cost + allowance):
            return


def _step(search: SearchContext, vectors: Floats, multiplier: float) -> Floats:
    """The longest is ``multiplier`` diameters. The farm shifts only if its place matters."""
    movable = search.space.movable
    step = np.zeros_like(vectors)
    is_free = len(movable) == len(vectors) and not search.estimate.places_differ
    drift = vectors.mean(axis=0) if is_free else 0.0
    step[movable] = vectors[movable] - drift
    return step * (multiplier * search.farm.diameter / max(np.hypot(*step.T).max(), 1e-30))
