"""A table of points as a layer. Its other columns become the points' attributes."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._1_case import checks
from omwflo._2_geometry.earth import LONGITUDE_LATITUDE, metres_from
from omwflo._4_formats import units
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.layer import Feature, Layer, exclusion_mark
from omwflo._4_formats.projection import looks_like_degrees, on_the_globe
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.tables import numerals
from omwflo._4_formats.tables.columns import shown
from omwflo._4_formats.tables.headers import Certainty, Header, Quantity
from omwflo._4_formats.tables.table import Table, read_table

X = "x"
Y = "y"
LONGITUDE = "longitude"
LATITUDE = "latitude"
NAME = "name"
PARCEL = "parcel"
# Beside a coordinate, these words name its system or its owner.
_SYSTEM = (
    r"utm\w*|epsg|etrs|wgs|nad|gda|mga|ed|gk|bng|osgb|itm|rd|lambert|sweref|zone|grid|local|crs"
    r"|projected|coord(inate)?s?|pos(ition)?|point|turbine|wtg|wea|decimal|[nsew]"
)
_HEMISPHERE = r"north|south|east|west|positive|negative"


def _coordinate(
    name: str, unit: str, names: str, symbols: str = "(?!)", more: str = ""
) -> Quantity:
    return Quantity(name, unit, names, symbols, filler=f"{_SYSTEM}|{more or '(?!)'}")


QUANTITIES = (
    _coordinate(
        LONGITUDE, units.DEGREE, r"x?(lon|long|lng|longitude)|länge|längengrad", more=_HEMISPHERE
    ),
    _coordinate(LATITUDE, units.DEGREE, r"y?(lat|latitude)|breite|breitengrad", more=_HEMISPHERE),
    _coordinate(X, units.METRE, r"(utm)?east(ings?)?|rechtswert|ost(wert)?", "(utm)?e", "x|y"),
    _coordinate(Y, units.METRE, r"(utm)?north(ings?)?|hochwert|nord(wert)?", "(utm)?n", "x|y"),
    _coordinate(X, units.METRE, r"(utm)?x(c|coord|pos|utm)?"),
    _coordinate(Y, units.METRE, r"(utm)?y(c|coord|pos|utm)?"),
    Quantity(NAME, "", "(?!)"),
    Quantity(PARCEL, "", "(?!)"),
)
# Such columns are read as what they say, even if all their cells differ.
_NO_NAMES = {"type", "mode", "limit", "height"}
_ROUNDING = 20.0  # m, as of angles with four decimals
_DISTORTION = 0.01  # of lengths, by a projection
_LABELS = {"name", "id", "label", "turbine", "wtg"}


def table_layer(path: Path, choices: Choices, reading: Reading) -> Layer:
    table = read_table(path, QUANTITIES, _has_coordinates, choices, reading, checks.MAX_VERTICES)
    if not len(table):
        raise InputError(
            "there are no rows below the header; add one for each point."
            if table.header_line
            else "found no rows with two numbers. Give one row of x and y for each point."
        )
    wants_angles = bool({LONGITUDE, LATITUDE} & choices.columns.keys())
    has_metres = X in table and Y in table and not _are_in_degrees(table) and not wants_angles
    is_angular = not has_metres and {LONGITUDE, LATITUDE} <= {h.quantity for h in table.headers}
    if is_angular:
        xy = np.column_stack([_angles(table, table.one(name)) for name in (LONGITUDE, LATITUDE)])
    else:
        xy = _metres(table, has_metres)
    xy = checks.points("points", xy)
    if is_angular and not on_the_globe(xy):
        raise InputError(
            "its longitudes or latitudes are beyond the globe. Name the right columns, as with "
            f"{choices.option('column', LONGITUDE, 'NAME')}."
        )
    if has_metres and not {X, Y} & choices.columns.keys():
        _compare_with_angles(table, xy)
    table.report(f"{len(table):,} rows used")
    crs = LONGITUDE_LATITUDE if is_angular else None
    return Layer(path, _features(table, xy), crs, is_table=True, account=table.account)


def _compare_with_angles(table: Table, xy: Floats) -> None:
    """Whatever the projection, both pairs of columns must give the points the same distances."""
    pair = [table.candidates(name) for name in (LONGITUDE, LATITUDE)]
    if list(map(len, pair)) != [1, 1]:
        return
    try:
        angles = np.column_stack([_angles(table, headers[0]) for headers in pair])
    except InputError as error:
        warn(f"{table.path}: x and y are not compared with longitude and latitude: {error}")
        return
    for headers in pair:
        table.use(headers[0], "compared with x and y")
    misfit = np.zeros(len(xy))
    for anchor in (0, -1):
        on_the_map = np.linalg.norm(xy - xy[anchor], axis=1)
        on_earth = metres_from(angles[anchor], angles)
        allowed = _ROUNDING + _DISTORTION * on_the_map
        misfit = np.maximum(misfit, np.abs(on_earth - on_the_map) / allowed)
    if not misfit.max() <= 1.0:
        warn(
            f"{table.path}: x and y disagree with its longitudes and latitudes, most of all in "
            f"line {table.lines[misfit.argmax()]}. x and y are used. For the others, add "
            f"{table.column_option(LONGITUDE, pair[0][0])}."
        )


def _has_coordinates(headers: Sequence[Header]) -> bool:
    found = {header.quantity for header in headers if not header.statistic}
    return {X, Y} <= found or {LONGITUDE, LATITUDE} <= found


def _are_in_degrees(table: Table) -> bool:
    """Columns such as ``x (deg)`` become the longitude and the latitude."""
    pair = [table.candidates(axis)[0] for axis in (X, Y)]
    if not all(units.conversion(table.unit_of(header), units.DEGREE) == 1.0 for header in pair):
        return False
    for header, name in zip(pair, (LONGITUDE, LATITUDE), strict=True):
        table.headers[header.column] = header._replace(quantity=name, unit=units.DEGREE)
    return True


def _metres(table: Table, has_names: bool) -> Floats:
    if not has_names:
        for column, axis in zip(_unnamed_columns(table), (X, Y), strict=True):
            table.headers[column] = table.headers[column]._replace(
                quantity=axis, certainty=Certainty.CHOSEN
            )
    xy = np.column_stack([table.values(table.one(axis)) for axis in (X, Y)])
    if not has_names and looks_like_degrees(xy):
        warn(
            f"{table.path}: it has no header, so its columns are taken as longitude, then "
            f"latitude. If not, add {table.choices.option('column', LONGITUDE, 2)} "
            f"{table.choices.option('column', LATITUDE, 1)}."
        )
    return xy


def _angles(table: Table, header: Header) -> Floats:
    """In degrees east or north. The cell, the header or the next column may give the side."""
    table.use(header)
    texts = [text for text in table.groups(header)[0] if not numerals.looks_numeric(text)]
    meanings = {text: angle for text in texts if (angle := numerals.to_angle(text)) is not None}
    degrees = table.parse(header, meanings)
    if header.quantity == LONGITUDE:
        letter, word = ("W", "west")
    else:
        letter, word = ("S", "south")
    unit = table.unit_of(header)
    if not re.fullmatch(
        r"(deg(rees?)?|°)? ?[NSEW]?|dms|[Dd]egrees?[ _](east|north|west|south)", unit
    ):
        degrees *= table.factor(header)
    words = {*header.words, *unit.lower().replace("_", " ").split()}
    if (
        {letter.lower(), word} & words
        and not {"negative", "e", "n"} & words
        and (degrees >= 0.0).all()
    ):
        table.reading.assume(f"{shown(header)} counts to the {word}, so its values are negative")
        return -degrees
    for beside in table.headers[header.column + 1 : header.column + 2]:
        cells = [cell.upper() for cell in table.cells(beside)]
        if letter in cells and set(cells) <= set("NSEW"):
            table.use(beside, "hemisphere")
            return np.where(np.array(cells) == letter, -np.abs(degrees), degrees)
    return degrees


def _unnamed_columns(table: Table) -> list[int]:
    """The two columns of numbers that are neither a numbering nor a constant, such as a height."""
    options = " ".join(table.choices.option("column", axis, "NUMBER") for axis in (X, Y))
    advice = f"Give the two columns of the coordinates with {options}."
    if table.header_line:
        labels = ", ".join(header.label for header in table.headers)
        raise InputError(
            f"line {table.header_line}: {labels!r:.60} is neither a position nor a known header. "
            f"{advice}"
        )
    cells = [table.cells(header) for header in table.headers]
    is_number = np.array([list(map(numerals.looks_numeric, column)) for column in cells])
    columns = np.flatnonzero(is_number[:, 0]).tolist()
    numberings = [[str(k + start) for k in range(len(table))] for start in (0, 1)]
    if len(columns) > 2 and len(table) > 2 and cells[columns[0]] in numberings:
        columns = columns[1:]
    are_constant = len(table) > 2 and all(len(set(cells[k])) == 1 for k in columns[2:])
    is_ragged = len(set(is_number.sum(axis=0)) - {0, 1}) > 1
    if len(columns) < 2:
        raise InputError(f"line {table.lines[0]}: fewer than two columns hold numbers. {advice}")
    if (len(columns) > 2 and not are_constant) or is_ragged:
        raise InputError(f"line {table.lines[0]}: more than two columns hold numbers. {advice}")
    return columns[:2]


def _features(table: Table, xy: Floats) -> list[Feature]:
    others = [header for header in table.unused if any(table.cells(header))]
    naming = _column_of_names(table, others)
    name_label = table.label(naming) if naming else ""
    names = table.cells(naming) if naming else [""] * len(table)
    columns = {table.label(header): table.cells(header) for header in others}
    parcels = None
    if PARCEL in table:
        table.use(table.one(PARCEL))
        parcels = table.cells(table.one(PARCEL))
    features = []
    for row, point in enumerate(shapely.points(xy)):
        attributes = {label: cells[row] for label, cells in columns.items()}
        place = f"{table.path}: line {table.lines[row]}"
        part = parcels[row] if parcels else ""
        follows_gap = bool(row and table.lines[row] > table.lines[row - 1] + 1)
        features.append(
            Feature(
                point,
                place,
                names[row],
                bool(exclusion_mark(attributes)),
                attributes,
                part,
                follows_gap,
                name_label,
            )
        )
    return features


def _column_of_names(table: Table, others: list[Header]) -> Header | None:
    """The chosen column, or else the first that can name the points."""
    for header in table.candidates(NAME) or ([] if NAME in table.choices.columns else others):
        cells = table.cells(header)
        if header.quantity != NAME and _NO_NAMES.intersection(header.words):
            continue
        is_label = _LABELS.intersection(header.words) or not numerals.looks_numeric(cells[0])
        if header.quantity == NAME or (is_label and len(set(cells) - {""}) == len(cells)):
            return header
    return None
