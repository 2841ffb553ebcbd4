"""Tables that say how often each wind blows: Weibull sectors, mean speeds, and histograms."""

from collections.abc import Callable

import numpy as np

from omwflo._0_base.arrays import Bools, Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._1_case import checks
from omwflo._1_case.sectors import is_closing_copy
from omwflo._1_case.wind_rose import WindRose
from omwflo._4_formats import units
from omwflo._4_formats.tables import numerals
from omwflo._4_formats.tables.columns import listed, shown
from omwflo._4_formats.tables.headers import Certainty, Header
from omwflo._4_formats.tables.table import Table
from omwflo._4_formats.wind import quantities
from omwflo._4_formats.wind.binning import rose_of_bins, spread
from omwflo._4_formats.wind.climate import (
    Climate,
    Sectors,
    mean_over_scale,
    nearest_level,
)
from omwflo._4_formats.wind.frequencies import as_probabilities
from omwflo._4_formats.wind.quantities import (
    CALM,
    DIRECTION,
    FREQUENCY,
    HEIGHT,
    SCALE,
    SHAPE,
    SPEED,
    TURBULENCE,
)

_RAYLEIGH = 2.0  # the Weibull k that IEC 61400-1 assumes
_MEAN_TOLERANCE = 0.1  # by which a stated mean speed may differ from that of the fitted A and k


def is_rose(table: Table, has_times: bool) -> bool:
    """In a series with dates, a column that looks like weights is something else, unless chosen."""
    weights = table.candidates(FREQUENCY)
    if weights and weights[0].certainty == Certainty.CHOSEN:
        return True
    if has_times:
        return False
    has_weibull = SCALE in table and SHAPE in table
    return bool(weights or has_weibull or quantities.speed_bins(table.headers))


def climate_of_rose(table: Table, hub: float) -> Climate:
    if HEIGHT in table and not table.choices.heights:
        groups: dict[float | None, Bools] = {**quantities.rows_by_height(table)}  # type: ignore[dict-item]
    else:
        groups = {None: np.ones(len(table), bool)}
    read: Callable[[Table, Bools, float], Climate] = _wind_cases
    if quantities.speed_bins(table.headers):
        read = _speeds_across
    elif SCALE in table and SHAPE in table:
        read = _weibull
    levels = [
        (level := read(table, rows, hub))._replace(height=height or level.height)
        for height, rows in groups.items()
    ]
    table.report(f"{len(table):,} rows used")
    return nearest_level(levels, hub)


def _column_for(table: Table, quantity: str, hub: float) -> Header:
    """Of columns for several heights, that nearest to the hub."""
    found = table.candidates(quantity)
    heights = [header.height for header in found]
    if len(found) > 1 and all(heights) and len(set(heights)) == len(found):
        return min(found, key=lambda header: abs((header.height or 0.0) - hub))
    return table.one(quantity)


def _speed_header(table: Table, quantity: str, hub: float) -> Header:
    (header,) = quantities.with_heights(table, [_column_for(table, quantity, hub)])
    table.use(header)
    table.assume_unit(header, "m/s", "km/h")
    return header


def _sectors(table: Table, rows: Bools, hub: float) -> tuple[Floats, Bools]:
    """The directions of all rows, and which of ``rows`` are not calms."""
    header = _column_for(table, DIRECTION, hub)
    directions, is_calm = quantities.directions_in(table, header, gaps=True)
    if SPEED in table:
        is_calm |= np.array(
            [bool(CALM.fullmatch(c)) for c in table.cells(table.candidates(SPEED)[0])]
        )
    windy = rows & ~is_calm
    for row in np.flatnonzero(windy & ~(np.abs(directions) <= 360.0))[:1]:
        raise InputError(
            f"line {table.lines[row]}, {header.label} is {table.cells(header)[row]!r:.40}; give a "
            "direction from 0 to 360 degrees."
        )
    if not windy.any():
        raise InputError("it holds only calms; add the rows of the directions.")
    quantities.check_directions(table, header, directions[windy])
    return directions, windy


def _required(table: Table, header: Header, rows: Bools, values: Floats) -> Floats:
    for row in np.flatnonzero(rows & ~(values >= 0.0))[:1]:
        raise InputError(
            f"line {table.lines[row]}, {header.label} is {table.cells(header)[row]!r:.40}; give a "
            "number of at least 0."
        )
    return values[rows]


def _weights(table: Table, rows: Bools, windy: Bools, hub: float) -> tuple[Header, Floats, float]:
    """Their header, those of the windy rows, and the calms' together."""
    header = _column_for(table, FREQUENCY, hub)
    table.use(header)
    weights = _required(table, header, rows, table.numbers(header, gaps=True))
    return header, weights[windy[rows]], float(weights[~windy[rows]].sum())


