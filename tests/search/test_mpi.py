"""Real runs on two ranks."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import mpi_job
import numpy as np
import pytest
from support import command

import omwflo

MPIEXEC = shutil.which(
    "mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
)
pytestmark = pytest.mark.skipif(
    not (MPIEXEC and find_spec("mpi4py")) and not os.environ.get("CI"),
    reason="needs mpiexec and mpi4py",
)


def on_two_ranks(*arguments):
    launch = [MPIEXEC, "-n", "2", sys.executable, *map(str, arguments)]
    return subprocess.run(
        launch, capture_output=True, text=True, timeout=240, stdin=subprocess.DEVNULL
    )


def test_one_process_two_workers_and_two_ranks_give_the_same_layout():
    outcome = on_two_ranks(mpi_job.__file__, "solve")
    assert outcome.returncode == 0, outcome.stderr
    for method, objective in mpi_job.JOBS:
        alone = mpi_job.solve(method, objective)[1]
        others = [np.load(f"{method}-{objective}-{rank}.npy") for rank in (0, 1)]
        others += [
            mpi_job.solve(method, objective, workers=2)[1],
            omwflo.load_layout(f"{method}-{objective}.sql"),
        ]
        assert all((xy == alone).all() for xy in others), method


@pytest.mark.parametrize("evaluation", [0, 1, 200])
def test_an_error_on_one_rank_ends_the_run_with_its_message(evaluation):
    outcome = on_two_ranks(mpi_job.__file__, evaluation)
    assert outcome.returncode != 0 and "only on rank 1" in outcome.stderr


def test_on_the_command_line_only_rank_0_prints_and_writes():
    quick = ["optimize", "iea37-cs1-16", "--set", "starts=4", "--set", "sweeps=30"]
    outcome = on_two_ranks("-m", "omwflo", *quick)
    assert outcome.returncode == 0 and outcome.stdout.count("Written to") == 1
    (folder,) = Path("results").iterdir()
    command(*quick, "--workers", 1, "--out", "alone")
    assert {path.name for path in folder.iterdir()} == {
        path.name for path in Path("alone").iterdir()
    }
    spread, alone = (
        json.loads((place / "summary.json").read_text()) for place in (folder, Path("alone"))
    )
    assert spread["aep_gwh"] == alone["aep_gwh"]
    assert spread["function_calls"]["gradients"] == alone["function_calls"]["gradients"]

    refused = on_two_ranks("-m", "omwflo", *quick, "--out", folder)
    assert refused.returncode == 2 and refused.stderr.count("Error:") == 1


def test_compare_under_a_time_limit():
    outcome = on_two_ranks(
        "-m", "omwflo", "compare", "iea37-cs1-16", "--methods", "gagb,debo", "--time-limit", 1
    )
    assert outcome.returncode == 0 and outcome.stdout.count("Written to") == 1
    assert "failed" not in outcome.stderr
