"""windIO's three forms of wind: a probability table, sector Weibull data and a time series."""

from collections.abc import Sequence

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import warn
from omwflo._1_case.sectors import as_fractions, interpolation, is_closing_copy, remark_on_sum
from omwflo._1_case.spectrum import whole_speeds
from omwflo._1_case.turbine import Turbine
from omwflo._1_case.wind_rose import WindRose
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.wind.binning import rose_of_series
from omwflo._4_formats.windio.variables import (
    DIRECTION,
    SPEED,
    AtHeight,
    Axes,
    data,
    turbulence_fractions,
)

FORMS = ("probability", "weibull_a", "time")


def climate_at(wind: AtHeight, reading: Reading) -> tuple[WindRose, bool]:
    """The rose, and whether its directions are sectors that are yet to be spread."""
    resource = wind.resource
    forms = [key for key in FORMS if key in resource] or ["weibull_a"] * ("weibull_k" in resource)
    if not forms:
        raise resource.error("give a probability table, weibull_a and weibull_k, or a time series.")
    if forms[1:]:
        warn(f"{resource}: {forms[0]} is used, and not {' or '.join(forms[1:])}; keep one.")
    angles = data(resource[DIRECTION]).numbers(None)
    if len(np.unique(angles)) > 3 and np.abs(angles).max() < 6.3 and np.ptp(angles) > 2.0:
        warn(
            f"{resource[DIRECTION]}: these are read as degrees. If they are radians, convert them."
        )
    return {"probability": _table, "weibull_a": _weibull, "time": _series}[forms[0]](wind, reading)


def _turbulence(wind: AtHeight, axes: Axes, reading: Reading) -> Floats | None:
    if "turbulence_intensity" not in wind.resource:
        return None
    return turbulence_fractions(wind.on_axes("turbulence_intensity", axes), reading)


def _counted_once(directions: Floats, probability: Floats, reading: Reading) -> Floats:
    """(directions, 1): zero for a row that only closes the circle, and else one."""
    if len(probability) != len(directions):
        return np.ones((1, 1))
    copy = is_closing_copy(directions, probability)
    if copy.any():
        reading.assume(f"the row at {directions.max():g}° repeats the first, and counts once")
    elif len(np.unique(directions % 360.0)) < len(directions):
        reading.assume("rows of the same direction, such as 0° and 360°, add up")
    return 1.0 - copy[:, None]


def _sector_probability(wind: AtHeight, directions: Floats, reading: Reading) -> Floats:
    given = wind.on_axes("sector_probability", {DIRECTION: len(directions)})[:, None]
    given = np.broadcast_to(given, (len(directions), 1))
    with wind.resource["sector_probability"].located():
        return as_fractions(given * _counted_once(directions, given, reading), "it")


def _table(wind: AtHeight, reading: Reading) -> tuple[WindRose, bool]:
    node = wind.resource["probability"]
    directions = wind.axis(DIRECTION)
    speeds = wind.axis(SPEED)
    axes = {DIRECTION: len(directions), SPEED: len(speeds)}
    table = wind.on_axes("probability", axes)
    if "sector_probability" in wind.resource:
        table = _joint(node, table, _sector_probability(wind, directions, reading))
    elif len(table) > 1 and np.allclose(table.sum(axis=1), 1.0, atol=0.05):
        raise node.error("each direction's row sums to 1; add sector_probability.")
    else:
        table = table * _counted_once(directions, table, reading)
    rose = WindRose(directions, speeds, table, _turbulence(wind, axes, reading))
    remark_on_sum(node, rose.probability.sum())
    return rose, False


def _joint(node: Node, table: Floats, sectors: Floats) -> Floats:
    """Beside sector probabilities, a table is of speeds given the direction, or already joint."""
    rows = table.sum(axis=1, keepdims=True)
    blowing = sectors > 0.0
    if len(table) > 1 and any(
        np.allclose(rows * blowing / unit, sectors, rtol=0.05, atol=1e-3) for unit in (1, 100)
    ):
        return table * blowing
    unit = 100.0 if rows.max() > 50.0 else 1.0
    wrong = np.flatnonzero(((rows > 1.02 * unit) | (rows < 0.5 * unit)) & blowing[: len(rows)])
    if wrong.size:
        raise node.error(
            f"the row of direction {wrong[0]} sums to {rows[wrong[0], 0]:.4g}. Beside "
            "sector_probability, make each row sum to 1, or to its sector's probability."
        )
    return table / unit * sectors


def _weibull_sectors(
    wind: AtHeight, speeds: Floats, reading: Reading
) -> tuple[Floats, list[Floats], Floats | None]:
    """The directions; each one's frequency, A and k; and the turbulence at ``speeds``."""
    directions = wind.axis(DIRECTION)
    frequency = _sector_probability(wind, directions, reading)
    remark_on_sum(wind.resource["sector_probability"], frequency.sum())
    axes = {DIRECTION: len(directions)}
    scale = wind.on_axes("weibull_a", axes)
    shape = wind.on_axes("weibull_k", axes)
    given = wind.axis(SPEED) if SPEED in wind.resource else np.empty(0)
    turbulence = _turbulence(wind, axes | {SPEED: len(given) or -1}, reading)
    if turbulence is not None and turbulence.shape[1] > 1:
        order = np.argsort(given)
        turbulence = np.array([np.interp(speeds, given[order], row[order]) for row in turbulence])
    return directions, [frequency[:, 0], scale, shape], turbulence


def _weibull(wind: AtHeight, reading: Reading) -> tuple[WindRose, bool]:
    directions, weibull, turbulence = _weibull_sectors(wind, np.arange(1.0, 31.0), reading)
    rose = WindRose.from_weibull(directions, *weibull, turbulence_intensity=turbulence)
    steps = np.diff(rose.directions, append=rose.directions[0] + 360.0)
    return rose, bool(np.median(steps) > 1.0)


def binned_as_pywake(wind: AtHeight, turbines: Sequence[Turbine], reading: Reading) -> WindRose:
    """Sectors interpolated linearly to 1°, in bins of 1 m/s from cut-in to cut-out."""
    speeds = whole_speeds(turbines)
    directions, (frequency, scale, shape), turbulence = _weibull_sectors(wind, speeds, reading)
    sectors, first = np.unique(directions % 360.0, return_index=True)
    between = interpolation(sectors, np.arange(360.0))
    fine = between @ np.bincount(np.searchsorted(sectors, directions % 360.0), frequency)
    scale, shape = (between @ np.broadcast_to(v, directions.shape)[first] for v in (scale, shape))
    if turbulence is not None and len(turbulence) > 1:
        turbulence = between @ turbulence[first]
    reading.assume(f"PyWake's wind cases: 360 directions, and {speeds[0]:g} to {speeds[-1]:g} m/s")
    fine *= frequency.sum() / fine.sum()
    return WindRose.from_weibull(
        np.arange(360), fine, scale, shape, speeds, turbulence_intensity=turbulence
    )


def _series(wind: AtHeight, reading: Reading) -> tuple[WindRose, bool]:
    times = data(wind.resource["time"]).value
    axes = {"time": len(times) if isinstance(times, list) else 1}
    directions, speeds = (
        np.broadcast_to(wind.on_axes(key, axes, low), axes["time"])
        for key, low in ((DIRECTION, -360.0), (SPEED, 0.0))
    )
    reading.assume(f"{len(speeds)} time steps of equal weight, binned to 1 degree")
    return rose_of_series(directions, speeds, _turbulence(wind, axes, reading))
