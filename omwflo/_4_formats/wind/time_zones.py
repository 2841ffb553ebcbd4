"""From the clock times of a series to UTC, so that two files can be joined."""

import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from omwflo._0_base.errors import InputError
from omwflo._4_formats.tables.columns import Columns
from omwflo._4_formats.wind.times import Times

_OFFSET = r"([+\-−])(\d\d?)(?::?(\d\d))?"
_IN_A_CELL = re.compile(rf"\d:\d\d(?:\.\d+)? ?(?:(?:UTC|GMT)?{_OFFSET}|Z|UTC|GMT)$")
_IN_A_HEADER = re.compile(rf"(?:UTC|GMT) ?(?:{_OFFSET})?|(?<![A-Z])[CEW]ET(?![A-Za-z])")


def in_utc(table: Columns, times: Times, zone: str | None) -> Times | None:
    """By the offsets in the cells, or ``zone``, or one that a header names. Else None."""
    for header in table.headers:
        if _IN_A_CELL.search(next(filter(None, table.first_cells(header)), "")):
            return times - np.array([_offset(_IN_A_CELL.search(c)) for c in table.cells(header)])
    if zone is None:
        labels = (h.label for h in table.headers if h not in table.unused)
        named = next(filter(None, map(_IN_A_HEADER.search, labels)), None)
        if named is None:
            return None
        zone = named[0]
    if fixed := re.fullmatch(rf"(?:UTC|GMT)? ?(?:{_OFFSET})?", zone):
        return times - _offset(fixed)
    return _from_zone(times, zone)


def _offset(found: re.Match[str] | None) -> np.timedelta64:
    if found is None or found[1] is None:
        return np.timedelta64(0, "m")
    minutes = 60 * int(found[2]) + int(found[3] or 0)
    return np.timedelta64(minutes if found[1] == "+" else -minutes, "m")


def _from_zone(times: Times, name: str) -> Times:
    """A series that has the hour which summer time skips is in winter time all year."""
    import pandas as pd

    try:
        zone = ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{name!r:.40} is no time zone; give one such as UTC, UTC+1 or Europe/Berlin."
        ) from None
    clock = pd.DatetimeIndex(times)
    local = clock.tz_localize(zone, ambiguous=~clock.duplicated(), nonexistent="NaT")
    utc: Times = local.tz_convert(None).to_numpy("datetime64[s]")
    if np.isnat(utc).sum() > np.isnat(times).sum():
        return times - np.nanmin(times - utc)
    return utc
