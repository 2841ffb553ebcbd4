"""Spreads one evaluation over the cores that nothing else of omwflo is using.

Kernels release the GIL, so plain threads do. They live only as long as one evaluation. So none is
there when the process forks, and numba's own threading layer is left to the user.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from threading import Thread
from typing import TypeVar

Share = TypeVar("Share")
_MPI_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE")  # as launchers set them
_workers = [1]  # of each search that is running in this process


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def is_one_of_several_ranks() -> bool:
    return any(os.environ.get(name, "1") != "1" for name in _MPI_SIZES)


def spare_cores() -> int:
    """For one evaluation. Under MPI, the other ranks are taken to have the rest."""
    if is_one_of_several_ranks():
        return 1
    cores = available_cores() // max(_workers)
    if (wish := os.environ.get("NUMBA_NUM_THREADS", "")).isdigit():
        cores = min(cores, int(wish))
    return max(cores, 1)


@contextmanager
def sharing_cores(workers: int) -> Iterator[None]:
    """Inside, so many evaluations run side by side already."""
    _workers.append(workers)
    try:
        yield
    finally:
        _workers.remove(workers)


def side_by_side(work: Callable[[Share], None], shares: Sequence[Share]) -> None:
    """The first share is this thread's. An error in any is raised when all have ended."""
    errors: list[BaseException] = []

    def guarded(share: Share) -> None:
        try:
            work(share)
        except BaseException as error:
            errors.append(error)

    threads = [Thread(target=guarded, args=(share,)) for share in shares[1:]]
    for thread in threads:
        thread.start()
    guarded(shares[0])
    for thread in threads:
        thread.join()
    if errors:
        raise errors[0]
