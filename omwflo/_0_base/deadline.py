"""Lets long loops far below a search, such as a repair, heed its time limit and Ctrl-C."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class _OfThisThread(threading.local):
    conditions: tuple[Callable[[], bool], ...] = ()


_current = _OfThisThread()


def is_overdue() -> bool:
    """Whether the caller should stop and give what it has. Outside a search it never is."""
    return any(condition() for condition in _current.conditions)


@contextmanager
def overdue_when(condition: Callable[[], bool]) -> Iterator[None]:
    """Inside, work is overdue once this holds, or any condition from further out."""
    outer = _current.conditions
    _current.conditions = (*outer, condition)
    try:
        yield
    finally:
        _current.conditions = outer
