"""The place rules and the pair rules in compiled form, and the kernels that enforce them."""

import math
from typing import NamedTuple

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._0_base.compiled.jit import inline, kernel, subkernel
from omwflo._2_geometry.outline import Outline, measure

_SLACK = 1e-7  # m: how far past a rule a repair aims, and how far short of it one may stop


class Limits(NamedTuple):
    outline: Outline
    margin: float  # m that turbines keep from that outline
    forms: (
        Floats  # (pair rules, 3) a squared distance is these times east², east · north and north²
    )
    radii: Floats  # (pair rules, turbines) m; the larger of a pair's two counts
    lower: Floats  # (turbines, 2) bounds; equal ones fix a coordinate
    upper: Floats
    movable: Bools  # (turbines,)
    region: Ints  # (turbines,) as ``measure`` takes it


@subkernel
def project(limits: Limits, turbine: int, x: float, y: float) -> tuple[float, float, bool]:
    """The nearest point inside the site and the turbine's bounds, and whether one was found."""
    for attempt in range(40):
        x = min(max(x, limits.lower[turbine, 0]), limits.upper[turbine, 0])
        y = min(max(y, limits.lower[turbine, 1]), limits.upper[turbine, 1])
        distance, by_x, by_y, _ = measure(limits.outline, limits.region[turbine], x, y)
        outside = distance + limits.margin
        if outside <= (2 * _SLACK if attempt else 0.0):
            return x, y, True
        x, y = x - (outside + _SLACK) * by_x, y - (outside + _SLACK) * by_y
    return x, y, False


@inline
def is_clear(limits: Limits, xy: Floats, turbine: int, x: float, y: float) -> bool:
    """Whether a point keeps its distance from all other turbines. Those at NaN do not count."""
    crowding = 0
    for rule in range(len(limits.forms)):
        for other in range(len(xy)):
            least = max(limits.radii[rule, turbine], limits.radii[rule, other]) - _SLACK
            squared = _squared(limits, rule, xy[other, 0] - x, xy[other, 1] - y)
            crowding += (other != turbine) & (squared < least * least)
    return crowding == 0


@inline
def _squared(limits: Limits, rule: int, east: float, north: float) -> float:
    forms = limits.forms
    return east * (forms[rule, 0] * east + forms[rule, 1] * north) + forms[rule, 2] * north * north


@kernel
def mark_legal(limits: Limits, xy: Floats, turbine: int, points: Floats, legal: Bools) -> None:
    for index in range(len(points)):
        x, y = points[index, 0], points[index, 1]
        legal[index] = (
            limits.lower[turbine, 0] <= x <= limits.upper[turbine, 0]
            and limits.lower[turbine, 1] <= y <= limits.upper[turbine, 1]
            and is_clear(limits, xy, turbine, x, y)
            and measure(limits.outline, limits.region[turbine], x, y)[0] + limits.margin
            <= 3 * _SLACK
        )


@kernel
def measure_gaps(limits: Limits, xy: Floats, turbine: int, points: Floats, gaps: Floats) -> None:
    """At each point, the least of the squared distances to the turbines over their limits."""
    for index in range(len(points)):
        x = points[index, 0]
        y = points[index, 1]
        gap = math.inf
        for rule in range(len(limits.forms)):
            for other in range(len(xy)):
                least = max(limits.radii[rule, turbine], limits.radii[rule, other])
                squared = _squared(limits, rule, xy[other, 0] - x, xy[other, 1] - y)
                gap = min(gap, squared / (least * least))
        gaps[index] = gap


@kernel
def project_each(limits: Limits, turbine: int, points: Floats) -> None:
    for index in range(len(points)):
        points[index, 0], points[index, 1], _ = project(
            limits, turbine, points[index, 0], points[index, 1]
        )


@kernel
def push_apart(limits: Limits, xy: Floats, passes: int) -> bool:
    """Move turbines into the site and crowded pairs apart. True once nothing had to move."""
    for turbine in range(len(xy)):
        _shift(limits, xy, turbine, 0.0, 0.0)
    for attempt in range(passes):
        is_apart = True
        for rule in range(len(limits.forms)):
            for first in range(len(xy)):
                for second in range(first + 1, len(xy)):
                    is_apart &= not _part(limits, rule, xy, first, second, attempt)
        if is_apart:
            return True
    return False


@inline
def _part(limits: Limits, rule: int, xy: Floats, first: int, second: int, attempt: int) -> bool:
    """Push two turbines apart if they are too close, and say whether they were."""
    east, north = xy[first, 0] - xy[second, 0], xy[first, 1] - xy[second, 1]
    least = max(limits.radii[rule, first], limits.radii[rule, second])
    squared = _squared(limits, rule, east, north)
    if squared >= (least - _SLACK) ** 2 or not (limits.movable[first] or limits.movable[second]):
        return False
    distance = math.sqrt(squared)
    # Overshooting spreads a row along a border in a few passes instead of hundreds.
    push = 0.8 * (least - distance) + _SLACK * (1 + attempt)
    if distance < _SLACK:
        angle = 2.4 * (first + 3 * second + attempt)  # a different way for each pair
        east = math.cos(angle)
        north = math.sin(angle)
        distance = 1.0
    _shift(limits, xy, first, push * east / distance, push * north / distance)
    _shift(limits, xy, second, -push * east / distance, -push * north / distance)
    return True


@inline
def _shift(limits: Limits, xy: Floats, turbine: int, east: float, north: float) -> None:
    if limits.movable[turbine]:
        x, y, _ = project(limits, turbine, xy[turbine, 0] + east, xy[turbine, 1] + north)
        xy[turbine, 0], xy[turbine, 1] = x, y
