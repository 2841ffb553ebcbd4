"""The times of a series' rows, and how evenly they cover the year."""

import re
import warnings
from calendar import month_abbr
from typing import Any

import numpy as np
from numpy.typing import NDArray

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import warn
from omwflo._4_formats.tables.columns import Columns
from omwflo._4_formats.tables.headers import Header
from omwflo._4_formats.wind.quantities import TIME

Times = NDArray[np.datetime64]  # in seconds; NaT where a row has none
_PARTS = {
    "year": r"year|yy|yyyy|yr|jahr",
    "month": r"month|mo|mon|MM|monat",
    "day": r"day|dy|dd|tag",
    "hour": r"hour|hr|hh|stunde",
    "minute": r"minute|min|mn|mi|mm",
}
_TIME_WORD = re.compile(r"time|date|datum|zeit|stamp|yyyymmdd|^ts$", re.IGNORECASE)
_DATE = re.compile(r"\d{4}-\d\d?-\d\d?|\d{1,4}[-/. ]\w+[-/. ]\d{2,4}|[A-Za-z]{3,9} \d\d?,? \d{4}")
_COMPACT = re.compile(r"(19|20)\d\d[01]\d[0-3]\d([T: ]?\d\d){0,3}")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?(?:\.\d+)? ?([AP]M)?", re.IGNORECASE)
_SPREADSHEET_DAYS = (20_000, 80_000)
_UNIX_SECONDS = (1e8, 5e9)
_UNEVEN = 0.25  # by which a month's share may differ from its share of a year
_DAYS_IN_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_HOUR = np.timedelta64(1, "h")


def times_in(table: Columns) -> Times | None:
    """From a column of dates, perhaps beside one of clock times, or from years, months and days."""
    candidates = table.candidates(TIME) or [h for h in table.headers if not h.quantity]
    parts = _parts(table)
    if TIME not in table and {"year", "month", "day"} <= parts.keys():
        times = _from_parts(table, parts)
        for part, header in parts.items():
            table.use(header, part)
        return times
    for header in candidates:
        if (stamps := _from_stamps(table, header)) is not None:
            table.use(header, TIME)
            return stamps + _clock_beside(table, header, parts)
    return None


def _parts(table: Columns) -> dict[str, Header]:
    found: dict[str, Header] = {}
    for header in table.headers:
        label = header.label.partition("(")[0].strip()
        for part, names in _PARTS.items():
            if part not in found and (
                re.fullmatch(names, label) or re.fullmatch(names, label.lower())
            ):
                found[part] = header
                break
    return found


def _whole_numbers(table: Columns, header: Header) -> Floats:
    texts, group = table.groups(header)
    numbers = [float(text) if re.fullmatch(r"\d{1,9}(\.0*)?", text) else np.nan for text in texts]
    return np.array(numbers)[group]


def _from_parts(table: Columns, parts: dict[str, Header]) -> Times:
    values = {part: _whole_numbers(table, header) for part, header in parts.items()}
    year = values["year"] + np.select([values["year"] < 50, values["year"] < 100], [2000, 1900])
    months = (12 * (year - 1970) + values["month"] - 1).astype("datetime64[M]")
    hours = 24 * (values["day"] - 1) + values.get("hour", 0) + values.get("minute", 0) / 60
    return months.astype("datetime64[s]") + _seconds(3600 * hours)


def _seconds(values: Any) -> NDArray[np.timedelta64]:
    return np.rint(values).astype("timedelta64[s]")


def _from_stamps(table: Columns, header: Header) -> Times | None:
    first = next(filter(None, table.first_cells(header)), "")
    is_named = bool(_TIME_WORD.search(header.label)) or header.quantity == TIME
    if _DATE.match(first) or (is_named and _COMPACT.fullmatch(first)):
        return _from_text(table.cells(header))
    if not (is_named and re.fullmatch(r"\d+([.,]\d+)?", first)):
        return None
    values = table.numbers(header, gaps=True)
    start = float(first.replace(",", "."))
    if _SPREADSHEET_DAYS[0] < start < _SPREADSHEET_DAYS[1]:
        return np.datetime64("1899-12-30", "s") + _seconds(86_400 * values)
    is_unix = _UNIX_SECONDS[0] < start < _UNIX_SECONDS[1]
    if is_unix:
        return np.datetime64("1970-01-01", "s") + _seconds(values)
    return None


def _from_text(cells: list[str]) -> Times | None:
    """Dates and clock times repeat, so each different one is parsed only once."""
    import pandas as pd

    cuts = [
        8 if c[:8].isdigit() else len(c) if (colon := c.find(":")) < 2 else colon - 2 for c in cells
    ]
    date_of, dates = pd.factorize(
        np.array([c[:k] for c, k in zip(cells, cuts, strict=True)], object)
    )
    clock_of, clocks = pd.factorize(
        np.array([c[k:] for c, k in zip(cells, cuts, strict=True)], object)
    )
    days = _days([date.rstrip("T _") for date in dates])
    if np.isnat(days).mean() > 0.2:
        return None
    return days[date_of] + _seconds(np.array(list(map(_clock_seconds, clocks)))[clock_of])


