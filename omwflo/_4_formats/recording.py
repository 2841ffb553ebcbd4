"""Layouts and convergence from the file of an OpenMDAO ``SqliteRecorder``."""

import json
import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located, warn
from omwflo._0_base.versions import needing_internals
from omwflo._1_case import checks
from omwflo._4_formats.gis.layer import Layer
from omwflo._4_formats.text import check_file

_LIMIT = 20_000_000_000  # bytes; only the cases that are asked for are read


def read_recorded_layout(path: Path, case: int = -1) -> Layer:
    """The turbines of one driver case, with their modes. An omwflo driver's last is its best."""
    with located(path):
        reader, names = _driver_cases(path)
        if not -len(names) <= case < len(names):
            raise InputError(f"it holds {len(names)} cases, so there is no case {case}.")
        recorded = _cases(reader, names, [case])[0]
        xy = np.column_stack([_coordinate(reader, recorded, axis) for axis in "xy"])
        layer = Layer.of_points(path, checks.points("layout", xy))
    turbines = layer.features
    for source in _sources(reader, recorded, "mode")[:1]:
        modes = ({"mode": f"{mode:.0f}"} for mode in recorded.get_val(source))
        turbines = [one._replace(attributes=m) for one, m in zip(turbines, modes, strict=True)]
    for source in _sources(reader, recorded, "turbine_type")[:1]:
        types = recorded.get_val(source)
        turbines = [one for one, kind in zip(turbines, types, strict=True) if kind >= 0]
        if not _facts(recorded) and max(types.max(), _upper_bound(reader, source)) > 0:
            warn(f"{path} does not name its turbine types, so they are not read. layout.csv does.")
    if len(_facts(recorded).get("type_names", ())) > 1:
        turbines = [
            one._replace(attributes={**one.attributes, "type": key})
            for one, key in zip(turbines, _facts(recorded)["turbine_types"], strict=False)
        ]
    return replace(layer, features=turbines)


def read_recorded_objective(path: Path) -> tuple[str, Floats]:
    """The objective's name, and rows of the search's seconds and its unscaled value."""
    with located(path):
        reader, names = _driver_cases(path)
        cases = _cases(reader, names, range(len(names)))
        objectives = [case.get_objectives(scaled=False) for case in cases]
        if not objectives[0]:
            raise InputError("no objective was recorded; leave record_objectives switched on.")
        name = next(iter(objectives[0]))
        rows = [
            (_facts(c).get("seconds", c.timestamp - cases[0].timestamp), o[name].item())
            for c, o in zip(cases, objectives, strict=True)
        ]
        return name, np.array(rows)


def _facts(recorded: Any) -> dict[str, Any]:
    """What omwflo's drivers put into a case's message. Other drivers' are no JSON."""
    with suppress(TypeError, ValueError):
        facts = json.loads(recorded.msg)
        if isinstance(facts, dict):
            return facts
    return {}


def _driver_cases(path: Path) -> tuple[Any, list[str]]:
    from openmdao.recorders.sqlite_reader import SqliteCaseReader

    check_file(path, _LIMIT)
    try:
        reader = SqliteCaseReader(str(path), pre_load=False)
        if "driver" in reader.list_sources(out_stream=None):
            names = reader.list_cases("driver", recurse=False, out_stream=None)
        else:
            names = []
    except (OSError, sqlite3.Error, TypeError, ValueError, KeyError):
        raise InputError(
            "this is not a readable OpenMDAO recording; check that it is the right file."
        ) from None
    if not names:
        raise InputError("it holds no driver cases; add the recorder to the driver.")
    return reader, names


def _cases(reader: Any, names: list[str], numbers: Iterable[int]) -> list[Any]:
    """Names repeat if a driver ran twice into one recorder, and ``get_case`` gives the first."""
    if len(set(names)) == len(names):
        return [reader.get_case(names[number]) for number in numbers]
    with needing_internals("openmdao", __name__):
        cases = list(reader._driver_cases.cases())  # noqa: SLF001
    return [cases[number] for number in numbers]


def _sources(reader: Any, recorded: Any, name: str) -> list[str]:
    """What was recorded and feeds that input of a Group, separate or fused, wherever it is."""
    targets = tuple(f".{component}.{name}" for component in ("wakes", "night_wakes", "energy"))
    connections = reader.problem_metadata["connections_list"]
    sources = {link["src"] for link in connections if f".{link['tgt']}".endswith(targets)}
    return [source for source in sorted(sources) if source in recorded.outputs.absolute_names()]


def _upper_bound(reader: Any, source: str) -> float:
    """Of a design variable, or 0 if that is none."""
    variables = (v for v in reader.problem_metadata["variables"].values() if isinstance(v, dict))
    return max((np.max(v["upper"]) for v in variables if v.get("source") == source), default=0)


def _coordinate(reader: Any, recorded: Any, axis: str) -> Floats:
    found = _sources(reader, recorded, axis)
    if len(found) != 1:
        raise InputError(
            f"it holds the {axis} of {len(found)} wind farms, not of one. Read it with OpenMDAO's "
            "CaseReader, and pass on the layout that you want."
        )
    try:
        return np.ravel(recorded.get_val(found[0], units="m"))
    except TypeError:  # it has no units
        return np.ravel(recorded.get_val(found[0]))
