"""The time limit, and the request to stop early."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from omwflo._0_base.compiled.jit import watching_compilation

_GRACE = 1.5  # s after the limit in which a method may still repair and score its last layout


class TimeIsUp(BaseException):
    """Ends a method that did not stop by itself. No ``except Exception`` swallows it."""


class Clock:
    def __init__(self, limit: float | None) -> None:
        self.limit = limit
        self.interrupted = False
        self.paused = 0.0  # s so far
        self._grace = _GRACE
        self._margin = 0.0  # s before the limit at which methods are told to wind up
        self._reserved = 0.0
        self.restart()

    def restart(self) -> None:
        self._started = time.perf_counter()
        if self.limit is None:
            self._deadline = math.inf
        else:
            self._deadline = self._started + self.limit

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def whole_elapsed(self) -> float:
        return self.elapsed

    @property
    def remaining(self) -> float:
        return self._deadline - self._margin - self._reserved - time.perf_counter()

    def stop(self) -> None:
        self._deadline = min(self._deadline, time.perf_counter())

    @property
    def is_overdue(self) -> bool:
        """Half of the grace is gone. The other half is for scoring what has been found."""
        return self.remaining + self._margin < -_GRACE / 2

    def enforce(self) -> None:
        if self.remaining + self._margin < -self._grace:
            raise TimeIsUp

    @contextmanager
    def without_deadline(self) -> Iterator[None]:
        """Inside, ``enforce`` ends nothing."""
        before = self._grace
        self._grace = math.inf
        try:
            yield
        finally:
            self._grace = before

    def leave_time_for(self, seconds: float) -> None:
        """From now on, methods wind up that much before the limit, up to a quarter of it."""
        self._margin = max(self._margin, min(seconds, 0.25 * (self.limit or 0.0)))

    @contextmanager
    def reserving(self, seconds: float) -> Iterator[None]:
        """Inside, the time runs out that much earlier."""
        self._reserved = seconds
        try:
            yield
        finally:
            self._reserved = 0.0

    def pause(self, seconds: float) -> None:
        """Take the last ``seconds`` off the clock."""
        if seconds > 0.0 and not self.interrupted:
            self.paused += seconds
            self._started = self._started + seconds
            self._deadline = self._deadline + seconds

    def pausing_for_compilation(self) -> AbstractContextManager[None]:
        """Time that numba spends compiling or loading kernels is not taken from the search."""
        return watching_compilation(after=self.pause, loading_too=True)

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """The first Ctrl-C stops the clock, so the search ends in order. A second one raises."""
        if (
            threading.current_thread() is not threading.main_thread()
            or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
        ):
            yield
            return

        def interrupt(number: int, frame: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True
            self.stop()

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)


class ClockShare(Clock):
    """Some seconds of another clock's time. It stops, and stands still, when that one does."""

    def __init__(self, whole: Clock, limit: float | None) -> None:
        self._whole = whole
        self._begun = whole.elapsed
        self.limit = limit
        self._grace, self._margin, self._reserved = whole._grace, 0.0, 0.0  # noqa: SLF001
        self.interrupted = False
        self.paused = 0.0

    @property
    def elapsed(self) -> float:
        return self._whole.elapsed - self._begun

    @property
    def whole_elapsed(self) -> float:
        return self._whole.whole_elapsed

    @property
    def remaining(self) -> float:
        own = (math.inf if self.limit is None else self.limit) - self.elapsed
        return min(own - self._margin - self._reserved, self._whole.remaining)

    def stop(self) -> None:
        self._whole.stop()
