"""Moves turbines until a layout keeps its sum rules, such as noise and turbulence."""

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._3_terms.rule import TOLERANCE
from omwflo._4_search.space.loaded_layout import LoadedLayout
from omwflo._4_search.space.space import Space

_CEILINGS = (0.98, 0.9)  # of the loads. They come from tables, so a lower one may be needed.
_STIFFNESS = 3e3  # spacings that a turbine would go to relieve a whole limit
_ANGLES = np.arange(12) * np.pi / 6
_STEPS = (
    np.geomspace(0.02, 1.5, 7)[:, None, None] * np.column_stack([np.sin(_ANGLES), np.cos(_ANGLES)])
).reshape(-1, 2)


def relieve(space: Space, xy: Floats) -> Floats:
    """A layout near ``xy`` that keeps them in its best modes, or else the nearest that is found.

    The place and pair rules, which ``xy`` must keep, still hold.
    """
    sums, xy = space.sums, xy.copy()
    for ceiling in _CEILINGS:
        if sums is None or sums.excess(xy, modes := sums.best_modes(xy)).max() <= TOLERANCE:
            break
        layout = sums.loaded_layout()
        layout.set_penalty(_STIFFNESS, ceiling)
        layout.reset(xy, modes)
        stuck = np.zeros(len(space.movable), bool)
        for _ in range(4 * len(space.movable)):
            blame = np.array([_blame(layout, turbine, xy) for turbine in space.movable]) * ~stuck
            if layout.all_loads.max() <= ceiling + 0.01 or blame.max() <= 0.0:
                break
            if _move(space, layout, xy, space.movable[blame.argmax()], blame.max()):
                stuck[:] = False
            else:
                stuck[blame.argmax()] = True
    return xy


def _blame(layout: LoadedLayout, turbine: int, xy: Floats) -> float:
    """The penalty that it brings even in its quietest mode, in which it is left."""
    layout.take_out(turbine)
    penalty = layout.costs(turbine, xy[[turbine]], 0.0)[0].item()
    layout.put(turbine, xy[turbine], 0.0)
    return penalty


def _move(space: Space, layout: LoadedLayout, xy: Floats, turbine: int, penalty: float) -> bool:
    """To where the penalty and the length of the way are least together. True if it moved."""
    layout.take_out(turbine)
    best, least = xy[turbine].copy(), 0.9 * penalty
    nearby = space.project(turbine, xy[turbine] + space.min_spacing * _STEPS)
    for points in (nearby, space.spots[slice(*space.spot_ranges[turbine])]):
        way = np.linalg.norm(points - xy[turbine], axis=1) / space.min_spacing
        is_worth_trying = way < least
        is_worth_trying[is_worth_trying] = space.legal(xy, turbine, points[is_worth_trying])
        costs = layout.costs(turbine, points[is_worth_trying], 0.0)[0] + way[is_worth_trying]
        if costs.min(initial=np.inf) < least:
            best, least = points[is_worth_trying][costs.argmin()], costs.min()
    has_moved = bool((best != xy[turbine]).any())
    xy[turbine] = best
    layout.put(turbine, best, 0.0)
    return has_moved
