"""A seeded run of a fixed size, with a floor that only the working method reaches.

Each floor lies below the worst of five seeds, since rounding on another processor acts as another
seed would. The baselines have 2851.1 GWh in case 4, and 737.9 and 366.9 GWh in case 1.
"""

import pytest
from support import assert_feasible, plain_turbine_aep

import omwflo

LBFGS = {"optimizer": "lbfgs"}
RUNS = {  # the case, the options, and the floor in GWh
    "anneal": ("iea37-cs4", {"sweeps": 300}, 2913.5),
    "wec": ("iea37-cs4", {"starts": 2, **LBFGS}, 2908.0),
    "debo": ("iea37-cs4", {"shrink": 0.5, "last_neighborhood": 0.3, "divisions": 4}, 2911.0),
    "gps": ("iea37-cs1-36", {"final_mesh": 0.1, "starts": 3}, 840.0),
    "cmaes": ("iea37-cs1-16", {"generations": 800}, 404.0),
    "gagb": ("iea37-cs4", {"generations": 15, "gradient_runs": 1, **LBFGS}, 2892.0),
    "adremog": ("iea37-cs4", {"starts": 20}, 2906.0),
    "pg": ("iea37-cs4", {"starts": 6}, 2901.0),
    "dpa": ("iea37-cs4", {"iterations": 1500}, 2905.0),
}


@pytest.mark.parametrize("method", RUNS)
def test_reaches_its_floor(method):
    case, options, floor = RUNS[method]
    result = omwflo.optimize(case, method, **{"seed": 1, "starts": 1, "workers": 1, **options})
    assert_feasible(result.case, result.layout)
    assert plain_turbine_aep(result.case, result.layout).sum() > floor
