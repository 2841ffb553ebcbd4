"""The moves that keep a layout in rows.

The rows are not stored. They are wherever the other turbines stand, so a row vanishes with its last
turbine, and a turbine can open a new one wherever there is room for two lanes.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.jit import inline, kernel, subkernel
from omwflo._2_geometry.outline import measure
from omwflo._2_geometry.rows import WIDTH, normals
from omwflo._4_search.estimate.moves import TRIALS, Proposal, Steps, drawn_point, step_length
from omwflo._4_search.space.limits import Limits, project

SHIFT_SHARE = 0.12  # of the moves, which shift a whole row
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


class RelocationInRows(NamedTuple):
    """One turbine slides in its row, or goes to another."""

    steps: Steps
    frame: RowFrame
    trials: int = TRIALS

    def choose(self, limits: Limits, xy: Floats, proposal: Proposal, rng: Any) -> int:
        return 1

    def propose(self, limits: Limits, xy: Floats, proposal: Proposal, rng: Any) -> bool:
        x, y = drawn_point(self.steps, proposal, rng)
        family = int(rng.random() * len(self.frame.angles))
        x, y, is_inside = into_rows(limits, self.frame, xy, proposal.turbines[0], x, y, family)
        proposal.new[0, 0], proposal.new[0, 1] = x, y
        has_moved = abs(x - proposal.now[0, 0]) + abs(y - proposal.now[0, 1]) >= _ON_THE_BORDER
        return is_inside and has_moved


class RowShift(NamedTuple):
    """A whole row moves sideways."""

    steps: Steps
    frame: RowFrame
    trials: int = 1

    def choose(self, limits: Limits, xy: Floats, proposal: Proposal, rng: Any) -> int:
        family = int(rng.random() * len(self.frame.angles))
        shift = 0.3 * step_length(self.steps, rng) * rng.standard_normal()
        pushes = rng.random() < 0.5
        return _plan_shift(limits, self.frame, xy, proposal, family, shift, pushes)

    def propose(self, limits: Limits, xy: Floats, proposal: Proposal, rng: Any) -> bool:
        return True  # the places were found together with the turbines


@inline
def _across(frame: RowFrame, family: int, x: float, y: float) -> float:
    return frame.normals[family, 0] * x + frame.normals[family, 1] * y


@inline
def _rows_beside(
    frame: RowFrame, xy: Floats, family: int, place: float, skipped: int
) -> tuple[float, float]:
    """The coordinates of the nearest turbine at or below a place, and of the nearest above."""
    below = -math.inf
    above = math.inf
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
    if has_room and abs(own - place) < abs(nearest - place):
        return own
    return nearest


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
    derivative = by_x * east + by_y * north
    outside = distance + limits.margin
    if abs(derivative) < 0.03:
        step = 0.0
    else:
        step = -(outside + _INSIDE) / derivative
    return x + step * east, y + step * north, outside


@subkernel
def into_rows(
    limits: Limits, frame: RowFrame, xy: Floats, turbine: int, x: float, y: float, family: int
) -> tuple[float, float, bool]:
    """A place in the rows near a point, and whether it is inside. It slides along ``family``."""
    x, y, _ = project(limits, turbine, x, y)
    for _ in range(4):
        first = _nearest_row(frame, xy, 0, turbine, _across(frame, 0, x, y))
        second = _nearest_row(frame, xy, 1, turbine, _across(frame, 1, x, y))
        x = frame.inverse[0, 0] * first + frame.inverse[0, 1] * second
        y = frame.inverse[1, 0] * first + frame.inverse[1, 1] * second
        slid_x, slid_y, outside = _to_the_border(limits, frame, family, turbine, x, y)
        if outside <= 2 * _INSIDE:
            return x, y, _is_within_bounds(limits, turbine, x, y)
        x, y = slid_x, slid_y
    return x, y, False


@kernel
def each_into_rows(
    limits: Limits, frame: RowFrame, xy: Floats, turbine: int, points: Floats
) -> None:
    for index in range(len(points)):
        points[index, 0], points[index, 1], _ = into_rows(
            limits, frame, xy, turbine, points[index, 0], points[index, 1], 0
        )


@subkernel
def _plan_shift(
    limits: Limits,
    frame: RowFrame,
    xy: Floats,
    proposal: Proposal,
    family: int,
    shift: float,
    pushes: bool,
) -> int:
    """List the turbines that move, with their new places. Gives their number, or 0 if one cannot.

    A row that comes too near the next either ``pushes`` that along, or stops short of it.
    """
    turbine = proposal.turbines[0]
    place = _across(frame, family, xy[turbine, 0], xy[turbine, 1])
    way = math.copysign(1.0, shift)
    last = place
    for _ in range(len(xy)):
        below, above = _rows_beside(frame, xy, family, last + way * WIDTH, -1)
        gap = above - last if way > 0.0 else last - below
        if gap - frame.spacing >= abs(shift) or not pushes:
            shift = way * min(abs(shift), max(gap - frame.spacing, 0.0))
            break
        last += way * gap
    low, high = min(place, last), max(place, last)
    east = frame.inverse[0, family]
    north = frame.inverse[1, family]
    count = 0
    for other in range(len(xy)):
        x, y = xy[other, 0], xy[other, 1]
        if low - WIDTH <= _across(frame, family, x, y) <= high + WIDTH:
            proposal.turbines[count] = other
            count += 1
            if len(frame.angles) == 2:  # on a crossing it cannot slide, so the border stops the row
                distance, by_x, by_y, _ = measure(
                    limits.outline, limits.region[other], x + shift * east, y + shift * north
                )
                beyond = distance + limits.margin
                rate = shift * (by_x * east + by_y * north)
                if beyond > 0.0:
                    shift *= max(1.0 - (beyond + _INSIDE) / rate, 0.0) if rate > 0.0 else 0.0
    for index in range(count):
        other = proposal.turbines[index]
        x, y = xy[other]
        hugs = (
            len(frame.angles) == 1
            and _to_the_border(limits, frame, family, other, x, y)[2] > -_ON_THE_BORDER
        )
        x = x + shift * east
        y = y + shift * north
        outside = math.inf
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
        proposal.new[index, 0], proposal.new[index, 1] = x, y
    return count
