"""What a layout's table or GIS file says of each turbine: its name, and how far it may move."""

import re
from typing import Any

import numpy as np

from omwflo._0_base.errors import InputError, located, warn
from omwflo._1_case import checks
from omwflo._1_case.names import checked_names
from omwflo._4_formats import units
from omwflo._4_formats.account import quoted
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.layer import Layer

_NAME = re.compile(r"(turbine|wtg)?name")
_FIXED = re.compile(r"(is)?fix(ed)?|locked")
_MAX_MOVE = re.compile(r"max(imum)?move(ment)?(?P<unit>m|ft|km)?")
_YES = {"yes", "y", "true", "t", "1", "x", "fixed", "ja", "j", "oui", "wahr", "✓"}
_NO = {"no", "n", "false", "f", "0", "", "-", "free", "nein", "non", "falsch", "nan"}
_NO_LIMIT = {"", "-", "nan", "none", "inf", "free"}
_IN_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_GUARDED = re.compile(r"^'(?=\s*[=+\-@])")  # as omwflo writes text that starts like a formula


def revision_fields(layer: Layer, choices: Choices) -> dict[str, Any]:
    """Those of a case's ``turbine_names``, ``fixed`` and ``max_move`` that the file gives."""
    fields: dict[str, Any] = {}
    if label := _label(layer, _FIXED, "whether it is fixed"):
        fields["fixed"] = [_is_yes(*cell) for cell in _cells(layer, label)]
    if label := _label(layer, _MAX_MOVE, "the metres that it may move"):
        fields["max_move"] = _radii(layer, label)
    if names := _names(layer, "name" in choices.columns):
        with located(layer.path):
            fields["turbine_names"] = checked_names(names, len(names))
    return fields


def _bare(label: str) -> str:
    return re.sub(r"[\W_]", "", _IN_BRACKETS.sub("", label).lower())


def _label(layer: Layer, pattern: re.Pattern[str], meaning: str) -> str:
    found = [label for label in layer.labels if pattern.fullmatch(_bare(label))]
    if len(found) > 1:
        raise InputError(
            f"{layer.path}: {' and '.join(map(quoted, found))} mean the same; keep one."
        )
    for label in found:
        layer.account.uses(quoted(label), meaning)
    return "".join(found)


def _cells(layer: Layer, label: str) -> list[tuple[str, str]]:
    """Each with the place that a message names."""
    places = (f"{feature.place}: {label}" for feature in layer.features)
    return list(zip(places, layer.cells(label), strict=True))


def _is_yes(place: str, cell: str) -> bool:
    word = re.sub(r"\.0+$", "", cell.lower())
    if word not in _YES | _NO:
        raise InputError(f"{place} is {cell!r:.40}; give yes or no.")
    return word in _YES


def _radii(layer: Layer, label: str) -> list[float]:
    stated = _IN_BRACKETS.search(label)
    named = _MAX_MOVE.fullmatch(_bare(label))
    of_column = stated[1] if stated else named and named["unit"]
    radii = []
    for place, cell in _cells(layer, label):
        if cell.lower() in _NO_LIMIT:
            radii.append(np.inf)
            continue
        if re.match(r"[1-9]\d{0,2},\d{3}\b", cell):
            raise InputError(
                f"{place} is {cell!r:.40}, which can be read two ways; leave out the comma."
            )
        number = re.sub(r"\s*[^\W\d_]+$", "", cell) or cell
        unit = cell.removeprefix(number).strip() or of_column or "m"
        if (factor := units.conversion(unit, units.METRE)) is None:
            raise InputError(f"{place} is in {unit!r:.20}; give it in metres.")
        radii.append(factor * checks.number(place, number.replace(",", "."), 0.0, unit="metres"))
    return radii


def _names(layer: Layer, is_chosen: bool) -> list[str]:
    """A table's reader has passed over a column of names in which some repeat or lack."""
    plain = next((label for label in layer.labels if _NAME.fullmatch(_bare(label))), "")
    label = layer.features[0].name_label
    if plain and not is_chosen:
        label = plain
    if not label or _FIXED.fullmatch(_bare(label)) or _MAX_MOVE.fullmatch(_bare(label)):
        return []
    names = [_GUARDED.sub("", cell) for cell in layer.cells(label)]
    given = list(filter(None, names))
    # A viewer may call every point "Turbine", and an attribute such as "id" may be no name.
    if len(set(given)) < len(given) and (label != plain or len(set(given)) == 1 < len(names) - 1):
        layer.account.warn_of(
            [quoted(label)],
            f"{layer.path}: {quoted(label)} is not used for names, since some repeat.",
        )
        return []
    layer.account.uses(quoted(label), "name")
    if given and len(given) < len(names):
        warn(f"{layer.path}: {len(names) - len(given)} turbines have no name, and are given one.")
    return names
