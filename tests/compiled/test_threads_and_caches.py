"""Neither the number of threads nor what is kept on disk or in memory changes a result."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from permits import flicker, village
from support import ROOT, real_case, rose

import omwflo
from omwflo._0_base import cache, threads
from omwflo._0_base.memo import remembering
from omwflo._1_case.design import Design
from omwflo._2_physics.farm import Farm
from omwflo._4_search.team import on_spare_cores


@pytest.fixture
def cores(monkeypatch):
    """Sets their number, and gives the threads that are started from then on."""
    started = []
    start = threads.Thread.start
    monkeypatch.setattr(threads.Thread, "start", lambda own: (started.append(own), start(own)))
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)

    def set_to(count):
        monkeypatch.setattr(threads, "available_cores", lambda: count)
        started.clear()
        return started

    return set_to


def test_the_aep_and_its_gradient_are_the_same_to_the_bit_on_any_number_of_threads(cores):
    layout = np.random.default_rng(0).uniform(0, 5000, (70, 2))
    wind = rose(np.arange(360.0), (5.3, 7.7, 10.4, 13.1))
    case = real_case(omwflo.Bastankhah2014(), layout=layout, wind_rose=wind)
    found = []
    for count in (1, 2, 5):
        started = cores(count)
        aep, gradient = Farm(case).aep_and_gradient(layout)
        found.append((aep, gradient.tobytes(), Farm(case).turbine_aep(layout).tobytes()))
        assert bool(started) == (count > 1)
    assert found[0] == found[1] == found[2]


def test_so_are_the_shadows(cores):
    points = np.random.default_rng(0).uniform(-500, 2000, (600, 2))
    rule = replace(flicker(), receptors=omwflo.Receptors(points))
    design = Design.of(village(rule))
    cores(1)
    alone = rule.gradients(design).by_xy
    started = cores(3)
    np.testing.assert_array_equal(rule.gradients(design).by_xy, alone)
    assert len(started) == 2 and alone[-200:].any()


def test_workers_ranks_and_a_users_limit_leave_fewer_cores(cores, monkeypatch):
    cores(8)
    with threads.sharing_cores(4):
        assert threads.spare_cores() == 2
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    assert threads.spare_cores() == 3
    monkeypatch.setenv("PMI_SIZE", "2")
    assert threads.spare_cores() == 1


def test_tasks_on_spare_cores_keep_their_order_and_pass_on_an_error(cores):
    cores(2)
    assert on_spare_cores([lambda k=k: k * k for k in range(5)]) == [0, 1, 4, 9, 16]
    with pytest.raises(ZeroDivisionError):
        on_spare_cores([lambda: 1, lambda: 1 / 0])


def test_a_remembered_result_follows_the_values_and_cannot_be_spoilt():
    calls = []
    doubled = remembering(2)(lambda array: calls.append(0) or 2 * array)
    given = np.ones(2)
    doubled(given)[0] = 9.0
    assert doubled(given.copy()).tolist() == [2, 2] and len(calls) == 1
    given[0] = 3.0
    assert doubled(given).tolist() == [6, 2]


def test_a_damaged_file_is_made_anew_and_old_ones_give_way(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "_folder", lambda: tmp_path)

    def kept(key, value):
        return cache.kept_on_disk("test", key, lambda: [np.full(1000, value)])[0][0]

    assert (kept("a", 1.0), kept("a", 2.0)) == (1.0, 1.0)
    [path] = tmp_path.iterdir()
    whole = path.read_bytes()
    for value, damaged in enumerate((b"", whole[:4000], whole[:4000] + b"x" + whole[4001:]), 3):
        path.write_bytes(damaged)
        assert kept("a", float(value)) == value
    os.utime(path, (0, 0))
    monkeypatch.setattr(cache, "_MOST_BYTES", 10_000)
    assert kept("b", 7.0) == 7.0 and not path.exists() and kept("b", 8.0) == 7.0


def test_a_second_command_imports_little_and_formulas_keep_their_own_code():
    script = (
        "import json, sys, omwflo\n"
        "from permits import village\n"
        "from dataclasses import replace\n"
        "models = [omwflo.Bastankhah2014(k) for k in (0.03, 0.0300001)]\n"
        "aeps = [omwflo.assess(replace(village(), wake_model=m)).aep_gwh for m in models]\n"
        "omwflo.build_problem(village())\n"
        "print(json.dumps([aeps, sorted({'pvlib', 'mpi4py.MPI'} & set(sys.modules))]))"
    )
    models = [omwflo.Bastankhah2014(k) for k in (0.03, 0.0300001)]
    here = [omwflo.assess(replace(village(), wake_model=model)).aep_gwh for model in models]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment)
    assert json.loads(printed) == [here, []] and here[0] < here[1]
