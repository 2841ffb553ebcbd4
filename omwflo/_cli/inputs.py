"""From command-line arguments to a case and a driver's options."""

import json
from pathlib import Path
from typing import Any

from omwflo._arrays import Floats
from omwflo._case.case import Case
from omwflo._cli.terminal import remark
from omwflo._errors import InputError
from omwflo._formats.load import load_case_and_layout, load_site


def read_case(
    case: str,
    layout: Path | None,
    turbines: int | None,
    min_spacing: float | None,
    boundary: Path | None,
    directions: int | None,
    ignore_unsupported: bool,
) -> tuple[Case, Floats | None]:
    """The case as the options change it, and the layout that ``--layout`` names."""
    loaded, xy = load_case_and_layout(
        case,
        layout,
        site=None if boundary is None else load_site(boundary),
        turbines=turbines,
        min_spacing=min_spacing,
        directions=directions,
        ignore_unsupported=ignore_unsupported,
    )
    for assumption in loaded.assumptions:
        remark(f"Assumed: {assumption}")
    return loaded, xy


def parse_settings(settings: tuple[str, ...]) -> dict[str, Any]:
    options = {}
    for text in settings:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--set {text}: write it as OPTION=VALUE, such as starts=8.")
        options[name.strip().replace("-", "_")] = _value(value.strip())
    return options


def _value(text: str) -> Any:
    words = {"none": None, "true": True, "false": False}
    if text.lower() in words:
        return words[text.lower()]
    for parse in (int, float, json.loads, lambda listed: json.loads(f"[{listed.strip('()')}]")):
        try:
            return parse(text)
        except ValueError:
            continue
    return text
