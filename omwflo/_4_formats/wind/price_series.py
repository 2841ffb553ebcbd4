"""Prices by the hour with the wind of those hours, from one table or from two."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located, warn
from omwflo._1_case.prices import PriceSeries
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.tables.columns import shown
from omwflo._4_formats.tables.headers import Certainty, Header, Quantity
from omwflo._4_formats.tables.table import Table, read_table
from omwflo._4_formats.text import MAX_GRID_BYTES
from omwflo._4_formats.wind import quantities, sensors
from omwflo._4_formats.wind.series import readings_for, with_all_directions
from omwflo._4_formats.wind.table_files import MOST_LINES
from omwflo._4_formats.wind.time_zones import in_utc
from omwflo._4_formats.wind.times import Times, period, time_step, times_in, warn_of_uneven_cover

ROLES = ("prices", "wind")  # what --column and the like call the two files
_PRICE = Quantity(
    "price",
    "eur/mwh",
    r"\w*(price|preis|prix|precio|pris|prijs)s?|lmp|spot|dayahead",
    filler=r"day|ahead|spot|market|electricity|energy|eur|usd|gbp|dkk|per|[mk]?wh|[mk]",
)
_PER_ENERGY = re.compile(r"([A-Za-zøö]*|[€$£¢])\s*(?:/|per|_| )\s*([kM])Wh", re.IGNORECASE)
_HUNDREDTHS = ("ct", "c", "cent", "cents", "¢", "p", "pence", "øre", "öre", "ore", "rp")
_CODES = {"€": "EUR", "$": "USD", "£": "GBP"}
_CURRENCIES = {*_CODES.values(), "DKK", "NOK", "SEK", "PLN", "CHF", "CZK", "AUD", "CAD"}
_LONGEST_STEP = np.timedelta64(1, "h")  # for which a price holds, unless all steps are longer


class _Series(NamedTuple):
    table: Table
    times: Times | None


def read_price_series(
    node: Node, currency: str, hub: float, choices: Callable[[str, Path], Choices], reading: Reading
) -> PriceSeries:
    """``node`` names one file, or has one for the wind and one for the prices."""
    files = dict.fromkeys(ROLES[:1], node)
    if isinstance(node.value, dict):
        node.only((*ROLES, *(f"{role}_time_zone" for role in ROLES)))
        files = {role: node[role] for role in ROLES}
    paths = {role: node.file.parent / str(own.value) for role, own in files.items()}
    read = {role: _read(path, choices(role, path), reading) for role, path in paths.items()}

    with located(paths["prices"]):
        prices = _prices(read["prices"].table, currency)
    table, times = read.get("wind", read["prices"])
    if "wind" in read:
        prices = _joined(node, read, prices, reading)
    elif not quantities.is_wind(table.headers):
        raise InputError(
            f"{table.path}: it has prices, but no wind speed and direction for those hours. Add "
            "such columns, or name a second file, as in energy_price: {prices: FILE, wind: FILE}."
        )
    with located(table.path):
        return _with_wind(table, times, prices, hub)


def _read(path: Path, choices: Choices, reading: Reading) -> _Series:
    def is_enough(headers: Sequence[Header]) -> bool:
        return quantities.is_wind(headers) or any(map(_may_be_price, headers))

    with located(path):
        known = _PRICE, *quantities.QUANTITIES
        table = read_table(path, known, is_enough, choices, reading, MOST_LINES, MAX_GRID_BYTES)
        if not len(table):
            raise InputError("found no rows of numbers; check that it is a time series.")
        times = times_in(table)
    return _Series(table, None if times is None or np.isnat(times).all() else times)


def _may_be_price(header: Header) -> bool:
    per_energy = _PER_ENERGY.search(f"{header.label} {header.unit}")
    return header.quantity == _PRICE.name or bool(per_energy and _money(per_energy[1]))


def _money(written: str) -> str:
    """The currency's code, "hundredths", or nothing if the text is no money."""
    code = _CODES.get(written, written.upper())
    if code in _CURRENCIES:
        return code
    return "hundredths" if written.lower() in _HUNDREDTHS else ""