def _turbulence(table: Table, rows: Bools, hub: float) -> Floats | None:
    if TURBULENCE not in table:
        return None
    header = _column_for(table, TURBULENCE, hub)
    values = table.values(header, gaps=True)[rows]
    if not (is_known := values >= 0.0).any():
        return None
    values = np.where(is_known, values, np.nan)
    values = np.minimum(quantities.turbulence_fractions(table, header, values), 1.0)
    if not is_known.all():
        table.reading.assume(
            f"{(~is_known).sum()} missing turbulence intensities are the others' mean"
        )
    return np.where(is_known, values, np.nanmean(values))


def _counted_once(table: Table, directions: Floats, weights: Floats) -> Floats:
    """``weights`` without a row at 360° that only closes the circle."""
    if (is_copy := is_closing_copy(directions, weights)).any():
        table.reading.assume(f"the row at {directions.max():g}° repeats the first, and counts once")
    return (weights.T * ~is_copy).T


def _warn_of_repeats(table: Table, cases: np.ndarray) -> None:
    if len(np.unique(cases)) > 0.8 * len(cases):
        return
    others = [header for header in table.unused if header.label and table.varies(header)]
    if others:
        option = table.choices.option("select", others[0].label, table.cells(others[0])[0])
    else:
        option = ""
    advice = f" To use only a part of {listed(others)}, add an option such as {option}." * bool(
        others
    )
    warn(f"{table.path}: rows of the same wind case repeat, and their frequencies add up.{advice}")


def _weibull(table: Table, rows: Bools, hub: float) -> Climate:
    directions, windy = _sectors(table, rows, hub)
    header = _speed_header(table, SCALE, hub)
    shape_header = _column_for(table, SHAPE, hub)
    scale = _required(table, header, windy, table.values(header, gaps=True))
    shape = _required(table, shape_header, windy, table.values(shape_header, gaps=True))
    if not 0.8 <= np.median(shape) <= 8.0:
        raise table.misfit(
            shape_header, f"is typically {np.median(shape):g}, as no Weibull k is", "%"
        )
    for stated in (h for h in table.candidates(SPEED) if h.height in (None, header.height)):
        means = table.factor(stated) * table.numbers(stated, gaps=True)[windy]
        ratio = np.nanmedian(means / np.maximum(scale * mean_over_scale(shape), 1e-9))
        if abs(ratio - 1.0) > _MEAN_TOLERANCE:
            warn(
                f"{table.path}: A and k are used, though {shown(stated)} is {ratio:.2f} times "
                "their mean."
            )
    return _of_sectors(table, rows, windy, hub, header, directions[windy], scale, shape)


def _of_sectors(
    table: Table,
    rows: Bools,
    windy: Bools,
    hub: float,
    header: Header,
    directions: Floats,
    scale: Floats,
    shape: Floats,
) -> Climate:
    weight_header, weights, calms = _weights(table, rows, windy, hub)
    turbulence = _turbulence(table, windy, hub)
    _warn_of_repeats(table, directions)
    probability = as_probabilities(
        table, weight_header, _counted_once(table, directions, weights), calms
    )
    # A sector without wind may have an A and a k of zero.
    scale, shape = (np.where(probability > 0.0, values, 2.0) for values in (scale, shape))
    climate = Climate.of_weibull(
        Sectors(directions, probability, scale, shape), header.height, turbulence
    )
    quantities.check_mean_speed(table, header, climate.mean_speed)
    table.report(f"{len(directions)} Weibull sectors, each spread over its width")
    return climate


def _wind_cases(table: Table, rows: Bools, hub: float) -> Climate:
    """One row for each direction and speed, or for each direction with its mean speed."""
    if not quantities.speed_columns(table):
        raise table.lacking(SPEED)
    directions, windy = _sectors(table, rows, hub)
    header = _speed_header(table, SPEED, hub)
    directions = directions[windy]
    bins = _speed_bins(table, header, windy)
    is_one_each = len(np.unique(directions)) == len(directions) and not np.diff(bins).any()
    is_mean = header.is_a_mean or SHAPE in table or np.ptp(bins) > 0.0
    if is_one_each and is_mean and len(directions) <= 360:
        return _mean_speeds(table, rows, windy, hub, header, directions, bins[:, 0])
    weight_header, weights, calms = _weights(table, rows, windy, hub)
    (sectors, row), (edges, column) = (
        np.unique(axis, axis=0, return_inverse=True) for axis in (directions, bins)
    )
    if len(sectors) * len(edges) > 5 * len(weights) and weight_header.certainty < Certainty.NAME:
        raise InputError(
            f"{shown(weight_header)} may be the frequency of each row, but the rows look like a "
            f"time series. Add {table.column_option(FREQUENCY, weight_header)} if it is, and "
            f"{table.choices.option('column', FREQUENCY, 'none')} if not."
        )
    checks.within_limit("wind cases", len(sectors) * len(edges), checks.MAX_WIND_CASES)
    if len(edges) == 1:
        table.reading.assume(f"the one speed of {table.path.name} is the only one that ever blows")
    histogram = np.zeros((len(sectors), len(edges)))
    cases = (row.ravel(), column.ravel())
    np.add.at(histogram, cases, weights)
    turbulence = None
    if (values := _turbulence(table, windy, hub)) is not None:
        turbulence = np.full(histogram.shape, values.mean())
        turbulence[cases] = values
    _warn_of_repeats(table, np.ravel_multi_index(cases, histogram.shape))
    probability = as_probabilities(
        table, weight_header, _counted_once(table, sectors, histogram), calms
    )
    return _of_histogram(table, header, sectors, edges, probability, turbulence)


