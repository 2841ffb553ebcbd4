"""The receptors that moves look at, where there are too many to look at all.

Most are far from binding, and neighbours have nearly the same load. So a layout watches the most
loaded of each wide neighbourhood, and of those narrow ones where the loads are highest. It chooses
anew whenever it is reset.
"""

import numpy as np
import scipy

from omwflo._0_base.arrays import Floats, Ints
from omwflo._4_search.space.loads import CONDITIONS, FIRST_LOAD, FIRST_ROW, STOP_ROW, AtReceptors

_FEWEST = 256  # of each table's receptors are watched
_PER_TURBINE = 2
_RECEPTORS_PER_WATCHED = 40
_NARROW = 8  # neighbourhoods in each wide one
_MEMORY = 0.97  # of an earlier load, so that one which has just been relieved is still watched


class WorkingSet:
    """It changes ``watched`` and ``watched_stop`` in place."""

    def __init__(self, at: AtReceptors, turbines: int) -> None:
        self._urgency = np.zeros(len(at.xyz))
        self._neighbourhoods: dict[int, tuple[Ints, Ints]] = {}  # the wide and the narrow ones
        for rule, (first, stop) in enumerate(at.rules[:, [FIRST_ROW, STOP_ROW]]):
            size = max(_FEWEST, _PER_TURBINE * turbines, (stop - first) // _RECEPTORS_PER_WATCHED)
            if stop - first > size:
                order = first + _by_place(at.xyz[first:stop, :2])
                self._neighbourhoods[rule] = (
                    _runs(order, size // 2),
                    _runs(order, _NARROW * size // 2),
                )

    @property
    def is_partial(self) -> bool:
        return bool(self._neighbourhoods)

    def watch_all(self, at: AtReceptors) -> None:
        if self.is_partial:
            at.watched[:] = np.arange(len(at.watched))
            at.watched_stop[:] = at.rules[:, STOP_ROW]

    def choose(self, at: AtReceptors, above: float) -> None:
        """From the loads at all receptors, and with all that are above this one.

        Those of the others become zero.
        """
        for rule, (wide, narrow) in self._neighbourhoods.items():
            first, stop, first_load, conditions = at.rules[
                rule, [FIRST_ROW, STOP_ROW, FIRST_LOAD, CONDITIONS]
            ]
            loads = at.load[first_load:][: (stop - first) * conditions].reshape(-1, conditions)
            urgency = self._urgency
            urgency[first:stop] = np.maximum(loads.max(axis=1), _MEMORY * urgency[first:stop])
            leaders = self._most_urgent(narrow)
            leaders = leaders[np.argsort(-urgency[leaders], kind="stable")[: len(wide)]]
            watched = np.union1d(leaders, self._most_urgent(wide))
            watched = np.union1d(watched, first + np.flatnonzero(loads.max(axis=1) > above))
            kept = loads[watched - first]
            loads[:] = 0.0
            loads[watched - first] = kept
            at.watched_stop[rule] = first + len(watched)
            at.watched[first : first + len(watched)] = watched

    def _most_urgent(self, neighbourhoods: Ints) -> Ints:
        return neighbourhoods[
            np.arange(len(neighbourhoods)), self._urgency[neighbourhoods].argmax(axis=1)
        ]


def _by_place(xy: Floats) -> Ints:
    """The order of a k-d tree, in which points that are near each other mostly stay together."""
    return scipy.spatial.KDTree(xy, leafsize=1).indices


def _runs(order: Ints, count: int) -> Ints:
    """(about count, members)"""
    members = -(-len(order) // count)
    return np.pad(order, (0, -len(order) % members), "edge").reshape(-1, members)
