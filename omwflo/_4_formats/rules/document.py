"""Rules as a YAML mapping. Each rule's dataclass says which keys it takes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, Field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.errors import warn
from omwflo._1_case.case import Case
from omwflo._1_case.modes import OperatingMode
from omwflo._1_case.receptors import Receptors
from omwflo._3_terms.rule import Rule
from omwflo._3_terms.rules.catalogue import rules_by_key
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.rules.modes import listed_modes, mode_document, read_modes
from omwflo._4_formats.rules.receptors import listed_receptors, read_receptors, receptors_document
from omwflo._4_formats.yaml_file import read_yaml

ChoicesOf = Callable[[str, Path], Choices]
FILE_ROLES = ("receptors", "modes")  # the keys that may name a file


def no_choices(role: str, path: Path) -> Choices:
    return Choices(role)


def with_rules_file(case: Case, path: str | PathLike[str], choices: ChoicesOf = no_choices) -> Case:
    """The file's rules join the case's own, and replace those of the same key."""
    document = read_yaml(Path(path))
    return with_rules(case, Node({} if document is None else document, Path(path)), choices)


def with_rules(case: Case, node: Node, choices: ChoicesOf = no_choices) -> Case:
    kinds, reader = rules_by_key(), _Reader(case, node, choices)
    node.only(sorted(kinds))
    rules = {rule.name: rule for rule in case.rules}
    for key in node.mapping():
        if key not in node:
            raise node.error(f"{key} is empty; give its settings, or remove it.")
        rules[kinds[key].name] = reader.rule(kinds[key], node[key])
    assumptions = tuple(dict.fromkeys(case.assumptions + reader.reading.assumptions))
    with node.located():
        return replace(case, rules=tuple(rules.values()), assumptions=assumptions, crs=reader.crs)


class _Reader:
    """Paths count from the file that holds them. The receptors may reveal the case's ``crs``."""

    def __init__(self, case: Case, rules: Node, choices: ChoicesOf) -> None:
        self._case, self._rules, self._choices = case, rules, choices
        self.reading, self.crs = Reading(False), case.crs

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
            return {str(name): self._modes(own) for name, own in node.children().items()}
        return self._modes(node) if key == "modes" else node.value

    def _receptors(self, rule: str, node: Node) -> Receptors:
        if not isinstance(node.value, str):
            return listed_receptors(node)
        path, of_noise = node.file.parent / node.value, self._rules.get("noise", "receptors")
        is_shared = of_noise is not None and of_noise.value == node.value
        choices = self._choices("receptors", path)
        receptors, self.crs = read_receptors(
            path, self._case, rule, is_shared, choices, self.reading
        )
        return receptors

    def _modes(self, node: Node) -> list[OperatingMode]:
        if not isinstance(node.value, str):
            return listed_modes(node)
        path = node.file.parent / node.value
        return read_modes(
            path, self._case.largest_diameter, self._choices("modes", path), self.reading
        )


def rules_document(rules: Sequence[Rule]) -> dict[str, Any]:
    """With all that the rules refer to in place, so that it stands alone."""
    document = {}
    for rule in rules:
        if rules_by_key().get(rule.key) is not type(rule):
            warn(f"The rule {rule.name} is your own class, so no file can hold it.")
            continue
        declared: Any = fields(rule)  # type: ignore[arg-type]
        values = {_key(field): _plain(getattr(rule, field.name)) for field in declared}
        given = {key: value for key, value in values.items() if value is not None}
        document[rule.key] = given if len(values) > 1 else next(iter(values.values()))
    return document


def _key(field: Field[Any]) -> str:
    return str(field.metadata.get("key", field.name))


def _plain(value: Any) -> Any:
    if isinstance(value, Receptors):
        return receptors_document(value)
    if isinstance(value, OperatingMode):
        return mode_document(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
