"""A turbine's curves in a table."""

import math
import re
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
from omwflo._4_formats.turbine_parts import TurbineParts, speed_at_hub

SPEED = "speed"
POWER = "power"
CT = "ct"
CP = "cp"
THRUST = "thrust"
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
_STANDARD_HEIGHT = 10.0  # m, of the speeds of IEC 61400-11
_HUB_HEIGHT = r"hub[ _]?height|hub(?= ?[:=])"
_AT_TEN_METRES = re.compile(
    r"(speed|geschwindigkeit)[^\n]*(?<![\d.,])10 ?m\b(?!/)|standardi[sz]ed (10 ?m )?(wind )?speed",
    re.I,
)
_AT_THE_HUB = re.compile(r"speeds? (is |are )?at (the )?hub|hub[ -]height (wind )?speed", re.I)
_USUAL_SPECIFIC_POWER = 350.0  # W/m²
_SPECIFIC_POWERS = 50.0, 2_000.0  # W/m²; real rotors have 150 to 700
_LOSSES = 0.15  # by which a rotor's Cp may exceed that of the electrical power
_OTHER_AIR = 0.1  # by which a thrust may differ for an air density that is not stated
_HIGHEST_CT = 0.4, 3.0  # the range in which a curve's highest thrust coefficient lies


def read_turbine_table(
    path: Path, diameter: float | None, hub_height: float | None, choices: Choices, reading: Reading
) -> TurbineParts:
    """The two sizes are the user's. The notes above the table are read only for what is lacking."""
    table = read_table(path, QUANTITIES, has_curves, choices, reading)

    def stated(name: str, unit: str, option: str) -> float | None:
        return notes.stated(table.notes, name, unit, f"give --{option}")

    if hub_height:
        hub = None
    else:
        hub = stated(_HUB_HEIGHT, units.METRE, "hub-height")
    speeds = speeds_at_hub(table, hub_height or hub)
    order = _rising_order(table, speeds)
    diameter = diameter or stated(
        r"rotor[ _]?diameter|(?<!\w )diameter|rotor(?= ?[:=])", units.METRE, "rotor-diameter"
    )
    if diameter is None:
        raise InputError("it states no rotor diameter; add --rotor-diameter, in metres.")
    density = stated_density(table)
    force_in_wind = unit_thrust(diameter, speeds, density or STANDARD_AIR_DENSITY)
    thrust = Curve(speeds[order], thrust_coefficients(table, force_in_wind)[order])
    if POWER in table or CP not in table:
        power = Curve(speeds[order], power_in(table, diameter, force_in_wind * speeds)[order])
    else:
        reading.assume(f"the power in {path.name} follows from its Cp, without losses")
        coefficients = Curve(speeds[order], table.values(table.one(CP)).clip(0.0)[order])
        power = coefficients.power_from_coefficient(diameter, density or STANDARD_AIR_DENSITY)
    table.report(f"{len(table)} rows used")
    cut_out = stated(r"cut[ _-]?out(?:[ _](?:wind[ _])?speed)?", units.SPEED, "cut-out")
    return TurbineParts(path.stem, power, thrust, diameter, hub, density, cut_out)


def stated_density(table: Table) -> float | None:
    return notes.stated(table.notes, r"air[ _]?density", units.DENSITY, "state it once, in kg/m3")


def speeds_at_hub(table: Table, hub_height: float | None) -> Floats:
    """In m/s. Data on noise often list the standardised speed at 10 m instead, or as well."""
    candidates = [h for h in table.headers if (h.quantity, h.statistic) == (SPEED, "")]
    standardised = [header for header in candidates if _is_standardised(header)]
    if len(candidates) == 2 and len(standardised) == 1:
        header = next(header for header in candidates if header not in standardised)
        speeds = _speeds_in(table, header)
        others = table.factor(standardised[0]) * table.numbers(standardised[0], gaps=True)
        if hub_height and (both := others > 0.0).any():
            others = speed_at_hub(others, _STANDARD_HEIGHT, hub_height)
            table.compare(header, standardised[0], others[both].sum() / speeds[both].sum(), 0.1)
        return speeds
    header = table.one(SPEED)
    speeds = _speeds_in(table, header)
    if not (_is_standardised(header) or _notes_say_standardised(table, header)):
        if header.height and header.height != hub_height:
            table.reading.assume(f"{shown(header)} in {table.path.name} is the speed at the hub")
        return speeds
    # The speeds were standardised from the hub that the sheet was made for.
    advice = "give the speeds at the hub"
    hub_height = notes.stated(table.notes, _HUB_HEIGHT, units.METRE, advice) or hub_height
    if hub_height is None:
        raise InputError("its speeds are those at 10 m, and it states no hub; add --hub-height.")
    table.reading.assume(
        f"the speeds in {table.path.name} are the standardised ones at 10 m, and are carried to a "
        f"hub at {hub_height:g} m as IEC 61400-11 does"
    )
    return speed_at_hub(speeds, _STANDARD_HEIGHT, hub_height)


def _is_standardised(header: Header) -> bool:
    return header.height == _STANDARD_HEIGHT or bool(re.search("standardi[sz]", header.label, re.I))


def _notes_say_standardised(table: Table, header: Header) -> bool:
    if header.height or "hub" in header.label.lower() or not _AT_TEN_METRES.search(table.notes):
        return False
    if _AT_THE_HUB.search(table.notes):
        warn(
            f"{table.path}: its notes speak of speeds at the hub and at 10 m, and {shown(header)} "
            "is taken as at the hub. If it is not, add 'at 10 m' to that header."
        )
        return False
    return True


def _speeds_in(table: Table, header: Header) -> Floats:
    speeds = table.values(header)
    table.assume_unit(header, "m/s", "km/h")
    if speeds.max() > 45.0 and not table.unit_of(header):
        warn(
            f"{table.path}: its speeds reach {speeds.max():g}, and are taken as m/s. If they are "
            f"not, add an option such as {table.choices.option('unit', SPEED, 'km/h')}."
        )
    return speeds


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


def power_in(table: Table, diameter: float, power_in_wind: Floats) -> Floats:
    """``power_in_wind`` is the power in W that a coefficient of 1 gives at each speed."""
    header = table.one(POWER)
    area = math.pi * diameter**2 / 4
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
    if len(others := table.candidates(CP)) == 1:
        by_cp = table.factor(others[0]) * table.numbers(others[0], gaps=True) * power_in_wind
        _compare(table, header, power, others[0], by_cp, _LOSSES)
    return power.clip(0.0)


def _compare(
    table: Table, header: Header, values: Floats, other: Header, others: Floats, tolerance: float
) -> None:
    """Where the values are large, since small ones have few digits."""
    rows = (values > 0.3 * values.max()) & ~np.isnan(others)
    if rows.any():
        table.compare(header, other, float(np.median(others[rows] / values[rows])), tolerance)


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
        for other in table.candidates(THRUST)[:1]:
            if factor := units.conversion(table.unit_of(other), units.NEWTON):
                force = factor * table.numbers(other, gaps=True)
                _compare(table, header, values * force_in_wind, other, force, _OTHER_AIR)
    finding = f"gives thrust coefficients of up to {values.max():.3g}, where about 0.8 is usual"
    if values.max() > _HIGHEST_CT[1]:
        raise table.misfit(header, finding, "kN" if header.quantity == THRUST else "percent")
    if values.max() < _HIGHEST_CT[0]:
        warn(f"{table.path}: {shown(header)} {finding}. Check its unit.")
    return values
