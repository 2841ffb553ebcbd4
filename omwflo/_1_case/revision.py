"""From one state of a project to the next: its turbines keep their names and their limits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import located, unknown
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._1_case.names import NEW, carried, carried_names, matched


def inherited(old: Case, sources: Ints) -> dict[str, Any]:
    """The fields of a case whose turbines stand for these of the old ones, or are ``NEW``."""
    keeps_names = old.turbine_names or old.is_anchored.any()
    return {
        "turbine_names": carried_names(old.names, sources) if keeps_names else (),
        "fixed": None if old.fixed is None else carried(old.fixed, sources, False),
        "max_move": None if old.max_move is None else carried(old.max_move, sources, np.inf),
        "previous_layout": carried(old.layout, sources, np.nan),
    }


def with_rows(case: Case, sources: Ints) -> Case:
    """With these of its turbines, in that order. ``NEW`` ones are as yet on the first's place."""
    free = case.type_index[~case.is_anchored]
    kind = free[0] if len(free) else case.type_index[0]
    previous = case.layout if case.previous_layout is None else case.previous_layout
    return replace(
        case,
        layout=carried(case.layout, sources, case.layout[0]),
        turbine_types=carried(case.type_index, sources, kind),
        turbine_modes=None if case.turbine_modes is None else carried(case.mode_index, sources, 0),
        cables=None,
        **inherited(case, sources) | {"previous_layout": carried(previous, sources, np.nan)},
    )


def with_anchored_first(case: Case) -> Case:
    """A search that adds and removes turbines does that behind those which it must keep."""
    order = np.argsort(~case.is_anchored, kind="stable")
    return case if (np.diff(order) > 0).all() else with_rows(case, order)


def as_revision_of(old: Case, new: Case, keeps_types: bool) -> Case:
    """``new`` is a search's result, whose anchored turbines come in the order of the old ones.

    Each free turbine takes the name of the old one nearest to it, by least total distance. Named
    turbines then stand in their old order, with the new ones last.
    """
    sources = np.full(new.turbine_count, NEW)
    free = ~new.is_anchored
    sources[~free] = [old.names.index(new.names[row]) for row in np.flatnonzero(~free)]
    were_free = np.flatnonzero(~old.is_anchored)
    before, after = (
        Design.of(case).zones * checks.MAX_TYPES + case.type_index * keeps_types
        for case in (old, new)
    )
    nearest = matched(old.layout[were_free], new.layout[free], (before[were_free], after[free]))
    sources[free] = carried(were_free, nearest, NEW)
    named = replace(new, **inherited(old, sources))
    order = np.argsort(np.where(sources == NEW, old.turbine_count, sources), kind="stable")
    if not named.turbine_names or (np.diff(order) > 0).all():
        return named
    return with_rows(named, order)


def with_limits(case: Case, fix: Sequence[str], max_move: float | None) -> Case:
    """Those names are fixed too. The radius is for all turbines that have no limit of their own."""
    if fix:
        for name in fix:
            if name not in case.names:
                with located("--fix"):
                    raise unknown("turbine", name, case.names[:200])
        was_fixed = False if case.fixed is None else case.fixed
        case = replace(case, fixed=np.isin(case.names, list(fix)) | was_fixed)
    if max_move is not None:
        radius = checks.number("--max-move", max_move, 0.0, unit="metres")
        own = np.inf if case.max_move is None else case.max_move
        case = replace(case, max_move=np.where(case.is_anchored, own, radius))
    return case


def distances_moved(case: Case) -> Floats:
    """(turbines,) in metres; NaN for a new one."""
    if case.previous_layout is None:
        return np.zeros(case.turbine_count)
    return np.hypot(*(case.layout - case.previous_layout).T)
