"""The tables that benchmark_all.py measures: for each row, the call that gives its cells."""

import os
import platform
import shutil
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import benchmark_codesign as codesign
import benchmark_objective as objective
import benchmark_peers as peers
import benchmark_receptors as receptors
import benchmark_scale as scale
import benchmark_searches as searches
import benchmark_speed as speed
import benchmark_terrain as terrain
import benchmark_validation as validation
import benchmark_waiting as waiting
import benchmark_yield as sold
from benchmark_scale import rounded
from benchmark_searches import OUT
from benchmark_sources import RELEASE, SOURCES

import omwflo
from omwflo._4_formats.builtin import definition
from omwflo.drivers._catalogue import METHODS

Rows = dict[str, list[str]]
_PACKAGES = "numba", "OpenMDAO", "py-wake", "TopFarm", "FLORIS", "foxes", "pixwake", "JAX"
_PUBLISHED = {  # the best figures that others have published
    "iea37-cs1-16": "424.132, elder-plinius/V3R1T4S (2026)",
    "iea37-cs1-36": "882.383, participant 12 of the case study",
    "iea37-cs1-64": "1543.800, elder-plinius/V3R1T4S (2026)",
    "iea37-cs3": "none",
    "iea37-cs4": "2913.221, DEBO in Thomas et al.",
    "iea-740-10": "3426.902, Kainz et al.",
    "iea-2200-22": "100.741, Kainz et al.",
}
_NEEDED_BY = {  # the tables that need each source
    "740-10": ["first-run", "objective", "peers", "trade-off"],
    "2200-22": ["speed"],
    "pywake": ["validation"],
    "release": ["commands", "first-run", "large"],
    "referees": [
        *("permit", "permit-methods", "revision", "hills", "count", "rows", "cables", "records"),
        *("codesign", "yield", "overplanting", "yaw", "steering"),
    ],
}
_HEADLINE_FARM = "Horns Rev 1, Bastankhah2014"


class Table(NamedTuple):
    header: list[str]
    rows: dict[str, Callable[[], list[str]]]
    at_once: int = 1  # searches on one core run in pairs, so each has a busy core beside it
    finish: Callable[[], None] = lambda: None


def machine() -> Rows:
    facts = Path("/proc/cpuinfo")
    lines = facts.read_text().splitlines() if facts.exists() else []
    name = next((line.partition(":")[2] for line in lines if "model name" in line), "")
    wide = "with" if any("avx512f" in line for line in lines) else "without"
    processor = f"{name.strip() or platform.processor()}, {os.cpu_count()} cores, {wide} AVX-512"
    installed = {each.name.lower().replace("_", "-"): each for each in metadata.distributions()}
    return {
        "processor": [processor],
        "Python": [f"{platform.python_version()} on {platform.system()}"],
        **{n: [installed[n.lower()].version] for n in _PACKAGES if n.lower() in installed},
    }


def tables(found: dict[str, Path]) -> dict[str, Table]:
    """``found`` has the folder of each source that is there."""
    folders = {name: found.get(name, OUT / "absent") for name in SOURCES}
    return (
        _rule_tables(folders["referees"])
        | _speed_tables(folders)
        | _waiting_tables(folders["release"], folders["740-10"])
        | _search_tables(folders["referees"], folders["740-10"])
        | _model_tables(folders["referees"], folders["740-10"])
        | _yield_tables(folders["referees"], folders["pywake"])
    )


def sources_of(table: str) -> list[str]:
    return [name for name, its_tables in _NEEDED_BY.items() if table in its_tables]


