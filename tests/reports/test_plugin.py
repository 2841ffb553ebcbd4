"""Entry points, N2 diagrams, pictures and the report."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from openmdao.utils.entry_points import list_installed
from support import ROOT, command, real_case, rose, small_case

import omwflo
from omwflo import plots
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.flow_map import wind_speeds

COMPONENTS = ["wakes", "power", "energy", "separation", "border"]
BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
needs_browser = pytest.mark.skipif(BROWSER is None, reason="no chromium on the PATH")


def rendered(path):
    """The page's DOM after its scripts have run."""
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += [
        f"--user-data-dir={Path('browser').resolve()}",
        "--virtual-time-budget=5000",
        "--dump-dom",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    page = Path(path).resolve().as_uri()
    return subprocess.run(
        [BROWSER, *flags, page], capture_output=True, text=True, timeout=120, check=True
    ).stdout


def test_openmdao_lists_the_components_the_group_and_the_drivers(capsys):
    list_installed(["component", "group", "driver"], includes=["omwflo"])
    listed = set(capsys.readouterr().out.split())
    expected = {name for name in omwflo.__all__ if name.endswith(("Comp", "Group", "Driver"))}
    assert expected - listed == {"LayoutDriver"} and len(expected) == 31


@needs_browser
@pytest.mark.parametrize("tool", ["omwflo", "openmdao"])
def test_the_n2_diagram_shows_the_five_components_and_their_connections(tool):
    if tool == "omwflo":
        assert command("n2", "iea37-cs1-16").exit_code == 0
        assert command("n2", "iea37-cs1-16").exit_code == 2
        assert [path.name for path in Path().iterdir()] == ["n2.html"]
    else:
        script = ROOT / "run_scripts/record_run.py"
        subprocess.run(
            [sys.executable, "-m", "openmdao.utils.om", "n2", "--no_browser", script], check=True
        )
    page = rendered("n2.html")
    drawn = re.findall(r"<text[^>]*>([^<]+)</text>", page)
    assert set(COMPONENTS) <= set(drawn) and drawn.count("deficit") == 2
    cells = re.findall(r'id="cellShape_conn_(\d+)_to_(\d+)"', page)
    assert len({cell for cell in cells if cell[0] != cell[1]}) >= 15


def test_the_report_is_one_file_and_keeps_a_name_as_text():
    name = "<script>alert(1)</script> $\\frac$ [/b] 風 ../up"
    omwflo.save_case(replace(real_case(omwflo.Jensen()), name=name), "farm.yaml")
    outcome = command("optimize", "farm.yaml", "--set", "starts=1", "--set", "sweeps=20")
    assert outcome.exit_code == 0 and name in outcome.stdout
    (folder,) = Path("results").iterdir()
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;alert" in page
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data"] * 4
    aep = json.loads((folder / "summary.json").read_text())["aep_gwh"]
    assert all(text in page for text in (f"{aep:.3f}", "boundary margin", "sweeps", "Jensen"))


@needs_browser
def test_a_browser_shows_the_turbines_names_as_text():
    names = ["<b>", "<img src=x>", *"CDEFGH"]
    omwflo.write_report(small_case(turbine_names=names), "one")
    omwflo.write_diff(["one", "one"], "diff.html")
    for path, pictures in (("one/report.html", 3), ("diff.html", 1)):
        page = rendered(path)
        assert "&lt;b&gt;</td>" in page and "<b>" not in page and page.count("<img") == pictures


def test_rotors_are_drawn_to_scale_and_coloured_by_wake_loss():
    case = real_case(omwflo.Jensen(), mixed=True)
    ax = plots.plot_layout(case)
    (rotors,) = ax.collections
    assert rotors.get_widths().tolist() == [70, 100, 100] * 2 + [70, 100]
    assert rotors.get_array().tolist() == omwflo.assess(case).turbine_wake_loss_percent.tolist()
    assert len(ax.patches) == 3  # two regions and an exclusion


def test_the_wind_rose_shows_all_the_probability_clockwise_from_north():
    ax = plots.plot_wind_rose(omwflo.load_case("iea37-cs4"))
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(100, abs=0.1)
    assert (ax.get_theta_direction(), ax.get_theta_offset()) == (-1, np.pi / 2)


@pytest.mark.parametrize(
    "model",
    [
        omwflo.IEA37Gaussian(),
        omwflo.TurbOPark(superposition="linear"),
        omwflo.Bastankhah2014(use_effective_ws=True),
        omwflo.Bastankhah2014(0.004, 0.38, added_turbulence="CrespoHernandez"),
    ],
)
def test_the_wake_field_at_the_turbines_is_what_they_meet(model):
    case = real_case(model, wind_rose=rose([265.0], (5.3, 7.7, 10.4, 13.1)))
    deficit = Farm(case).flow(case.layout).deficit.reshape(8, -1)
    expected = 7.7 * 0.9**0.14 * (1 - deficit[:, min(1, deficit.shape[1] - 1)])
    assert wind_speeds(case, 265.0, 7.7, case.layout) == pytest.approx(expected)
    assert plots.plot_wake_field(case).get_title().startswith("Wind from 265°")


def test_convergence_from_a_result_and_from_its_recording():
    result = omwflo.optimize(small_case(), starts=2, sweeps=20, recording="cases.sql")
    for run in (result, "cases.sql"):
        energies = plots.plot_convergence(run).lines[0].get_ydata()
        assert energies[[0, -1]] == pytest.approx([result.baseline.aep_gwh, result.aep_gwh])