def _speed_bins(table: Table, header: Header, rows: Bools) -> Floats:
    """(rows, 2) in m/s: the ends of a range such as 4-5, or one speed twice."""
    texts = table.groups(header)[0]
    ranges = {text: found[:2] for text in texts if (found := numerals.to_range(text))}
    ranges |= {text: (0.0, 0.0) for text in texts if CALM.fullmatch(text)}
    ends = [table.parse(header, {t: r[side] for t, r in ranges.items()}, True) for side in (0, 1)]
    bins = np.column_stack([_required(table, header, rows, values) for values in ends])
    return table.factor(header) * _closed(table, bins)


def _closed(table: Table, bins: Floats) -> Floats:
    """A last bin without an end is taken to be as wide as the one below it."""
    is_open = np.isinf(bins[:, 1])
    if is_open.any():
        if not is_open.all():
            width = np.diff(bins[~is_open][bins[~is_open, 0].argmax()]).item()
        else:
            width = 1.0
        bins[is_open, 1] = bins[is_open, 0] + width
        table.reading.assume(f"the last speed bin of {table.path.name} ends at {bins.max():g}")
    return bins


def _mean_speeds(
    table: Table,
    rows: Bools,
    windy: Bools,
    hub: float,
    header: Header,
    directions: Floats,
    means: Floats,
) -> Climate:
    if SHAPE in table:
        shape_header = _column_for(table, SHAPE, hub)
        shape = _required(table, shape_header, windy, table.values(shape_header, gaps=True))
    else:
        shape = np.full(len(means), _RAYLEIGH)
    table.reading.assume(
        f"{shown(header)} is each sector's mean speed, with a "
        + ("Weibull distribution" if SHAPE in table else "Rayleigh distribution (Weibull k = 2)")
    )
    return _of_sectors(
        table, rows, windy, hub, header, directions, means / mean_over_scale(shape), shape
    )


def _speeds_across(table: Table, rows: Bools, hub: float) -> Climate:
    """One row for each direction, and one column for each range of speeds."""
    directions, windy = _sectors(table, rows, hub)
    columns = quantities.speed_bins(table.headers)
    calm_columns = [header for header in table.headers if CALM.fullmatch(header.label)]
    values = {}
    for header in (*columns, *calm_columns):
        table.use(header, FREQUENCY)
        values[header] = _required(
            table, header, rows, np.nan_to_num(table.numbers(header, gaps=True))
        )
    weights = np.column_stack([values[header] for header in columns])[windy[rows]]
    calms = float(np.sum(list(values.values())) - weights.sum())
    written = next((unit.strip("()[] ") for *_, unit in columns.values() if unit), "")
    first = next(iter(columns))
    height = table.choices.heights[0] if table.choices.heights else None
    header = first._replace(quantity=SPEED, unit=written, height=height)
    table.assume_unit(header, units.SPEED, "km/h")
    bins = table.factor(header) * _closed(table, np.array([ends[:2] for ends in columns.values()]))
    weights = _counted_once(table, directions[windy], weights)
    probability = as_probabilities(
        table, first._replace(quantity=FREQUENCY, unit=""), weights, calms
    )
    return _of_histogram(table, header, directions[windy], bins, probability, None)


def _of_histogram(
    table: Table,
    header: Header,
    directions: Floats,
    bins: Floats,
    probability: Floats,
    turbulence: Floats | None,
) -> Climate:
    if np.diff(bins).any():
        rose = rose_of_bins(directions, bins, probability, turbulence)
    else:
        rose = WindRose(directions, bins[:, 0], probability, turbulence)
    table.report(f"a rose of {len(rose.directions)} directions and {len(bins)} speeds")
    climate = Climate.of(
        spread(rose, 360, table.reading) if len(directions) < 360 else rose, header.height
    )
    quantities.check_mean_speed(table, header, climate.mean_speed)
    return climate
