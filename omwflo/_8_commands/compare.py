"""``omwflo compare``"""

import hashlib
import json
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.errors import InputError, InputWarning, NoLayoutError, unknown
from omwflo._1_case.case import Case
from omwflo._3_terms.shutdown import objective_of
from omwflo._4_formats.builtin import builtin_case, definition
from omwflo._4_formats.costs import costs_document
from omwflo._4_formats.places import load_layout
from omwflo._4_formats.text import write_text
from omwflo._4_formats.windio.write import comparable_document
from omwflo._6_studies.assessment import assess, with_layout
from omwflo._6_studies.optimize import optimize
from omwflo._6_studies.problem import make_driver
from omwflo._7_reports.comparison import Comparison, Run
from omwflo._7_reports.comparison_files import FILES, write_comparison
from omwflo._7_reports.comparison_tables import tables
from omwflo._7_reports.report import Report
from omwflo._7_reports.run_report import achieved, write_figures
from omwflo._8_commands import ranks
from omwflo._8_commands.folder import claim_folder, default_folders, exclusive, locked
from omwflo._8_commands.inputs import check_request, parse_settings, read_inputs
from omwflo._8_commands.terminal import (
    announcing_compilation,
    progress_bar,
    remark,
    say,
    show_table,
)
from omwflo.drivers._catalogue import METHODS

FORMAT_VERSION = 1
_PLAN = "plan.json"
_LATER_KEYS = ("arrays", "given_start")  # which older plans of this format lack


def run(
    methods: str,
    settings: tuple[str, ...],
    objective: str,
    seed: int,
    seeds: int,
    time_limit: float,
    workers: int | None,
    out: Path | None,
    overwrite: bool,
    **case_arguments: Any,
) -> None:
    options = _options_by_method(
        methods, settings, {"time_limit": time_limit, "workers": workers, "seed": seed}
    )
    with announcing_compilation():
        case, layout, costs, choices = inputs = ranks.on_all(lambda: read_inputs(**case_arguments))
        check_request(inputs, objective)
        start = with_layout(case, layout)
        document = comparable_document(start)
        plan = {
            "format_version": FORMAT_VERSION,
            "case": hashlib.sha256(repr(document).encode()).hexdigest(),
            "arrays": _digest_of_arrays(document),  # which ``repr`` shortens
            "given_start": layout is not None,
            "time_limit": time_limit,
            "workers": workers,
            "settings": sorted(settings),
        }
        if costs:
            plan |= {"objective": objective, "costs": json.dumps(costs_document(costs))}
        if choices:
            plan |= {"choices": json.dumps(choices)}
        baseline = assess(start, costs=costs)
        problem = {"layout": layout, "objective": objective, "costs": costs, **choices}
        folder = ranks.on_first(lambda: _open_folder(out, f"{case.name}-compare", plan, overwrite))
        with locked(folder):
            runs, interrupted = _run_all(
                case, problem, options, range(seed, seed + seeds), folder, baseline.aep_gwh
            )

    paper = definition(case.name).get("paper", {})
    is_the_papers = paper and case is builtin_case(case.name)
    published = paper if is_the_papers else {}
    aim = objective_of(case, objective)
    comparison = Comparison(case, baseline, time_limit, runs, published, aim)
    ranks.on_first(lambda: write_comparison(comparison, folder))
    for table in tables(comparison):
        say(f"\n{table.title}")
        show_table(table.header, table.rows, table.text_columns)
    say(f"\nWritten to {folder}: {', '.join(FILES)}")
    if interrupted:
        remark("The same command continues this comparison.")
        raise KeyboardInterrupt
    ranks.on_first(lambda: _write_plan(folder, plan, finished=True))
    if not comparison.best_runs:
        raise NoLayoutError("No method found a feasible layout.")


def _digest_of_arrays(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, dict):
        parts = list(value.values())
    elif isinstance(value, list):
        parts = value
    else:
        parts = []
    digests = "".join(map(_digest_of_arrays, parts))
    return digests and hashlib.sha256(digests.encode()).hexdigest()


