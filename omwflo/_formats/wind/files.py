"""The wind from WAsP files, from a table or from a windIO file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._arrays import Floats
from omwflo._case import checks
from omwflo._case.turbine import Turbine
from omwflo._case.wind_rose import WindRose
from omwflo._errors import InputError, located, warn
from omwflo._formats import known, units
from omwflo._formats.node import Node
from omwflo._formats.places import YAML, read_document
from omwflo._formats.reading import Reading
from omwflo._formats.tables.columns import Columns
from omwflo._formats.wasp.grid import read_resource_files
from omwflo._formats.wasp.tab import read_tab
from omwflo._formats.windio.resource import rose_from
from omwflo._formats.windio.variables import DIRECTION, SPEED

_COLUMNS = {
    "turbulence": {"ti", "turbulence"},
    "frequency": {"f", "freq", "frequency", "probability", "prob", "p", "count", "weight"},
    "A": {"a", "scale", "weibulla"},
    "k": {"k", "shape", "weibullk"},
    "direction": {"wd", "dir", "direction", "wdir", "winddirection", "winddir"},
    "sector": {"sector"},
    "speed": {"ws", "speed", "spd", "wspd", "windspeed", "velocity"},
}
_HIGHEST_SPEED = 75.0  # m/s; beyond it a logger's number marks a gap


def windio_resource(path: Path) -> Node | None:
    """That of a windIO system, site or energy resource. None for any other format."""
    known.expect(path, known.WIND)
    if path.suffix.lower() not in (*YAML, ".nc"):
        return None
    node = read_document(path, "a wind resource")
    for key in ("site", "energy_resource", "wind_resource"):
        node = node.get(key) or node
    return node


def read_wind(
    paths: Sequence[Path],
    resource: Node | None,
    turbine: Turbine,
    shear: float | None,
    reading: Reading,
) -> WindRose:
    """``resource`` is that of a windIO file. ``shear`` carries one height's wind to the hub."""
    path, suffixes, height = paths[0], {path.suffix.lower() for path in paths}, None
    if suffixes <= {".wrg", ".rsf"}:
        rose, height = read_resource_files(paths, reading.assume)
    elif paths[1:]:
        raise InputError(
            "--resource: only .wrg or .rsf files of several heights can be joined; give one."
        )
    elif suffixes == {".tab"}:
        with located(path):
            rose, height = read_tab(path)
        reading.assume(f"the {len(rose.directions)} sectors of {path.name} hold for the whole site")
        rose = rose.refined()
    elif resource:
        rose = rose_from(resource, (turbine,), None, None, reading)
    else:
        with located(path):
            section = _as_windio(path, reading)
        directions = 360 if "probability" in section and len(section[DIRECTION]) < 360 else None
        rose = rose_from(Node(section, path), (turbine,), directions, None, reading)
    return _at_hub(rose, height, turbine.hub_height, shear, path)


def _at_hub(
    rose: WindRose, height: float | None, hub: float, shear: float | None, path: Path
) -> WindRose:
    if shear is not None:
        if height is None:
            raise InputError(f"--shear: {path} states no single height for its wind; leave it out.")
        with located("--shear"):
            return replace(rose, shear_exponent=shear, reference_height=height)
    heights = rose.wind_map.heights if rose.wind_map else None
    low, high = (height or hub,) * 2 if heights is None else heights[[0, -1]]
    if not low - 0.5 <= hub <= high + 0.5:
        advice = "Add --shear, such as 0.2" if height else "Give the wind at that height"
        warn(
            f"{path}: the wind at {np.clip(hub, low, high):g} m is used for hubs at {hub:g} m. "
            f"{advice}, or change --hub-height."
        )
    return rose


def _as_windio(path: Path, reading: Reading) -> dict[str, Any]:
    """Weibull sectors, a rose with a row for each wind case, or a time series."""
    table = Columns(path, _COLUMNS)
    direction = "direction" if "direction" in table else "sector"
    is_weibull = all(name in table for name in ("frequency", "A", "k"))
    if direction not in table or not (is_weibull or "speed" in table):
        raise InputError(
            "found no header that names its columns. Give direction and speed for a time series, "
            "also frequency for a rose, or direction, frequency, A and k."
        )
    is_series = "frequency" not in table
    names = [direction, *(["A", "k"] if is_weibull else ["speed"])]
    names += [name for name in ("frequency", "turbulence") if name in table]
    values = dict(zip(names, table.values(*names, gaps=is_series), strict=True))
    values[names[1]] = values[names[1]] * (table.unit(names[1], units.SPEEDS) or 1.0)
    angles = values.pop(direction) * (table.unit(direction, units.DEGREES) or 1.0)
    if is_series:
        if 8 < len(angles) == len(np.unique(angles)) * len(np.unique(values["speed"])):
            raise InputError(
                "it lists each wind case once, as a rose does; name a column frequency."
            )
        return _series(angles, values, len(table.rows), path)
    if (angles == angles.round()).all() and 3 < len(np.unique(angles)) == np.ptp(angles) + 1 < 180:
        raise InputError(f"{table.label(direction)} numbers the sectors; give their degrees.")
    if (total := values["frequency"].sum()) > 102.0 or 2.0 < total < 98.0:
        reading.assume(
            f"the frequencies in {path.name}, which sum to {total:.6g}, are a whole year"
        )
        values["frequency"] = values["frequency"] / total
    if not is_weibull:
        return _rose(angles, values)
    keys = {"frequency": "sector_probability", "A": "weibull_a", "k": "weibull_k"}
    return {DIRECTION: angles.tolist()} | {
        keys.get(name, "turbulence_intensity"): _variable(column, DIRECTION)
        for name, column in values.items()
    }


def _variable(values: Floats, *dims: str) -> dict[str, Any]:
    return {"dims": list(dims), "data": values.tolist()}


def _series(angles: Floats, values: dict[str, Floats], rows: int, path: Path) -> dict[str, Any]:
    is_valid = (
        (np.abs(angles) <= 360.0) & (values["speed"] >= 0.0) & (values["speed"] < _HIGHEST_SPEED)
    )
    is_valid &= values.get("turbulence", 0.0) >= 0.0
    if not is_valid.any():
        raise InputError("no row has a direction in degrees and a speed in m/s; check the columns.")
    if is_valid.sum() < rows:
        warn(f"{path}: {rows - is_valid.sum():,} of {rows:,} rows hold no wind, and are left out.")
    keys = {"speed": SPEED, "turbulence": "turbulence_intensity", DIRECTION: DIRECTION}
    return {"time": list(range(is_valid.sum()))} | {
        keys[name]: _variable(column[is_valid], "time")
        for name, column in (values | {DIRECTION: angles}).items()
    }


def _rose(angles: Floats, values: dict[str, Floats]) -> dict[str, Any]:
    (directions, row), (speeds, column) = (
        np.unique(axis, return_inverse=True) for axis in (angles, values["speed"])
    )
    checks.within_limit("wind cases", len(directions) * len(speeds), checks.MAX_WIND_CASES)
    probability = np.zeros((len(directions), len(speeds)))
    np.add.at(probability, (row, column), values["frequency"])
    section = {DIRECTION: directions.tolist(), SPEED: speeds.tolist()}
    tables = {"probability": probability}
    if "turbulence" in values:
        tables["turbulence_intensity"] = np.full(probability.shape, values["turbulence"].mean())
        tables["turbulence_intensity"][row, column] = values["turbulence"]
    return section | {key: _variable(table, DIRECTION, SPEED) for key, table in tables.items()}
