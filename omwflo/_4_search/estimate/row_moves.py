"""Metropolis moves that keep a layout in rows.

The rows are not stored. They are wherever the other turbines stand, so a row vanishes with its last
turbine, and a turbine can open a new one wherever there is room for two lanes.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.jit import inline, kernel, subkernel
from omwflo._2_geometry.outline import measure
from omwflo._2_geometry.rows import WIDTH, normals
from omwflo._4_search.estimate.kernels import State, put, take_out, worth
from omwflo._4_search.estimate.metropolis import Proposals
from omwflo._4_search.space.limits import Limits, is_clear, project

_SHIFT_SHARE = 0.12  # of the moves, which shift a whole row
_ON_THE_BORDER = 1e-3  # m
_INSIDE = 1e-7  # m, by which a slide ends inside the border


class RowFrame(NamedTuple):
    """A point's two coordinates are across the rows of each orientation, or across and along."""

    angles: Floats  # (orientations,) radians
    normals: Floats  # (2, 2) from x and y to the coordinates
    inverse: Floats
    spacing: float  # m
    is_even: bool

    @classmethod
    def of(cls, angles: Floats, spacing: float, is_even: bool) -> Self:
        axes = normals(np.append(angles, angles[0] + np.pi / 2)[:2])
        return cls(np.array(angles, float), axes, np.linalg.inv(axes), float(spacing), is_even)


class Shifted(NamedTuple):
    """Scratch for the turbines of the rows that are being shifted."""

    turbines: Ints
    before: Floats  # (turbines, 2)
    after: Floats


@inline
def _across(frame: RowFrame, family: int, x: float, y: float) -> float:
    return frame.normals[family, 0] * x + frame.normals[family, 1] * y


@inline
def _rows_beside(
    frame: RowFrame, xy: Floats, family: int, place: float, skipped: int
) -> tuple[float, float]:
    """The coordinates of the nearest turbine at or below a place, and of the nearest above."""
    below, above = -math.inf, math.inf
    for other in range(len(xy)):
        its = _across(frame, family, xy[other, 0], xy[other, 1])
        if other != skipped and below < its <= place:
            below = its
        elif other != skipped and place < its < above:
            above = its
    return below, above


@inline
def _nearest_row(frame: RowFrame, xy: Floats, family: int, turbine: int, place: float) -> float:
    if family >= len(frame.angles):
        return place
    below, above = _rows_beside(frame, xy, family, place, turbine)
    nearest = below if place - below < above - place else above
    if math.isinf(nearest):
        return place
    if frame.is_even:
        return nearest + frame.spacing * math.floor((place - nearest) / frame.spacing + 0.5)
    own = min(max(place, below + frame.spacing), above - frame.spacing)
    has_room = above - below >= 2 * frame.spacing - 1e-6
    return own if has_room and abs(own - place) < abs(nearest - place) else nearest


@inline
def _is_within_bounds(limits: Limits, turbine: int, x: float, y: float) -> bool:
    return (
        limits.lower[turbine, 0] <= x <= limits.upper[turbine, 0]
        and limits.lower[turbine, 1] <= y <= limits.upper[turbine, 1]
    )


@inline
def _to_the_border(
    limits: Limits, frame: RowFrame, family: int, turbine: int, x: float, y: float
) -> tuple[float, float, float]:
    """One Newton step along a row of this family. Also how far outside the point was."""
    distance, by_x, by_y, _ = measure(limits.outline, limits.region[turbine], x, y)
    east, north = frame.inverse[0, 1 - family], frame.inverse[1, 1 - family]
    derivative, outside = by_x * east + by_y * north, distance + limits.margin
    step = 0.0 if abs(derivative) < 0.03 else -(outside + _INSIDE) / derivative
    return x + step * east, y + step * north, outside


@subkernel
def seat(
    limits: Limits, frame: RowFrame, xy: Floats, turbine: int, x: float, y: float, family: int
) -> tuple[float, float, bool]:
    """A place in the rows near a point, and whether it is legal. It slides in that family's row."""
    x, y, _ = project(limits, turbine, x, y)
    for _ in range(4):
        first = _nearest_row(frame, xy, 0, turbine, _across(frame, 0, x, y))
        second = _nearest_row(frame, xy, 1, turbine, _across(frame, 1, x, y))
        x = frame.inverse[0, 0] * first + frame.inverse[0, 1] * second
        y = frame.inverse[1, 0] * first + frame.inverse[1, 1] * second
        slid_x, slid_y, outside = _to_the_border(limits, frame, family, turbine, x, y)
        if outside <= 2 * _INSIDE:
            return (
                x,
                y,
                _is_within_bounds(limits, turbine, x, y) and is_clear(limits, xy, turbine, x, y),
            )
        x, y = slid_x, slid_y
    return x, y, False


@kernel
def seat_each(limits: Limits, frame: RowFrame, xy: Floats, turbine: int, points: Floats) -> None:
    for index in range(len(points)):
        points[index, 0], points[index, 1], _ = seat(
            limits, frame, xy, turbine, points[index, 0], points[index, 1], 0
        )


