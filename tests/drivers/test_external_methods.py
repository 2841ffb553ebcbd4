"""Algorithms as plain functions of a search."""

import subprocess
import sys

from support import farm_problem, plain_turbine_aep, small_case

import omwflo

CASE = small_case()


def test_each_runs_alone_without_openmdao():
    script = (
        "import sys, omwflo\n"
        "from omwflo.drivers.external import adremog, debo, dpa, pg\n"
        "for method in (adremog.adremog, debo.debo, dpa.dpa, pg.pg):\n"
        "    search = omwflo.Search.of(omwflo.load_case('iea37-cs1-16'), starts=1)\n"
        "    assert search.run(method).score < (0.0, -380.0)\n"
        "assert 'openmdao' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_users_algorithm_that_never_stops_is_stopped_and_its_best_kept():
    def wander(search):
        while True:
            xy = search.repair(search.best.xy + search.rng.normal(0, 40, search.start.shape))
            if xy is not None:
                search.evaluate(xy)

    problem = farm_problem(CASE, omwflo.ExternalDriver(wander, time_limit=0.1)).setup()
    assert problem.run_driver().success
    assert problem["aep"].item() > plain_turbine_aep(CASE, CASE.layout).sum()
