"""What test_mpi.py runs on every rank. It is a user's script: nothing in it knows of MPI."""

import sys

import numpy as np
import openmdao.api as om
from small_searches import SMALL, Spy, driver_for
from support import farm_problem, layout_in, small_case


def solve(method, objective, workers=1, recording=None):
    problem = farm_problem(
        small_case(), driver_for(method, seed=4, starts=3, workers=workers), None
    )
    problem.model.add_objective(objective, scaler=-1.0 if objective == "aep" else 1.0)
    if recording:
        problem.driver.add_recorder(om.SqliteRecorder(recording))
    calls = problem.setup().run_driver().calls
    problem.cleanup()
    return problem.comm.rank, layout_in(problem), calls


JOBS = [(method, "aep") for method in SMALL] + [("anneal", "wake_loss"), ("gagb", "wake_loss")]

if __name__ == "__main__" and sys.argv[1] == "solve":
    for method, objective in JOBS:
        rank, xy, _ = solve(method, objective, recording=f"./{method}-{objective}.sql")
        np.save(f"{method}-{objective}-{rank}.npy", xy)
elif __name__ == "__main__":

    def fail(count, x):
        if problem.comm.rank == 1 and count == int(sys.argv[1]) and not fired:
            fired.append(True)
            raise ZeroDivisionError("only on rank 1")

    fired = []
    problem = farm_problem(small_case(), driver_for("gps", starts=10**6))
    problem.model.add_subsystem("spy", Spy(action=fail), promotes=["*"])
    problem.setup().run_driver()
