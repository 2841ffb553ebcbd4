"""From command-line arguments to a case and a driver's options."""

import csv
import json
import re
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located
from omwflo._1_case.by_type import names_of_no_type
from omwflo._1_case.case import Case
from omwflo._1_case.costs import Costs
from omwflo._1_case.steering import Steering
from omwflo._1_case.wake_model import WakeModel
from omwflo._2_physics.wakes.models.catalogue import wake_model
from omwflo._3_terms.sales import check_export_limit
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.costs import read_costs
from omwflo._4_formats.rules.document import FILE_ROLES
from omwflo._4_formats.turbines import TurbineOptions
from omwflo._4_formats.wind import price_series
from omwflo._4_formats.windio.system import Request
from omwflo._4_search.space.repair import check_capacity
from omwflo._4_search.space.resize import check_count, resized
from omwflo._4_search.space.space import Space
from omwflo._6_studies.assessment import with_layout
from omwflo._6_studies.load import Revision, load_with_files
from omwflo._6_studies.other_wakes import with_other_wakes
from omwflo._6_studies.request import check_that_substations_count, checked_counts
from omwflo._8_commands.choices import FileOptions
from omwflo._8_commands.terminal import remark


class Inputs(NamedTuple):
    case: Case  # as the options change it
    layout: Floats | None
    costs: Costs | None
    choices: dict[str, Any]  # those of turbines, choose_types and move_substations that are given


def read_inputs(**arguments: Any) -> Inputs:
    return read_inputs_and_options(**arguments)[0]


def read_inputs_and_options(
    case: str,
    layout: Path | None,
    turbines: int | tuple[int, int] | None,
    boundary: Path | None,
    neighbours: Path | None,
    directions: int | None,
    wake: str | None,
    blockage: str | None,
    binning: str | None,
    costs: Path | None,
    ignore_unsupported: bool,
    file_settings: dict[str, Sequence[str]],
    neighbour_turbine: Path | None,
    neighbour_rotor_diameter: float | None,
    neighbour_hub_height: float | None,
    elevation: Path | None,
    fix: Sequence[str] = (),
    max_move: float | None = None,
    choose_types: bool = False,
    move_substations: bool = False,
    yaw: Path | None = None,
    **changes: Any,
) -> tuple[Inputs, FileOptions]:
    """Also what the user has said of each file, for the table of ``yaw`` that is yet to be read."""
    given = {
        "boundary": boundary,
        "layout": layout,
        "neighbours": neighbours,
        "elevation": elevation,
    }
    paths = {role: path for role, path in given.items() if path is not None}
    of_rules = {role: [Path(role)] for role in FILE_ROLES if changes["rules"]}
    of_costs = {role: [Path(role)] for role in price_series.ROLES if costs}
    further = {"neighbour-turbine": [neighbour_turbine] if neighbour_turbine else []}
    further["yaw"] = [yaw] if yaw else []
    options = FileOptions(
        {role: [path] for role, path in paths.items()} | of_rules | of_costs | further,
        **file_settings,
    )
    names = [name.strip() for row in csv.reader(fix) for name in row if name.strip()]
    sizes = TurbineOptions(neighbour_rotor_diameter, neighbour_hub_height)
    revision = Revision(
        names, max_move, True, turbine_of_neighbours(neighbour_turbine, sizes, options)
    )
    files = {role: (path, options.of(role, path)) for role, path in paths.items()}
    model = None if wake is None else parse_wake_model(wake)
    if isinstance(turbines, tuple):
        count, counts = (None, turbines)
    else:
        count, counts = (turbines, None)
    fewest = counts and counts[0]
    request = Request(None, count, directions, model, binning, choose_types, fewest, blockage)
    loaded, xy = load_with_files(
        case, files, request, ignore_unsupported, choices=options.of, revision=revision, **changes
    )
    if count not in (None, loaded.turbine_count):
        counts = count, count
    for assumption in loaded.assumptions:
        remark(f"Assumed: {assumption}")
    choices = {
        name: value
        for name, value in (
            ("turbines", counts),
            ("choose_types", choose_types),
            ("move_substations", move_substations),
        )
        if value
    }
    priced = _costs_for(loaded, costs, options, counts and counts[1]) if costs else None
    return Inputs(loaded, xy, priced, choices), options


