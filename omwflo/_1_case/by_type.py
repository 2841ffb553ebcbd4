"""A setting that is one for all turbine types, or a mapping from each type's name or key."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from omwflo._0_base.errors import InputError

if TYPE_CHECKING:
    from omwflo._1_case.case import Case


def for_each_type(name: str, setting: Any, case: "Case") -> list[Any]:
    """In the order of ``case.types``."""
    if not isinstance(setting, Mapping):
        return [setting] * len(case.types)
    given, values = {str(key): value for key, value in setting.items()}, []
    for kind, key in zip(case.types, case.keys_of_types, strict=True):
        if kind.name not in given and key not in given:
            raise InputError(
                f"{name} has nothing for the turbine type {kind.name!r}, only for "
                f"{', '.join(given) or 'none'}. Add that type by its name."
            )
        values.append(given[kind.name if kind.name in given else key])
    return values
