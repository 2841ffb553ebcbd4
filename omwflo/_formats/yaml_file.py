"""YAML with windIO's ``!include``.

windIO's own loader reads UTF-8 only, follows an include cycle until Python gives up, and takes over
a second for a fine wind rose. This one reads the same language with libyaml.
"""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

from omwflo._errors import InputError, located
from omwflo._formats.text import read_text

_BaseLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAG = "tag:yaml.org,2002:"
# YAML 1.2, as windIO reads it: 1e6 is a number, 010 is ten, and "no" and 12:30 are text.
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]{1,30}",
    "float": r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?"
    r"|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}


class _Loader(_BaseLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {
        None: [(_TAG + name, re.compile(f"(?:{form})$")) for name, form in _SCALARS.items()]
    }
    chain: tuple[Path, ...] = ()  # this file and those that include it


def read_yaml(path: Path, included_by: tuple[Path, ...] = ()) -> Any:
    with located(path):
        loader = _Loader(read_text(path))
        loader.chain = (*included_by, path)
        try:
            return loader.get_single_data()
        except yaml.YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            place = f"line {mark.line + 1}: " if mark else ""
            problem = getattr(error, "problem", None) or error
            raise InputError(f"{place}not valid YAML ({problem}); correct it there.") from None
        finally:
            loader.dispose()


def _include(loader: _Loader, node: yaml.Node) -> Any:
    target = loader.chain[-1].parent / str(node.value)
    return read_yaml(target, loader.chain)


_Loader.add_constructor("!include", _include)
_Loader.add_constructor(_TAG + "int", lambda loader, node: int(node.value))
