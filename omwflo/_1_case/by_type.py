"""A setting that is one for all turbine types, or a mapping from each type's name or key."""

from collections.abc import Collection, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, Protocol

import numpy as np

from omwflo._0_base.errors import InputError, unknown
from omwflo._1_case.plant import Neighbours
from omwflo._1_case.turbine import Turbine


class HasTypes(Protocol):
    """A ``Case``."""

    @property
    def types(self) -> tuple[Turbine, ...]: ...
    @property
    def keys_of_types(self) -> tuple[str, ...]: ...
    @property
    def neighbours(self) -> Neighbours | None: ...


def for_each_type(name: str, setting: Any, case: HasTypes) -> list[Any]:
    """In the order of ``case.types``."""
    if not isinstance(setting, Mapping):
        return [setting] * len(case.types)
    given = {str(key): value for key, value in setting.items()}
    values = []
    for kind, key in zip(case.types, case.keys_of_types, strict=True):
        if kind.name not in given and key not in given:
            raise InputError(
                f"{name} has nothing for the turbine type {kind.name!r}, only for "
                f"{', '.join(given) or 'none'}. Add that type by its name."
            )
        values.append(given[kind.name if kind.name in given else key])
    return values


def names_of_no_type(setting: Any, case: HasTypes) -> list[str]:
    """The keys of a mapping that mean none of the case's types, nor of its neighbours'."""
    if not isinstance(setting, Mapping):
        return []
    types = case.types
    if case.neighbours is not None and case.neighbours.turbine is not None:
        types += tuple(np.ravel(np.array(case.neighbours.turbine)))
    known = {*case.keys_of_types, *(kind.name for kind in types)}
    return [str(name) for name in setting if str(name) not in known]


def settings_by_type(rule: Any) -> dict[str, Mapping[Any, Any]]:
    """Those of a rule's fields that are marked ``by_type`` and are mappings, by their keys."""
    return {
        field.metadata.get("key", field.name): getattr(rule, field.name)
        for field in (fields(rule) if is_dataclass(rule) else ())
        if field.metadata.get("by_type") and isinstance(getattr(rule, field.name), Mapping)
    }


def refuse_misspelt_types(rule: Any, case: HasTypes, on_offer: Collection[str]) -> None:
    """A name of no type, while a type has no entry. ``on_offer`` are further names of types."""
    for key, setting in settings_by_type(rule).items():
        given = set(map(str, setting))
        strange = [name for name in names_of_no_type(setting, case) if name not in on_offer]
        lacking = [
            kind.name
            for kind, own_key in zip(case.types, case.keys_of_types, strict=True)
            if given.isdisjoint((kind.name, own_key))
        ]
        if strange and lacking:
            raise InputError(f"{rule.key}.{key}: {unknown('turbine type', strange[0], lacking)}")
