"""A turbine from a WAsP, WindFarmer, FLORIS or windIO file, or from a table."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from omwflo._0_base.errors import InputError, located, warn
from omwflo._1_case.turbine import STANDARD_AIR_DENSITY, Curve, Turbine
from omwflo._4_formats import known
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.node import Node
from omwflo._4_formats.places import YAML, read_document
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.turbine_parts import TurbineParts, warn_of_short_curve
from omwflo._4_formats.turbine_table import read_turbine_table
from omwflo._4_formats.wasp.wtg import read_wtg
from omwflo._4_formats.windfarmer.trbx import read_trbx
from omwflo._4_formats.windio.turbine import turbine_from

_OF_FLORIS = (
    "turbine_type",
    "rotor_diameter",
    "hub_height",
    "power_thrust_table",
    "ref_density_cp_ct",
)
_OF_ITS_TABLE = ("wind_speed", "power", "thrust", "thrust_coefficient", "ref_air_density")


class TurbineOptions(NamedTuple):
    """Each replaces what the file says, or supplies what it lacks. They are in m, kg/m³ and m/s."""

    rotor_diameter: float | None = None
    hub_height: float | None = None
    air_density: float | None = None
    cut_out: float | None = None


def read_neighbour_turbine(
    path: Path, options: TurbineOptions, choices: Choices, has_neighbours: bool, reading: Reading
) -> Turbine:
    if not has_neighbours:
        raise InputError("--neighbour-turbine needs their positions; give those with --neighbours.")
    try:
        return read_turbine(path, options, choices, reading)
    except InputError as error:  # the neighbours' sizes have options of their own
        raise InputError(re.sub("--(rotor-d|hub-h)", r"--neighbour-\1", str(error))) from None


def read_turbine(
    path: Path, options: TurbineOptions, choices: Choices, reading: Reading
) -> Turbine:
    path, choices = choices.with_sheet_of(path)
    known.expect(path, known.TURBINE)
    diameter, hub_height, density, cut_out = options
    is_yaml = path.suffix.lower() in YAML
    if is_yaml:
        parts = _from_yaml(read_document(path, "a turbine"), density, reading)
    else:
        parts = None
    with located(path):
        if path.suffix.lower() == ".wtg":
            parts = read_wtg(path, density or STANDARD_AIR_DENSITY, reading)
        elif path.suffix.lower() == ".trbx":
            parts = read_trbx(path, density or STANDARD_AIR_DENSITY, reading)
        if parts:
            choices.allow_only()
            reading.found(path, f"the curves of {parts.name}")
        parts = parts or read_turbine_table(path, diameter, hub_height, choices, reading)
        _warn_of_other_diameter(parts, diameter, path)
        if hub_height is None and parts.hub_height is not None:
            reading.assume(f"the hub height in {path.name}, {parts.hub_height:g} m")
        sizes = (
            _given("rotor diameter", diameter, parts.rotor_diameter),
            _given("hub height", hub_height, parts.hub_height),
        )
        if sizes[1] < sizes[0] / 2:
            warn(
                f"{path}: a rotor of {sizes[0]:g} m on a hub at {sizes[1]:g} m would reach into "
                "the ground. Check --rotor-diameter and --hub-height, which are in metres."
            )
        parts = _up_to_cut_out(parts, cut_out or parts.cut_out).at_density(density, reading.assume)
        turbine = Turbine(*sizes, parts.power, parts.thrust, parts.name, density)
    if not (cut_out or parts.cut_out):
        warn_of_short_curve(turbine, path, "give --cut-out, such as 25")
    return turbine


def _warn_of_other_diameter(parts: TurbineParts, diameter: float | None, path: Path) -> None:
    if diameter and parts.rotor_diameter and abs(diameter / parts.rotor_diameter - 1.0) > 0.01:
        warn(
            f"{path}: its curves are those of a rotor of {parts.rotor_diameter:g} m, and are used "
            f"for one of {diameter:g} m. Check --rotor-diameter."
        )


def _up_to_cut_out(parts: TurbineParts, cut_out: float | None) -> TurbineParts:
    """Beyond the table the power holds, and the thrust coefficient falls as at a constant power."""
    if cut_out is None:
        return parts
    if not isinstance(parts.power, Curve):
        return parts._replace(power=replace(parts.power, cut_out=cut_out))
    if cut_out <= parts.power.speeds[0]:
        raise InputError(
            f"its curves begin above the cut-out speed of {cut_out:g} m/s; check --cut-out."
        )
    thrust = parts.thrust
    if thrust is not None:
        last = thrust.speeds[-1]
        more = np.arange(last + 1.0, cut_out + 1.0)
        falling = thrust.values[-1] * (last / more) ** 3
        longer = Curve(np.append(thrust.speeds, more), np.append(thrust.values, falling))
        thrust = longer.between(thrust.speeds[0], cut_out)
    return parts._replace(power=parts.power.between(parts.power.speeds[0], cut_out), thrust=thrust)


def _given(name: str, *values: float | None) -> float:
    for value in values:
        if value is not None:
            return value
    raise InputError(f"it states no {name}; add --{name.replace(' ', '-')}, in metres.")


def _from_yaml(root: Node, air_density: float | None, reading: Reading) -> TurbineParts:
    if "power_thrust_table" in root:
        return _from_floris(root, reading)
    farm = root.get("wind_farm") or root
    kind = turbine_from(farm.get("turbines") or farm, air_density, reading)
    if "turbines" in farm:
        reading.account_for(root, ("wind_farm", "turbines"))
        reading.account_for(farm, ("turbines",))
    sizes = kind.rotor_diameter, kind.hub_height
    return TurbineParts(kind.name, kind.power, kind.thrust, *sizes, kind.air_density)


def _from_floris(root: Node, reading: Reading) -> TurbineParts:
    """Version 4 lists the power in kW, and version 3 its coefficient."""
    table = root["power_thrust_table"]
    diameter = root["rotor_diameter"].number()
    if root.mapping().get("multi_dimensional_cp_ct"):
        raise root.error("its curves depend on the waves; give one table of power and thrust.")
    speeds = table["wind_speed"].numbers()
    power = table["power"].numbers(1, 0.0)
    stated = table.get("ref_air_density") or root.get("ref_density_cp_ct")
    density = stated.number(0.5, 2.0) if stated else STANDARD_AIR_DENSITY
    is_coefficient = "thrust" in table and "thrust_coefficient" not in table
    with table.located():
        thrust = Curve(
            speeds, table["thrust" if is_coefficient else "thrust_coefficient"].numbers()
        )
        curve = Curve(speeds, power * (1.0 if is_coefficient else 1e3))
        if is_coefficient:
            efficiency = root["generator_efficiency"].number(0.0, 1.0)
            curve = curve.power_from_coefficient(diameter, density, efficiency)
    reading.account_for(root, _OF_FLORIS + ("generator_efficiency",) * is_coefficient)
    reading.account_for(table, _OF_ITS_TABLE)
    name = str(root.mapping().get("turbine_type") or root.file.stem)
    return TurbineParts(name, curve, thrust, diameter, root["hub_height"].number(), density)
