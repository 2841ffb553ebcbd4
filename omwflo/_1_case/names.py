"""The turbines' names, and which new place belongs to which old turbine."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import InputError

NEW = -1  # in place of an old turbine's index
_NUMBERED = re.compile(r"(.*?)(\d{1,9})(\D*)", re.DOTALL)
_APART = 1e9  # m; more than all moves together


class Names(tuple[str, ...]):
    """Names that a case has checked. They lapse when its layout gets another number of rows."""

    __slots__ = ()


def checked_names(given: Any, count: int) -> Names:
    """Those that are empty continue the pattern of the others."""
    if isinstance(given, Names):
        return given if len(given) == count else Names()
    if isinstance(given, str) or len(given) not in (0, count):
        raise InputError(f"turbine_names must be one name for each of the {count} turbines.")
    names = [str(name).strip() for name in given]
    for name, times in Counter(filter(None, names)).items():
        if times > 1:
            raise InputError(f"{times} turbines are named {name!r:.40}; give each its own name.")
    if not any(names):
        return Names()
    further = iter(continued(names, names.count("")))
    return Names(name or next(further) for name in names)


def continued(names: Sequence[str], count: int) -> list[str]:
    """So many new names in the commonest pattern of these, as T13 follows T01 to T12."""
    parts = [found.groups() for found in map(_NUMBERED.fullmatch, names) if found]
    patterns = Counter((before, after) for before, _, after in parts)
    before, after = patterns.most_common(1)[0][0] if parts else ("New ", "")
    numbers = [number for first, number, last in parts if (first, last) == (before, after)]
    start = max(map(int, numbers), default=0) + 1
    digits = min(map(len, numbers), default=1)
    return [f"{before}{number:0{digits}}{after}" for number in range(start, start + count)]


def matched(old: Floats, new: Floats, groups: tuple[Any, Any] = (0, 0)) -> Ints:
    """For each new place, the old one that it stands for by least total distance, or ``NEW``.

    ``groups`` label the old and the new places. Places of one label are matched first.
    """
    from scipy.optimize import linear_sum_assignment

    distance = np.linalg.norm(old[:, None] - new, axis=2)
    differ = np.not_equal.outer(np.resize(groups[0], len(old)), np.resize(groups[1], len(new)))
    rows, columns = linear_sum_assignment(distance + _APART * differ)
    sources = np.full(len(new), NEW)
    sources[columns] = rows
    return sources


def carried(values: Any, sources: Ints, for_new: Any) -> Any:
    """From a value for each old turbine to one for each new one."""
    values = np.asarray(values)
    return np.concatenate([values, np.broadcast_to(for_new, (1, *values.shape[1:]))])[sources]


def carried_names(names: Sequence[str], sources: Ints) -> list[str]:
    """No new turbine takes the name of one that is gone."""
    further = iter(continued(names, int((sources == NEW).sum())))
    return [next(further) if source == NEW else names[source] for source in sources.tolist()]
