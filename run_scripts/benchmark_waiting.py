"""What a user waits for: whole commands, and searches of very large jobs under a time limit."""

import json
import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from benchmark_searches import OUT, command, first_run
from benchmark_sources import ROOT

import omwflo
from omwflo._1_case.objectives import OBJECTIVES

_VILLAGE = ROOT / "examples/village"
_TURBINE = (
    *("--turbine", _VILLAGE / "datasheet.csv", "--select", "turbine.Mode=0"),
    *("--rotor-diameter", 140, "--hub-height", 130, "--min-spacing", 2.5),
)
_CORNER = np.array([500_000.0, 5_800_000.0])  # of the square sites, in UTM zone 32
_PITCH = 700.0  # m of a square site's side, for each turbine along it
_TURBULENCE = "turbulence: {class: A, ambient: 0.10, standard_deviation: 0.02}\n"


def _beside(ours: list[float], theirs: list[float], form: str) -> list[str]:
    now, before = statistics.median(ours), statistics.median(theirs)
    return [f"{now:{form}}", f"{before:{form}}", f"{100 * now / before:.0f}"]


def village(release: Path, *arguments: object) -> list[str]:
    """The seconds of a whole command on the village with its rules: medians of five, in turn."""
    OUT.mkdir(parents=True, exist_ok=True)
    command(
        *("new", case := OUT / "village.yaml", "--boundary", _VILLAGE / "land.shp", *_TURBINE),
        *("--exclude", f"{_VILLAGE / 'roads.shp'}:100", "--resource", _VILLAGE / "wind.csv"),
        *("--turbines", 14, "--overwrite"),
        PYTHONPATH=str(release),
    )
    seconds: dict[Path, list[float]] = {ROOT: [], release: []}
    for _ in range(6):
        for tree, measured in seconds.items():
            started = time.perf_counter()
            line = arguments[0], case, "--rules", _VILLAGE / "rules.yaml", *arguments[1:]
            command(*line, PYTHONPATH=str(tree))
            measured.append(time.perf_counter() - started)
    return _beside(seconds[ROOT][1:], seconds[release][1:], ".1f")  # the first may compile


def first_runs(release: Path, *arguments: object) -> list[str]:
    command("cases", PYTHONPATH=str(release))
    return [*first_run(*arguments), first_run(*arguments, PYTHONPATH=str(release))[-1]]


def large_gradient(release: Path, case: str) -> list[str]:
    """The milliseconds of one, as each release's own table of scale measures them."""
    imports = "import benchmark_scale as scale, benchmark_tables as tables"
    line = [sys.executable, "-P", "-c", f"{imports}; print(scale.measure({case})[1])"]
    milliseconds: dict[Path, list[float]] = {ROOT: [], release: []}
    for _ in range(2):
        for tree, measured in milliseconds.items():
            environment = os.environ | {"PYTHONPATH": f"{tree}{os.pathsep}{tree / 'run_scripts'}"}
            printed = subprocess.check_output(line, env=environment, text=True)
            measured.append(float(printed.replace(",", "")))
    return _beside(milliseconds[ROOT], milliseconds[release], ",.0f")


def _write_points(path: Path, xy: np.ndarray) -> None:
    np.savetxt(path, _CORNER + xy, "%.1f", ",", header="x,y", comments="")


def square_site(folder: Path, turbines: int, *options: object) -> float:
    """Writes ``case.yaml`` with a grid of turbines, and gives the site's side in metres."""
    side = _PITCH * np.sqrt(turbines)
    folder.mkdir(parents=True, exist_ok=True)
    _write_points(folder / "site.csv", side * np.array([(0, 0), (1, 0), (1, 1), (0, 1)]))
    command(
        *("new", folder / "case.yaml", "--boundary", folder / "site.csv", "--crs", "EPSG:32632"),
        *("--resource", _VILLAGE / "wind.csv", *_TURBINE, "--turbines", turbines, "--overwrite"),
        *options,
    )
    return float(side)


def among_houses(turbines: int, houses: int, is_strict: bool = False) -> list[object]:
    """They ring the site, from 500 to 1,500 m off, with limits on noise and on flicker.

    Those are 40 dB(A) and 30 hours if ``is_strict``, and else just what the starting grid keeps.
    """
    folder, rng = OUT / f"houses-{turbines}-{houses}-{is_strict}", np.random.default_rng(1)
    side = square_site(folder, turbines)
    along, off = rng.uniform(0, side, houses), rng.uniform(500, 1500, houses)
    edge = rng.integers(4, size=houses)
    x = np.choose(edge, [along, along, -off, side + off])
    y = np.choose(edge, [-off, side + off, along, along])
    _write_points(folder / "houses.csv", np.column_stack([x, y]))
    modes = json.dumps(str(_VILLAGE / "datasheet.csv"))

    def write_rules(decibels: float, hours: float) -> None:
        (folder / "rules.yaml").write_text(
            f"noise: {{receptors: houses.csv, limit: {decibels}, modes: {modes}}}\n"
            f"flicker: {{receptors: houses.csv, limit: {hours}}}\n"
        )

    write_rules(40, 30)
    if not is_strict:
        case = omwflo.load_case(folder / "case.yaml", rules=folder / "rules.yaml")
        figures = omwflo.assess(case).figures()
        write_rules(*(math.ceil(max(figures[name])) for name in ("noise_db", "flicker_hours")))
    return [folder / "case.yaml", "--rules", folder / "rules.yaml"]


def with_cables(turbines: int) -> list[object]:
    folder = OUT / f"cables-{turbines}"
    middle = _CORNER + _PITCH * np.sqrt(turbines) / 2
    square_site(folder, turbines, "--substation", "{:.0f},{:.0f}".format(*middle))
    cables = "cables: [{turbines: 4, price: 200}, {turbines: 12, price: 400}]\n"
    (folder / "costs.yaml").write_text((_VILLAGE / "costs.yaml").read_text() + cables)
    return [folder / "case.yaml", "--costs", folder / "costs.yaml", "--objective", "lcoe"]


def any_count(most: int) -> list[object]:
    square_site(folder := OUT / "any-count", 16)
    (folder / "rules.yaml").write_text(_TURBULENCE)
    return [
        *(folder / "case.yaml", "--rules", folder / "rules.yaml", "--turbines", f"1:{most}"),
        *("--costs", _VILLAGE / "costs.yaml", "--objective", "npv"),
    ]


def under_a_limit(job: Callable[[], list[object]], seconds: float = 10.0) -> list[str]:
    """The seconds of the search and of the whole command, its peak memory, and its gain."""
    folder = OUT / "limited"
    line = [sys.executable, "-m", "omwflo", "optimize", *job(), "--out", folder, "--overwrite"]
    for limit in (1.0, seconds):  # the first may compile
        started = time.perf_counter()
        run = subprocess.Popen(
            [*map(str, line), "--time-limit", str(limit)],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        usage = os.wait4(run.pid, 0)[2]
    whole = time.perf_counter() - started
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    figure = OBJECTIVES[summary["objective"]].figure
    change = summary[figure] / summary["baseline"][figure] - 1
    gain = f"{100 * OBJECTIVES[summary['objective']].sign * change:+.1f}"
    return [
        f"{summary['search_seconds']:.1f}",
        f"{whole:.0f}",
        f"{usage.ru_maxrss / 1024:,.0f}",
        gain if summary["feasible"] else f"{gain}, over a limit",
    ]
