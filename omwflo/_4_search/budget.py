"""How much work a search may do."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager

from omwflo._4_search.clock import Clock

_LEAST_SHARE = 0.2  # s, so that a hiccup changes no small job


class Budget:
    """The time limit and the number of starts. Times are in seconds, without compiling.

    workers  how many tasks run at once
    """

    def __init__(
        self, clock: Clock, starts: int | None, workers: int, poll: Callable[[], None]
    ) -> None:
        self._clock = clock
        self._starts = starts
        self.workers = workers
        self.poll = poll

    @property
    def limit(self) -> float | None:
        return self._clock.limit

    @property
    def elapsed(self) -> float:
        return self._clock.elapsed

    @property
    def whole_elapsed(self) -> float:
        """Of the whole search, if this budget is only a share of that."""
        return self._clock.whole_elapsed

    @property
    def remaining(self) -> float:
        return self._clock.remaining

    @property
    def is_spent(self) -> bool:
        """True once the time limit has passed or the user has pressed Ctrl-C."""
        self.poll()
        return self._clock.remaining <= 0.0

    def is_overdue(self) -> bool:
        """True once even the repair of a last layout must end."""
        return self.is_spent and self._clock.is_overdue

    def after_share(self, share: float) -> Callable[[], bool]:
        """Tells when that share of the time that is left now has been used."""
        ends = self.elapsed + max(share * self.remaining, _LEAST_SHARE)
        return lambda: self.elapsed > ends

    @property
    def is_open_ended(self) -> bool:
        """Whether the time limit alone decides how much work is done."""
        return self._starts is None and self.limit is not None

    def check(self) -> None:
        """End the method, if its time ran out a while ago."""
        if self.is_spent:
            self._clock.enforce()

    def starts(self, default: int) -> int | None:
        """How many to make, or None for as many as there is time for."""
        return None if self.is_open_ended else self._starts or default

    def batches(self, default: int, size: int) -> Iterator[int]:
        """The starts in groups, for a method whose starts each need several rounds of tasks."""
        left = self.starts(default) or math.inf
        while left and not self.is_spent:
            batch = self.workers if self.is_open_ended else int(min(left, size))
            yield batch
            left -= batch

    def schedule(self, share: float = 1.0) -> Callable[[float], float]:
        """Turns the fraction of its steps that a run has made into its progress, from 0 to 1.

        The two are equal unless the run would overrun ``share`` of the time that is left now; then
        the clock sets the pace, so that a schedule is compressed and not cut off.
        """
        begun = self.elapsed
        allowance = max(share * self.remaining, 1e-9)

        def progress(fraction: float) -> float:
            if self.remaining <= 0.0:
                return 1.0
            # The head start keeps a hiccup from changing a run that has time enough.
            by_clock = ((self.elapsed - begun) / allowance - 0.1) / 0.9
            return min(max(fraction, by_clock), 1.0)

        return progress

    def stop(self) -> None:
        """Give up the time that is left."""
        self._clock.stop()

    def leave_time_for(self, seconds: float) -> None:
        """From now on, the time runs out early enough for that much work after it."""
        self._clock.leave_time_for(seconds)

    def reserving(self, seconds: float) -> AbstractContextManager[None]:
        """Inside, the time runs out that much earlier."""
        return self._clock.reserving(seconds)
