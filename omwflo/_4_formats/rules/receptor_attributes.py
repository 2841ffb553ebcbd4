"""A receptor's own limit and height, from the attributes or the columns of its file.

Each carries its unit, from its header or from its cell. A limit in decibels is for the noise and
one in hours or minutes for the flicker, whatever it is called.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._4_formats import units
from omwflo._4_formats.account import enumerated, quoted
from omwflo._4_formats.gis.layer import THIRD_COORDINATE, Layer
from omwflo._4_formats.tables.headers import words_of

NOISE = "noise"
FLICKER = "flicker"
_UNITS = {NOISE: "dB(A)", FLICKER: "hours a year"}
_RULE_WORDS = {NOISE: {"noise", "sound", "night"}, FLICKER: {"flicker", "shadow"}}
_LIMIT = {"limit", "limi", "lim", "li"}  # a shapefile cuts "flicker_limit" to ten letters
_HEIGHT = {"height", "heigh", "heig", "hei", "hgt", "höhe", "hoehe", "agl"}
_OTHER_HEIGHTS = {
    *("elevation", "terrain", "asl", "amsl", "sea", "altitude", "nn", "nhn"),
    *("building", "roof", "ridge", "eaves", "hub", "tip", "tree", "max", "limit"),
}
_OTHER_PERIOD = re.compile(r"\b(day|daily|daytime|evening|week|month|tag)\b|/ ?d\b")
_YEAR = re.compile(r"(/| per | an? |\b)(a|y|yr|year|annum|jahr)\b")
_COULD_MATTER = re.compile(
    r"lim|grenz|richtwert|\birw|\bmax|\bdba?\b|thresh|height|höhe|hoehe", re.IGNORECASE
)
_AMOUNT = re.compile(r"([-+]?[\d.,]*\d(?:e[+-]?\d+)?)\.? *(.*)", re.IGNORECASE)
_EMPTY = ("", "nan", "null", "none", "-", "n/a")
_HIGHEST = 100.0  # m; a greater "height" is rather that of the ground
_HIGHEST_Z = 20.0  # m; likewise for a column that is only called Z


class _Unit(NamedTuple):
    """``rule`` is the one whose limits can have this unit. It is empty if none can."""

    written: str
    rule: str
    factor: float = 1.0  # to dB(A), or to hours


def _limit_unit(text: str) -> _Unit | None:
    """None if the text names no unit."""
    text = " ".join(_YEAR.sub(" ", text.lower()).split())
    if weighted := re.search(r"\bdb ?\(?([a-z]*)", text):
        return _Unit(text, "" if weighted[1] in ("c", "z", "l", "lin", "g") else NOISE)
    if re.search(r"\b(min|mins|minutes?|minuten)\b", text):
        return _Unit("minutes", FLICKER, 1 / 60)
    if re.search(r"\b(h|hrs?|hours?|stunden)\b", text):
        return _Unit("hours", FLICKER)
    other = re.search(r"\b(k?m|ft|met(er|re)s?|s|sec|seconds|days|[km]w|hz|percent)\b|%", text)
    return _Unit(other[0], "") if other else None


def _spaced(label: str) -> str:
    """In lower case, with the words of "limitHours" or "limit_h" apart."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", label).lower()


def _amounts(layer: Layer, label: str) -> tuple[Floats, list[str]]:
    """The number in each cell, or NaN, and the text that follows it."""
    numbers = []
    suffixes = []
    for feature, cell in zip(layer.features, layer.cells(label), strict=True):
        amount = _AMOUNT.fullmatch(cell)
        numeral = amount[1] if amount else cell
        suffixes.append(amount[2] if amount else "")
        try:
            if re.fullmatch(r"[1-9]\d?,\d{3}", numeral):  # thousands, or decimals?
                raise ValueError
            numbers.append(np.nan if cell.lower() in _EMPTY else float(numeral.replace(",", ".")))
        except ValueError:
            raise InputError(
                f"{label} of {feature.called} is {cell!r:.40}; give a plain number, or leave it "
                "empty."
            ) from None
    return np.array(numbers), suffixes


def _rule_named_in(label: str) -> str:
    words = set(words_of(label))
    return next((rule for rule, own in _RULE_WORDS.items() if words & own), "")


def own_limits(
    layer: Layer, rule: str, of_noise: Floats | None, assume: Callable[[str], None]
) -> Floats | None:
    """In dB(A) or in hours a year. ``of_noise`` are the limits that the noise rule has read."""
    found = {}
    for label in filter(_is_limit, layer.labels):
        if (limits := _limits_in(layer, label, rule, of_noise, assume)) is not None:
            found[label] = limits
    return _merged(layer, found, f"limit for {rule}")


def _is_limit(label: str) -> bool:
    words = set(words_of(label))
    is_other = words & {"speed", "height", "distance"} or _OTHER_PERIOD.search(_spaced(label))
    return bool(words & _LIMIT) and not is_other


