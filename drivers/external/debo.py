"""Discrete exploration-based optimisation: section 2.2 of Thomas et al."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._0_base.errors import NoLayoutError
from omwflo._3_terms.rule import TOLERANCE
from omwflo._4_search.context import SearchContext
from omwflo._4_search.mover import Mover
from omwflo._4_search.settings import Settings, setting

__all__ = ["DEBOSettings", "debo"]

_REVISITED = 1500


@dataclass(frozen=True, kw_only=True)
class DEBOSettings(Settings):
    """Lengths are in rotor diameters. The defaults are Algorithm 3's, for its 198 m rotor."""

    grid_step: float = setting(100 / 198, "Step of the greedy stage's grid.", 0.01, 100.0)
    reach: float = setting(
        3.0, "d_max less the minimum spacing: how far out candidates lie.", 0.0, 1e3
    )
    first_neighborhood: float = setting(1000 / 198, "Side L of the first neighbourhood.", 1e-3, 1e3)
    last_neighborhood: float = setting(5 / 198, "The search ends once L is no longer.", 1e-6, 1e3)
    divisions: int = setting(6, "n_s: a neighbourhood has 2 n_s + 1 points a side.", 1, 100)
    shrink: float = setting(0.75, "ρ: the factor from one L to the next.", 0.01, 0.99)
    shortlist: int = setting(
        3, "Neighbours that are scored after the surrogate wake model has seen all.", low=1
    )
    max_sweeps: int = setting(200, "Passes over the turbines for each L.", low=1)


def debo(search: SearchContext, settings: DEBOSettings | None = None) -> None:
    """Run Algorithm 3 of Thomas et al. Later starts shift the grid and the order of turbines.

    Parameters
    ----------
    search : Search
        It scores the layouts, and keeps the best.
    settings : DEBOSettings, optional
        The options that ``docs/methods/debo.md`` lists.
    """
    settings = settings or DEBOSettings()
    budget = search.budget
    search.learn_estimate()
    if not (search.problem.maximises_aep and search.farm.power.speeds_share_wakes):
        search.multistart(partial(_one_start, settings=settings))
        return
    with budget.reserving(min(0.15 * budget.remaining, 15.0)):
        search.multistart(partial(_one_start, settings=settings))
    # The surrogate may miss a slightly better neighbour, so for the winner all are scored.
    side = _sides(settings)[-1]
    _converge(
        search,
        search.mover(search.scorer.best.xy),
        side,
        settings,
        None,
        lambda: search.budget.is_spent,
    )


def _one_start(search: SearchContext, settings: DEBOSettings) -> None:
    def generate() -> Floats:
        offset = tuple(search.rng.random(2)) if search.index else (0.0, 0.0)
        return search.starts.layout_at(greedy_placement(search, settings, offset))

    try:
        xy = search.starts.opening(generate)
    except NoLayoutError as error:
        search.logbook.warn(f"{error} DEBO went on with its local search alone, from the start.")
        xy = search.starts.given.xy
    local_search(search, xy, settings)


def greedy_placement(
    search: SearchContext, settings: DEBOSettings, offset: tuple[float, float]
) -> Floats:
    """Algorithm 1: positions for the movable turbines."""
    step = search.space.affordable_step(settings.grid_step * search.farm.diameter)
    grid = search.space.grid(step, offset)
    if len(grid):
        # The border is where the wakes alone would have turbines. Wind or costs may favour any.
        first = grid_border(grid, step) | search.estimate.places_differ
        for candidates in (first, np.zeros(len(grid), dtype=bool)):
            points = _fill(search, grid, candidates, settings)
            if points is not None:
                return points
    raise NoLayoutError(
        f"DEBO's greedy stage ran out of places for {len(search.space.movable)} turbines in both "
        "attempts; a smaller grid_step or a larger reach may help."
    )


