"""Searches by the command line on the reference sites, scored by those sites' referees.

Each function gives the cells of one row of a table. The results stay in ``OUT``.
"""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import omwflo

OUT = Path("results/benchmarks")
_SMALL_PLANT = "data/plants/740-10"  # among the referees' files
_JENSEN = "Jensen,k_a=0.05,induction=Madsen,averaging=center"
_TURBOPARK = "TurbOPark,averaging=overlap"


def command(*arguments: object, **environment: str) -> None:
    line = [sys.executable, "-P", "-m", "omwflo", *map(str, arguments)]
    outcome = subprocess.run(line, capture_output=True, text=True, env=os.environ | environment)
    if outcome.returncode:
        raise RuntimeError(f"{' '.join(line)} failed:\n{outcome.stderr}")


def optimize(name: str, seconds: float, *arguments: object) -> tuple[Path, dict[str, Any]]:
    """The result's folder and its summary."""
    command("optimize", *arguments, "--time-limit", seconds, "--out", OUT / name, "--overwrite")
    return OUT / name, json.loads((OUT / name / "summary.json").read_text(encoding="utf-8"))


def referee(shared: Path, name: str) -> Any:
    sys.path.append(str(shared))
    return import_module(name)


def figure(verdict: dict[str, Any], key: str, form: str = ".1f", unit: float = 1.0) -> str:
    return f"{verdict[key] / unit:{form}}" + ("" if verdict["feasible"] else ", infeasible")


def small_plant(folder: Path) -> list[Any]:
    system = folder / "ROWP_Regular_System.yaml"
    return [system, "--binning", "pywake", "--wake", _JENSEN]


def large_plant(shared: Path) -> list[Any]:
    folder = shared / "data/plants"
    return [
        *(folder / "2200-22/wind_energy_system.yaml", "--binning", "pywake"),
        *("--wake", _TURBOPARK, "--min-spacing", 6, "--objective", "lcoe"),
        *("--costs", Path(__file__).with_name("costs-2200-22.yaml")),
    ]


def onshore_site(shared: Path, turbines: int) -> list[Any]:
    """The case is made from the site's own files."""
    folder, case = shared / "data/onshore/poland", OUT / f"onshore-{os.getpid()}.yaml"
    command(
        *("new", case, "--boundary", folder / "buildable_area_net.shp"),
        *("--exclude", folder / "other_exclusions.shp"),
        *("--exclude", f"{folder / 'existing_roads.shp'}:75"),
        *("--resource", folder / "OnshoreDemoPL_140_point.wrg"),
        *("--turbine", folder / "turbine-modes.csv", "--select", "turbine.Mode=0"),
        *("--rotor-diameter", 142, "--hub-height", 140, "--min-spacing", 2.5),
        *("--neighbours", folder / "neighbor_farm.shp", "--turbines", turbines, "--overwrite"),
    )
    return [case, "--rules", folder / "rules.yaml"]


def _verdict_on_case_4(shared: Path, result: omwflo.Result) -> dict[str, Any]:
    """Without the referee, PyWake gives the AEP."""
    if (shared / "referee.py").exists():
        return referee(shared, "referee").score("iea37-cs4", result.layout)
    from pywake_reference import PyWakeFarm

    return {"aep_gwh": PyWakeFarm(result.case).aep(result.layout), "feasible": result.feasible}