def _prices(table: Table, currency: str) -> Floats:
    """For each MWh, with NaN in the gaps."""
    if _PRICE.name not in table and _PRICE.name not in table.choices.columns:
        for header in filter(_may_be_price, table.headers):
            found = header._replace(quantity=_PRICE.name, certainty=Certainty.UNIT)
            table.headers[header.column] = found
    header = table.one(_PRICE.name)
    table.use(header)
    prices = sensors.without_codes(table, table.numbers(header, gaps=True))
    if np.isnan(prices).all():
        raise InputError(f"{shown(header)} holds no prices; fill it in.")

    stated = table.choices.units.get(_PRICE.name)
    unit = _PER_ENERGY.search(stated or f"{header.label} {header.unit}")
    if stated and not unit:
        raise InputError(f"{stated!r:.40} is no unit of a price; write it as EUR/MWh or ct/kWh.")
    if unit is None:
        table.reading.assume(f"{shown(header)} in {table.path.name} is for a MWh")
    else:
        money = _money(unit[1])
        prices = prices * (1e3 if unit[2].lower() == "k" else 1.0)
        prices = prices / (100.0 if money == "hundredths" else 1.0)
        if len({money, _money(currency)} & _CURRENCIES) > 1:
            warn(f"{table.path}: its prices are in {money}, and the costs in {currency}. Use one.")
    if (typical := np.nanmean(np.abs(prices))) < 1.0 and not stated:
        raise table.misfit(header, f"gives only {typical:.3g} for a MWh", "EUR/kWh")
    return prices


def _joined(node: Node, read: dict[str, _Series], prices: Floats, reading: Reading) -> Floats:
    """The mean price in each time step of the wind."""
    clocks = {}
    utc = {}
    for role, (table, times) in read.items():
        if times is None:
            raise InputError(f"{table.path}: found no dates, by which to join it; add a column.")
        zone = node.get(f"{role}_time_zone")
        with (zone or node).located():
            utc[role] = in_utc(table, times, str(zone.value) if zone else None)
        clocks[role] = times
    if lacking := [role for role in ROLES if utc[role] is None]:
        keys = " and ".join(f"{role}_time_zone" for role in lacking)
        reading.assume(f"the wind and the prices go by the same clock; if not, add {keys}")
    else:
        clocks = utc  # type: ignore[assignment]

    table = read["prices"].table
    is_dated = ~np.isnat(clocks["prices"])
    starts, first = np.unique(clocks["prices"][is_dated], return_index=True)
    if len(starts) < 0.95 * is_dated.sum():
        example = table.choices.option("select", "COLUMN", "VALUE")
        raise InputError(
            f"{table.path}: several rows have the same time. Keep one market's, as with {example}."
        )
    means = _means(starts, prices[is_dated][first], clocks["wind"])
    if np.isnan(means).all():
        raise node.error(
            f"the prices are {period(starts)}, and the wind is {period(clocks['wind'])}. Give both "
            "for the same time."
        )
    return means


def _means(starts: Times, prices: Floats, steps: Times) -> Floats:
    """From the integral of the price over time, so that either series may be the finer one."""
    second = np.timedelta64(1, "s")
    usual = time_step(starts) or _LONGEST_STEP
    lasts = np.minimum(np.diff(starts, append=starts[-1] + usual), max(usual, _LONGEST_STEP))
    edges = (np.column_stack([starts, starts + lasts]).ravel() - starts[0]) / second
    begins = (steps - starts[0]) / second
    ends = begins + (time_step(steps) or _LONGEST_STEP) / second

    def integral(values: Floats) -> Floats:
        totals = np.repeat(np.cumsum(values * (lasts / second)), 2)
        at_edges = np.append(0.0, totals[:-1])
        return np.interp(ends, edges, at_edges) - np.interp(begins, edges, at_edges)

    covered = integral(1.0 * ~np.isnan(prices))
    means = integral(np.nan_to_num(prices)) / np.where(covered > 0.0, covered, np.nan)
    return means.round(6)  # so that a price of zero is not a little below it


def _with_wind(table: Table, times: Times | None, prices: Floats, hub: float) -> PriceSeries:
    level, header, speeds, rows, _ = readings_for(table, times, hub)
    directions, is_marked_calm = sensors.directions_at(table, level)
    speeds = np.where(is_marked_calm & np.isnan(speeds), 0.0, speeds)
    is_used = rows & ~np.isnan(speeds) & ~np.isnan(prices)
    if not (is_used & ~np.isnan(directions)).any():
        raise InputError("no row has a speed, a direction and a price. Check those columns.")
    if gaps := int(rows.sum() - is_used.sum()):
        warn(
            f"{table.path}: {gaps:,} of {rows.sum():,} rows have no speed or no price, and are "
            "left out. The revenue takes those times to be like the rest."
        )
    speeds = speeds[is_used]
    quantities.check_mean_speed(table, header, float(speeds.mean()))
    if times is None:
        table.reading.assume(f"the rows of {table.path.name} stand for whole years")
    else:
        warn_of_uneven_cover(table.path, times[is_used], speeds)
    directions = with_all_directions(table, directions[is_used], speeds)
    return PriceSeries(speeds, directions, prices[is_used], level.height)
