"""YAML with windIO's ``!include``.

windIO's own loader reads UTF-8 only, follows an include cycle until Python gives up, and takes over
a second for a fine wind rose. This one reads the same language with libyaml.
"""

import math
import re
import uuid
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import yaml

from omwflo._0_base.errors import InputError, located
from omwflo._4_formats.netcdf import read_netcdf
from omwflo._4_formats.text import MAX_VALUES, read_text

MAX_INCLUDES = 200
SPARE_SECTIONS = (
    *("bathymetry", "Bathymetry", "elevation", "roads", "simulation_output", "scada_data"),
    *("electrical_substations", "electrical_collection_array", "foundations", "O_&_M"),
    *("model_outputs_specification", "outputs"),
)
_DEEPEST = 100

_BaseLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_BaseDumper: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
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


class Included(dict[Any, Any]):
    """A mapping that is a whole file, so that messages can name it."""

    path: Path


class Include(str):
    """The name of a file, to be written as an ``!include``."""


class Unreadable(str):
    """Stands in for a section that a case can do without, and says why."""


_LONG_LIST = 1000


class _Loader(_BaseLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {
        None: [(_TAG + name, re.compile(f"(?:{form})$")) for name, form in _SCALARS.items()]
    }
    chain: tuple[Path, ...]  # the files that include this one, then this one
    opened: list[Path]  # by the whole chain


class _Dumper(_BaseDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def read_yaml(path: Path) -> Any:
    document = _read(path, (), [])
    with located(path):
        _count_values(document, {}, 0)
    return document


def yaml_text(document: Any) -> str:
    """PyYAML would take seconds for a seabed, so long lists of numbers are filled in later."""
    mark = f"numbers-{uuid.uuid4().hex}"
    lists: list[list[float]] = []

    def marked(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: marked(part) for key, part in value.items()}
        if not isinstance(value, list):
            return value
        if len(value) > _LONG_LIST and all(type(x) is float and math.isfinite(x) for x in value):
            lists.append(value)
            return [mark]
        return list(map(marked, value))

    def filled(line: re.Match[str]) -> str:
        numbers = list(map(_number_text, lists.pop(0)))
        rows = (", ".join(numbers[k : k + 8]) for k in range(0, len(numbers), 8))
        return line[1] + line[2] + f",\n{' ' * len(line[1])}  ".join(rows)

    text = yaml.dump(
        marked(document), Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100
    )
    return re.sub(rf"(?m)^([ -]*)(.*){mark}", filled, text) if lists else text


def _number_text(number: float) -> str:
    """YAML 1.1 asks for a point before an exponent."""
    text = repr(number)
    return text if "." in text else text.replace("e", ".0e")


def _read(path: Path, included_by: tuple[Path, ...], opened: list[Path]) -> Any:
    opened.append(path)
    with located(path):
        if path.resolve() in [earlier.resolve() for earlier in included_by]:
            raise InputError("the file includes itself; remove that !include.")
        if len(opened) > MAX_INCLUDES or len(included_by) > 20:
            raise InputError(
                f"more than {MAX_INCLUDES} files, or 20 levels, are included; use fewer."
            )
        if path.suffix.lower() == ".nc":
            document = read_netcdf(path)
        else:
            document = _parse(read_text(path), (*included_by, path), opened)
    if isinstance(document, dict) and not isinstance(document, Included):
        document = Included(document)
        document.path = path
    return document


def _parse(text: str, chain: tuple[Path, ...], opened: list[Path]) -> Any:
    # libyaml's parser recurses in C, where too deep a file would crash the process.
    codes = np.frombuffer(text.encode(), np.uint8)
    brackets = codes[np.isin(codes, list(b"[]{}"))]
    depth = np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0)
    if depth > 10 * _DEEPEST or "- " * _DEEPEST in text or "? " * _DEEPEST in text:
        raise InputError(f"lists are nested more than {_DEEPEST} deep; check the brackets.")
    # Parsing takes 200 bytes for each value, so a file that plainly has too many is not parsed.
    if text.count(",") + text.count("- ") > MAX_VALUES:
        raise _too_many_values()
    loader = _Loader(text.replace("\u00a0", " "))  # as pasted from a web page or a PDF
    loader.chain = chain
    loader.opened = opened
    try:
        return loader.get_single_data()
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1}: " if mark else ""
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        if mark and "\t" in "".join(text.split("\n")[mark.line : mark.line + 1]):
            advice = "indent with spaces, not tabs"
        else:
            advice = "correct it"
        raise InputError(f"{place}not valid YAML ({problem}); {advice}.") from None
    except MemoryError:
        raise InputError(
            "too large for this machine's memory; store its tables as netCDF."
        ) from None
    finally:
        loader.dispose()