def _waiting_tables(release: Path, plant: Path) -> dict[str, Table]:
    brief = "--time-limit", 1, "--out", OUT / "brief", "--overwrite"
    first_runs = {
        "`aep` of case 4": ("aep", "iea37-cs4"),
        "`optimize` of case 4 for 1 s": ("optimize", "iea37-cs4", *brief),
        "`optimize` of 740-10 for 1 s": ("optimize", *searches.small_plant(plant), *brief),
    }
    first_runs["the same on one core"] = *first_runs["`optimize` of 740-10 for 1 s"], "--workers", 1
    jobs = {}
    for turbines, houses in ((200, 800), (100, 1000), (20, 20000)):
        label = f"{turbines} turbines, {houses:,} receptors"
        jobs[label] = partial(waiting.among_houses, turbines, houses)
        jobs[f"{label}, strict limits"] = partial(waiting.among_houses, turbines, houses, True)
    jobs["400 turbines with cables, LCOE"] = partial(waiting.with_cables, 400)
    jobs["`--turbines 1:500` with turbulence, NPV"] = partial(waiting.any_count, 500)
    village = partial(waiting.village, release)
    large = partial(waiting.large_gradient, release)
    return {
        "commands": Table(
            ["the village, with its rules", "s", f"{RELEASE}, s", "share, %"],
            {
                "`aep`": partial(village, "aep"),
                "`optimize` for 1 s": partial(village, "optimize", *brief),
            },
        ),
        "first-run": Table(
            [
                "command",
                "first run, s",
                "later runs, s",
                "compiling, s",
                f"{RELEASE}'s compiling, s",
            ],
            {
                label: partial(waiting.first_runs, release, *line)
                for label, line in first_runs.items()
            },
        ),
        "limits": Table(
            ["`--time-limit 10`", "search, s", "whole command, s", "memory, MB", "gain, %"],
            {label: partial(waiting.under_a_limit, job) for label, job in jobs.items()},
        ),
        "threads": Table(
            ["fused gradient", "one core, ms", "two cores, ms", "gain", "times PyWake's speed"],
            {"Horns Rev 1": _on_two_cores},
        ),
        "large": Table(
            ["gradient of 810 turbines", "ms", f"{RELEASE}, ms", "share, %"],
            {
                "of Horns Rev 1, AEP": partial(large, "tables._large_horns_rev(810)"),
                "real, LCOE": partial(large, "scale.enlarged(810, True)"),
            },
        ),
    }


def _model_tables(shared: Path, plant: Path) -> dict[str, Table]:
    rows = {
        "turbine and layout at once, LCOE": partial(codesign.sized, shared, True),
        "the turbine, and then the layout": partial(codesign.sized, shared, False),
    }
    for seconds in (30, 10):
        robust = partial(codesign.robust, shared, seconds)
        rows[f"two wake models at once, {seconds} s, mean GWh"] = robust
        for name in ("Jensen", "Bastankhah2014"):
            rows[f"for {name} alone, {seconds} s"] = partial(robust, name)
    rows["a substation that starts 5 km off, €/MWh"] = partial(codesign.substation, shared, True)
    rows["one that stays at the published place"] = partial(codesign.substation, shared, False)
    header = ["30 s on one core", *(f"seed {seed}" for seed in codesign.SEEDS)]
    return {
        "codesign": Table(header, dict(rows), at_once=2),
        "trade-off": Table(
            ["6 bounds in 60 s", "whole command, s", "different designs", "dominated"],
            {f"seed {seed}": partial(codesign.trade_off, plant, seed) for seed in codesign.SEEDS},
        ),
    }


def _yield_tables(shared: Path, measured: Path) -> dict[str, Table]:
    agreement, overplanting = (partial(f, shared) for f in (sold.agreement, sold.overplanting))
    layouts = partial(sold.steered_layouts, shared)
    return {
        "validation": Table(
            validation.HEADER,
            {f"`{name}`": partial(validation.errors, measured, name) for name in validation.MODELS},
            finish=partial(validation.draw, measured, Path(__file__).parent.parent / "docs"),
        ),
        "yield": Table(
            ["Lillgrund", "AEP, GWh", "lost to blockage", "net energy", "revenue, millions"],
            {"omwflo": partial(agreement, True), "the referee": partial(agreement, False)},
        ),
        "overplanting": Table(
            ["60 s for the NPV", "turbines", "NPV, millions", "pairs tried each second, millions"],
            {
                "with the hours' prices and the limit": partial(overplanting, True),
                "with the mean price and no limit": partial(overplanting, False),
            },
        ),
        "yaw": Table(
            ["Lillgrund's table", "GWh", "with steering", "seconds on one core"],
            {
                "omwflo": partial(sold.yaw_table, shared),
                "FLORIS's serial refinement, on a tenth of the directions": partial(
                    sold.floris_table, shared
                ),
            },
        ),
        "steering": Table(
            ["60 s, GWh with steering (and without)", "seed 0", "seed 1", "seed 2"],
            {
                "`optimize --steer`": partial(layouts, True),
                "the layout alone, steered afterwards": partial(layouts, False),
            },
        ),
    }


