"""A whole optimisation in one call."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from openmdao.core.problem import Problem
from openmdao.recorders.sqlite_recorder import SqliteRecorder

from omwflo import drivers
from omwflo._arrays import Floats
from omwflo._case.case import Case
from omwflo._errors import unknown
from omwflo._formats.load import load_case
from omwflo._formats.text import check_writable
from omwflo._methods import DEFAULT_METHOD, METHODS
from omwflo._problem.driver import LayoutDriver
from omwflo._score import Assessment, assess, with_layout
from omwflo.components import WindFarmGroup

_MOST_FOR_PAIRS = 200  # turbines; beyond it, a spacing for each pair would swamp the recording


@dataclass(frozen=True, eq=False)
class Result(Assessment):
    """The best layout with its figures, and how the search went. See ``docs/drivers.md``."""

    case: Case
    baseline: Assessment  # of the layout that the search started from
    method: str
    options: dict[str, Any]
    evaluator: str
    optimizer: str | None
    calls: dict[str, int]
    history: list[tuple[float, float]]
    search_seconds: float
    interrupted: bool
    equivalent_calls: int = 0
    runs: Sequence[float | None] = ()  # GWh
    estimate: dict[str, Any] | None = None
    warnings: Sequence[str] = ()


def make_driver(method: str, /, **options: Any) -> LayoutDriver:
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    return getattr(drivers, METHODS[method].driver)(**options)


def build_problem(case: Case, method: str = DEFAULT_METHOD, **options: Any) -> Problem:
    """The OpenMDAO problem of maximising a case's AEP, not yet set up. It writes no reports.

    Above 200 turbines its ``spacing`` is aggregated into one number.
    """
    problem = Problem(driver=make_driver(method, **options), reports=False)
    model = problem.model
    model.add_subsystem(
        "farm",
        WindFarmGroup(case=case, aggregate_spacing=case.turbine_count > _MOST_FOR_PAIRS),
        promotes=["*"],
    )
    model.add_design_var("x")
    model.add_design_var("y")
    model.add_objective("aep", scaler=-1.0)
    model.add_constraint("spacing", upper=0.0)
    model.add_constraint("boundary", upper=0.0)
    return problem


def optimize(
    case: Case | str | PathLike[str],
    method: str = DEFAULT_METHOD,
    *,
    layout: Floats | None = None,
    recording: str | PathLike[str] | None = None,
    on_progress: Any = None,
    **options: Any,
) -> Result:
    """Maximise the AEP of a case.

    layout       a start other than the case's own
    recording    a file for a ``SqliteRecorder``; an existing one is replaced
    on_progress  is called with a ``Progress`` about ten times a second
    options      of the method's driver, such as ``seed``, ``time_limit`` and ``workers``
    """
    case = case if isinstance(case, Case) else load_case(case)
    start = with_layout(case, layout)
    if start.turbine_count != case.turbine_count:
        case = start
    problem = build_problem(case, method, **options)
    driver = problem.driver
    driver.on_progress, driver.start_is_chosen = on_progress, case is start and layout is not None
    if recording is not None:
        check_writable(Path(recording))
        driver.add_recorder(SqliteRecorder(str(Path(recording).resolve())))
    problem.setup()
    problem.set_val("x", start.layout[:, 0])
    problem.set_val("y", start.layout[:, 1])
    try:
        outcome = problem.run_driver()
    finally:
        problem.cleanup()
    facts = [field.name for field in fields(Result) if field.name in vars(outcome)]
    return Result(
        **vars(assess(case, np.column_stack([problem.get_val("x"), problem.get_val("y")]))),
        case=case,
        baseline=assess(start),
        method=method,
        options={name: driver.options[name] for name in driver.declared_settings()},
        **{name: getattr(outcome, name) for name in facts},
    )
