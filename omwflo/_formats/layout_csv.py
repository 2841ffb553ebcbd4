"""Points in a table, and layouts as CSV."""

from pathlib import Path

import numpy as np
import shapely

from omwflo._arrays import Floats
from omwflo._case import checks
from omwflo._errors import InputError, warn
from omwflo._formats.gis.layer import Feature, Layer
from omwflo._formats.projection import LONGITUDE_LATITUDE, looks_like_degrees, on_the_globe
from omwflo._formats.tables.numerals import looks_numeric
from omwflo._formats.tables.sheets import Row, cell_of, count_numbers, read_table, rows_below, words
from omwflo._formats.text import write_text
from omwflo._formats.units import METRES

_NAMES = (
    {"x", "xc", "xcoord", "xpos", "utmx", "e", "east", "easting", "eastings", "rechtswert"},
    {"y", "yc", "ycoord", "ypos", "utmy", "n", "north", "northing", "northings", "hochwert"},
)
_ANGLES = ({"lon", "long", "lng", "longitude"}, {"lat", "latitude"})
_DEGREES = {"deg", "degrees"}.union(*_ANGLES)
_OF_THE_TURBINE = {
    "type",
    "model",
    "hub",
    "hubheight",
    "height",
    "diameter",
    "rotor",
    "z",
    "elevation",
}
_LABELS = {"name", "id", "label", "turbine", "wtg"}
_ADD_HEADER = "Put a header above the numbers that names two columns x and y."


def write_layout_csv(path: Path, xy: Floats) -> None:
    """With every digit, so that the layout reads back exactly."""
    write_text(path, "x,y\n" + "".join(f"{x!r},{y!r}\n" for x, y in np.asarray(xy, float).tolist()))


def table_layer(path: Path) -> Layer:
    table = read_table(path, checks.MAX_VERTICES)
    rows = table.rows
    first = next((k for k, (_, cells) in enumerate(rows) if count_numbers(cells) >= 2), len(rows))
    headers = range(min(first + 1, len(rows)))
    named = next((k for k in headers if _named_columns(rows[k]) or _angle_columns(rows[k])), None)
    if named is None:
        header, data, columns, units = [], rows[first:], _unnamed_columns(rows, first), [1.0, 1.0]
    else:
        header = rows[named][1]
        data, columns, units = _below_header(rows[named], rows[named + 1 :])
        _warn_of_turbine_columns(path, header, data)
    _warn_of_comments(path, table.comments, columns)
    xy = checks.points("points", table.numbers(data, columns, "xy") * units)
    is_angular = named is not None and not _named_columns(rows[named])
    if is_angular and not on_the_globe(xy):
        raise InputError("its longitudes or latitudes are beyond the globe; check the columns.")
    if named is None and looks_like_degrees(xy):
        warn(f"{path}: it has no header, so its columns are taken as longitude, then latitude.")
    features = [
        Feature(point, f"{path}: line {line}", name)
        for point, (line, _), name in zip(
            shapely.points(xy), data, _labels(header, data, columns), strict=True
        )
    ]
    return Layer(path, features, LONGITUDE_LATITUDE if is_angular else None, is_table=True)


def _labels(header: list[str], data: list[Row], columns: list[int]) -> list[str]:
    """From the first column that can name the points."""
    for column, cell in enumerate(data[0][1]):
        is_named = _LABELS.intersection(words(cell_of(header, column)))
        labels = [cell_of(cells, column) for _, cells in data]
        is_label = is_named or not looks_numeric(cell)
        if column not in columns and is_label and len(set(labels) - {""}) == len(labels):
            return labels
    return [""] * len(data)


def _warn_of_comments(path: Path, comments: list[Row], columns: list[int]) -> None:
    lines = [
        str(line)
        for line, cells in comments
        if len(cells) > max(columns) and all(looks_numeric(cells[column]) for column in columns)
    ]
    if lines:
        warn(
            f"{path}: line {', '.join(lines[:10])}: left out as a comment, though it holds a "
            "position. If it is a turbine, remove its #."
        )


