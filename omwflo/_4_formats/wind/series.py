"""A time series as a climate. No row is left out, and none is filled in, without a remark."""

from dataclasses import replace
from statistics import mode
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Bools, Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._1_case.wind_rose import measured_turbulence, with_measured
from omwflo._4_formats.tables.columns import Columns, listed, shown
from omwflo._4_formats.tables.headers import Header
from omwflo._4_formats.wind import quantities, sensors
from omwflo._4_formats.wind.binning import rose_of_series, spread
from omwflo._4_formats.wind.climate import SAME_HEIGHT, Climate, pair_for_shear, shear_between
from omwflo._4_formats.wind.quantities import FREQUENCY, HEIGHT, SPEED
from omwflo._4_formats.wind.times import Times, period, warn_of_uneven_cover

_CALM = 2.0  # m/s, below which a vane may rest, and no turbine runs
_LONGEST_STANDSTILL = 144  # rows with one speed, beyond which an anemometer is iced or broken
_MOST_GROUPS = 100  # values of a column that tells stations or runs apart


class _Readings(NamedTuple):
    """At the height that is used. ``rows`` marks those of the table that are at that height."""

    level: sensors.Level
    header: Header
    speeds: Floats
    rows: Bools
    shear: tuple[float, float] | None


def climate_of_series(table: Columns, times: Times | None, hub: float) -> Climate:
    level, header, speeds, rows, shear = readings_for(table, times, hub)
    directions, is_marked_calm = sensors.directions_at(table, level)
    speeds = np.where(is_marked_calm & np.isnan(speeds), 0.0, speeds)
    turbulence, turbulence_height = sensors.turbulence_at(table, level, header, speeds)
    sensors.compare_with_components(table, level, header, speeds)
    is_used = rows & ~np.isnan(speeds)
    if not (is_used & ~np.isnan(directions)).any():
        raise InputError(
            f"no row has both a direction and a speed. Check {shown(header)}, or name the columns "
            f"with {table.choices.option('column', SPEED, 'NAME')} and the like."
        )
    if gaps := int(rows.sum() - is_used.sum()):
        warn(
            f"{table.path}: {gaps:,} of {rows.sum():,} rows have no speed, and are left out. The "
            "AEP takes the wind in those gaps to be like the rest."
        )
    speeds = speeds[is_used]
    directions = directions[is_used]
    quantities.check_mean_speed(table, header, float(speeds.mean()))
    _warn_of_standstill(table, header, speeds)
    directions = with_all_directions(table, directions, speeds)
    if turbulence is not None:
        turbulence = _with_all_turbulence(table, turbulence[is_used], speeds)

    _remark_on_other_columns(table, times, is_used, directions, speeds)
    if times is not None:
        warn_of_uneven_cover(table.path, times[is_used], speeds)
    if times is None:
        when = "without dates, so its seasons are not checked"
    else:
        when = period(times[is_used])
    table.report(f"a time series, {when}", f"{len(speeds):,} of {len(table):,} rows used")
    rose, are_sectors = rose_of_series(directions, speeds, turbulence)
    rose = spread(rose, 360, table.reading) if are_sectors else rose
    if measured := measured_turbulence(rose):
        rose = with_measured(rose, replace(measured, height=turbulence_height))
    return Climate(rose, float(speeds.mean()), level.height, shear)


def readings_for(table: Columns, times: Times | None, hub: float) -> _Readings:
    """The heights stand in the headers, or else in a column of their own."""
    levels = sensors.levels_in(table)
    everywhere = np.ones(len(table), bool)
    if HEIGHT in table and len(levels) == 1 and not table.choices.heights:
        by_height = quantities.rows_by_height(table)
        speeds, header = sensors.speeds_at(table, levels[0])
        heights = list(by_height)
        nearest, other = pair_for_shear(heights, hub)
        shear = None
        rows = by_height[heights[nearest]]
        if other is not None:
            pair = rows, by_height[heights[other]]
            shear = shear_between(
                _concurrent_means(speeds, pair, times), (heights[nearest], heights[other])
            )
        return _Readings(levels[0]._replace(height=heights[nearest]), header, speeds, rows, shear)

    heights = [level.height or hub for level in levels]
    nearest, other = pair_for_shear(heights, hub)
    speeds, header = sensors.speeds_at(table, levels[nearest])
    if np.isnan(speeds).all() and levels[1:]:
        raise InputError(
            f"{shown(header)} is nearest to the hub, but holds no speed. Choose another column, as "
            f"with {table.column_option(SPEED, levels[nearest - 1].headers[0])}."
        )
    shear = None
    if other is not None and abs(heights[nearest] - hub) > SAME_HEIGHT:
        others = sensors.speeds_at(table, levels[other])[0]
        both = (speeds > 0.0) & (others > 0.0)
        shear = shear_between(
            (speeds[both].sum(), others[both].sum()), (heights[nearest], heights[other])
        )
    return _Readings(levels[nearest], header, speeds, everywhere, shear)


def _concurrent_means(
    speeds: Floats, pair: tuple[Bools, Bools], times: Times | None
) -> list[float]:
    valid = [rows & (speeds > 0.0) for rows in pair]
    if times is not None:
        is_shared = np.isin(times, np.intersect1d(times[valid[0]], times[valid[1]]))
        valid = [rows & is_shared for rows in valid]
    return [float(speeds[rows].mean()) if rows.any() else 0.0 for rows in valid]