def turbine_of_neighbours(
    path: Path | None, sizes: TurbineOptions, options: FileOptions
) -> tuple[Path, TurbineOptions, Choices] | None:
    if path is None and (sizes.rotor_diameter or sizes.hub_height):
        raise InputError("The neighbours' sizes need their curves; add --neighbour-turbine FILE.")
    return (path, sizes, options.of("neighbour-turbine", path)) if path else None


def _costs_for(case: Case, path: Path, options: FileOptions, most_turbines: int | None) -> Costs:
    costs = read_costs(path, case.types[0].hub_height, options.of)
    with located(path):
        check_export_limit(costs, case, most_turbines)
    for key in ("turbine_cost", "operating_cost"):
        for name in names_of_no_type(getattr(costs, key), case):
            remark(f"Assumed: no effect from {key} for {name!r}, which is no type of this case")
    return costs


def one_design(inputs: Inputs) -> Case:
    """For a command that does not choose the number of turbines."""
    case = inputs.case
    least, most = inputs.choices.get("turbines", (case.turbine_count, case.turbine_count))
    if least != most:
        raise InputError("--turbines: a range is for optimize and compare; give one number here.")
    if least > case.turbine_count:
        remark(f"Assumed: {least - case.turbine_count} more turbines, in the layout's widest gaps")
    elif least < case.turbine_count:
        remark(f"Assumed: without the {case.turbine_count - least} turbines that yield least")
    with located("--turbines"):
        return resized(case, least)


def check_request(inputs: Inputs, objective: str) -> None:
    """Refuse what no search could answer, before anything is written."""
    start = with_layout(inputs.case, inputs.layout)
    choices = inputs.choices
    if "move_substations" in choices:
        check_that_substations_count(start, objective, inputs.costs)
    if not checked_counts(
        start, objective, inputs.costs, choices.get("turbines"), "choose_types" in choices
    ):
        check_capacity(Space.of(start))
    elif "turbines" in choices:
        with located("--turbines"):
            check_count(start, choices["turbines"][1])


def steering_from(steer: bool, yaw: Path | None, arguments: dict[str, Any]) -> Steering | None:
    """Its options are taken out of ``arguments``. Given angles have no spread unless one is."""
    settings = {own.name: arguments.pop(own.name) for own in fields(Steering)}
    settings = {name: value for name, value in settings.items() if value is not None}
    flags = {name: f"--{name.replace('_', '-')}" for name in settings}
    if steer and yaw:
        raise InputError("--steer finds the angles that --yaw gives; leave one out.")
    for name, value in settings.items():
        with located(flags[name]):
            if not (steer or yaw):
                raise InputError("this is for wake steering; add --steer, or leave it out.")
            Steering(**{name: value})
    if yaw:
        return Steering(**{"direction_spread": 0.0} | settings)
    return Steering(**settings) if steer else None


def other_wake_models(case: Case, texts: Sequence[str]) -> dict[str, WakeModel]:
    """Those of ``--compare-wake``, by what was typed."""
    models = {text: parse_wake_model(text, "--compare-wake") for text in texts}
    for model in models.values():
        with located("--compare-wake"):
            with_other_wakes(case, model)
    return models


def parse_wake_model(text: str, flag: str = "--wake") -> WakeModel:
    name, *settings = re.split(r",(?![^(\[]*[)\]])", text)
    with located(flag):
        return wake_model(name.strip(), **parse_settings(tuple(settings), "", "k_a=0.05"))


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