def _speed_tables(folders: dict[str, Path]) -> dict[str, Table]:
    farms = {"case 4": partial(omwflo.load_case, "iea37-cs4")}
    farms |= {f"Horns Rev 1, {name}": partial(_horns_rev, name) for name in speed.WAKE_MODELS}
    large = folders["2200-22"] / "wind_energy_system.yaml"
    farms["2200-22, TurbOPark"] = partial(speed.large_plant, str(large))
    sizes = {f"{n:,}": partial(scale.enlarged, n, False) for n in (81, 250, 810, 2000)}
    sizes |= {f"{n}, real": partial(scale.enlarged, n, True) for n in (81, 250, 810)}
    sizes["2,000 of Horns Rev 1"] = partial(_large_horns_rev, 2000)
    gradients = ["gradient, kernel", "gradient, fused", "gradient, separate"]
    return {
        "speed": Table(
            ["farm", "AEP, kernel", "AEP, fused", *gradients],
            {label: partial(_beside_pywake, make) for label, make in farms.items()},
        ),
        "models": Table(
            ["peer", "AEP", "AEP and gradient"],
            {name: partial(_beside_peer, name) for name in speed.PEERS},
        ),
        "scale": Table(scale.HEADER, {n: partial(_scale, make) for n, make in sizes.items()}),
        "cores": Table(
            ["twelve annealing runs", "one core, s", "two cores, s", "gain"],
            {"case 4": partial(_second_core, "iea37-cs4")},
        ),
        "receptors": Table(
            ["receptors", "move, µs", "memory, MB"],
            {f"{n:,}": partial(_receptors, n) for n in (0, 10, 100, 300, 1000)},
        ),
    }


def _rule_tables(shared: Path) -> dict[str, Table]:
    permit, rows = partial(searches.permit, shared), partial(searches.rows, shared)
    onshore = partial(searches.onshore_count, shared, seconds=120)
    offshore = partial(searches.offshore_count, shared, seconds=120)
    loads = ["GWh", "loudest house, dB(A)", "highest turbulence over its limit"]
    cables = ["clearance, m", "to a substation, m", "feeders", "cables at a turbine"]
    return {
        "permit": Table(
            ["default method, 60 s", *loads],
            {f"seed {seed}": partial(permit, "anneal", 60, seed, 2) for seed in range(3)},
        ),
        "permit-methods": Table(
            ["30 s on one core", *loads],
            {f"`{name}`": partial(permit, name, 30, 0, 1) for name in METHODS if name != "anneal"},
            at_once=2,
        ),
        "revision": Table(
            ["20 s on one core", "GWh", "fixed ones moved, m", "others moved at most, m"],
            {f"`{name}`": partial(searches.revision, shared, name) for name in METHODS},
            at_once=2,
        ),
        "hills": Table(
            ["60 s", "NPV, millions", "roads, km", "the referee's plain roads, km"],
            {
                f"{label}, seed {seed}": partial(terrain.hills, shared, seed, with_roads)
                for label, with_roads in (
                    ("roads in the search", True),
                    ("roads added afterwards", False),
                )
                for seed in range(3)
            },
        ),
        "count": Table(
            ["120 s in all", "turbines", "NPV, M€"],
            {
                "onshore, one search over 6:26": partial(onshore, [(6, 26)]),
                "onshore, a search for each count": partial(onshore, _counts(6, 26)),
                "740-10, one search over 56:66": partial(offshore, [(56, 66)]),
                "740-10, a search for each count": partial(offshore, _counts(56, 66)),
            },
        ),
        "rows": Table(
            ["740-10 plant", "GWh", "on directions half a degree off", "between rows, m"],
            {
                "free, 60 s": partial(rows, 60),
                "one orientation, 1,000 m, 90 s": partial(rows, 90, 1, 1000),
                "two orientations, 1,000 m, 90 s": partial(rows, 90, 2, 1000),
                "two orientations, 1,609 m, 90 s": partial(rows, 90, 2, 1609),
            },
        ),
        "cables": Table(
            ["2200-22 plant", "€/MWh", *cables],
            {"600 s": partial(searches.buildable, shared, 600)},
        ),
    }


