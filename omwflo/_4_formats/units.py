"""Units as files write them, and their factors to omwflo's own. Pint does the arithmetic."""

import re
from functools import cache
from typing import Any

from omwflo._0_base.errors import InputError

METRE = "m"
SPEED = "m/s"
WATT = "W"
NEWTON = "N"
DEGREE = "deg"
DENSITY = "kg/m3"
FRACTION = "1"
HOUR = "h"

# Pint's registry takes half a second to build, so it is not asked about the usual units.
_ALREADY_OURS = {
    METRE: r"m|met(er|re)s?",
    SPEED: r"m/s|m ?s-1|ms|mps|m s",
    DEGREE: r"(decimal ?)?(deg(ree)?s?|°|º|grad|grados|graden|dd)( ?[tn])?",
    FRACTION: r"1|-|fraction|none|dimensionless|unitless",
    WATT: r"w",
    DENSITY: r"kg/m3|kg ?m-3",
}
_COMMON = {("kW", WATT): 1e3, ("MW", WATT): 1e6, ("km", METRE): 1e3, ("%", FRACTION): 0.01}
# Customary spellings that Pint lacks, or takes for something else.
_SPELLINGS = {
    r"kts?|kn|knts|knoten": "knot",
    r"km ?h(r|-1)?|kmph": "km/h",
    r"cms-1": "cm/s",
    r"fps": "ft/s",
    r"us ?ft|ft ?us|us survey f(oo|ee)t": "survey_foot",
    r"kw": "kW",
    r"mw": "MW",
    r"‰|per ?mil+e?": "permille",
    r"pct|per cent": "percent",
    r"hrs|h/(a|y|yr|year)|hours/year": "hour",
}
_MULTIPLES = {r"(10'?s|tens)( of)?|deca": "10 ", r"tenths( of)?|1/10": "0.1 "}
_SENSIBLE_FACTORS = 1e-4, 1e8  # Pint would also read the label "am" as attometres
_LONGEST = 40


def conversion(written: str, unit: str) -> float | None:
    """The factor from the written unit to ``unit``; None if it is unknown or of another kind."""
    text = re.sub(r"[\s_]+", " ", re.sub(r"\*\*|\^|[{}]", "", written)).strip(" .")
    text = re.sub(r" ?/ ?| per (?!cent|mil)", "/", text).translate(_SUPERSCRIPTS)
    if re.fullmatch(_ALREADY_OURS.get(unit, re.escape(unit)), text.lower()):
        return 1.0
    if (text, unit) in _COMMON:
        return _COMMON[text, unit]
    if not text or len(text) > _LONGEST or not re.fullmatch(r"[\w /%‰°'.-]+", text):
        return None
    for pattern, number in _MULTIPLES.items():
        text = re.sub(rf"^({pattern}) ?", number, text, flags=re.IGNORECASE)
    multiple, name = re.fullmatch(r"(\d[\d.]* ?(?=[^\d./]))?(.*)", text).groups()  # type: ignore[union-attr]
    customary = [new for old, new in _SPELLINGS.items() if re.fullmatch(old, name.lower())]
    factors = (_by_pint(f"{multiple or ''} {n}", unit) for n in (*customary, name, name.lower()))
    return next(filter(None, factors), None)


_SUPERSCRIPTS = str.maketrans("⁻¹²³·", "-123 ")


@cache
def _by_pint(text: str, unit: str) -> float | None:
    registry = _registry()
    try:
        given, wanted = (registry.Quantity(_with_exponents(one)) for one in (text, unit))
        # Angles and fractions both lack a dimension, but only an angle has radians at its root.
        if given.to_root_units().units != wanted.to_root_units().units:
            return None
        factor = float(given.to(wanted.units).magnitude)
    except Exception:  # Pint passes on whatever its parser raises
        return None
    if _SENSIBLE_FACTORS[0] <= factor <= _SENSIBLE_FACTORS[1]:
        return factor
    return None


def _with_exponents(text: str) -> str:
    """``m s-1`` as ``m s**-1``."""
    return re.sub(r"(?<=[A-Za-z])(-?\d)\b", r"**\1", text.strip()).replace("%", "percent")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def factor(written: object, unit: str, name: str) -> float:
    """As ``conversion``, for a variable of a document. One without a unit is in ``unit``."""
    text = str(written or "").strip(" []()")
    if not text or (unit == DEGREE and re.search(r"deg|°", text, re.IGNORECASE)):
        return 1.0
    if (found := conversion(text, unit)) is None:
        raise InputError(
            f"{name} has the unit {written!r:.40}, which omwflo does not know; convert it to "
            f"{unit}."
        )
    return found


_BY_VARIABLE = {
    **dict.fromkeys(("wind_speed", "weibull_a"), SPEED),
    **dict.fromkeys(("x", "y", "height", "reference_height", "depth", "elevation"), METRE),
    **dict.fromkeys(("probability", "sector_probability", "turbulence_intensity"), FRACTION),
    "wind_direction": DEGREE,
    "density": DENSITY,
}


def windio_factor(variable: str, written: object) -> float:
    """For a variable of a windIO file. It is 1 for those that omwflo does not use."""
    if variable in _BY_VARIABLE:
        return factor(written, _BY_VARIABLE[variable], variable)
    return 1.0
