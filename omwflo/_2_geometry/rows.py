"""Straight parallel rows in a layout. An angle is a row's bearing in radians, from 0 to π."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints

WIDTH = 5.0  # m that the turbines of one row may spread across it
_MOST_VALUES = 2_000_000  # angles times turbines, at once
_FIRST_FEW, _MOST_TURBINES = 6, 100  # whose pairs give the angles to try


class Angles(NamedTuple):
    """Each is the direction in which a pair of turbines stands ``apart`` metres across the rows."""

    angle: Floats
    first: Ints
    second: Ints
    apart: Floats


class Fit(NamedTuple):
    """For each angle, by how many metres a layout fails to be in rows.

    That is the distance across the rows from the turbine ``behind`` to the one ``ahead``, up to a
    constant.
    """

    excess: Floats
    ahead: Ints
    behind: Ints


def normals(angles: Floats) -> Floats:
    """(angles, 2) unit vectors across the rows."""
    return np.column_stack([np.cos(angles), -np.sin(angles)])


def angle_between(one: Floats, other: Floats) -> Floats:
    return np.abs((one - other + np.pi / 2) % np.pi - np.pi / 2)


def angles_to_try(xy: Floats, spacing: float) -> Iterator[Angles]:
    """Ever longer lists. If there are rows, then two turbines share one or just keep a lane."""
    some = np.unique(np.linspace(0, len(xy) - 1, min(len(xy), _MOST_TURBINES)).astype(int))
    for firsts, aparts in (
        (some[:_FIRST_FEW], [0.0]),
        (some, [0.0]),
        (some, [0.0, spacing, -spacing]),
    ):
        first, second, apart = (a.ravel() for a in np.meshgrid(firsts, np.arange(len(xy)), aparts))
        offset = xy[second] - xy[first]
        distance = np.hypot(*offset.T)
        kept = (distance > np.abs(apart)) & ((second > first) | ~np.isin(second, firsts))
        angle = np.arctan2(*offset[kept].T) - np.arcsin(apart[kept] / distance[kept])
        yield Angles(angle % np.pi, first[kept], second[kept], apart[kept])


def fit(xy: Floats, angles: Floats, spacing: float, is_even: bool) -> Fit:
    batches = np.array_split(angles, 1 + len(angles) * len(xy) // _MOST_VALUES)
    measure = _fit_evenly if is_even else _fit_unevenly
    fits = [measure(normals(batch) @ (xy - xy[0]).T, spacing) for batch in batches]
    return Fit(*map(np.concatenate, zip(*fits, strict=True)))


def _fit_unevenly(across: Floats, spacing: float) -> tuple[Floats, Ints, Ints]:
    """The worse of the widest row and the narrowest lane."""
    order = np.argsort(across, axis=1)
    each = np.arange(len(across))
    across = np.take_along_axis(across, order, axis=1)
    gaps = np.diff(across, axis=1, prepend=-np.inf)
    opens_a_row = gaps > spacing / 2
    opener = np.maximum.accumulate(opens_a_row * np.arange(across.shape[1]), axis=1)
    too_wide = across - np.take_along_axis(across, opener, axis=1) - WIDTH
    too_narrow = np.where(opens_a_row, spacing - gaps, -np.inf)
    row = too_wide.argmax(axis=1)
    lane = too_narrow.argmax(axis=1)
    is_row = too_wide[each, row] >= too_narrow[each, lane]
    ahead = np.where(is_row, row, lane - 1)
    behind = np.where(is_row, opener[each, row], lane)
    return (
        np.maximum(too_wide[each, row], too_narrow[each, lane]),
        order[each, ahead],
        order[each, behind],
    )


def _fit_evenly(across: Floats, spacing: float) -> tuple[Floats, Ints, Ints]:
    """All rows folded onto one, and how wide that is."""
    order = np.argsort(across % spacing, axis=1)
    each = np.arange(len(across))
    folded = np.take_along_axis(across % spacing, order, axis=1)
    gaps = np.diff(folded, axis=1, append=folded[:, :1] + spacing)
    widest = gaps.argmax(axis=1)
    return (
        spacing - gaps[each, widest] - WIDTH,
        order[each, widest],
        order[each, (widest + 1) % across.shape[1]],
    )


def rows_along(xy: Floats, angle: float, spacing: float) -> list[Ints]:
    """The turbines of each row, in their order across the rows."""
    across = (xy - xy[0]) @ normals(np.array([angle]))[0]
    order = np.argsort(across)
    return np.split(order, 1 + np.flatnonzero(np.diff(across[order]) > spacing / 2))


def lane_widths(xy: Floats, angle: float, spacing: float) -> Floats:
    across = xy @ normals(np.array([angle]))[0]
    rows = rows_along(xy, angle, spacing)
    return np.array([across[after[0]] - across[before[-1]] for before, after in pairwise(rows)])
