"""The command line under mpiexec: every rank computes, and only the first prints and writes."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from omwflo._0_base.errors import InputError
from omwflo._0_base.threads import is_one_of_several_ranks

Value = TypeVar("Value")
_OF_LAUNCHERS = "PMI", "OMPI_", "SLURM_", "MPI_", "OPENMDAO_USE_MPI"


def _may_be_launched() -> bool:
    return any(name.startswith(_OF_LAUNCHERS) for name in os.environ)


@contextmanager
def without_mpi_unless_launched() -> Iterator[None]:
    """OpenMDAO would start MPI wherever mpi4py is installed, which takes time and may fail."""
    if _may_be_launched():
        yield
        return
    os.environ["OPENMDAO_USE_MPI"] = "0"
    try:
        yield
    finally:
        del os.environ["OPENMDAO_USE_MPI"]


@cache
def _world() -> Any:
    if not _may_be_launched() or os.environ.get("OPENMDAO_USE_MPI") == "0":
        return None  # spares the import
    from openmdao.utils.mpi import MPI

    return MPI.COMM_WORLD if MPI and MPI.COMM_WORLD.size > 1 else None


def is_first() -> bool:
    return _world() is None or _world().rank == 0


def require_mpi_if_launched() -> None:
    """Otherwise each process would run the whole search, and all would write the same files."""
    if is_one_of_several_ranks() and _world() is None and "OPENMDAO_USE_MPI" not in os.environ:
        raise InputError('Under mpiexec, omwflo needs mpi4py: pip install ".[mpi]" in its clone.')


def on_all(function: Callable[[], Value]) -> Value:
    """If it fails on any rank, it fails on all, so that none is left waiting."""
    if _world() is None:
        return function()
    from omwflo._4_search.team import portable

    try:
        value = function()
    except Exception as error:
        _world().allgather(portable(error))
        raise
    for failure in filter(None, _world().allgather(None)):
        raise failure
    return value


def on_first(function: Callable[[], Value]) -> Value:
    """Every rank gets what it returns or raises there."""
    if _world() is None:
        return function()
    value: Value = _world().bcast(on_all(lambda: function() if is_first() else None))
    return value
