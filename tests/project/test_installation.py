"""The package as users install it: only ``omwflo``, with its mapped folders and data."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT


def test_a_wheel_runs_outside_the_checkout():
    leftovers = shutil.ignore_patterns(".*", "build", "results", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, "source", ignore=leftovers)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "./source"], check=True)
    subprocess.run(
        [*pip, "install", "--no-deps", "--target", "site", *Path().glob("*.whl")], check=True
    )
    assert {path.name for path in Path("site").iterdir() if "-" not in path.name} == {
        "omwflo",
        "bin",
    }

    def python(*arguments, cwd="."):
        environment = {**os.environ, "PYTHONPATH": str(Path("site").resolve())}
        return subprocess.check_output(
            [sys.executable, *arguments], env=environment, cwd=cwd, text=True
        )

    where = "import omwflo.drivers.external as module; print(module.__file__)"
    assert Path(python("-c", where).strip()).is_relative_to(Path("site").resolve())
    assert Path(python("-c", where, cwd="source").strip()).is_relative_to(Path("source").resolve())
    python("-m", "omwflo", "aep", "iea37-cs1-16", "--out", "run")
    assert json.loads(Path("run/summary.json").read_text())["aep_gwh"] == pytest.approx(366.94157)
    python("-c", "import omwflo; omwflo.build_problem(omwflo.load_case('iea37-cs1-16')).setup()")
