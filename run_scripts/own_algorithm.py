"""Wraps an algorithm of your own as a driver: here, random search, one turbine at a time.

python run_scripts/own_algorithm.py [SECONDS]
"""

import sys

import omwflo


def random_search(search: omwflo.Search) -> None:
    """The search keeps the best layout, records it, and stops at the time limit or Ctrl-C."""
    mover = search.mover(search.start)
    while not search.out_of_time:
        for turbine in search.space.movable:
            step = search.rng.choice([30.0, 300.0, 1500.0])
            points = search.rng.normal(mover.xy[turbine], step, (10, 2))
            mover.improve(turbine, search.space.project(turbine, points))
        mover.submit()


def on_every_core(search: omwflo.Search) -> None:
    search.multistart(random_search)


seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 5.0
problem = omwflo.build_problem(omwflo.load_case("iea37-cs1-36"))
problem.driver = omwflo.ExternalDriver(on_every_core, seed=1, time_limit=seconds)
problem.setup()
result = problem.run_driver()
print(f"{problem['aep'].item():.3f} GWh, feasible: {result.success}, calls: {result.calls}")
