"""Numbers as people write them: with a decimal point or comma, and marks between thousands."""

import re

from omwflo._errors import InputError

_SPACES = "'’ \u00a0\u202f\u2009"  # noqa: RUF001


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+|[1-9]\d{{0,2}}(?:[{_SPACES}]\d{{3}})+"
    return re.compile(
        rf"[-+−]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_STYLES = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # by their decimal mark


def looks_numeric(cell: str) -> bool:
    return any(style.fullmatch(cell) for style in _STYLES.values())


def parse_numbers(cells: list[tuple[str, str]], commas_separate: bool) -> list[float]:
    """From pairs of a place and its text. The cells together must settle the decimal mark."""
    marks = set(_STYLES)
    for place, text in cells:
        fitting = {mark for mark, style in _STYLES.items() if style.fullmatch(text)}
        if not fitting:
            raise InputError(f"{place} is {text!r:.40}; give a number.")
        if not marks & fitting:
            raise InputError(
                f"{place} is {text}, with another decimal mark than the cells before it; use one."
            )
        marks &= fitting
    marked = next(((place, text) for place, text in cells if {".", ","} & set(text)), None)
    if len(marks) == 2 and marked and not (commas_separate and "," not in marked[1]):
        raise InputError(
            f"{marked[0]} is {marked[1]}, which could be a decimal or a number of thousands. "
            "Write the numbers without marks between thousands, and with more or fewer than "
            "three decimals."
        )
    mark = "." if "." in marks else ","
    dropped = str.maketrans({**dict.fromkeys(".," + _SPACES), mark: ".", "−": "-"})
    return [float(text.translate(dropped)) for _, text in cells]
