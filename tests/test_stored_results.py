"""What a released omwflo wrote still opens. The archive is the output of commit c758e49 for:

omwflo optimize farm.yaml --set starts=1 --set sweeps=20 --out run
omwflo compare iea37-cs1-16 --methods pg,dpa --time-limit 0.2 --workers 1 --out comparison
"""

import json
import tarfile
from pathlib import Path

import pytest
from support import ROOT, command

import omwflo

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")


@pytest.fixture(autouse=True)
def _format_1(_in_a_temporary_folder):
    with tarfile.open(ROOT / "tests/format-1.tar.xz") as archive:
        archive.extractall(filter="data")


def test_the_files_of_a_run_open_and_score_as_they_did():
    summary = json.loads(Path("run/summary.json").read_text())
    case = omwflo.load_case("run/system.yaml")
    assert omwflo.assess(case).aep_gwh == pytest.approx(summary["aep_gwh"], rel=1e-9)
    for name in ("layout.csv", "cases.sql", "system.yaml"):
        assert (omwflo.load_layout(f"run/{name}") == case.layout).all()
    assert omwflo.plots.plot_convergence("run/cases.sql").lines[0].get_ydata()[-1] == pytest.approx(
        summary["aep_gwh"]
    )
    command("optimize", "run/system.yaml", "--set", "starts=1", "--set", "sweeps=5", "--out", "new")
    assert summary.keys() <= json.loads(Path("new/summary.json").read_text()).keys()


def test_a_comparison_goes_on_with_its_stored_runs():
    stored = Path("comparison/runs/pg-seed0/summary.json").read_text()
    options = "--time-limit", 0.2, "--workers", 1, "--out", "comparison"
    outcome = command("compare", "iea37-cs1-16", "--methods", "pg,dpa,gps", *options)
    assert outcome.exit_code == 0 and "Continuing" in outcome.stderr
    assert Path("comparison/runs/pg-seed0/summary.json").read_text() == stored
    assert f"{json.loads(stored)['aep_gwh']:.3f}" in outcome.stdout
