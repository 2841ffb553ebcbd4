"""One turbine type of a windIO plant."""

import math
from dataclasses import replace

from omwflo._0_base.errors import warn
from omwflo._1_case.turbine import DENSITIES, STANDARD_AIR_DENSITY, CubicPower, Curve, Turbine
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading, warn_of_unread
from omwflo._4_formats.turbine_parts import TurbineParts
from omwflo._4_formats.windio.sections import CUBIC_KEYS, DENSITY_KEY

_HARMLESS = ("TSR", "tilt", "cone", "description", "number_of_blades")


def turbine_from(node: Node, air_density: float | None, reading: Reading) -> Turbine:
    reading.only(
        node,
        (
            "name",
            "performance",
            "hub_height",
            "rotor_diameter",
            "generator_efficiency",
            DENSITY_KEY,
        ),
        _HARMLESS,
    )
    performance = node["performance"]
    name = str(node.mapping().get("name", "turbine"))
    reading.only(
        performance, ("power_curve", "Cp_curve", "Ct_curve", "generator_efficiency", *CUBIC_KEYS)
    )
    diameter = node["rotor_diameter"].number(0.1, 1000.0, "m")
    if DENSITY_KEY in node:
        own_density = node[DENSITY_KEY].number(*DENSITIES)
    else:
        own_density = None
    air_density = air_density or own_density
    power: CubicPower | Curve
    if "power_curve" in performance:
        power = _curve(performance, "power")
        if "Cp_curve" in performance:
            reading.assume(f"{name}: power from its power curve, and not from Cp")
    elif "Cp_curve" in performance:
        given = performance.get("generator_efficiency") or node.get("generator_efficiency")
        efficiency = given.number(0.0, 1.0) if given else 1.0
        if "rated_power" in performance:
            rated = performance["rated_power"].number(100.0, 1e9, "W")
        else:
            rated = math.inf
        density = own_density = air_density or STANDARD_AIR_DENSITY
        with performance["Cp_curve"].located():
            power = _curve(performance, "Cp").power_from_coefficient(
                diameter, density, efficiency, rated
            )
        reading.assume(
            f"{name}: power from Cp at {density:g} kg/m3, with an efficiency of {efficiency:g}"
        )
    else:
        with performance.located():
            power = CubicPower(*(performance[key].number() for key in CUBIC_KEYS))
        reading.assume(f"{name}: power cubic from the cut-in to the rated speed")
    thrust = _curve(performance, "Ct")
    if isinstance(power, Curve):
        power = _while_running(power, performance)
        thrust = _while_running(thrust, performance)
    with node.located():
        turbine = Turbine(diameter, node["hub_height"].number(), power, thrust, name)
        _warn_of_contradictions(turbine, thrust, node)
        parts = TurbineParts(name, power, thrust, None, None, own_density)
        parts = parts.at_density(air_density, reading.assume)
        return replace(turbine, power=parts.power, thrust=parts.thrust, air_density=air_density)


def _warn_of_contradictions(turbine: Turbine, thrust: Curve, node: Node) -> None:
    """Of values that the curves override, where the two differ."""
    performance = node["performance"]
    low, high = turbine.speed_range
    if thrust.speeds[0] > low + 1.0 or thrust.speeds[-1] < high - 1.0:
        warn(
            f"{performance['Ct_curve']}: the turbine runs from {low:g} to {high:g} m/s, and casts "
            "no wake outside this table. Extend it."
        )
    from_cp = "Cp_curve" in performance and "power_curve" not in performance
    efficiency = performance.get("generator_efficiency") or node.get("generator_efficiency")
    if efficiency and efficiency.number() != 1.0 and not from_cp:
        warn(f"{efficiency}: not applied, since the power is taken as electrical.")
    if isinstance(turbine.power, CubicPower):
        return
    speeds = turbine.power.speeds
    values = turbine.power.values
    by_the_curve = {
        "rated_power": (turbine.rated_power, 0.02 * turbine.rated_power),
        "rated_wind_speed": (speeds[(values >= 0.97 * turbine.rated_power).argmax()], 1.5),
        "cutin_wind_speed": (low, 1.0),
        "cutout_wind_speed": (high, 0.01),
    }
    for key, (value, tolerance) in by_the_curve.items():
        if key in performance and abs(performance[key].number() - value) > tolerance:
            warn(f"{performance[key]}: the curve has {value:g} instead, and is used as it stands.")


def _curve(performance: Node, quantity: str) -> Curve:
    table = performance[f"{quantity}_curve"]
    speeds = table[f"{quantity}_wind_speeds"].numbers()
    values = table[f"{quantity}_values"].numbers(1, 0.0)
    warn_of_unread(table, (f"{quantity}_wind_speeds", f"{quantity}_values"))
    with table.located():
        return Curve(speeds, values)


def _while_running(curve: Curve, performance: Node) -> Curve:
    """The part of a table between the cut-in and cut-out speeds, where the file gives those."""
    low, high = curve.speeds[[0, -1]]
    if "cutin_wind_speed" in performance:
        low = max(low, performance["cutin_wind_speed"].number())
    if "cutout_wind_speed" in performance:
        high = min(high, performance["cutout_wind_speed"].number())
    if (low, high) == tuple(curve.speeds[[0, -1]]):
        return curve
    with performance.located():
        return curve.between(low, high)
