"""Numbers as people write them: with a decimal point or comma, and marks between thousands."""

import re
from collections.abc import Iterable

_SPACES = "'’ \u00a0\u202f\u2009"  # noqa: RUF001
_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_GERMAN_POINTS = _POINTS.replace("E", "O")
COMPASS = {
    point: 22.5 * number
    for points in (_POINTS, _GERMAN_POINTS)
    for number, point in enumerate(points.split())
}
COMPASS |= {"NORTH": 0.0, "EAST": 90.0, "SOUTH": 180.0, "WEST": 270.0}
COMPASS |= {"NORTHEAST": 45.0, "SOUTHEAST": 135.0, "SOUTHWEST": 225.0, "NORTHWEST": 315.0}

_TIME = re.compile(r"\d+[-/.]\w+[-/.]\d+|\d+:\d\d")
_NUMBER = r"\d+(?:[.,]\d+)?"
_RANGE = re.compile(rf"[\[(]?({_NUMBER})°? ?(?:-|–|to|\.\.) ?<? ?({_NUMBER}) ?(\D*?)[\])]?")  # noqa: RUF001
_OPEN_RANGE = re.compile(rf"(?:([<>≥≤])=? ?({_NUMBER})|({_NUMBER}) ?\+) ?(\D*)")
_WITH_UNIT = re.compile(r"([-+−]?[\d.,]*\d) ?(%|°|[A-Za-z]{1,5}(?:/[a-z]{1,3})?)")
_ANGLE = re.compile(
    rf"([NSEW]?) ?([-+]?)({_NUMBER})(?:[°º:d ] ?(?:({_NUMBER})(?:['′’: ] ?(?:({_NUMBER})"  # noqa: RUF001
    r"(?:[\"″”]|'')?)?)?)?)? ?([NSEW]?)"
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+|[1-9]\d{{0,2}}(?:[{_SPACES}]\d{{3}})+"
    return re.compile(
        rf"[-+−]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


STYLES = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # by their decimal mark
_TO_PLAIN = {
    mark: str.maketrans({**dict.fromkeys(".," + _SPACES), mark: ".", "−": "-"}) for mark in STYLES
}


def looks_numeric(cell: str) -> bool:
    return bool(STYLES["."].fullmatch(cell) or STYLES[","].fullmatch(cell))


def looks_like_a_time(cell: str) -> bool:
    return bool(_TIME.match(cell))


def is_value(cell: str) -> bool:
    """Whether a cell is data: a number, also with a unit; an angle; or a point of the compass."""
    if looks_numeric(cell) or cell in COMPASS:
        return True
    return bool(_WITH_UNIT.fullmatch(cell) or (cell and _ANGLE.fullmatch(cell)))


def decimal_marks(numerals: Iterable[str]) -> set[str]:
    """Those with which all the numerals can be read."""
    marked = [text for text in numerals if "." in text or "," in text]
    return {mark for mark, style in STYLES.items() if all(map(style.fullmatch, marked))}


def to_number(numeral: str, decimal_mark: str) -> float:
    return float(numeral.translate(_TO_PLAIN[decimal_mark]))


def split_unit(cell: str) -> tuple[str, str]:
    """``12 %`` as its numeral and its unit. Any other cell has no unit."""
    found = _WITH_UNIT.fullmatch(cell)
    return (found[1], found[2]) if found else (cell, "")


def to_range(cell: str) -> tuple[float, float, str] | None:
    """A bin such as ``4-5``, ``<1`` or ``25+ m/s`` as its ends and its unit."""
    if found := _RANGE.fullmatch(cell):
        return _decimal(found[1]), _decimal(found[2]), found[3].strip()
    if found := _OPEN_RANGE.fullmatch(cell):
        end = _decimal(found[2] or found[3])
        unit = found[4].strip()
        if found[1] in ("<", "≤"):
            return (0.0, end, unit)
        return (end, float("inf"), unit)
    return None


def to_angle(cell: str) -> float | None:
    """A longitude or a latitude such as ``9°30'W`` in degrees, negative to the west and south."""
    found = _ANGLE.fullmatch(cell)
    if not found:
        return None
    before, sign, *parts, after = found.groups()
    degrees, minutes, seconds = (_decimal(part or "0") for part in parts)
    is_negative = sign == "-" or (before or after) in ("S", "W")
    size = degrees + minutes / 60.0 + seconds / 3600.0
    if max(minutes, seconds) >= 60.0:
        return None
    if is_negative:
        return -size
    return size


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))
