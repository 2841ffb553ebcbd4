"""The columns of a table of wind, and the reading of those that all kinds of table share."""

import re
from collections.abc import Sequence

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._4_formats import units
from omwflo._4_formats.tables import notes, numerals
from omwflo._4_formats.tables.columns import Columns, shown
from omwflo._4_formats.tables.headers import Header, Quantity
from omwflo._4_formats.tables.table import Table

SPEED = "speed"
DIRECTION = "direction"
FREQUENCY = "frequency"
TURBULENCE = "turbulence"
EASTWARD = "u"
NORTHWARD = "v"
SCALE = "A"
SHAPE = "k"
HEIGHT = "height"
TIME = "time"
_NOT_THE_WIND = (
    r"waves?|swell|current|water|sea|vert(ical)?|upward|rotor|generator|shaft|fan|ship|nacelle|yaw"
    r"|sound|friction|sun|solar|zenith|azimuth|elevation|tilt|pitch|roll|inflow|mwd|veer|shear"
    r"|temp(erature)?|lat(itude)?|lon(gitude)?|cloud|rain|precip\w*|magnetic|neutral|stress|compass"
)
_SENSOR = (
    r"ch|channel|anem(ometer)?|vane|sensor|mast|met|lidar|sodar|top|total|and|above|ground"
    r"|blow(s|ing)|coming|going|to|towards?"
)


def _wind(
    name: str, unit: str, names: str, symbols: str = "(?!)", by_unit: bool = False
) -> Quantity:
    return Quantity(name, unit, names, symbols, _NOT_THE_WIND, _SENSOR, by_unit)


QUANTITIES = (
    _wind(TURBULENCE, units.FRACTION, r"ti|turb(ulence|ulenz)?(int\w*)?", "i"),
    _wind(EASTWARD, units.SPEED, r"u(wind|wnd|grd|as?)|eastward|zonal", "u"),
    _wind(NORTHWARD, units.SPEED, r"v(wind|wnd|grd|as?)|northward|meridional", "v"),
    _wind(SCALE, units.SPEED, r"weibull[ac]|scale(factor)?|aweibull", "a|c"),
    _wind(SHAPE, units.FRACTION, r"weibullk|(shape|form)(factor)?|kweibull", "k"),
    Quantity(
        FREQUENCY,
        units.FRACTION,
        r"(rel(ative)?)?freq(uency|uencies)?|wdfreq|prob(ability)?|counts?|weights?|hours|hrs"
        r"|occurrences?|share|häufigkeit",
        "f|p",
        "hz|grid|sampling|samples?|rain|precip\\w*",
    ),
    _wind(
        DIRECTION,
        units.DEGREE,
        r"w?dir|wd|(wind|wnd)?(dir(ection)?|richtung)|vane|drct",
        "d|dd",
        True,
    ),
    _wind(
        SPEED,
        units.SPEED,
        r"w?spd|ws|(wind|wnd)?(speed|spd|geschwindigkeit)|vel(ocity)?|anem(ometer)?",
        "m|ff",
        True,
    ),
    Quantity(DIRECTION, units.DEGREE, "(?!)", r"sectors?(no|nr|number|index|id)?|angle"),
    Quantity(
        HEIGHT,
        units.METRE,
        r"(hub|measurement|sensor)?(height|hgt)|level|höhe",
        "z|h",
        r"waves?|sig\w*|cloud|ceil\w*|boundary|layer|pbl|abl|snow|terrain|water|displacement|geopotential",
    ),
    Quantity(TIME, "", "(?!)"),
)
CALM = re.compile(r"calms?\b.*|kalme|windstille|still|c", re.IGNORECASE)
_VARIABLE = ("VAR", "VRB", "VARIABLE")
_MOST_HEIGHTS = 60
_HEIGHT_IN_NOTES = (
    r"(?:hub|measurement|measuring|sensor|anemometer)[ _-]?height|(?<![\w-])(?<!\w )height"
)


def is_wind(headers: Sequence[Header]) -> bool:
    found = {header.quantity for header in headers if not header.statistic}
    has_speeds = found & {SPEED, SCALE, EASTWARD, NORTHWARD} or speed_bins(headers)
    return bool(DIRECTION in found and has_speeds) or {EASTWARD, NORTHWARD} <= found


def speed_bins(headers: Sequence[Header]) -> dict[Header, tuple[float, float, str]]:
    """The columns of a rose that has one for each range of speeds, such as ``4-6 m/s``."""
    found = {header: numerals.to_range(header.label) for header in headers}
    bins = {header: ends for header, ends in found.items() if ends}
    return bins if len(bins) > 1 else {}


def speed_columns(table: Columns) -> list[Header]:
    """Without its partner, a column u or v is the speed itself."""
    if SPEED not in table and (EASTWARD in table) != (NORTHWARD in table) and DIRECTION in table:
        for header in table.candidates(EASTWARD) + table.candidates(NORTHWARD):
            if header.words[:1] in (("u",), ("v",)):
                table.headers[header.column] = header._replace(quantity=SPEED)
    return table.candidates(SPEED)