def _limits_in(
    layer: Layer, label: str, rule: str, of_noise: Floats | None, assume: Callable[[str], None]
) -> Floats | None:
    """None if they are another rule's."""
    named = _rule_named_in(label)
    if named not in ("", rule):
        return None
    numbers, suffixes = _amounts(layer, label)
    in_header = _limit_unit(_spaced(label))
    by_suffix = {text: _cell_unit(text) for text in set(suffixes) - {""}}
    stated = [unit for unit in (in_header, *by_suffix.values()) if unit]
    owners = {unit.rule for unit in stated} | ({named} - {""})
    if "" in owners or len(owners) > 1:
        written = enumerated(list(dict.fromkeys(unit.written for unit in stated)))
        raise InputError(
            f"{label!r} is given in {written}, but a limit for {rule} is in {_UNITS[rule]}. "
            "Correct it, or rename it if it is no such limit."
        )
    if not owners and rule == FLICKER:
        if of_noise is not None and np.array_equal(numbers, of_noise, equal_nan=True):
            return None
        warn(
            f"{layer.path}: {label!r} has no unit, and is taken as hours of flicker a year. If it "
            "is in decibels, call it noise_limit; if not, flicker_limit."
        )
    if owners - {rule}:
        return None
    factors = {text: unit.factor for text, unit in by_suffix.items()}
    factors[""] = in_header.factor if in_header else 1.0
    if (
        in_header is None
        and "" in np.array(suffixes)[~np.isnan(numbers)]
        and 1 / 60 in factors.values()
    ):
        raise InputError(f"only some cells of {label!r} have a unit; give it in all of them.")
    unit = _UNITS[rule]
    if 1 / 60 in factors.values():
        unit = "minutes a year"
        if not any(_YEAR.search(text.lower()) for text in (_spaced(label), *suffixes)):
            warn(
                f"{layer.path}: {label!r} is taken as minutes a year. If it holds for one day, "
                "say so in its name, as in (min/day)."
            )
    assume(f"{label!r} in {layer.path.name} is each receptor's own limit for {rule}, in {unit}")
    return numbers * [factors[text] for text in suffixes]


def _cell_unit(text: str) -> _Unit:
    unit = _limit_unit(text)
    if unit is None or _OTHER_PERIOD.search(text.lower()):
        return _Unit(repr(text[:20]), "")
    return unit


def own_heights(layer: Layer, rule: str, assume: Callable[[str], None]) -> Floats | None:
    """In metres above the ground. One that names the rule goes before one for all rules."""
    labels = [label for label in layer.labels if _is_height(layer, label)]
    for_this_rule = [label for label in labels if _rule_named_in(label) == rule]
    found = {}
    for label in for_this_rule or [label for label in labels if not _rule_named_in(label)]:
        heights = _metres_in(layer, label)
        is_named = bool(_HEIGHT.intersection(words_of(label)))
        is_certain = bool(for_this_rule) or re.search(r"agl|above|receptor", label, re.IGNORECASE)
        known = heights[~np.isnan(heights)]
        is_credible = known.min(initial=0) >= 0 and known.max(initial=0) <= (
            _HIGHEST if is_named else _HIGHEST_Z
        )
        if not known.any() or not (is_certain or is_credible):
            continue
        found[label] = heights
        meaning = "each receptor's own height above the ground"
        if is_named:
            assume(f"{label!r} in {layer.path.name} is {meaning}")
        else:
            warn(
                f"{layer.path}: {label!r} is taken as {meaning}. If it is that of the ground, "
                "call it elevation; if not, height."
            )
    return _merged(layer, found, "height above the ground")


def _is_height(layer: Layer, label: str) -> bool:
    words = set(words_of(label))
    if words & _OTHER_HEIGHTS or ("ground" in words and "above" not in words):
        return False
    if words - {"m", "ft", "feet"} == {"z"}:
        return True
    # An outline is a building, whose plain height is that of its roof.
    has_outlines = any(geometry.geom_type != "Point" for geometry in layer.geometries)
    is_plain = not (_rule_named_in(label) or words & {"receptor", "receiver"})
    return bool(words & _HEIGHT) and not (has_outlines and is_plain)


def _metres_in(layer: Layer, label: str) -> Floats:
    numbers, suffixes = _amounts(layer, label)
    in_header = re.search(
        r"\b([kcm]?m|ft|feet|met(er|re)s?|storeys?|floors?|db|h|s|min)\b|%", _spaced(label)
    )
    factors = {}
    for suffix in set(suffixes):
        written = suffix or (in_header[0] if in_header else units.METRE)
        if (factor := units.conversion(written, units.METRE)) is None:
            raise InputError(f"{label!r} is given in {written!r:.20}; give a height in metres.")
        factors[suffix] = factor
    return numbers * [factors[suffix] for suffix in suffixes]


def _merged(layer: Layer, columns: dict[str, Floats], meaning: str) -> Floats | None:
    """Where a file gives one quantity twice, the two must agree."""
    if not columns:
        return None
    lowest = np.fmin.reduce(list(columns.values()))
    highest = np.fmax.reduce(list(columns.values()))
    if (differs := highest - lowest > 0.01 * np.abs(highest)).any():
        raise InputError(
            f"{enumerated(list(map(quoted, columns)))} could each be the {meaning}, and differ at "
            f"{layer.features[differs.argmax()].called}; rename all but one."
        )
    for label in columns:
        layer.account.uses(quoted(label), meaning)
    return lowest


def warn_of_unused(layer: Layer) -> None:
    """Of what looks like a limit or a height. Call it when all rules have read the layer."""
    for label in layer.labels:
        is_height = label == THIRD_COORDINATE or words_of(label)[:1] == ["z"]
        if quoted(label) in layer.account.unused and (is_height or _COULD_MATTER.search(label)):
            layer.account.warn_of(
                [quoted(label)],
                f"{layer.path}: the attribute {quoted(label)} is not used. A receptor's own limit "
                "is called noise_limit, in dB(A) at night, or flicker_limit, in hours a year, and "
                "needs that rule. Its own height above the ground is called receptor_height.",
            )
