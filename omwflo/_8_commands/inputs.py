"""From command-line arguments to a case and a driver's options."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located
from omwflo._1_case.case import Case
from omwflo._1_case.costs import Costs
from omwflo._1_case.wake_model import WakeModel
from omwflo._2_physics.wakes.models.catalogue import wake_model
from omwflo._4_formats.costs import load_costs
from omwflo._4_formats.rules.document import FILE_ROLES
from omwflo._4_formats.windio.system import Request
from omwflo._4_search.space.repair import check_capacity
from omwflo._4_search.space.space import Space
from omwflo._6_studies.assessment import with_layout
from omwflo._6_studies.load import load_with_files
from omwflo._6_studies.request import checked_counts
from omwflo._8_commands.choices import FileOptions
from omwflo._8_commands.terminal import remark


class Inputs(NamedTuple):
    case: Case  # as the options change it
    layout: Floats | None
    costs: Costs | None
    choices: dict[str, Any]  # the range of turbines and whether to choose their types, if given


def read_inputs(
    case: str,
    layout: Path | None,
    turbines: int | tuple[int, int] | None,
    boundary: Path | None,
    neighbours: Path | None,
    directions: int | None,
    wake: str | None,
    binning: str | None,
    costs: Path | None,
    ignore_unsupported: bool,
    file_settings: dict[str, Sequence[str]],
    choose_types: bool = False,
    **changes: Any,
) -> Inputs:
    given = {"boundary": boundary, "layout": layout, "neighbours": neighbours}
    paths = {role: path for role, path in given.items() if path is not None}
    of_rules = {role: [Path(role)] for role in FILE_ROLES if changes["rules"]}
    options = FileOptions(
        {role: [path] for role, path in paths.items()} | of_rules, **file_settings
    )
    files = {role: (path, options.of(role, path)) for role, path in paths.items()}
    model = None if wake is None else parse_wake_model(wake)
    count, counts = (None, turbines) if isinstance(turbines, tuple) else (turbines, None)
    request = Request(None, count, directions, model, binning, choose_types, counts and counts[0])
    loaded, xy = load_with_files(
        case, files, request, ignore_unsupported, choices=options.of, **changes
    )
    for assumption in loaded.assumptions:
        remark(f"Assumed: {assumption}")
    choices = {
        name: value
        for name, value in (("turbines", counts), ("choose_types", choose_types))
        if value
    }
    return Inputs(loaded, xy, None if costs is None else load_costs(costs), choices)


def check_request(inputs: Inputs, objective: str) -> None:
    """Refuse what no search could answer, before anything is written."""
    start, choices = with_layout(inputs.case, inputs.layout), inputs.choices
    if not checked_counts(
        start, objective, inputs.costs, choices.get("turbines"), "choose_types" in choices
    ):
        check_capacity(Space.of(start))


def parse_wake_model(text: str) -> WakeModel:
    name, *settings = re.split(r",(?![^(\[]*[)\]])", text)
    with located("--wake"):
        return wake_model(name.strip(), parse_settings(tuple(settings), "", "k_a=0.05"))


def parse_settings(
    settings: tuple[str, ...], flag: str = "--set ", example: str = "starts=8"
) -> dict[str, Any]:
    options = {}
    for text in settings:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag}{text}: write it as OPTION=VALUE, such as {example}.")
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
