"""A turbine's curves in a table."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._1_case.turbine import STANDARD_AIR_DENSITY, Curve
from omwflo._4_formats import units
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.tables import notes
from omwflo._4_formats.tables.columns import shown
from omwflo._4_formats.tables.headers import Header, Quantity
from omwflo._4_formats.tables.table import Table, read_table
from omwflo._4_formats.turbine_parts import TurbineParts

SPEED, POWER, CT, CP, THRUST = "speed", "power", "ct", "cp", "thrust"
_COEFFICIENT = r"co?ef+(icient)?"
QUANTITIES = (
    Quantity(
        CT,
        units.FRACTION,
        rf"ct|thrust{_COEFFICIENT}|{_COEFFICIENT}thrust|schubbeiwert",
        filler="aero|rotor|curve",
    ),
    Quantity(
        CP,
        units.FRACTION,
        rf"c[pe]|power{_COEFFICIENT}|{_COEFFICIENT}power",
        filler="aero|rotor|curve",
    ),
    Quantity(
        THRUST, units.NEWTON, r"thrust(force)?|schub(kraft)?", "t", _COEFFICIENT, "aero|rotor|curve"
    ),
    Quantity(
        POWER,
        units.WATT,
        r"power(output)?|output|leistung|pel",
        "p",
        rf"{_COEFFICIENT}|sound|noise|d|db|lwa?|reactive|aero\w*|mech\w*|density|factor",
        r"elec\w*|active|net|generator|curve",
        by_unit=True,
    ),
    Quantity(
        SPEED,
        units.SPEED,
        r"ws|(wind)?(speed|geschwindigkeit)|wind|vel(ocity)?|vhub",
        "u|v",
        r"rotor|rpm|tip|gen(erator)?|shaft|rotation\w*",
        by_unit=True,
    ),
)
_USUAL_SPECIFIC_POWER = 350.0  # W/m²
_SPECIFIC_POWERS = 50.0, 2_000.0  # W/m²; real rotors have 150 to 700
_HIGHEST_CT = 0.4, 3.0  # the range in which a curve's highest thrust coefficient lies


def read_turbine_table(
    path: Path, diameter: float | None, hub_height: float | None, choices: Choices, reading: Reading
) -> TurbineParts:
    """The two sizes are the user's. The notes above the table are read only for what is lacking."""
    table = read_table(path, QUANTITIES, has_curves, choices, reading)
    header = table.one(SPEED)
    speeds = table.values(header)
    table.assume_unit(header, "m/s", "km/h")
    order = _rising_order(table, speeds)
    if speeds.max() > 45.0 and not table.unit_of(header):
        warn(
            f"{path}: its speeds reach {speeds.max():g}, and are taken as m/s. If they are not, "
            f"add an option such as {choices.option('unit', SPEED, 'km/h')}."
        )

    def stated(name: str, unit: str, option: str = "") -> float | None:
        advice = f"give --{option}" if option else f"state it once, in {unit}"
        return notes.stated(table.notes, name, unit, advice)

    diameter = diameter or stated(
        r"rotor[ _]?diameter|(?<!\w )diameter|rotor(?= ?[:=])", units.METRE, "rotor-diameter"
    )
    if diameter is None:
        raise InputError("it states no rotor diameter; add --rotor-diameter, in metres.")
    hub = None if hub_height else stated(r"hub[ _]?height|hub(?= ?[:=])", units.METRE, "hub-height")
    density = stated(r"air[ _]?density", units.DENSITY)
    force_in_wind = unit_thrust(diameter, speeds, density or STANDARD_AIR_DENSITY)
    thrust = Curve(speeds[order], thrust_coefficients(table, force_in_wind)[order])
    if POWER in table or CP not in table:
        power = Curve(speeds[order], power_in(table, diameter)[order])
    else:
        reading.assume(f"the power in {path.name} follows from its Cp, without losses")
        coefficients = Curve(speeds[order], table.values(table.one(CP)).clip(0.0)[order])
        power = coefficients.power_from_coefficient(diameter, density or STANDARD_AIR_DENSITY)
    table.report(f"{len(table)} rows used")
    cut_out = stated(r"cut[ _-]?out(?:[ _](?:wind[ _])?speed)?", units.SPEED, "cut-out")
    return TurbineParts(path.stem, power, thrust, diameter, hub, density, cut_out)


