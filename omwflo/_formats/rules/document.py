"""Rules as a YAML mapping. Each rule's dataclass says which keys it takes."""

from collections.abc import Sequence
from dataclasses import MISSING, Field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._case.case import Case
from omwflo._case.rule import Rule
from omwflo._errors import warn
from omwflo._formats.node import Node
from omwflo._formats.yaml_file import read_yaml
from omwflo._rules.catalogue import rules_by_key


def with_rules_file(case: Case, path: str | PathLike[str]) -> Case:
    """The file's rules join the case's own, and replace those of the same key."""
    document = read_yaml(Path(path))
    return with_rules(case, Node({} if document is None else document, Path(path)))


def with_rules(case: Case, node: Node) -> Case:
    kinds = rules_by_key()
    node.only(sorted(kinds))
    rules = {rule.name: rule for rule in case.rules}
    for key in node.mapping():
        if key not in node:
            raise node.error(f"{key} is empty; give its settings, or remove it.")
        rules[kinds[key].name] = _rule_from(kinds[key], node[key])
    with node.located():
        return replace(case, rules=tuple(rules.values()))


def _rule_from(kind: Any, node: Node) -> Rule:
    declared = {_key(field): field for field in fields(kind)}
    if len(declared) == 1 and not isinstance(node.value, dict):  # as in "setback: rotor"
        with node.located():
            return kind(node.value)
    node.only(list(declared))
    values = {
        field.name: node[key].value
        for key, field in declared.items()
        if key in node or field.default is MISSING
    }
    with node.located():
        return kind(**values)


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
    return np.asarray(value).tolist() if isinstance(value, np.ndarray | tuple) else value
