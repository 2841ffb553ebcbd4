"""Checks a document against the schema that the windIO package installs."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._4_formats.builtin import windio_folder
from omwflo._4_formats.node import Node
from omwflo._4_formats.windio.analysis import OF_OTHER_SOLVERS
from omwflo._4_formats.yaml_file import SPARE_SECTIONS, read_yaml

_SAMPLE = 4  # entries of a list of values that are checked; the readers have checked every number


def first_invalid_spare(document: dict[str, Any], file: Path) -> list[Any] | None:
    """The path of an invalid section that the case can do without. Any other fault is an error.

    ``windIO.validate`` checks the same, but reads the schema anew at every reference.
    """
    from jsonschema import Draft7Validator, exceptions
    from referencing import Registry, Resource

    def retrieve(uri: str) -> Any:
        return Resource.from_contents(_schema(uri.removeprefix("windIO/")))

    registry: Any = Registry(retrieve=retrieve)  # type: ignore[call-arg]
    validator = Draft7Validator(_schema("plant/wind_energy_system.yaml"), registry=registry)
    # The schema's references for the other parts of "optimisation" lead nowhere.
    constraints = document.get("optimisation", {}).get("constraints", {})
    checked = _sampled(
        {
            **document,
            "optimisation": {
                "constraints": {"area_constraints": constraints.get("area_constraints", {})}
            },
        }
    )
    if error := exceptions.best_match(validator.iter_errors(checked)):
        path = list(error.absolute_path)
        for depth, key in enumerate(path[:3], start=1):
            if key in (*SPARE_SECTIONS, *OF_OTHER_SOLVERS, "flow_model"):
                return path[:depth]
        place = Node(None, file, error.json_path.removeprefix("$").lstrip("."))
        if len(error.message) < 200:
            problem = error.message
        else:
            problem = "... " + error.message[-150:]
        raise place.error(f"not valid by windIO's schema: {problem}. Correct it there.")
    return None


@cache
def _schema(name: str) -> Any:
    return read_yaml(windio_folder() / "schemas" / name)


def _sampled(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _sampled(part) for key, part in value.items()}
    if isinstance(value, np.ndarray):
        return _sampled(value[(slice(_SAMPLE),) * value.ndim].tolist())
    if isinstance(value, list):
        return [
            _sampled(part)
            for part in (value if value and isinstance(value[0], dict) else value[:_SAMPLE])
        ]
    return value
