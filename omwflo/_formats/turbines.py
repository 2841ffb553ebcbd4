"""A turbine from a WAsP, FLORIS or windIO file, or from a table."""

import math
import re
from pathlib import Path

from omwflo._case.turbine import STANDARD_AIR_DENSITY, Curve, Turbine
from omwflo._errors import InputError, located, warn
from omwflo._formats import known, units
from omwflo._formats.node import Node
from omwflo._formats.places import YAML, read_document
from omwflo._formats.reading import Reading
from omwflo._formats.tables.columns import Columns
from omwflo._formats.turbine_parts import TurbineParts
from omwflo._formats.wasp.wtg import read_wtg
from omwflo._formats.windio.turbine import turbine_from

_COLUMNS = {
    "power coefficient": {"cp", "powercoefficient"},
    "thrust coefficient": {"ct", "thrustcoefficient", "coefficient", "coeff"},
    "thrust": {"thrust"},
    "power": {"power", "p", "kw", "mw", "output"},
    "rotor speed": {"rotor", "rpm", "tip"},
    "speed": {"ws", "speed", "windspeed", "wind", "v", "u"},
}
_USUAL_SPECIFIC_POWER = 350.0  # W/m²


def read_turbine(
    path: Path,
    rotor_diameter: float | None,
    hub_height: float | None,
    air_density: float | None,
    reading: Reading,
) -> Turbine:
    """The three numbers replace what the file says, or supply what it lacks."""
    known.expect(path, known.TURBINE)
    is_yaml = path.suffix.lower() in YAML
    parts = _from_yaml(read_document(path, "a turbine"), air_density, reading) if is_yaml else None
    with located(path):
        if path.suffix.lower() == ".wtg":
            parts = read_wtg(path, air_density or STANDARD_AIR_DENSITY, reading.assume)
        parts = parts or _from_table(path, rotor_diameter, reading)
        if (
            air_density
            and abs((parts.air_density or STANDARD_AIR_DENSITY) / air_density - 1) > 0.01
        ):
            warn(
                f"{path}: its curves are not for {air_density:g} kg/m3, and are used as they stand."
            )
        if hub_height is None and parts.hub_height is not None:
            reading.assume(f"the hub height in {path.name}, {parts.hub_height:g} m")
        sizes = (
            _given("rotor diameter", rotor_diameter, parts.rotor_diameter),
            _given("hub height", hub_height, parts.hub_height),
        )
        return Turbine(*sizes, parts.power, parts.thrust, parts.name)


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
    sizes = kind.rotor_diameter, kind.hub_height
    return TurbineParts(kind.name, kind.power, kind.thrust, *sizes, air_density)


def _from_floris(root: Node, reading: Reading) -> TurbineParts:
    """Version 4 lists the power in kW, and version 3 its coefficient."""
    table, diameter = root["power_thrust_table"], root["rotor_diameter"].number()
    if root.mapping().get("multi_dimensional_cp_ct"):
        raise root.error("its curves depend on the waves; give one table of power and thrust.")
    speeds, power = table["wind_speed"].numbers(), table["power"].numbers(1, 0.0)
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
    reading.pass_over("FLORIS's settings for yaw, tilt and control")
    name = str(root.mapping().get("turbine_type") or root.file.stem)
    return TurbineParts(name, curve, thrust, diameter, root["hub_height"].number(), density)


def _from_table(path: Path, diameter: float | None, reading: Reading) -> TurbineParts:
    table = Columns(path, _COLUMNS)
    thrust_name = "thrust coefficient" if "thrust coefficient" in table else "thrust"
    if not all(name in table for name in ("speed", "power", thrust_name)):
        raise InputError("found no header that names the columns speed, power and Ct; add one.")
    speeds, power, thrust = table.values("speed", "power", thrust_name)
    speeds = speeds * (table.unit("speed", units.SPEEDS) or 1.0)

    def stated(name: str) -> float | None:
        found = re.search(name + r"[^\d\n]{0,20}(\d+([.,]\d+)?)", table.above, re.IGNORECASE)
        return float(found[1].replace(",", ".")) if found else None

    diameter = _given("rotor diameter", diameter, stated("diameter"))
    if (watts := table.unit("power", units.WATTS)) is None:
        usual = _USUAL_SPECIFIC_POWER * math.pi * diameter**2 / 4
        unit = min(
            ("W", "kW", "MW"),
            key=lambda u: abs(math.log(units.WATTS[u.lower()] * max(power.max(), 1e-9) / usual)),
        )
        reading.assume(f"the power in {path.name} is in {unit}")
        watts = units.WATTS[unit.lower()]
    if (power < 0.0).any():
        reading.assume(f"the negative power in {path.name} is zero")
    curves = Curve(speeds, watts * power.clip(0.0)), Curve(speeds, thrust)
    return TurbineParts(path.stem, *curves, diameter, stated("hub"))
