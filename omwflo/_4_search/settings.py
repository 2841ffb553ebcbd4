"""A method's parameters, declared once as a dataclass. Drivers turn them into OpenMDAO options."""

import math
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

from omwflo._0_base.errors import InputError, unknown


def setting(
    default: Any,
    description: str,
    low: float = -math.inf,
    high: float = math.inf,
    choices: tuple[str, ...] = (),
) -> Any:
    metadata = {"description": description, "low": low, "high": high, "choices": choices}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Checks each field against its annotation and its ``setting``."""

    def __post_init__(self) -> None:
        for declared in fields(self):
            check(declared, getattr(self, declared.name))


def accepted_types(declared: Field[Any]) -> tuple[type, ...]:
    if isinstance(declared.type, UnionType):
        annotated = get_args(declared.type)
    else:
        annotated = (declared.type,)
    wider: dict[Any, tuple[type, ...]] = {
        int: (Integral,),
        float: (Real,),
        tuple: (tuple, list),
        dict: (Mapping,),
    }
    kinds = [get_origin(kind) or kind for kind in annotated]
    return tuple(accepted for kind in kinds for accepted in wider.get(kind, (kind,)))


def check(declared: Field[Any], value: Any) -> None:
    name = declared.name
    rules = declared.metadata
    kinds = accepted_types(declared)
    if rules["choices"] and value not in rules["choices"]:
        raise unknown(name, value, rules["choices"])
    if not isinstance(value, kinds) or (isinstance(value, bool) and bool not in kinds):
        words: dict[type, str] = {
            Integral: "a whole number",
            Real: "a number",
            tuple: "a list of numbers",
            str: "text",
        }
        words |= {bool: "true or false", Mapping: "a mapping", NoneType: "none"}
        wanted = " or ".join(words[kind] for kind in kinds if kind in words)
        raise InputError(f"The option {name} is {value!r}; give {wanted}.")
    if isinstance(value, bool | str | Mapping | None):
        return
    entries = value if isinstance(value, tuple | list) else [value]
    low, high = rules["low"], rules["high"]
    if not entries or not all(
        isinstance(e, Real) and math.isfinite(e) and low <= float(e) <= high for e in entries
    ):
        if high == math.inf:
            allowed = f"of at least {low:g}"
        else:
            allowed = f"from {low:g} to {high:g}"
        what = "numbers" if entries is value else "a value"
        raise InputError(f"The option {name} is {value!r}; give {what} {allowed}.")
