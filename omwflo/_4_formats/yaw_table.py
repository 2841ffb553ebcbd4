"""``yaw.csv``: a row for each turbine and wind case in which that turbine is yawed."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import InputError, located, warn
from omwflo._1_case.case import Case
from omwflo._4_formats import units
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.tables.headers import Header, Quantity
from omwflo._4_formats.tables.table import Table, read_table
from omwflo._4_formats.text import MAX_GRID_BYTES, write_text

_QUANTITIES = (
    Quantity("turbine", units.FRACTION, r"turbine(index|number)?|wt"),
    Quantity("yaw", units.DEGREE, r"yaw(angle|offset)?"),
    Quantity("direction", units.DEGREE, r"direction|wd|dir"),
    Quantity("speed", units.SPEED, r"speed|ws"),
)
_MOST_LINES = 10_000_000
_SAME = 1e-4  # degrees, or m/s
_LIKE_RADIANS = 1.0  # no table in degrees stays below it


def write_yaw_csv(path: Path, case: Case, yaw: Floats) -> None:
    rose = case.wind_rose
    directions, speeds = ([f"{v:.10g}" for v in axis] for axis in (rose.directions, rose.speeds))
    rows = zip(
        *(index.tolist() for index in np.nonzero(yaw)), yaw[yaw != 0.0].tolist(), strict=True
    )
    lines = (f"{t},{directions[d]},{speeds[s]},{angle!r}\n" for t, d, s, angle in rows)
    write_text(path, "turbine,direction,speed,yaw\n" + "".join(lines))


def read_yaw_table(path: Path, case: Case, limit: float, choices: Choices) -> Floats:
    """(turbines, directions, speeds) in degrees. A wind case without a row has zero."""
    rose = case.wind_rose
    yaw = np.zeros((case.turbine_count, *rose.probability.shape))
    reading = Reading(False)
    with located(path):
        table = read_table(
            path, _QUANTITIES, _has_angles, choices, reading, _MOST_LINES, MAX_GRID_BYTES
        )
        headers = [table.one(quantity.name) for quantity in _QUANTITIES]
        if not len(table):
            return yaw
        turbines, angles, directions, speeds = map(table.values, headers)
        last = f"count the turbines from 0 to {case.turbine_count - 1}"
        of_rose = "give those of the case's wind rose, as omwflo aep --steer writes them"
        place = (
            _among(table, "turbine", turbines, np.arange(case.turbine_count, dtype=float), last),
            _among(table, "direction", directions % 360.0, rose.directions, of_rose),
            _among(table, "speed", speeds, rose.speeds, of_rose),
        )
        _check_rows(table, np.ravel_multi_index(place, yaw.shape), angles, limit)
    if 0.0 < np.abs(angles).max() < _LIKE_RADIANS and not table.unit_of(headers[1]):
        warn(f"{path}: its angles are tiny. If they are radians, add --unit yaw.yaw=rad.")
    reading.warn_of_assumptions()
    yaw[place] = angles.clip(-limit, limit)
    return yaw


def _has_angles(headers: Sequence[Header]) -> bool:
    return any(header.quantity == "yaw" for header in headers)


def _among(table: Table, name: str, given: Floats, known: Floats, advice: str) -> Ints:
    """The index of each given value."""
    values, first, index = np.unique(given, return_index=True, return_inverse=True)
    nearest = np.array([np.abs(known - value).argmin() for value in values])
    for value in np.flatnonzero(np.abs(known[nearest] - values) > _SAME)[:1]:
        line = table.lines[first[value]]
        raise InputError(f"line {line}: the case has no {name} {values[value]:g}; {advice}.")
    return nearest[index]


def _check_rows(table: Table, entries: Ints, angles: Floats, limit: float) -> None:
    for row in np.flatnonzero(np.abs(angles) > limit + _SAME)[:1]:
        raise InputError(
            f"line {table.lines[row]}: a yaw of {angles[row]:g}° is beyond the limit of "
            f"{limit:g}°. Give degrees from the wind, or raise --yaw-limit."
        )
    repeats = np.setdiff1d(np.arange(len(entries)), np.unique(entries, return_index=True)[1])
    for row in repeats[:1]:
        raise InputError(
            f"line {table.lines[row]} repeats the turbine and the wind of another; remove it."
        )
