"""A team of MPI ranks. Each runs the whole search, but only its own share of the tasks.

Whatever a task reports goes to every rank, so all hold the same outcomes when a job ends. No call
here blocks on another rank without reading that rank's messages, so an error anywhere is heard.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from omwflo._4_search.team import Job, Link, portable, task_indices

_POLL_INTERVAL = 0.02  # s


class _EndOfJob(NamedTuple):
    pass


class _Farewell(NamedTuple):
    """A rank's last message."""

    value: Any
    error: BaseException | None


class MPITeam:
    def __init__(self, comm: Any) -> None:
        self.size: int = comm.size
        self._comm = comm.Dup()  # so that no message of the user's is mistaken for ours
        self._others = [rank for rank in range(comm.size) if rank != comm.rank]
        self._sending: list[Any] = []
        self._farewells: dict[int, _Farewell] = {}

    def run(self, job: Job) -> None:
        working = set(self._others) - self._farewells.keys()
        polled_at = 0.0

        def send(message: Any) -> None:
            self._send(message)
            job.receive(message)

        def stop_requested() -> bool:
            nonlocal polled_at
            if time.perf_counter() - polled_at > _POLL_INTERVAL:
                polled_at = time.perf_counter()
                self._listen(working, job.receive)
                self._raise_remote_error()
            return job.stop_requested()

        job.work(Link(task_indices(job.tasks, self._comm.rank, self.size), send, stop_requested))
        self._send(_EndOfJob())
        while working:
            time.sleep(_POLL_INTERVAL / 4)
            stop_requested()

    def finish(self, value: Any, error: BaseException | None) -> list[Any]:
        self._send(_Farewell(value, error and portable(error)))
        while waiting := set(self._others) - self._farewells.keys():
            time.sleep(_POLL_INTERVAL / 4)
            self._listen(waiting, lambda message: None)
        for request in self._sending:
            request.wait()
        self._comm.Free()
        if error is None:
            self._raise_remote_error()
        return [value, *(farewell.value for farewell in self._farewells.values())]

    def _send(self, message: Any) -> None:
        self._sending = [request for request in self._sending if not request.Test()]
        self._sending += [self._comm.isend(message, rank) for rank in self._others]

    def _listen(self, working: set[int], receive: Callable[[Any], None]) -> None:
        """Read from each rank up to the end of its job. What follows belongs to the next job."""
        for rank in sorted(working):
            while rank in working and self._comm.iprobe(source=rank):
                message = self._comm.recv(source=rank)
                if isinstance(message, _Farewell):
                    self._farewells[rank] = message
                if isinstance(message, _Farewell | _EndOfJob):
                    working.remove(rank)
                else:
                    receive(message)

    def _raise_remote_error(self) -> None:
        for farewell in self._farewells.values():
            if farewell.error:
                raise farewell.error
