"""Moves turbines until a layout keeps its sum rules, such as noise and turbulence."""

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.deadline import is_overdue
from omwflo._3_terms.rule import TOLERANCE
from omwflo._4_search.space.loaded_layout import LoadedLayout
from omwflo._4_search.space.space import Space

_CEILINGS = (0.98, 0.95, 0.9)  # of the loads. They come from tables, so a lower one may be needed.
_NEARLY_WORST = 0.75  # of the highest load. Above it all are watched, or a breach would only shift.
_STIFFNESS = 3e3  # spacings that a turbine would go to relieve a whole limit
_TURBINES_PER_MOVE = 30  # a larger farm moves several before the blame is worked out again
_LOOKUPS = 1_000_000  # of places times receptors, for one move; with more, places are sampled
_ANGLES = np.arange(12) * np.pi / 6
_STEPS = (
    np.geomspace(0.02, 1.5, 7)[:, None, None] * np.column_stack([np.sin(_ANGLES), np.cos(_ANGLES)])
).reshape(-1, 2)


def relieve(space: Space, xy: Floats) -> Floats:
    """A layout near ``xy`` that keeps them in its best modes, or else the nearest that is found.

    The place and pair rules, which ``xy`` must keep, still hold.
    """
    sums = space.sums
    xy = xy.copy()
    layout = None
    for ceiling in _CEILINGS:
        if sums is None or is_overdue():
            break
        modes = sums.best_modes(xy)
        excess = sums.excess(xy, modes)
        if excess.max() <= TOLERANCE:
            break
        layout = layout or sums.loaded_layout()
        sums.tighten(layout, xy, modes, excess)
        layout.set_penalty(_STIFFNESS, ceiling)
        layout.reset(xy, modes)
        _move_the_worst(space, layout, xy, ceiling)
    return xy


def _move_the_worst(space: Space, layout: LoadedLayout, xy: Floats, ceiling: float) -> None:
    """Until the loads are near the ceiling, or no turbine can do better."""
    movable = space.movable
    at_once = 1 + len(movable) // _TURBINES_PER_MOVE
    is_stuck = np.zeros(len(movable), bool)
    for _ in range(4 * len(movable) // at_once):
        if layout.working_set.is_partial:
            layout.reset(xy, layout.modes, _NEARLY_WORST * layout.all_loads.max())
        blame = np.array([_blame(layout, turbine, xy) for turbine in movable]) * ~is_stuck
        if layout.all_loads.max() <= ceiling + 0.01 or blame.max() <= 0.0:
            return
        for worst in np.argsort(-blame, kind="stable")[:at_once]:
            if is_overdue():
                return
            if _move(space, layout, xy, movable[worst]):
                is_stuck[:] = False
            else:
                is_stuck[worst] = True


def _blame(layout: LoadedLayout, turbine: int, xy: Floats) -> float:
    """The penalty that it brings even in its quietest mode, in which it is left."""
    layout.take_out(turbine)
    penalty = layout.costs(turbine, xy[[turbine]], 0.0)[0].item()
    layout.put(turbine, xy[turbine], 0.0)
    return penalty


def _move(space: Space, layout: LoadedLayout, xy: Floats, turbine: int) -> bool:
    """To where the penalty and the length of the way are least together. True if it moved."""
    layout.take_out(turbine)
    best = xy[turbine].copy()
    least = 0.9 * layout.costs(turbine, xy[[turbine]], 0.0)[0].item()
    nearby = space.project(turbine, xy[turbine] + space.min_spacing * _STEPS)
    for points in (nearby, space.spots[slice(*space.spot_ranges[turbine])]):
        way = np.linalg.norm(points - xy[turbine], axis=1) / space.min_spacing
        tried = np.flatnonzero(way < least)
        tried = tried[space.legal(xy, turbine, points[tried])]
        tried = tried[:: 1 + len(tried) * layout.watched // _LOOKUPS]
        costs = layout.costs(turbine, points[tried], 0.0)[0] + way[tried]
        if costs.min(initial=np.inf) < least:
            best = points[tried[costs.argmin()]]
            least = costs.min()
    has_moved = bool((best != xy[turbine]).any())
    xy[turbine] = best
    layout.put(turbine, best, 0.0)
    return has_moved