@kernel
def metropolis_in_rows(
    state: State,
    limits: Limits,
    frame: RowFrame,
    proposals: Proposals,
    shifted: Shifted,
    rng: np.random.Generator,
    removals: int,
    temperature: float,
) -> int:
    """As ``metropolis``. A turbine slides in its row or goes to another, or its row shifts."""
    estimates, xy = 0, state.xy
    step_range = math.log(proposals.longest_step / proposals.shortest_step)
    for _ in range(removals):
        turbine = proposals.turbines[int(rng.random() * len(proposals.turbines))]
        family = int(rng.random() * len(frame.angles))
        if rng.random() < _SHIFT_SHARE and not frame.is_even:
            shift = (
                0.3
                * proposals.shortest_step
                * math.exp(step_range * rng.random())
                * rng.standard_normal()
            )
            count = _plan_shift(
                limits, frame, xy, shifted, turbine, family, shift, rng.random() < 0.5
            )
            _try_shift(state, limits, shifted, count, temperature * rng.standard_exponential())
            estimates += 2 * count
            continue
        x, y = xy[turbine, 0], xy[turbine, 1]
        take_out(state, turbine)
        present = worth(state, turbine, x, y)
        for _ in range(proposals.trials):
            if rng.random() < proposals.jump_share:
                first, stop = proposals.spot_ranges[turbine]
                spot = first + int(rng.random() * (stop - first))
                new_x, new_y = proposals.spots[spot, 0], proposals.spots[spot, 1]
            else:
                step = proposals.shortest_step * math.exp(step_range * rng.random())
                new_x, new_y = x + step * rng.standard_normal(), y + step * rng.standard_normal()
            new_x, new_y, is_legal = seat(limits, frame, xy, turbine, new_x, new_y, family)
            if not is_legal or abs(new_x - x) + abs(new_y - y) < _ON_THE_BORDER:
                continue
            estimates += 1
            proposed = worth(state, turbine, new_x, new_y)
            if proposed - present > -temperature * rng.standard_exponential():
                x, y, present = new_x, new_y, proposed
        put(state, turbine, x, y)
    return estimates


@subkernel
def _plan_shift(
    limits: Limits,
    frame: RowFrame,
    xy: Floats,
    shifted: Shifted,
    turbine: int,
    family: int,
    shift: float,
    pushes: bool,
) -> int:
    """List the turbines that move, with their new places. Gives their number, or 0 if one cannot.

    A row that comes too near the next either ``pushes`` that along, or stops short of it.
    """
    place, way = _across(frame, family, xy[turbine, 0], xy[turbine, 1]), 1.0 if shift > 0 else -1.0
    last = place
    for _ in range(len(xy)):
        below, above = _rows_beside(frame, xy, family, last + way * WIDTH, -1)
        gap = above - last if way > 0.0 else last - below
        if gap - frame.spacing >= abs(shift) or not pushes:
            shift = way * min(abs(shift), max(gap - frame.spacing, 0.0))
            break
        last += way * gap
    low, high = min(place, last), max(place, last)
    east, north, count = frame.inverse[0, family], frame.inverse[1, family], 0
    for other in range(len(xy)):
        x, y = xy[other, 0], xy[other, 1]
        if low - WIDTH <= _across(frame, family, x, y) <= high + WIDTH:
            shifted.turbines[count], shifted.before[count, 0], shifted.before[count, 1] = (
                other,
                x,
                y,
            )
            count += 1
            if len(frame.angles) == 2:  # on a crossing it cannot slide, so the border stops the row
                distance, by_x, by_y, _ = measure(
                    limits.outline, limits.region[other], x + shift * east, y + shift * north
                )
                beyond, rate = distance + limits.margin, shift * (by_x * east + by_y * north)
                if beyond > 0.0:
                    shift *= max(1.0 - (beyond + _INSIDE) / rate, 0.0) if rate > 0.0 else 0.0
    for index in range(count):
        other, x, y = shifted.turbines[index], shifted.before[index, 0], shifted.before[index, 1]
        hugs = (
            len(frame.angles) == 1
            and _to_the_border(limits, frame, family, other, x, y)[2] > -_ON_THE_BORDER
        )
        x, y, outside = x + shift * east, y + shift * north, math.inf
        for attempt in range(4 if len(frame.angles) == 1 else 1):
            slid_x, slid_y, outside = _to_the_border(limits, frame, family, other, x, y)
            if outside <= 2 * _INSIDE and not (hugs and attempt == 0):
                break
            x, y = slid_x, slid_y
        if (
            outside > 2 * _INSIDE
            or abs(shift) < _ON_THE_BORDER
            or not _is_within_bounds(limits, other, x, y)
        ):
            return 0
        shifted.after[index, 0], shifted.after[index, 1] = x, y
    return count


@subkernel
def _try_shift(
    state: State, limits: Limits, shifted: Shifted, count: int, allowance: float
) -> None:
    """The worth of several turbines is the sum of each one's, as they are put in one by one."""
    turbines, gain, placed = shifted.turbines, 0.0, 0
    for index in range(count):
        take_out(state, turbines[index])
        gain -= worth(state, turbines[index], shifted.before[index, 0], shifted.before[index, 1])
        state.xy[turbines[index], 0] = math.nan
    while placed < count:
        x, y = shifted.after[placed, 0], shifted.after[placed, 1]
        if not is_clear(limits, state.xy, turbines[placed], x, y):
            break
        gain += worth(state, turbines[placed], x, y)
        put(state, turbines[placed], x, y)
        placed += 1
    if placed < count or gain < -allowance:
        for index in range(count):
            take_out(state, turbines[index])
            put(state, turbines[index], shifted.before[index, 0], shifted.before[index, 1])