def _search_tables(shared: Path, folder: Path) -> dict[str, Table]:
    paper = {name: its["aep_gwh"] for name, its in definition("iea37-cs4")["paper"].items()}
    method = partial(searches.method_on_case_4, shared)
    lcoe = partial(_lcoe, str(folder / "ROWP_Irregular_System.yaml"))
    plant = str(folder / "ROWP_Regular_System.yaml")
    records = [(case, "anneal", published) for case, published in _PUBLISHED.items()]
    records += [("iea37-cs4", name, f"{aep:.3f}, the same method") for name, aep in paper.items()]
    return {
        "seeds": Table(
            ["case 4", "worst, GWh", "median", "best"],
            {
                "5 s, 11 seeds": partial(searches.case_4, shared, 5, 11),
                "60 s, one seed": partial(searches.case_4, shared, 60, 1),
            },
        ),
        "methods": Table(
            ["method", "best, GWh", "runs", "median", "in the paper", "equivalent calls for a run"],
            {f"`{name}`": partial(method, name, 30, paper.get(name)) for name in METHODS},
        ),
        "objective": Table(
            ["driver and costs", "USD/MWh"],
            {
                **{f"`{n}`": partial(lcoe, METHODS[n].driver) for n in METHODS if n != "cmaes"},
                "`anneal`, a user's costs": partial(lcoe, "AnnealDriver", own=True),
                "`anneal`, a user's costs and noise": partial(lcoe, "AnnealDriver", True, True),
            },
            at_once=2,
        ),
        "peers": Table(
            ["site and tool", "GWh"],
            {
                "740-10, omwflo in 5 and 60 s": partial(_peer, plant, "omwflo"),
                "Parque Ficticio, omwflo in 5 and 60 s": partial(
                    _peer, "parque-ficticio", "omwflo"
                ),
                **{f"740-10, {name} in 600 s": partial(_peer, plant, name) for name in peers.PEERS},
                "Parque Ficticio, TopFarm SLSQP in 600 s": partial(
                    _peer, "parque-ficticio", "TopFarm SLSQP"
                ),
            },
            at_once=2,
            finish=partial(_draw_peers, plant),
        ),
        "records": Table(
            ["case and method", "search", "GWh, or €/MWh", "best published"],
            {f"`{r[0]}`, `{r[1]}`": partial(searches.record, shared, *r) for r in records},
        ),
    }


def headlines(read: Callable[[str], Rows]) -> Rows:
    """The README's figures, which it repeats from the other tables."""
    pywake, search = read("speed")[_HEADLINE_FARM][3], read("peers")
    ours = search["740-10, omwflo in 5 and 60 s"][0].split()[0]
    theirs = search["740-10, TopFarm SLSQP in 600 s"][0]
    milliseconds, ratio = pywake.rstrip("×)").split(" (")
    return {
        "AEP and gradient of Horns Rev 1": [f"{milliseconds} ms", f"PyWake: {ratio} times as long"],
        "IEA Wind 740-10 plant in 5 s": [f"{ours} GWh", f"TopFarm in 600 s: {theirs}"],
        "The same in straight rows, in 90 s": [
            f"{read('rows')['one orientation, 1,000 m, 90 s'][0]} GWh",
            "published, without rows: 3426.9",
        ],
        "IEA Wind 2200-22 plant with cables that can be laid, in 600 s": [
            f"{read('cables')['600 s'][0]} €/MWh",
            "published: 100.741",
        ],
        "The benchmark of Thomas et al. in 5 s": [
            f"{read('seeds')['5 s, 11 seeds'][1]} GWh",
            "the paper's best: 2913.221",
        ],
    }


