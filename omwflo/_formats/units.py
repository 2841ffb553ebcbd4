"""The units that files may state, and their factors to omwflo's own."""

import math
import re

from omwflo._errors import InputError

METRES = {"m": 1.0, "km": 1e3, "cm": 0.01, "mm": 1e-3, "ft": 0.3048, "feet": 0.3048}
METRES |= {"foot": 0.3048, "usft": 1200 / 3937, "yd": 0.9144, "mi": 1609.344, "miles": 1609.344}
METRES |= dict.fromkeys(("meter", "meters", "metre", "metres"), 1.0)
METRES |= dict.fromkeys(("kilometer", "kilometers", "kilometre", "kilometres"), 1e3)
SPEEDS = dict.fromkeys(("m/s", "ms-1", "mps", "ms", "m/sec", "meters/second", "metres/second"), 1.0)
SPEEDS |= dict.fromkeys(("kn", "kt", "kts", "knot", "knots"), 1852 / 3600)
SPEEDS |= dict.fromkeys(("km/h", "kmh-1", "kph", "kmh", "km/hr"), 1 / 3.6)
SPEEDS |= {"mph": 0.44704, "ft/s": 0.3048, "cm/s": 0.01, "cms-1": 0.01}
WATTS = {"w": 1.0, "kw": 1e3, "mw": 1e6}
DEGREES = dict.fromkeys(("deg", "°"), 1.0)
DEGREES |= dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi)
FRACTIONS = dict.fromkeys(("1", "-", "fraction", "none", "dimensionless", "unitless"), 1.0)
FRACTIONS |= {"%": 0.01, "percent": 0.01}
DENSITIES = {"kg/m3": 1.0, "kgm-3": 1.0, "kg/m³": 1.0, "g/cm3": 1e3}

_BY_VARIABLE = {
    **dict.fromkeys(("wind_speed", "weibull_a"), SPEEDS),
    **dict.fromkeys(("x", "y", "height", "reference_height", "depth", "elevation"), METRES),
    **dict.fromkeys(("probability", "sector_probability", "turbulence_intensity"), FRACTIONS),
    "wind_direction": DEGREES,
    "density": DENSITIES,
}


def factor(unit: object, known: dict[str, float], name: str) -> float:
    spelling = re.sub(r"[\s_.^*\[\]()]", "", str(unit).lower()).replace("per", "/")
    spelling = spelling.replace("/cent", "percent")
    if known is DEGREES and "deg" in spelling:
        return 1.0
    if spelling and spelling not in known:
        raise InputError(
            f"{name} has the unit {unit!r:.40}, which omwflo does not know; convert it to "
            f"{next(iter(known))}."
        )
    return known.get(spelling, 1.0)


def windio_factor(variable: str, unit: object) -> float:
    """For a variable of a windIO file. It is 1 for those that omwflo does not use."""
    return factor(unit, _BY_VARIABLE[variable], variable) if variable in _BY_VARIABLE else 1.0
