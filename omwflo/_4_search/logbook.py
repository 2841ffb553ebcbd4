"""What a search has done. Each task keeps a logbook, and the search adds them up."""

import copy
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from omwflo._4_search.clock import Clock
from omwflo._4_search.evaluator import Score

# The kinds of call that a search counts. ``docs/drivers.md`` says what each is.
CALLS = (
    "evaluations",
    "gradients",
    "reduced_evaluations",
    "reduced_gradients",
    "wakeless_evaluations",
    "moves",
    "estimates",
    "lookups",
)


@dataclass
class Logbook:
    clock: Clock
    calls: Counter[str] = field(default_factory=Counter)  # by their kind in ``CALLS``
    seconds: dict[str, float] = field(default_factory=lambda: dict.fromkeys(CALLS, 0.0))
    runs: list[Score] = field(default_factory=list)  # the best of each, in their order
    warnings: list[str] = field(default_factory=list)
    notes: dict[str, Any] = field(default_factory=dict)  # on the optimizer and the estimate
    by_count: dict[int, float] = field(default_factory=dict)  # the least cost with so many turbines

    @contextmanager
    def counting(self, kind: str, count: int = 1) -> Iterator[None]:
        """Count and time the calls that are made inside."""
        self.calls[kind] += count
        started = self.clock.elapsed
        yield
        self.seconds[kind] += self.clock.elapsed - started

    def warn(self, message: str) -> None:
        """Tell the user when the search ends: once, however many runs meet the same thing."""
        if message not in self.warnings:
            self.warnings.append(message)

    def note_count(self, turbines: int, cost: float) -> None:
        self.by_count[turbines] = min(cost, self.by_count.get(turbines, cost))

    def hand_over(self) -> "Logbook":
        """All entries so far, which leaves this logbook empty."""
        entries = copy.copy(self)
        vars(self).update(vars(Logbook(self.clock)))
        return entries

    def add(self, other: "Logbook") -> None:
        self.calls.update(other.calls)
        for turbines, cost in other.by_count.items():
            self.note_count(turbines, cost)
        self.notes = other.notes | self.notes
        for kind, seconds in other.seconds.items():
            self.seconds[kind] += seconds
        for message in other.warnings:
            self.warn(message)

    @property
    def equivalent_calls(self) -> int:
        """All calls as full evaluations, by their time: how Thomas et al. count a surrogate's."""
        full = self.seconds["evaluations"]
        if full:
            return round(self.calls["evaluations"] * sum(self.seconds.values()) / full)
        return 0