def _warn_of_turbine_columns(path: Path, names: list[str], data: list[Row]) -> None:
    for column, name in enumerate(names):
        values = {cell_of(cells, column) for _, cells in data}
        if _OF_THE_TURBINE.intersection(words(name)) and len(values) > 1:
            warn(
                f"{path}: the column {name!r:.40} is not used; the case says what the turbines are."
            )


def _named_columns(row: Row) -> list[int] | None:
    """The columns of x and y, if this is a header."""
    line, cells = row
    columns = []
    for names, others in (_NAMES, _NAMES[::-1]):
        own = [set(words(cell)) - METRES.keys() for cell in cells]
        found = [k for k, these in enumerate(own) if these & names and not these & _DEGREES]
        found = [k for k in found if not (own[k] & others) - {"n", "e"}]
        # A lone N or E may also be a count or an energy, so any other name goes first.
        found = [k for k in found if (own[k] & names) - {"n", "e"}] or found
        columns.append([k for k in found if len(own[k]) == 1] or found)
    if not all(columns) or columns[0] == columns[1]:
        return None
    if max(map(len, columns)) > 1:
        twins = " and ".join(repr(cells[k]) for k in max(columns, key=len))
        raise InputError(
            f"line {line}: {twins} could each be the coordinate; rename or remove one."
        )
    return [columns[0][0], columns[1][0]]


def _angle_columns(row: Row) -> list[int] | None:
    found = [[k for k, c in enumerate(row[1]) if names.intersection(words(c))] for names in _ANGLES]
    return [own[0] for own in found] if all(found) and found[0] != found[1] else None


def _below_header(header: Row, rows: list[Row]) -> tuple[list[Row], list[int], list[float]]:
    columns, rows = _named_columns(header) or _angle_columns(header) or [], rows_below(header, rows)
    labels = [words(header[1][column]) for column in columns]
    if rows and not count_numbers(rows[0][1]):
        below = [words(cell_of(rows[0][1], column)) for column in columns]
        if all(len(unit) == 1 and unit[0] in {*METRES, *_DEGREES} for unit in below):
            labels, rows = below, rows[1:]  # a row of units
    if not rows:
        raise InputError("there are no turbines below the header; add one row for each.")
    units = [next((METRES[word] for word in label if word in METRES), 1.0) for label in labels]
    return rows, columns, units


def _unnamed_columns(rows: list[Row], first: int) -> list[int]:
    """The two columns of numbers that are neither a numbering nor a constant, such as a height."""
    if first == len(rows):
        raise InputError(
            "found no rows with two numbers. Give one row of x and y for each turbine."
        )
    cells = rows[first][1]
    columns = [k for k, cell in enumerate(cells) if looks_numeric(cell)]
    if first and sum(map(bool, rows[first - 1][1])) + count_numbers(rows[first - 1][1]) >= 2:
        line, cells = rows[first - 1]
        raise InputError(
            f"line {line}: {', '.join(cells)!r:.60} is neither a position nor a known header. "
            f"{_ADD_HEADER}"
        )
    table = {k: [cell_of(row, k) for _, row in rows[first:]] for k in columns}
    count = len(rows) - first
    numberings = [[str(k + start) for k in range(count)] for start in (0, 1)]
    if len(columns) > 2 and count > 2 and table[columns[0]] in numberings:
        columns = columns[1:]
    constant = count > 2 and all(len(set(table[k])) == 1 for k in columns[2:])
    if (len(columns) > 2 and not constant) or len(
        {count_numbers(row) for _, row in rows[first:]} - {0, 1}
    ) > 1:
        raise InputError(
            f"line {rows[first][0]}: more than two columns hold numbers. {_ADD_HEADER}"
        )
    return columns[:2]