def unit_thrust(diameter: float, speeds: Floats, density: float = STANDARD_AIR_DENSITY) -> Floats:
    """The force in N that a thrust coefficient of 1 gives."""
    return density / 2 * math.pi * diameter**2 / 4 * speeds**2


def has_curves(headers: Sequence[Header]) -> bool:
    found = {header.quantity for header in headers if not header.statistic}
    return SPEED in found and bool(found & {POWER, CP})


def _rising_order(table: Table, speeds: Floats) -> np.ndarray:
    """Speeds that start again belong to another curve, of another mode or air density."""
    steps = np.diff(speeds)
    if (steps <= 0.0).all():
        return np.arange(len(speeds))[::-1]
    if (steps >= 0.0).all():
        return np.arange(len(speeds))
    row = int((steps < 0.0).argmax()) + 1
    advice = "Give the speeds in rising order."
    for header in table.unused:
        cells = table.cells(header)
        if len(set(cells[:row])) == 1 and cells[row] != cells[0]:
            option = table.choices.option("select", header.label, cells[0])
            advice = (
                f"If it holds one curve for each {shown(header)}, choose one, as with {option}."
            )
            break
    raise InputError(
        f"line {table.lines[row]}: the speed falls from {speeds[row - 1]:g} to {speeds[row]:g}. "
        f"{advice}"
    )


def power_in(table: Table, diameter: float) -> Floats:
    header, area = table.one(POWER), math.pi * diameter**2 / 4
    power = table.values(header)
    if not table.unit_of(header):
        watts = {"W": 1.0, "kW": 1e3, "MW": 1e6}
        load = max(power.max(), 1e-9) / area / _USUAL_SPECIFIC_POWER
        unit = min(watts, key=lambda name: abs(math.log(watts[name] * load)))
        table.assume_unit(header, unit, "kW")
        power = power * watts[unit]
    if not _SPECIFIC_POWERS[0] <= power.max() / area <= _SPECIFIC_POWERS[1]:
        finding = (
            f"reaches {power.max() / 1e6:.4g} MW, which is {power.max() / area:.3g} W for each m² "
            f"of a rotor of {diameter:g} m, where 150 to 700 is usual"
        )
        if not 5.0 <= power.max() / area <= 20_000.0:
            raise table.misfit(header, finding, "kW")
        warn(f"{table.path}: {shown(header)} {finding}. Check its unit and --rotor-diameter.")
    if (power < 0.0).any():
        table.reading.assume(f"the negative power in {table.path.name} is zero")
    return power.clip(0.0)


def thrust_coefficients(table: Table, force_in_wind: Floats) -> Floats:
    """``force_in_wind`` is the thrust in N that a coefficient of 1 gives at each speed."""
    if CT not in table and THRUST not in table:
        raise table.lacking(CT)
    header = table.one(CT if CT in table else THRUST)
    written = table.unit_of(header)
    is_force = (
        header.quantity == THRUST and written and not units.conversion(written, units.FRACTION)
    )
    values: Floats
    if is_force:
        table.reading.assume(f"the thrust coefficient follows from the force in {shown(header)}")
        values = table.values(header) / np.where(force_in_wind > 0.0, force_in_wind, np.inf)
    elif header.quantity == THRUST:
        table.use(header, "thrust coefficient")
        values = table.numbers(header) * (units.conversion(written, units.FRACTION) or 1.0)
        table.assume_unit(header, "the form of a coefficient, and no force", "kN")
    else:
        values = table.values(header)
    finding = f"gives thrust coefficients of up to {values.max():.3g}, where about 0.8 is usual"
    if values.max() > _HIGHEST_CT[1]:
        raise table.misfit(header, finding, "kN" if header.quantity == THRUST else "percent")
    if values.max() < _HIGHEST_CT[0]:
        warn(f"{table.path}: {shown(header)} {finding}. Check its unit.")
    return values