def _warn_of_standstill(table: Columns, header: Header, speeds: Floats) -> None:
    starts = np.flatnonzero(np.diff(speeds, prepend=np.nan) != 0.0)
    lengths = np.diff(starts, append=len(speeds))
    is_stuck = np.repeat(lengths > _LONGEST_STANDSTILL, lengths)
    if is_stuck.any() and not is_stuck.all():
        value = speeds[starts[lengths.argmax()]]
        change = speeds[~is_stuck].mean() / speeds.mean() - 1
        warn(
            f"{table.path}: {shown(header)} does not change for {lengths.max():,} rows on end, as "
            "if the sensor had failed. Without such rows the mean speed would change by "
            f"{100 * change:+.1f} %. To leave them out, add --missing "
            f"{value / table.factor(header):g}."
        )


def with_all_directions(table: Columns, directions: Floats, speeds: Floats) -> Floats:
    is_lacking = np.isnan(directions)
    if not is_lacking.any():
        return directions
    calms = int((is_lacking & (speeds < _CALM)).sum())
    text = (
        f"{is_lacking.sum():,} of {len(speeds):,} rows have no direction, and {calms:,} of those "
        "are calms. They keep their speed, and take the directions of rows with a like speed"
    )
    if is_lacking.sum() - calms > 0.1 * len(speeds):
        warn(f"{table.path}: {text}, so the rose may be distorted.")
    else:
        table.reading.assume(f"in {table.path.name}, {text}")
    return _filled_by_speed(directions, speeds)


def _with_all_turbulence(table: Columns, turbulence: Floats, speeds: Floats) -> Floats | None:
    lacking = int(np.isnan(turbulence).sum())
    extreme = int((turbulence > 1.0).sum())
    if lacking == len(speeds):
        return None
    if lacking:
        table.reading.assume(
            f"{lacking:,} rows of {table.path.name} have no turbulence intensity. They keep their "
            "wind, and take the turbulence of rows with a like speed"
        )
    if extreme:
        table.reading.assume(
            f"{extreme:,} turbulence intensities above 1 in {table.path.name} are 1"
        )
    return _filled_by_speed(np.minimum(turbulence, 1.0), speeds)


def _filled_by_speed(values: Floats, speeds: Floats) -> Floats:
    """Each gap takes the value of one of the twentieth of the rows that are nearest in speed."""
    gaps = np.flatnonzero(np.isnan(values))
    known = np.flatnonzero(~np.isnan(values))
    known = known[np.argsort(speeds[known], kind="stable")]
    window = max(len(known) // 20, 1)
    first = np.clip(
        np.searchsorted(speeds[known], speeds[gaps]) - window // 2, 0, len(known) - window
    )
    filled = values.copy()
    filled[gaps] = values[known[first + np.random.default_rng(0).integers(window, size=len(gaps))]]
    return filled


def _remark_on_other_columns(
    table: Columns, times: Times | None, is_used: Bools, directions: Floats, speeds: Floats
) -> None:
    """Of those that could change the result: weights, quality flags, and the names of stations."""
    others = [header for header in table.unused if header.quantity in ("", FREQUENCY)]
    if flags := [h for h in table.unused if h.statistic == "quality" and table.varies(h)]:
        good = mode(table.cells(flags[0]))
        table.account.warn_of(
            map(table.part, flags),
            f"{table.path}: rows count whatever their flags in {listed(flags)} say. To keep only "
            f"some, add an option such as {table.choices.option('select', flags[0].label, good)}.",
        )
    if times is None:
        _refuse_rose_without_weights(table, others, directions, speeds)
    elif 1 + np.count_nonzero(np.diff(np.sort(times[is_used]))) < 0.7 * is_used.sum():
        _warn_of_pooled_rows(table, others, times, is_used)


def _refuse_rose_without_weights(
    table: Columns, others: list[Header], directions: Floats, speeds: Floats
) -> None:
    """A rose lists each wind case once, and most of the cases that its axes make."""
    cases = len(np.unique(directions)) * len(np.unique(speeds))
    is_each_once = len(np.unique(directions + 1j * speeds)) == len(speeds)
    is_sectors = 4 <= len(speeds) <= 72 and np.ptp(np.diff(directions)) == 0.0 < np.ptp(directions)
    varying = [h for h in others if h.label and not h.statistic and table.varies(h)]
    if varying:
        option = table.column_option(FREQUENCY, varying[-1])
    else:
        option = table.choices.option("column", FREQUENCY, "NAME")
    is_stated = FREQUENCY in table.choices.columns
    if not is_stated and is_each_once and (8 < len(speeds) >= cases / 3 or is_sectors):
        raise InputError(
            "it lists each wind case once, as a rose does, but no column is known as their "
            f"frequency. Name that column, as with {option}. If the rows count alike, add "
            f"{table.choices.option('column', FREQUENCY, 'none')}."
        )
    if varying and not is_stated:
        table.reading.assume(
            f"the rows of {table.path.name} count alike, whatever {listed(varying)} holds; a "
            f"column of weights is named as with {option}"
        )


def _warn_of_pooled_rows(
    table: Columns, others: list[Header], times: Times, is_used: Bools
) -> None:
    advice = "Give the rows of one place and height."
    for header in others:
        values, group = table.groups(header)
        pairs = times[is_used].astype(int) * len(values) + group[is_used]
        if len(values) <= _MOST_GROUPS and len(np.unique(pairs)) > 0.95 * len(pairs):
            option = table.choices.option(
                "select", header.label or str(header.column + 1), values[0]
            )
            advice = (
                f"{shown(header)} tells them apart; choose one of its values, as with {option}."
            )
            break
    warn(f"{table.path}: several rows have the same time, and are pooled into one wind. {advice}")