def _days(dates: list[str]) -> Times:
    """Day first or month first, whichever reads the most dates and makes the fewest leaps."""
    import pandas as pd

    def read(day_first: bool) -> Times:
        with warnings.catch_warnings(action="ignore"):
            days = pd.to_datetime(dates, dayfirst=day_first, errors="coerce", utc=True)
        return days.tz_localize(None).to_numpy("datetime64[s]")

    def demerit(days: Times) -> tuple[int, int]:
        return int(np.isnat(days).sum()), int((np.abs(np.diff(days)) > 24 * _HOUR).sum())

    is_year_first = bool(re.match(r"\d{4}", next(filter(None, dates))))
    if is_year_first:
        return read(False)
    return min(read(True), read(False), key=demerit)


def _clock_seconds(text: str) -> float:
    if found := _CLOCK.search(text):
        hour, minute, second = (int(part or 0) for part in found.groups()[:3])
        if found[4]:
            hour = hour % 12 + 12 * (found[4].upper() == "PM")
    else:
        digits = re.sub(r"\D", "", text).ljust(6, "0")
        hour, minute, second = (int(digits[k : k + 2]) for k in (0, 2, 4))
    return 3600.0 * hour + 60.0 * minute + second


def _clock_beside(
    table: Columns, date: Header, parts: dict[str, Header]
) -> NDArray[np.timedelta64]:
    for header in table.headers[date.column + 1 : date.column + 2]:
        first = next(filter(None, table.first_cells(header)), "")
        if header.label.upper() == "HHMM":
            digits = 4
        elif header is parts.get("hour"):
            digits = 2
        else:
            digits = 0
        if _CLOCK.fullmatch(first) or digits:
            table.use(header, "time of day")
            texts, group = table.groups(header)
            return _seconds(np.array([_clock_seconds(text.zfill(digits)) for text in texts])[group])
    return _seconds(0.0)


def period(times: Times) -> str:
    known = times[~np.isnat(times)]
    first, last = (str(time)[:16].replace("T", " ") for time in (known.min(), known.max()))
    minutes = time_step(known) / np.timedelta64(1, "m")
    return f"from {first} to {last}" + f", every {minutes:g} min" * bool(minutes)


def time_step(times: Times) -> np.timedelta64:
    steps = np.diff(np.sort(times[~np.isnat(times)]))
    steps = steps[steps > np.timedelta64(0, "s")]
    return np.median(steps) if len(steps) else np.timedelta64(0, "s")


def warn_of_uneven_cover(place: object, times: Times, speeds: Floats) -> None:
    """Each row counts alike, so a season or a stretch with more rows counts for too much."""
    times, speeds = times[~np.isnat(times)], speeds[~np.isnat(times)]
    if (step := time_step(times)) >= 12 * _HOUR:
        warn(
            f"{place}: its rows are {step / _HOUR:g} hours apart. If they are means over so long, "
            "they hide the strong winds and misjudge the AEP. Give hourly or 10-minute data."
        )
    month = times.astype("datetime64[M]").astype(int) % 12
    counts = np.bincount(month, minlength=12)
    shares = counts / counts.sum() / (_DAYS_IN_MONTH / _DAYS_IN_MONTH.sum())
    if not counts.all():
        lacking = ", ".join(month_abbr[k + 1] for k in range(12) if not counts[k])
        warn(
            f"{place}: it covers the seasons unevenly, with no wind at all for {lacking}. The AEP "
            "is that of a year like the other months, and may be far off. Give whole years."
        )
    elif np.abs(shares - 1.0).max() > _UNEVEN:
        change = 100.0 * (np.average(speeds, weights=1.0 / shares[month]) / speeds.mean() - 1.0)
        warn(
            f"{place}: it covers the seasons unevenly: {month_abbr[shares.argmax() + 1]} has "
            f"{shares.max() / shares.min():.1f} times the data of "
            f"{month_abbr[shares.argmin() + 1]}. With all months alike, the mean speed would "
            f"change by {change:+.1f} %. Give whole years."
        )
    _warn_of_uneven_steps(place, times, speeds, step)


def _warn_of_uneven_steps(
    place: object, times: Times, speeds: Floats, step: np.timedelta64
) -> None:
    moments, moment, repeats = np.unique(times, return_inverse=True, return_counts=True)
    steps = np.diff(moments, append=moments[-1] + step)
    lasts = np.where(steps > max(3 * _HOUR, step), step, steps).astype(float)  # the rest are gaps
    if not lasts.any() or not speeds.any():
        return
    change = np.average(speeds, weights=(lasts / repeats)[moment]) / speeds.mean() - 1.0
    if abs(change) > 0.01:
        warn(
            f"{place}: its rows count alike, though their time steps differ. Weighted by time, the "
            f"mean speed would change by {100 * change:+.1f} %. Give rows at even steps."
        )
