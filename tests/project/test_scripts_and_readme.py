"""Every run script, and every code block of the README and the tutorial, on a small budget."""

import re
import runpy
import shlex
import shutil
import sys
from functools import cache
from pathlib import Path

import openmdao.api as om
import pytest
from support import ROOT, command

import omwflo

TASKS = "own-farm", "permit", "revision", "terrain", "count-and-types", "offshore", "tradeoffs"
TASKS += "energy-yield", "steering", "validation"
PAGES = *TASKS, "drivers", "wake-models", "development"
SMALL_CASE = ["--case", "iea37-cs1-16", "--seconds", "0.5"]
BUDGET = "--workers 1 --set starts=1 --set sweeps=30 --set polish_iterations=3"
SCRIPTS = {  # in order: some read what an earlier one wrote
    "record_run": ([*SMALL_CASE, "--driver", "DPADriver"], r"GWh, SUCCESS, \d+ cases"),
    "read_cases": ([], r"366\.942"),
    "restart_from_case": (  # a gain needs a whole run, also on a slow machine
        [*SMALL_CASE, "--number", "0", "--seconds", "4"],
        r"From 366\.942 to (3[7-9]|4)\d",
    ),
    "lcoe_system": (SMALL_CASE, r"lowest LCOE +\d"),
    "size_turbine": (["1"], r"after: 1\d\d\.\d m rotor"),
    "two_wake_models": (["0.3"], r"after: 3\d\d"),
    "move_substation": (["0.3"], r"after: substation at"),
    "trade_off": (["0.3"], r"at most 14000 m"),
    "aligned_rows": (["1"], r"feasible: True"),
    "own_algorithm": (["0.5"], r"feasible: True"),
    "benchmark_speed": (["--quick"], r"(?s)AEP and gradient, Group.*turbulence"),
    "benchmark_scale": (["--quick"], r"(?s)81 .*second core"),
    "benchmark_search": (["--quick"], r"(?s)seed 0.*worst"),
    "benchmark_objective": (["iea37-cs3", "--own", "--noise", "--seconds", "0.5"], r"\d USD/MWh"),
    "own_rule": ([], r"(?s)success: True.*radar: (9\d\d|\d{4}) m.*surrogate, site.road_cost\n"),
    "choose_turbines": ([], r"(?s)case 0: 16 small and 0 large.* [1-9]\d* large.*success: True"),
    "benchmark_receptors": (["--quick"], r"10 receptors: +\d"),
    "own_wake_model": (["0.5"], r"GWh by the kernels"),
    "benchmark_peers": (["parque-ficticio", "--only", "omwflo", "--seconds", "0.3"], r"omwflo: \d"),
    "benchmark_all": (["--list"], r"permit .* speed .* records"),
    **dict.fromkeys(
        ("benchmark_validation", "benchmark_yield", "benchmark_sources", "benchmark_waiting"),
        ([], r"^$"),
    ),
    **dict.fromkeys(("benchmark_codesign", "benchmark_searches", "benchmark_tables"), ([], r"^$")),
    **dict.fromkeys(
        ("pywake_reference", "peer_models", "peer_optimizers", "benchmark_terrain"), ([], r"^$")
    ),
}


def run_script(name, arguments, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    runpy.run_path(str(ROOT / "run_scripts" / f"{name}.py"), run_name="__main__")


def test_every_script_runs(monkeypatch, capsys):
    assert {path.stem for path in (ROOT / "run_scripts").glob("*.py")} == SCRIPTS.keys()
    for name, (arguments, expected) in SCRIPTS.items():
        run_script(name, arguments, monkeypatch)
        assert re.search(expected, capsys.readouterr().out), name
    assert Path("convergence.png").exists() and Path("results/lcoe/layouts.png").exists()


def test_a_restart_begins_at_the_recorded_layout(monkeypatch, capsys):
    """With no time to search, it can only end where the recording did."""
    problem = omwflo.build_problem(omwflo.load_case("iea37-cs1-16"), "pg", starts=1, workers=1)
    problem.driver.add_recorder(om.SqliteRecorder(Path("cases.sql").resolve()))
    problem.setup().run_driver()
    problem.cleanup()
    recorded = problem["aep"].item()
    with pytest.warns(omwflo.InputWarning, match="gained nothing"):
        run_script("restart_from_case", [*SMALL_CASE, "--seconds", "0"], monkeypatch)
    assert recorded > 380 and f"From {recorded:.3f} to {recorded:.3f}" in capsys.readouterr().out


@cache
def village_file():
    """As the page on permits makes it, to which other pages refer."""
    page = (ROOT / "docs/permit.md").read_text(encoding="utf-8").replace("\\\n", "")
    assert command(*shlex.split(re.search(r"omwflo (new .*)", page)[1])).exit_code == 0
    return Path("village.yaml").read_text()


@pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
@pytest.mark.parametrize("page", ["README.md", *(f"docs/{page}.md" for page in PAGES)])
def test_every_code_block_runs(page):
    """A block of data is saved under the last file name that the text gave before it."""
    shutil.copytree(ROOT / "examples", "examples")
    text, namespace, ran = (ROOT / page).read_text(encoding="utf-8"), {}, 0
    if "village.yaml" in text and "omwflo new village.yaml" not in text:
        Path("village.yaml").write_text(village_file())
    for block in re.finditer(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        language, code = block[1], re.sub(r"(time.limit[ =])[\d.]+", r"\g<1>0.2", block[2])
        if "--rules" in code:  # a feasible end must not depend on the machine's speed
            code = code.replace("--time-limit 0.2", BUDGET)
        if language in ("yaml", "csv", "json"):
            Path(
                re.findall(r"`([\w-]+\.(?:yaml|csv|geojson))`", text[: block.start()])[-1]
            ).write_text(code)
        elif language == "python":
            exec(code, namespace)
            ran += 1
        for program, *arguments in (
            shlex.split(line, comments=True)
            for line in code.replace("\\\n", "").splitlines()
            if language == "sh" and line
        ):
            if program == "omwflo":
                assert command(*arguments).exit_code == 0, arguments
                ran += 1
            elif program == "make":  # CI is running one of these now
                assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
            else:
                assert program in ("pip", "source")
    assert ran > 0