def _include(loader: _Loader, node: yaml.Node) -> Any:
    with located(f"line {node.start_mark.line + 1}: !include"):
        if not isinstance(node.value, str) or not node.value.strip() or "\0" in node.value:
            raise InputError("give the name of a file.")
        name = node.value.strip().replace("\\", "/")
        return _read(loader.chain[-1].parent / name, loader.chain, loader.opened)


def _mapping(loader: _Loader, node: yaml.MappingNode) -> dict[Any, Any]:
    """A key may repeat only with the same value, as one does in the official case study 3 rose."""
    if not isinstance(node, yaml.MappingNode):
        raise InputError(f"line {node.start_mark.line + 1}: this is not a mapping; remove the tag.")
    seen: dict[str, Any] = {}
    for key, value in node.value:
        if value.tag == "!include" and key.value in SPARE_SECTIONS:
            try:
                loader.construct_object(value)
            except InputError as error:
                loader.constructed_objects[value] = Unreadable(error)
        if isinstance(key.value, str) and key.tag != _TAG + "merge":
            built = loader.construct_object(value, deep=True)
            if key.value in seen and (isinstance(built, list | dict) or seen[key.value] != built):
                raise InputError(
                    f"line {key.start_mark.line + 1}: {key.value} is given twice; keep one."
                )
            seen[key.value] = built
    return dict(loader.construct_mapping(node, deep=True))


def _scalar(convert: Any) -> Any:
    def construct(loader: _Loader, node: yaml.Node) -> Any:
        try:
            return convert(loader, node)
        except (ValueError, TypeError, LookupError):
            raise InputError(
                f"line {node.start_mark.line + 1}: the value does not fit its tag; remove the tag."
            ) from None

    return construct


def _count_values(value: Any, counted: dict[int, int], depth: int) -> int:
    """With aliases a small file can stand for a vast one. A shared object is visited once."""
    if not isinstance(value, list | dict):
        return 1
    if depth > _DEEPEST:
        raise InputError(
            f"the data is nested more than {_DEEPEST} deep, or holds itself; check its aliases."
        )
    if id(value) not in counted:
        parts = value.values() if isinstance(value, dict) else value
        nested = [part for part in parts if isinstance(part, list | dict)]
        counted[id(value)] = len(value) + sum(
            _count_values(part, counted, depth + 1) for part in nested
        )
    if counted[id(value)] > MAX_VALUES:
        raise _too_many_values()
    return counted[id(value)]


def _too_many_values() -> InputError:
    return InputError(f"the data has more than the limit of {MAX_VALUES:,} values; use fewer.")


_Loader.add_constructor("!include", _include)
_Loader.add_constructor(_TAG + "map", _mapping)
_Loader.add_constructor(_TAG + "int", _scalar(lambda loader, node: int(node.value)))
_Loader.add_constructor(_TAG + "float", _scalar(_BaseLoader.construct_yaml_float))
_Loader.add_constructor(_TAG + "bool", _scalar(_BaseLoader.construct_yaml_bool))
_Loader.add_constructor(_TAG + "timestamp", _BaseLoader.construct_yaml_str)
_Dumper.add_representer(Included, _BaseDumper.represent_dict)
_Dumper.add_representer(
    Include, lambda dumper, name: dumper.represent_scalar("!include", str(name))
)
_Dumper.add_representer(np.ndarray, lambda dumper, array: dumper.represent_list(array.tolist()))
# Text that YAML 1.2 would read as a number, such as the identifier 1e3 or 08, must be quoted.
_Dumper.add_implicit_resolver(
    _TAG + "float", re.compile(f"(?:{_SCALARS['float']}|0o[0-7]+)$"), None
)