def case_4(shared: Path, seconds: float, seeds: int) -> list[str]:
    """The worst, the median and the best AEP."""
    results = (omwflo.optimize("iea37-cs4", seed=s, time_limit=seconds) for s in range(seeds))
    verdicts = [_verdict_on_case_4(shared, result) for result in results]
    verdicts.sort(key=lambda verdict: (verdict["feasible"], verdict["aep_gwh"]))
    return [figure(verdicts[k], "aep_gwh", ".3f") for k in (0, seeds // 2, -1)]


def method_on_case_4(shared: Path, method: str, seconds: float, paper: float | None) -> list[str]:
    result = omwflo.optimize("iea37-cs4", method, seed=2, time_limit=seconds)
    verdict = _verdict_on_case_4(shared, result)
    return [
        figure(verdict, "aep_gwh", ".3f"),
        f"{len(result.runs):,}",
        f"{np.median([aep for aep in result.runs if aep is not None]):.3f}",
        f"{paper:.3f}" if paper else "",
        f"{result.equivalent_calls // len(result.runs):,}",
    ]


def permit(shared: Path, method: str, seconds: float, seed: int, workers: int) -> list[str]:
    options = "--method", method, "--seed", seed, "--workers", workers
    folder, _ = optimize(f"permit-{method}-{seed}", seconds, *onshore_site(shared, 20), *options)
    judge = referee(shared, "permit_referee")
    verdict = judge.score(*judge.read_design(folder / "layout.csv"))
    loudest = judge.NOISE_LIMIT + verdict["noise_excess_db"]
    turbulence = 1.0 + verdict["turbulence_excess"]
    return [figure(verdict, "aep_gwh"), f"{loudest:.2f}", f"{turbulence:.3f}"]


def revision(shared: Path, method: str) -> list[str]:
    """Of a result with 12 turbines, 8 are fixed and 4 may move 100 m. Three are added."""
    site = onshore_site(shared, 12)
    budget = "--set", "starts=1", "--workers", 1  # so that each method is given the same start
    folder, _ = optimize(f"twelve-{method}", 600, *site, *budget)
    is_fixed = np.arange(12) % 3 > 0
    limits = "--fix", ",".join(map(str, np.flatnonzero(is_fixed) + 1)), "--max-move", 100
    options = "--layout", folder / "layout.csv", *limits, "--turbines", 15, "--method", method
    revised, _ = optimize(f"revision-{method}", 20, *site, *options, "--workers", 1)
    judge = referee(shared, "permit_referee")
    before = judge.read_design(folder / "layout.csv")[0]
    xy, modes = judge.read_design(revised / "layout.csv")
    moved = np.hypot(*(xy[:12] - before).T)
    farthest = (f"{moved[chosen].max():.6g}" for chosen in (is_fixed, ~is_fixed))
    return [figure(judge.score(xy, modes), "aep_gwh"), *farthest]


def onshore_count(shared: Path, ranges: list[tuple[int, int]], seconds: float) -> list[str]:
    """The best of searches that share the time. Each has the least and the most turbines."""
    judge, (file, _, rules) = referee(shared, "permit_referee"), onshore_site(shared, 9)
    costs = shared / "data/onshore/poland/costs.yaml"
    results = _for_npv(partial(omwflo.load_case, file, rules=rules), costs, ranges, seconds)
    return _best_npv([judge.score(result.layout, result.modes) for result in results])


def offshore_count(shared: Path, ranges: list[tuple[int, int]], seconds: float) -> list[str]:
    """Likewise with cables. No referee knows other counts of this plant, so omwflo scores it."""
    wakes = omwflo.Jensen(0.05, induction="Madsen", averaging="center")
    load = partial(
        omwflo.load_case, small_plant(shared / _SMALL_PLANT)[0], wake_model=wakes, binning="pywake"
    )
    results = _for_npv(load, Path(__file__).with_name("costs-740-10.yaml"), ranges, seconds)
    return _best_npv([result.figures() | {"turbines": len(result.layout)} for result in results])


def _for_npv(
    load: Callable[..., omwflo.Case], costs: Path, ranges: list[tuple[int, int]], seconds: float
) -> Iterator[omwflo.Result]:
    for least, most in ranges:
        yield omwflo.optimize(
            load(turbines=least) if least == most else load(),
            objective="npv",
            costs=omwflo.load_costs(costs),
            turbines=None if least == most else (least, most),
            time_limit=seconds / len(ranges),
        )


def _best_npv(verdicts: list[dict[str, Any]]) -> list[str]:
    best = max(verdicts, key=lambda verdict: (verdict["feasible"], verdict["npv"]))
    return [str(best["turbines"]), figure(best, "npv", ".2f", 1e6)]


def rows(shared: Path, seconds: float, orientations: int = 0, spacing: float = 0.0) -> list[str]:
    """Without orientations the layout is free."""
    name, options = f"rows-{orientations}-{spacing:g}", []
    if orientations:
        options = ["--rules", rules := OUT / f"{name}.yaml"]
        rules.write_text(f"rows: {{orientations: {orientations}, spacing: {spacing}}}\n")
    folder, _ = optimize(name, seconds, *small_plant(shared / _SMALL_PLANT), *options)
    judge = referee(shared, "plant_referee")
    verdict = judge.score("iea-740-10", judge.read_layout(folder / "layout.csv"))
    lanes = [f"{row['spacing_m']:,.0f}" for row in verdict["rows"][:orientations]]
    between = figure(verdict, "aep_gwh_half_degree_off")
    return [figure(verdict, "aep_gwh"), between, " and ".join(lanes)]


def buildable(shared: Path, seconds: float) -> list[str]:
    rules = shared / "data/plants/buildable.yaml"
    folder, _ = optimize("buildable", seconds, *large_plant(shared), "--rules", rules)
    judge = referee(shared, "plant_referee")
    layout = judge.read_layout(folder / "layout.csv")
    verdict = judge.score("iea-2200-22", layout, judge.read_cables(folder / "cables.csv"))
    lengths = (f"{verdict[key]:.0f}" for key in ("cable_clearance_m", "substation_distance_m"))
    counts = (str(verdict[key]) for key in ("most_feeders", "most_cables_at_a_turbine"))
    return [figure(verdict, "lcoe", ".3f"), *lengths, *counts]


def first_run(*arguments: object, **environment: str) -> list[str]:
    """The seconds that a command takes with nothing compiled, and then again."""
    seconds = []
    with TemporaryDirectory() as cache:
        for _ in range(2):
            started = time.perf_counter()
            command(*arguments, NUMBA_CACHE_DIR=cache, **environment)
            seconds.append(time.perf_counter() - started)
    return [f"{value:.0f}" for value in (*seconds, seconds[0] - seconds[1])]


def record(shared: Path, case: str, method: str, published: str) -> list[str]:
    """A stored layout, scored again."""
    stem = Path(__file__).parent.parent / f"case_data/records/{case}-{method}"
    line, layout = stem.with_suffix(".txt").read_text(), omwflo.load_layout(f"{stem}.csv")
    budget = re.findall(r"time-limit (\d+)|starts=(\d+)", line)[0]
    if case.startswith("iea37"):
        verdict = referee(shared, "referee").score(case, layout)
    else:
        judge, cables = referee(shared, "plant_referee"), Path(f"{stem}-cables.csv")
        verdict = judge.score(case, layout, judge.read_cables(cables) if cables.exists() else None)
    value = figure(verdict, "lcoe" if "lcoe" in verdict else "aep_gwh", ".3f")
    return [f"{budget[0]} s" if budget[0] else f"{budget[1]} starts", value, published]
