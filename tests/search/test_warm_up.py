"""The first run on a machine shares its compiling with a second process."""

import errno
import multiprocessing
import os

import pytest
from support import small_case

import omwflo
from omwflo._0_base.compiled.jit import awaits_compiling, kernel
from omwflo._4_search import warm_up
from omwflo._4_search.estimate import trial


def test_a_kernel_awaits_compiling_until_it_is_on_disk(tmp_path, monkeypatch):
    def as_imported():
        def doubled(number):
            return 2 * number

        doubled.__qualname__ = "doubled"  # as at the top of a module
        return kernel(doubled)

    monkeypatch.setattr("omwflo._0_base.compiled.jit._writable_cache", lambda: str(tmp_path))
    first = as_imported()
    assert awaits_compiling(first)
    assert first(2) == 4
    assert not awaits_compiling(as_imported())


@pytest.mark.parametrize("workers", [1, 2])
def test_only_a_search_with_workers_compiles_in_a_second_process(workers, tmp_path, monkeypatch):
    def layout():
        return omwflo.optimize(small_case(), "gps", starts=1, workers=workers).layout

    usual, log = layout(), tmp_path / "processes"
    log.touch()

    def logged_walk(*_):
        with log.open("a") as file:
            print(os.getpid(), file=file)
        raise RuntimeError("must not reach the search")

    monkeypatch.setattr(warm_up, "awaits_compiling", lambda _: True)
    monkeypatch.setattr(trial, "metropolis", logged_walk)
    assert (layout() == usual).all()
    assert len(set(log.read_text().split()) - {str(os.getpid())}) == workers - 1
    assert not multiprocessing.active_children()


def test_a_kernel_runs_though_the_disk_is_too_full_to_keep_it(tmp_path, monkeypatch):
    def halved(number):
        return number / 2

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("omwflo._0_base.compiled.jit._writable_cache", lambda: str(tmp_path))
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full)
    assert kernel(halved)(3) == 1.5