def _options_by_method(
    methods: str, settings: tuple[str, ...], shared: dict[str, Any]
) -> dict[str, dict[str, Any]]:
    options = {method.strip(): dict(shared) for method in methods.split(",")}
    for name, value in parse_settings(settings).items():
        method, _, option = name.rpartition(".")
        if method and method not in options:
            raise unknown("method in --set", method, options)
        for chosen in [method] if method else options:
            options[chosen][option] = value
    for method, chosen_options in options.items():
        make_driver(method, **chosen_options)  # refuses a wrong one before anything runs
    return options


def _open_folder(out: Path | None, name: str, plan: dict[str, Any], overwrite: bool) -> Path:
    """One that holds runs of the same plan, to go on with; or else a fresh one."""
    for folder in [] if overwrite else [out] if out else default_folders(name):
        stored = _read_json(folder / _PLAN) or {}
        finished = stored.pop("finished", True)
        if {key: plan[key] for key in _LATER_KEYS} | stored == plan and (out or not finished):
            remark(f"Continuing the comparison in {folder}.")
            return folder
    folder = claim_folder(out, name, (_PLAN, *FILES), overwrite)
    _start_afresh(folder, plan)
    return folder


def _start_afresh(folder: Path, plan: dict[str, Any]) -> None:
    with exclusive(folder):
        for method in METHODS:
            for earlier in folder.glob(f"runs/{method}-seed*/summary.json"):
                earlier.unlink()
        _write_plan(folder, plan, finished=False)


def _write_plan(folder: Path, plan: dict[str, Any], finished: bool) -> None:
    write_text(folder / _PLAN, json.dumps({**plan, "finished": finished}, indent=2) + "\n")


def _read_json(path: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return content if isinstance(content, dict) else None


def _run_all(
    case: Case,
    problem: dict[str, Any],
    options: dict[str, dict[str, Any]],
    seeds: range,
    folder: Path,
    baseline_aep: float,
) -> tuple[list[Run], bool]:
    """Seed by seed, so that an early end still compares all methods. Also whether one came."""
    runs = []
    try:
        for seed in seeds:
            for method, chosen in options.items():
                place = folder / "runs" / f"{method}-seed{seed}"
                settings = {**problem, **chosen, "seed": seed}
                runs.append(_run_one(case, method, settings, place, baseline_aep))
    except KeyboardInterrupt:
        return runs, True
    return runs, False


def _run_one(
    case: Case, method: str, options: dict[str, Any], place: Path, baseline_aep: float
) -> Run:
    seed = options["seed"]
    aim = objective_of(case, options["objective"])

    def stored() -> Run | None:
        summary = _read_json(place / "summary.json")
        if summary is None or not {"feasible", "history", "function_calls"} <= summary.keys():
            return None
        is_same = math.isclose(
            summary.get("baseline", {}).get("aep_gwh", 0), baseline_aep, rel_tol=1e-5
        )
        if not (is_same or "best_by_count" in summary):
            return None  # it is of another case, which an older plan could not tell
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # of its modes
                xy = load_layout(place / "layout.csv")
        except InputError:
            return None
        failure = "" if summary["feasible"] else "No feasible layout."
        return Run(method, seed, summary, xy, failure, summary.get(aim.figure, math.nan))

    def store() -> None:
        place.mkdir(parents=True, exist_ok=True)
        write_figures(Report.of_search(result), place)

    if earlier := ranks.on_first(stored):
        return earlier
    try:
        with progress_bar(f"{method}, seed {seed}", aim) as show:
            result = optimize(case, method, on_progress=show, **options)
    except Exception as error:  # whatever one method does, the others still run
        expected = isinstance(error, InputError | NoLayoutError)
        if expected:
            failure = str(error)
        else:
            failure = f"{type(error).__name__}: {error}"
        remark(f"{method}, seed {seed}: failed. {failure}")
        return Run(method, seed, failure=failure)
    if result.interrupted:
        raise KeyboardInterrupt  # a shortened run would be no fair entry
    ranks.on_first(store)
    remark(f"{method}, seed {seed}: {achieved(result)}")
    return ranks.on_first(stored) or Run(method, seed, failure="Its files could not be read back.")
