"""Who runs the tasks of a search: this process alone, or one worker for each local core."""

import itertools
import multiprocessing
import multiprocessing.dummy
import os
import pickle
import queue
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from omwflo._0_base.threads import sharing_cores, spare_cores

CAN_FORK = sys.platform == "linux"  # macOS has fork, but its system libraries do not survive one


class Link(NamedTuple):
    """A worker's ends of the line to its team."""

    indices: Iterable[int]  # of the tasks that are this worker's
    send: Callable[[Any], None]
    stop_requested: Callable[[], bool]


class Job(NamedTuple):
    """``work`` runs on every worker. What they send arrives at ``receive``, in the caller."""

    work: Callable[[Link], None]
    tasks: int | None  # None for as many as the workers ask for
    receive: Callable[[Any], None]
    stop_requested: Callable[[], bool]  # is called often, so it can also show progress


class Team(Protocol):
    size: int

    def run(self, job: Job) -> None:
        """Return when all workers have finished. An error in one stops the rest and is raised."""

    def finish(self, value: Any, error: BaseException | None) -> list[Any]:
        """Called last by each process that runs the whole search. Returns all their values.

        If one passes an error, it is raised in the others.
        """


def task_indices(count: int | None, first: int = 0, step: int = 1) -> Iterable[int]:
    if count is None:
        return itertools.count(first, step)
    return range(first, count, step)


def portable(error: BaseException) -> BaseException:
    """The error in a form that can be sent to another process, with its traceback as a note."""
    origin = "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:  # any class that pickle cannot rebuild
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"Raised in another process:\n{origin}")
    return error


class _Finished(NamedTuple):
    error: BaseException | None


class LocalTeam:
    """Forked processes, which inherit the whole problem; threads where forking is not safe."""

    def __init__(self, size: int, on_fork: Callable[[], None] = lambda: None) -> None:
        self.size = size
        self._on_fork = on_fork

    def finish(self, value: Any, error: BaseException | None) -> list[Any]:
        return [value]

    def run(self, job: Job) -> None:
        size = min(self.size, job.tasks or self.size)
        if size == 1:
            job.work(Link(task_indices(job.tasks), job.receive, job.stop_requested))
            return
        context: Any = multiprocessing.get_context("fork") if CAN_FORK else multiprocessing.dummy
        inbox = context.Queue()
        stop = context.Event()
        tickets = multiprocessing.Value("q", 0)
        arguments = (job, inbox, stop, tickets, os.getpid())
        workers = [context.Process(target=self._serve, args=arguments) for _ in range(size)]
        try:
            with sharing_cores(size):
                for worker in workers:
                    worker.start()
                _collect(job, workers, inbox, stop)
        finally:
            stop.set()
            for worker in filter(lambda worker: worker.is_alive(), workers):
                if CAN_FORK:
                    worker.kill()
                worker.join()

    def _serve(self, job: Job, inbox: Any, stop: Any, tickets: Any, parent: int) -> None:
        if CAN_FORK:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
            self._on_fork()

        def draw() -> Iterator[int]:
            while True:
                with tickets.get_lock():
                    index = tickets.value
                    tickets.value = tickets.value + 1
                if job.tasks is not None and index >= job.tasks:
                    return
                yield index

        def stop_requested() -> bool:
            if CAN_FORK and os.getppid() != parent:
                os._exit(1)  # the parent was killed, so nobody is listening
            return bool(stop.is_set())

        try:
            job.work(Link(draw(), inbox.put, stop_requested))
        except BaseException as error:
            inbox.put(_Finished(portable(error)))
        else:
            inbox.put(_Finished(None))


def _collect(job: Job, workers: list[Any], inbox: Any, stop: Any) -> None:
    running = len(workers)
    checked = time.perf_counter()
    while running:
        if job.stop_requested():
            stop.set()
        if CAN_FORK and time.perf_counter() - checked > 0.5:
            checked = time.perf_counter()
            if codes := [worker.exitcode for worker in workers if worker.exitcode]:
                raise RuntimeError(
                    f"A worker process died with exit code {codes[0]}. If memory ran out, or the "
                    "model cannot run in a forked process, set workers to 1."
                )
        try:
            message = inbox.get(timeout=0.05)
        except queue.Empty:
            continue
        if not isinstance(message, _Finished):
            job.receive(message)
        elif message.error:
            raise message.error
        else:
            running -= 1


def on_spare_cores(tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    """What each returns. They run in forked processes, and so must change nothing."""
    results: dict[int, Any] = {}

    def work(link: Link) -> None:
        for index in link.indices:
            link.send({index: tasks[index]()})

    if tasks:
        team = LocalTeam(spare_cores() if CAN_FORK else 1)
        team.run(Job(work, len(tasks), results.update, lambda: False))
    return [results[index] for index in range(len(tasks))]
