"""Receptors from any GIS file or table, or as a rules file lists them in place."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from omwflo._0_base.errors import InputError, located, warn
from omwflo._1_case.case import Case
from omwflo._1_case.receptors import Receptors
from omwflo._4_formats import places
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.files import read_layer
from omwflo._4_formats.gis.layer import Feature, Layer
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.tables.headers import words_of

_OF_RULE = {
    "noise": {"noise", "sound", "db", "dba", "d", "night"},
    "flicker": {"flicker", "shadow", "h", "hours"},
}
_LIKE_A_LIMIT = re.compile(
    r"lim|grenz|richtwert|\birw|\bmax|\bdba?\b|thresh|height|höhe|hoehe", re.IGNORECASE
)
_AMOUNT = re.compile(r"(-?[\d.,]+(?:e[+-]?\d+)?) *(db ?\(?a?\)?|h(ours)?)?", re.IGNORECASE)


def read_receptors(
    path: Path, case: Case, rule: str, is_shared: bool, choices: Choices, reading: Reading
) -> tuple[Receptors, str | None]:
    """In the case's coordinates, which the file may reveal; also those.

    A file that ``is_shared`` with the noise has a plain ``limit`` in decibels.
    """
    found = {"receptors": places.Places(read_layer(path, choices, reading), choices)}
    centre = np.array(case.site.polygons[0].centroid.coords[0])
    placed, crs = places.beside_case(found, case.crs, centre, reading.assume)
    layer = placed["receptors"].layer
    with located(path):
        kinds = {geometry.geom_type for geometry in layer.geometries}
        if not kinds <= {"Point", "Polygon"}:
            raise InputError("it holds lines; give a point or an outline for each receptor.")
        if "Polygon" in kinds:
            reading.assume(f"each outline in {path.name} is one receptor at its centre")
        label, limits = _limit_attribute(layer, rule, is_shared), None
        if label:
            limits = np.array([_limit(feature, label) for feature in layer.features])
            reading.assume(f"{label!r} in {path.name} is each receptor's own limit for {rule}")
        xy = shapely.get_coordinates(shapely.centroid(layer.geometries))
        return Receptors(xy, limits, [feature.name for feature in layer.features]), crs


def _limit_attribute(layer: Layer, rule: str, is_shared: bool) -> str:
    """Empty if there is none. A shapefile cuts "flicker_limit" to ten letters."""
    labels = list(
        dict.fromkeys(label for feature in layer.features for label in feature.attributes)
    )
    owners = {}
    for label in labels:
        words = set(words_of(label))
        named = [key for key, own in _OF_RULE.items() if words & own]
        if words & {"limit", "limi", "lim", "li"} and not words & {
            "day",
            "daily",
            "speed",
            "minutes",
        }:
            owners[label] = named[0] if named else "noise" if is_shared else rule
    if unread := [label for label in labels if label not in owners and _LIKE_A_LIMIT.search(label)]:
        warn(
            f"{layer.path}: the attribute {unread[0]!r:.40} is not used. A receptor's own limit "
            f"must be called limit or {rule}_limit, and the rules file gives one height for all."
        )
    own = [label for label, owner in owners.items() if owner == rule]
    if len(own) > 1:
        raise InputError(
            f"{' and '.join(map(repr, own))} could each be the limit; rename all but one."
        )
    return own[0] if own else ""


def _limit(feature: Feature, label: str) -> float:
    text = feature.attributes.get(label, "").strip()
    if text.lower() in ("", "nan", "null", "none", "-"):
        return np.nan
    amount = _AMOUNT.fullmatch(text)
    try:
        return float(amount[1].replace(",", ".") if amount else text)
    except ValueError:
        place = feature.name or feature.place
        raise InputError(
            f"{label} of {place} is {text!r:.40}; give a number, or leave it empty."
        ) from None


def listed_receptors(node: Node) -> Receptors:
    node.only(("x", "y", "limit", "name"))
    x, y = node["x"].numbers(), node["y"].numbers()
    if len(x) != len(y):
        raise node.error(f"there are {len(x)} x and {len(y)} y; give as many of each.")
    names = [item.value for item in node["name"].items()] if "name" in node else []
    with node.located():
        return Receptors(np.column_stack([x, y]), node.mapping().get("limit"), names)


def receptors_document(receptors: Receptors) -> dict[str, Any]:
    document = {
        "name": list(receptors.names),
        "x": receptors.xy[:, 0].tolist(),
        "y": receptors.xy[:, 1].tolist(),
    }
    limits = np.asarray(receptors.limits)
    if not np.isnan(limits).all():
        document["limit"] = [None if np.isnan(limit) else limit for limit in limits.tolist()]
    return document