def grid_border(grid: Floats, step: float) -> Bools:
    """Definition 2: the grid points that lack one of their eight neighbours."""
    cells = np.rint((grid - grid.min(axis=0)) / step).astype(int) + 1
    present = np.zeros(cells.max(axis=0) + 2, dtype=bool)
    present[tuple(cells.T)] = True
    neighbours = [
        present[tuple((cells + shift - 1).T)] for shift in map(np.array, np.ndindex(3, 3))
    ]
    return ~np.all(neighbours, axis=0)


def _fill(
    search: SearchContext, grid: Floats, potential: Bools, settings: DEBOSettings
) -> Floats | None:
    """One attempt. A part of a farm has no objective, so the estimate places its turbines."""
    space = search.space
    xy = search.space.fixed_only()
    farthest = space.min_spacing + settings.reach * search.farm.diameter
    trial = search.trial_layout(xy)
    possible = np.ones(len(grid), dtype=bool)
    worth = np.full(len(grid), np.inf)
    for fixed in xy[np.isfinite(xy[:, 0])]:
        possible &= space.pairs.are_clear_of(fixed, grid)

    in_zone = [part.distance(grid)[0] <= TOLERANCE for part in space.parts]
    for turbine in space.movable:
        search.budget.check()
        is_first = turbine == space.movable[0]
        candidates: Ints = np.flatnonzero(
            possible & in_zone[space.part_of[turbine]] & (potential | is_first)
        )
        if not len(candidates):
            return None
        if is_first:  # the upper right of the best places
            alone = trial.place_worth(turbine, grid[candidates])
            best = grid[candidates[alone == alone.max()]]
            xy[turbine] = best[best.sum(axis=1).argmax()]
        else:
            candidates = _promising(candidates, worth)
            worth[candidates] = trial.worth(turbine, grid[candidates])
            xy[turbine] = grid[candidates[worth[candidates].argmax()]]
        trial.move(turbine, xy[turbine])
        distance = np.hypot(*(grid - xy[turbine]).T)
        possible &= space.pairs.are_clear_of(xy[turbine], grid)
        potential = potential | (distance <= farthest)
    return xy[space.movable]


def _promising(candidates: Ints, last_worth: Floats) -> Ints:
    """A place seldom gains as turbines are added, so a large farm skips those that were poor."""
    if len(candidates) <= 2 * _REVISITED:
        return candidates
    unseen = np.isinf(last_worth[candidates]).sum()
    return candidates[np.argsort(-last_worth[candidates], kind="stable")[: unseen + _REVISITED]]


def neighborhood(side: float, divisions: int) -> Floats:
    """Definition 3, as steps from the centre."""
    steps = np.linspace(-side / 2, side / 2, 2 * divisions + 1)
    return np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)


def local_search(search: SearchContext, xy: Floats, settings: DEBOSettings) -> None:
    """Algorithm 2."""
    mover = search.mover(xy, drafting=True)
    progress = search.budget.schedule()
    sides = _sides(settings)
    for number, side in enumerate(sides, start=1):
        # When time is short, each size gets a share of it, and the large ones the most.
        def expired(share: float = (number / len(sides)) ** 0.5) -> bool:
            return progress(0.0) >= share

        _converge(search, mover, side, settings, settings.shortlist, expired)


def _sides(settings: DEBOSettings) -> list[float]:
    sides = [settings.first_neighborhood]
    while sides[-1] * settings.shrink > settings.last_neighborhood:
        sides.append(sides[-1] * settings.shrink)
    return sides


def _converge(
    search: SearchContext,
    mover: Mover,
    side: float,
    settings: DEBOSettings,
    shortlist: int | None,
    expired: Callable[[], bool],
) -> None:
    """Move turbines in random order, until each stands at the best point of its neighbourhood."""
    steps = neighborhood(side * search.farm.diameter, settings.divisions)
    for _ in range(settings.max_sweeps):
        moved = False
        for turbine in search.rng.permutation(search.space.movable):
            if expired():
                break
            moved |= mover.improve(turbine, mover.xy[turbine] + steps, shortlist)
        if not moved:
            return
        mover.submit()