def with_heights(table: Columns, headers: Sequence[Header]) -> list[Header]:
    """With the heights that the user gives, or else that the notes do where the headers do not."""
    given = list(table.choices.heights)
    if given and len(given) != len(headers):
        raise InputError(
            f"--wind-height is given {len(given)} times for {len(headers)} columns of speeds. "
            f"Choose the columns with {table.column_option(headers[0].quantity, headers[0])}, and "
            "give one height for each."
        )
    if not given and not any(header.height for header in headers):
        stated = notes.stated(table.notes, _HEIGHT_IN_NOTES, units.METRE, "give --wind-height")
        given = [stated] * len(headers) if stated and stated <= 500.0 else []
    for header, height in zip(headers, given, strict=False):
        table.headers[header.column] = header._replace(height=height)
    return [table.headers[header.column] for header in headers]


def directions_in(table: Columns, header: Header, gaps: bool) -> tuple[Floats, np.ndarray]:
    """Where the wind comes from in degrees, and whether each row is marked as calm instead."""
    table.use(header)
    written = table.unit_of(header)
    if not isinstance(table, Table):
        degrees = table.numbers(header, gaps)
        is_calm = np.zeros(len(table), bool)
    else:
        texts, group = table.groups(header)
        meanings = {text: angle for text in texts if (angle := _named_angle(text)) is not None}
        degrees = table.parse(header, meanings, gaps)
        is_calm = np.array([bool(CALM.fullmatch(text)) for text in texts])[group]
        if not any(map(numerals.looks_numeric, texts)):
            written = units.DEGREE  # whatever the header says of points of the compass
    degrees = np.where(np.isin(degrees, table.choices.missing), np.nan, degrees)
    if written == "sector":
        numbers = degrees - np.nanmin(degrees)
        degrees = numbers * 360.0 / (np.nanmax(numbers) + 1.0)
    elif written != units.DEGREE:
        degrees = degrees * table.factor(header)
    if {"to", "towards", "toward"}.intersection(header.words) and "from" not in header.words:
        table.reading.assume(f"{shown(header)} is where the wind blows to, and is turned round")
        degrees = np.where(np.abs(degrees) <= 360.0, (degrees + 180.0) % 360.0, degrees)
    return degrees, is_calm


def _named_angle(text: str) -> float | None:
    """Of a point of the compass, or the middle of a range. NaN for a calm or a variable wind."""
    if numerals.looks_numeric(text):
        return None
    if CALM.fullmatch(text) or text.upper() in _VARIABLE:
        return np.nan
    if (ends := numerals.to_range(text)) and np.isfinite(ends[1]):
        return (ends[0] + (ends[1] - ends[0]) % 360.0 / 2) % 360.0
    return numerals.COMPASS.get(re.sub(r"[ -]", "", text.upper()))


def check_directions(table: Columns, header: Header, degrees: Floats) -> None:
    """Refuses directions that all lie just east of north, as they do in a larger unit."""
    known = degrees[np.abs(degrees) <= 360.0]
    seen = np.unique(known)
    if DIRECTION in table.choices.units or len(seen) < 4 or np.abs(seen).max() > 37.0:
        return
    finding = f"lies only between {seen[0]:g} and {seen[-1]:g}, which is too narrow for degrees"
    if (seen % 1.0).any():
        unit = "rad" if np.abs(seen).max() < 6.3 else "10 deg"
    elif len(seen) == np.ptp(seen) + 1 and len(seen) in (4, 8, 12, 16, 18, 24, 32) and seen[0] < 2:
        unit = "sector"
        finding = "numbers the sectors, and does not give their degrees"
    else:
        unit = "10 deg"
    if unit != "10 deg" or len(known) >= 30:
        raise table.misfit(header, finding, unit)


def check_mean_speed(table: Columns, header: Header, mean: float) -> None:
    """No site's yearly mean is above 14 m/s or so, but a short series or a single wind may be."""
    is_stated = header.quantity in table.choices.units
    if mean > 28.0 and not is_stated:
        raise table.misfit(header, f"has a mean of {mean:.3g} m/s, which no site has", "km/h")
    if not 1.5 <= mean <= 14.0:
        warn(
            f"{table.path}: {shown(header)} has a mean of {mean:.3g} m/s, which is unusual. If its "
            "unit is another, give it, as with "
            f"{table.choices.option('unit', header.quantity, 'km/h')}."
        )


def turbulence_fractions(table: Columns, header: Header, values: Floats) -> Floats:
    """``values`` are in the header's unit. Without one, they are in percent if most exceed 1."""
    typical = np.nanmedian(values)
    if typical > 1.0 and not table.unit_of(header):
        table.assume_unit(header, "percent", "1")
        values = values / 100.0
        typical = typical / 100.0
    if not 0.005 <= typical <= 0.6 and TURBULENCE not in table.choices.units:
        finding = f"gives a typical turbulence intensity of {100 * typical:.3g} %"
        raise table.misfit(header, finding, "1" if typical < 0.005 else "percent")
    return values


def rows_by_height(table: Columns) -> dict[float, np.ndarray]:
    """For a table with a column of heights: the rows at each height in metres."""
    header = table.one(HEIGHT)
    heights = table.values(header)
    table.assume_unit(header, "m", "ft")
    seen = np.unique(heights)
    if len(seen) > _MOST_HEIGHTS or not 0.0 < seen[0] <= seen[-1] <= 2_000.0:
        raise InputError(
            f"{shown(header)} has {len(seen):,} values from {seen[0]:g} to {seen[-1]:g} m, which "
            "are no heights of sensors. If it is something else, add "
            f"{table.choices.option('column', HEIGHT, 'none')}."
        )
    return {float(height): heights == height for height in seen}
