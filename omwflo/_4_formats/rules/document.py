"""Rules as a YAML mapping. Each rule's dataclass says which keys it takes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, Field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.errors import warn
from omwflo._1_case.case import Case, with_neighbours
from omwflo._1_case.modes import OperatingMode
from omwflo._1_case.receptors import Receptors
from omwflo._1_case.turbine import Turbine
from omwflo._3_terms.rule import Rule
from omwflo._3_terms.rules.catalogue import rules_by_key
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.layer import Layer
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.rules.modes import listed_modes, mode_document, read_modes
from omwflo._4_formats.rules.receptor_attributes import NOISE, warn_of_unused
from omwflo._4_formats.rules.receptors import (
    listed_receptors,
    read_receptor_layer,
    receptors_document,
    receptors_in,
)
from omwflo._4_formats.yaml_file import read_yaml

ChoicesOf = Callable[[str, Path], Choices]
FILE_ROLES = ("receptors", "modes")  # the keys that may name a file


def no_choices(role: str, path: Path) -> Choices:
    return Choices(role)


def with_rules_file(
    case: Case, path: str | PathLike[str], reading: Reading, choices: ChoicesOf = no_choices
) -> Case:
    """The file's rules join the case's own, and replace those of the same key."""
    document = read_yaml(Path(path))
    return with_rules(
        case, Node({} if document is None else document, Path(path)), reading, choices
    )


def with_rules(case: Case, node: Node, reading: Reading, choices: ChoicesOf = no_choices) -> Case:
    kinds = rules_by_key()
    node.only(sorted(kinds))
    reader = _Reader(case, reading, choices)
    found = {}
    # The noise comes first, since a plain "limit" that it has read is no limit for the flicker.
    for key in sorted(node.mapping(), key=lambda key: key != NOISE):
        if key not in node:
            raise node.error(f"{key} is empty; give its settings, or remove it.")
        found[key] = reader.rule(kinds[key], node[key])
    for layer in reader.layers:
        warn_of_unused(layer)
    rules = {rule.name: rule for rule in (*case.rules, *map(found.__getitem__, node.mapping()))}
    assumptions = tuple(dict.fromkeys(case.assumptions + reading.assumptions))
    with node.located():
        return replace(case, rules=tuple(rules.values()), assumptions=assumptions, crs=reader.crs)


class _Reader:
    """Paths count from the file that holds them. The receptors may reveal the case's ``crs``."""

    def __init__(self, case: Case, reading: Reading, choices: ChoicesOf) -> None:
        self._case = case
        self._reading = reading
        self._choices = choices
        of_noise: Any = next((rule for rule in case.rules if rule.key == NOISE), None)
        self._noise_limits = of_noise and of_noise.receptors.limits
        self.crs = case.crs
        self.layers: list[Layer] = []

    def rule(self, kind: Any, node: Node) -> Rule:
        declared = {_key(field): field for field in fields(kind)}
        if len(declared) == 1 and not isinstance(node.value, dict):  # as in "setback: rotor"
            with node.located():
                return kind(node.value)
        node.only(list(declared))
        with node.located():
            values = {
                field.name: self._value(kind.key, key, node[key])
                for key, field in declared.items()
                if key in node or field.default is MISSING
            }
            return kind(**values)

    def _value(self, rule: str, key: str, node: Node) -> Any:
        if key == "receptors":
            return self._receptors(rule, node)
        if key == "modes" and isinstance(node.value, dict):
            return {
                str(name): self._modes(own, self._type_called(str(name)))
                for name, own in node.children().items()
            }
        return self._shared_modes(node) if key == "modes" else node.value

    def _receptors(self, rule: str, node: Node) -> Receptors:
        if not isinstance(node.value, str):
            return listed_receptors(node)
        path = node.file.parent / node.value
        choices = self._choices("receptors", path)
        layer, self.crs = read_receptor_layer(path, self._case, choices, self._reading)
        self.layers.append(layer)
        receptors = receptors_in(layer, rule, self._noise_limits, self._reading)
        if rule == NOISE:
            self._noise_limits = receptors.limits
        return receptors

    def _type_called(self, name: str) -> Turbine | None:
        types = self._case.types
        by_name = dict(zip(self._case.keys_of_types, types, strict=True))
        by_name |= {kind.name: kind for kind in with_neighbours(self._case).types[::-1]}
        return by_name.get(name)

    def _shared_modes(self, node: Node) -> Any:
        """One data sheet may mean other curves for each type, as it does on another tower."""
        by_key = {
            key: self._modes(node, kind)
            for key, kind in zip(self._case.keys_of_types, self._case.types, strict=True)
        }
        first, *others = by_key.values()
        if all(_plain(own) == _plain(first) for own in others):
            return first
        return by_key

    def _modes(self, node: Node, kind: Turbine | None) -> list[OperatingMode] | None:
        """A file cannot be read for a type that the case lacks."""
        if not isinstance(node.value, str):
            return listed_modes(node)
        path = node.file.parent / node.value
        if kind is None:
            return None
        return read_modes(path, kind, self._choices("modes", path), self._reading)


def rules_document(rules: Sequence[Rule]) -> dict[str, Any]:
    """With all that the rules refer to in place, so that it stands alone."""
    document = {}
    for rule in rules:
        if rules_by_key().get(rule.key) is not type(rule):
            warn(f"The rule {rule.name} is your own class, so no file can hold it.")
            continue
        declared: Any = fields(rule)  # type: ignore[arg-type]
        values = {_key(field): _plain(getattr(rule, field.name)) for field in declared}
        # A stored comparison has a digest of its rules, so a later key is left out until it is set.
        unset = {_key(field) for field in declared if field.metadata.get("optional")}
        unset = {key for key in unset if not values[key]}
        given = {k: value for k, value in values.items() if value is not None and k not in unset}
        if len(values) > 1:
            document[rule.key] = given
        else:
            document[rule.key] = next(iter(values.values()))
    return document


def _key(field: Field[Any]) -> str:
    return str(field.metadata.get("key", field.name))


def _plain(value: Any) -> Any:
    if isinstance(value, Receptors):
        return receptors_document(value)
    if isinstance(value, OperatingMode):
        return mode_document(value)
    if isinstance(value, Mapping):
        return {k if isinstance(k, float) else str(k): _plain(part) for k, part in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value
