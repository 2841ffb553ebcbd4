"""The wind that a series holds at each of its heights, with NaN for what is missing."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._4_formats.tables import notes
from omwflo._4_formats.tables.columns import Columns, listed, shown
from omwflo._4_formats.tables.headers import Certainty, Header
from omwflo._4_formats.tables.table import Table
from omwflo._4_formats.wind import quantities
from omwflo._4_formats.wind.quantities import DIRECTION, EASTWARD, NORTHWARD, SPEED, TURBULENCE

_HIGHEST_SPEED = 75.0  # m/s; beyond it a logger's number marks a gap
_NINES = re.compile(r"99+(\.9*|\.0)?|998|888+\.?8*")  # the usual codes for a missing value
_SAME_QUANTITY = 0.1  # by which two columns that mean the same may differ
_BREEZE = 3.0  # m/s, below which an intensity has few digits
_DISAGREEMENT = 0.03  # between the mean speeds of two anemometers at one height


class Level(NamedTuple):
    """The columns that give the speed at one height: its own, or its two components."""

    height: float | None
    headers: tuple[Header, ...]

    @property
    def has_components(self) -> bool:
        return self.headers[0].quantity == EASTWARD


def levels_in(table: Columns) -> list[Level]:
    speeds = quantities.speed_columns(table)
    has_vane = DIRECTION in table and speeds and speeds[0].certainty > Certainty.UNIT
    is_chosen = bool(speeds) and speeds[0].certainty == Certainty.CHOSEN
    if EASTWARD in table and NORTHWARD in table and not (has_vane or is_chosen):
        return _component_levels(table)
    if not speeds:
        raise table.lacking(SPEED)
    speeds = quantities.with_heights(table, speeds)
    heights = sorted({header.height for header in speeds if header.height})
    if not heights and len(speeds) > 1:
        raise table.ambiguous(SPEED, speeds)
    at = {height: tuple(h for h in speeds if h.height == height) for height in heights}
    return [Level(*level) for level in at.items()] or [Level(None, (speeds[0],))]


def _component_levels(table: Columns) -> list[Level]:
    eastward = quantities.with_heights(table, table.candidates(EASTWARD))
    northward = quantities.with_heights(table, table.candidates(NORTHWARD))
    levels = []
    for height in dict.fromkeys(header.height for header in eastward):
        pair = [[h for h in found if h.height == height] for found in (eastward, northward)]
        for found in (found for found in pair if len(found) > 1):
            raise table.ambiguous(found[0].quantity, found)
        levels += [Level(height, (pair[0][0], pair[1][0]))] if pair[1] else []
    if not levels:
        raise InputError(
            f"{listed([*eastward, *northward])} are at different heights; give a pair."
        )
    return [level for level in levels if level.height] or levels


def speeds_at(table: Columns, level: Level) -> tuple[Floats, Header]:
    """In m/s, and the column that they are from. Of several anemometers, the most complete."""
    if level.has_components:
        speeds = np.hypot(*(_read(table, header, -_HIGHEST_SPEED) for header in level.headers))
        used = level.headers
    else:
        readings = {header: _read(table, header, 0.0) for header in level.headers}
        # A failed anemometer often logs zeros.
        counts = {header: int((values > 0.0).sum()) for header, values in readings.items()}
        best = next(h for h in readings if counts[h] >= 0.99 * max(counts.values()))
        speeds = readings.pop(best)
        used = (best,)
        for other, values in readings.items():
            _remark_on_second_anemometer(table, best, speeds, other, values)
    for header in used:
        table.use(header)
        table.assume_unit(header, "m/s", "km/h")
    return speeds, used[0]


def _read(table: Columns, header: Header, lowest: float) -> Floats:
    if isinstance(table, Table):
        texts = table.groups(header)[0]
        calms = {
            text: 0.0 for text in texts if text[:1].isalpha() and quantities.CALM.fullmatch(text)
        }
        raw = table.parse(header, calms, gaps=True)
    else:
        raw = table.numbers(header, gaps=True)
    speeds = table.factor(header) * without_codes(table, raw)
    is_beyond = (speeds < lowest) | (speeds >= _HIGHEST_SPEED)
    if len(np.unique(speeds[is_beyond])) > 5 and is_beyond.mean() > 0.05:
        finding = (
            f"has {is_beyond.sum():,} values that no wind speed has, such as {raw[is_beyond][0]:g}"
        )
        raise table.misfit(header, finding, "0.1 m/s")
    return np.where(is_beyond, np.nan, speeds)


def without_codes(table: Columns, raw: Floats) -> Floats:
    """NaN for the stated codes, and for a run of nines that lies far beyond all other values."""
    raw = np.where(
        np.isin(raw, [*table.choices.missing, *notes.missing_codes(table.notes)]), np.nan, raw
    )
    sizes = np.unique(np.abs(raw[np.isfinite(raw)]))
    while len(sizes) > 1 and _NINES.fullmatch(f"{sizes[-1]:.7g}"):
        genuine = [size for size in sizes[-6:] if not _NINES.fullmatch(f"{size:.7g}")]
        if genuine and sizes[-1] < 1.15 * genuine[-1]:
            break
        raw = np.where(np.abs(raw) == sizes[-1], np.nan, raw)
        sizes = sizes[:-1]
    return raw


def _remark_on_second_anemometer(
    table: Columns, used: Header, speeds: Floats, other: Header, others: Floats
) -> None:
    both = (speeds > 0.0) & (others > 0.0)
    if both.any():
        change = others[both].sum() / speeds[both].sum() - 1.0
    else:
        change = 0.0
    text = (
        f"{shown(used)} is used, and not {shown(other)} at the same height, whose mean differs by "
        f"{100 * change:+.1f} %; {table.column_option(SPEED, other)} takes that one"
    )
    if abs(change) > _DISAGREEMENT:
        warn(f"{table.path}: {text}.")
    else:
        table.reading.assume(text)


def directions_at(table: Columns, level: Level) -> tuple[Floats, np.ndarray]:
    """In degrees, and whether each row is marked as calm. The nearest vane that works is taken."""
    if level.has_components:
        east, north = (_read(table, header, -_HIGHEST_SPEED) for header in level.headers)
        degrees: Floats = np.degrees(np.arctan2(-east, -north)) % 360.0
        return np.where((east == 0.0) & (north == 0.0), np.nan, degrees), np.zeros(len(east), bool)
    vanes = _by_distance(table.candidates(DIRECTION), level.height)
    if not vanes:
        raise table.lacking(DIRECTION)
    if len(vanes) > 1 and not any(vane.height for vane in vanes):
        raise table.ambiguous(DIRECTION, vanes)
    degrees, is_calm = _vane(table, vanes[0])
    for vane in (vane for vane in vanes[1:] if vane.height):
        if (is_lacking := np.isnan(degrees) & ~is_calm).mean() > 0.01:
            degrees = np.where(is_lacking, _vane(table, vane)[0], degrees)
            if filled := int((is_lacking & ~np.isnan(degrees)).sum()):
                table.reading.assume(f"{filled:,} missing directions are those of {shown(vane)}")
    return degrees, is_calm


def _vane(table: Columns, header: Header) -> tuple[Floats, np.ndarray]:
    degrees, is_calm = quantities.directions_in(table, header, gaps=True)
    is_beyond = (degrees < -180.0) | (degrees > 360.0)
    if len(np.unique(degrees[is_beyond])) > 5 and is_beyond.mean() > 0.05:
        raise table.misfit(header, f"has {is_beyond.sum():,} values beyond 360 degrees", "0.1 deg")
    # Among directions from 0 to 360, one negative number that repeats, such as -99, is a code.
    if len(np.unique(degrees[(degrees < 0.0) & ~is_beyond])) <= 2 and (degrees > 180.0).any():
        is_beyond |= degrees < 0.0
    degrees = np.where(is_beyond, np.nan, degrees)
    if len(seen := np.unique(degrees[~is_beyond & np.isfinite(degrees)])) > 4 and seen[-2] <= 37.0:
        degrees = np.where(degrees == 99.0, np.nan, degrees)  # the code beside tens of degrees
    quantities.check_directions(table, header, degrees)
    return degrees, is_calm


def _by_distance(headers: Sequence[Header], height: float | None) -> list[Header]:
    return sorted(headers, key=lambda h: abs((h.height or np.inf) - (height or 1000.0)))


def compare_with_components(table: Columns, level: Level, speed: Header, speeds: Floats) -> None:
    """Where a file gives the wind both ways."""
    pair = [
        header
        for quantity in (EASTWARD, NORTHWARD)
        for header in table.candidates(quantity)
        if header.height == speed.height
    ]
    if level.has_components or len(pair) != 2 or pair[0].quantity == pair[1].quantity:
        return
    others = np.hypot(*(_read(table, header, -_HIGHEST_SPEED) for header in pair))
    if (both := (speeds > 0.0) & (others > 0.0)).any():
        table.use(pair[1], f"compared with {shown(speed)}")
        table.compare(speed, pair[0], others[both].sum() / speeds[both].sum(), _SAME_QUANTITY)


def turbulence_at(
    table: Columns, level: Level, speed: Header, speeds: Floats
) -> tuple[Floats | None, float | None]:
    """The intensity and its height: from its own column, or from the speed's standard deviation.

    IEC 61400-1 defines it by the second, so that wins where the two disagree. A logger's own
    intensity may be one over 30 seconds, which is lower.
    """
    found = _by_distance(table.candidates(TURBULENCE), level.height)
    if len(found) > 1 and not found[0].height:
        raise table.ambiguous(TURBULENCE, found)
    stated = _stated_intensity(table, found[0]) if found else None
    if TURBULENCE in table.choices.columns:
        spread = None
    else:
        spread = _spread_of(table, speed)
    if spread:
        derived = _derived_intensity(table, spread, speed, speeds)
    else:
        derived = None
    if stated is None:
        return derived, level.height
    if spread is None or derived is None:
        return stated, found[0].height or level.height
    both = (speeds > _BREEZE) & ~np.isnan(stated + derived)
    if both.any():
        ratio = float(np.median(stated[both] / derived[both]))
    else:
        ratio = 1.0
    agree = table.compare(spread, found[0], ratio, _SAME_QUANTITY)
    if agree and found[0].height in (None, level.height):
        table.use(found[0])
        table.use(spread, f"compared with {shown(found[0])}")
        return stated, level.height
    return derived, level.height


def _stated_intensity(table: Columns, header: Header) -> Floats | None:
    table.use(header)
    values = table.factor(header) * without_codes(table, table.numbers(header, gaps=True))
    if not (values > 0.0).any():
        return None
    return quantities.turbulence_fractions(table, header, np.where(values > 0, values, np.nan))


def _derived_intensity(
    table: Columns, spread: Header, speed: Header, speeds: Floats
) -> Floats | None:
    table.use(spread, "standard deviation of the speed, for the turbulence")
    raw = without_codes(table, table.numbers(spread, gaps=True))
    deviation = table.factor(spread if spread.unit else speed) * raw
    is_known = (deviation > 0.0) & (speeds > 0.0)
    if is_known.any():
        return deviation / np.where(is_known, speeds, np.nan)
    return None


def _spread_of(table: Columns, speed: Header) -> Header | None:
    """The standard deviation at the speed's height whose label is most like its own."""
    found = [h for h in table.headers if (h.quantity, h.statistic) == (SPEED, "spread")]
    alone = len(table.candidates(SPEED)) == 1
    found = [h for h in found if h.height == speed.height or (alone and h.height is None)]
    return max(
        found, key=lambda h: SequenceMatcher(None, h.label, speed.label).ratio(), default=None
    )