def _counts(least: int, most: int) -> list[tuple[int, int]]:
    return [(count, count) for count in range(least, most + 1)]


def _horns_rev(wake_model: str) -> omwflo.Case:
    return replace(speed.real_farm(), wake_model=speed.WAKE_MODELS[wake_model])


def _large_horns_rev(turbines: int) -> omwflo.Case:
    """Its turbine, rose and wakes, at about its spacing."""
    farm, large = speed.real_farm(), scale.enlarged(turbines, False)
    return replace(farm, site=large.site, layout=large.layout)


def _with_ratio(times: list[float]) -> str:
    return f"{rounded(times[0])} ({times[1] / times[0]:,.0f}×)"


def _beside_pywake(make: Callable[[], omwflo.Case]) -> list[str]:
    case = make()
    rounds = 1 if isinstance(case.wake_model, omwflo.TurbOPark) else 3  # PyWake takes a minute
    times = speed.race(speed.beside_pywake(case), case.layout, rounds)
    return [_with_ratio(pair) for pair in times.values()]


def _on_two_cores() -> list[str]:
    case = speed.real_farm()
    fused, pywake = speed.beside_pywake(case)["AEP and gradient, fused Group"]

    def threaded(xy: object) -> None:
        with scale.on_cores(2):
            fused(xy)

    times = speed.race({"one": (fused, pywake), "two": (threaded, pywake)}, case.layout, 7)
    (one, theirs), (two, _) = times.values()
    return [f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{theirs / two:.0f}"]


def _beside_peer(name: str) -> list[str]:
    if hasattr(os, "sched_setaffinity"):  # JAX heeds no limit on its threads
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    case = speed.real_farm()
    times = speed.race(speed.beside_peer(case, name), case.layout, 3).values()
    cells = [f"{rounded(theirs)} ({theirs / ours:,.0f}×)" for ours, theirs in times]
    return [*cells, ""][:2] if cells else ["not installed", ""]


def _scale(make: Callable[[], omwflo.Case]) -> list[str]:
    with scale.on_cores(1):
        return scale.measure(make())


def _second_core(case: str) -> list[str]:
    alone, together = scale.second_core(case)
    return [f"{alone:.1f}", f"{together:.1f}", f"{alone / together:.2f}"]


def _receptors(count: int) -> list[str]:
    case = receptors.case_with(count)
    move = receptors.microseconds_per_move(case, 40)
    omwflo.optimize(case, time_limit=5, workers=1)
    return [f"{move:.1f}", scale.peak_megabytes()]


def _lcoe(system: str, driver: str, own: bool = False, noise: bool = False) -> list[str]:
    problem = objective.search(system, driver, 60.0, own, noise)
    verdict = {"lcoe": problem["lcoe"].item(), "feasible": problem.driver.result.success}
    return [searches.figure(verdict, "lcoe", ".2f")]


def _peer(system: str, name: str) -> list[str]:
    energies = peers.measure(name, peers.case_of(system), 600.0, OUT / Path(system).stem)
    shown = energies[1::2] if name == "omwflo" else energies[-1:]
    return [" and ".join(f"{energy:.1f}" for energy in shown)]


def _draw_peers(system: str) -> None:
    peers.plot(OUT / Path(system).stem)
    shutil.copy(OUT / Path(system).stem / "peers.png", Path(__file__).parent.parent / "docs")
