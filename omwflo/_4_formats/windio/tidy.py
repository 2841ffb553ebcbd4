"""Puts right, in place, the ways of writing a windIO file that mean only one thing."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from omwflo._4_formats.node import Node
from omwflo._4_formats.units import windio_factor

_TEXT = ("name", "crs", "time", "turbine_identifiers", "dims", "attributes", "cable_type", "attrs")
_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)


def tidy(root: Node) -> None:
    _tidy_mapping(root.mapping(), root.file, root.path)
    with suppress(KeyError, TypeError):
        _tidied(root.value["attributes"]["analysis"], root.file, "attributes.analysis")


def _tidied(value: Any, file: Path, path: str) -> Any:
    """With quoted numbers as numbers."""
    if isinstance(value, str) and _NUMBER.fullmatch(value):
        if value.strip().isdigit() and len(value) < 16:
            return int(value)
        return float(value)
    if isinstance(value, dict):
        node = Node(value, file, path)
        _tidy_mapping(value, node.file, node.path)
    elif isinstance(value, list) and not {float, int}.issuperset(map(type, value)):
        value[:] = [_tidied(part, file, f"{path}[{k}]") for k, part in enumerate(value)]
    return value


def _tidy_mapping(mapping: dict[Any, Any], file: Path, path: str) -> None:
    for key in [key for key in mapping if key not in _TEXT]:
        node = Node(mapping[key], file, f"{path}.{key}".lstrip("."))
        mapping[key] = _tidied(node.value, node.file, node.path)
        if key == "polygons" and isinstance(node.value, list):
            mapping[key] = _braced(node.value)
        if isinstance(node.value, dict) and "data" in node:
            _convert_units(str(key), node)


def _braced(polygons: list[Any]) -> list[Any]:
    """YAML reads ``[x: [...], y: [...]]`` as two mappings, where one was meant."""
    joined: list[Any] = []
    for part in polygons:
        last = joined[-1] if joined else None
        is_fragment = isinstance(last, dict) and isinstance(part, dict) and len(part) == 1
        if is_fragment and not part.keys() & joined[-1].keys():
            joined[-1] |= part
        else:
            joined.append(part)
    return joined


def _convert_units(name: str, variable: Node) -> None:
    attributes = variable.value.get("attrs")
    for holder in (variable.value, attributes if isinstance(attributes, dict) else {}):
        unit = holder.pop("units", None) or holder.pop("unit", "")
        with variable.located():
            scale = windio_factor(name, unit)
        if scale != 1.0:
            variable.value["data"] = (variable["data"].numbers(None) * scale).tolist()
