"""Piecewise cubic functions: power curves, and the mean power of a whole speed distribution."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.elementary import maximum, minimum
from omwflo._0_base.compiled.jit import inline
from omwflo._0_base.compiled.memory import gather_rows, load
from omwflo._0_base.compiled.simd import WIDTH, Vector, lane_bits, lane_numbers, where
from omwflo._1_case.turbine import CubicPower, Curve

_CELLS = 512
_HIGHEST_SPEED = 40.0  # m/s that an index covers; beyond it, pieces are searched
_FEW_PIECES = 64  # with more, stepping through them is slower than the index


class Pieces(NamedTuple):
    """Piece p covers ``starts[p]`` up to the next start. The first starts at 0."""

    starts: Floats  # (pieces,)
    coefficients: Floats  # (pieces, 4) of 1, u, u² and u³


class Curves(NamedTuple):
    """Several piecewise cubics on the same pieces, with an index that finds a piece at once."""

    coefficients: Floats  # (pieces, curves, 4)
    bounds: Floats  # (pieces, 4) a piece's number, where it ends, and where the next two end
    cells: Floats  # (cells, 4) the bounds of the piece in which each equal cell of the range starts
    cells_per_unit: float


class TurbineCurves(NamedTuple):
    """Thrust and power against the speed. In most cells of a fine grid, both are straight lines."""

    curves: Curves  # type by type, its thrust and its power in MW
    lines: Floats  # (types, cells, 4) both intercepts and derivatives; -inf in a cell with a bend
    cells_per_unit: float


class DirectionCurves(NamedTuple):
    """One curve for each direction, against the fraction of the wind that wakes leave."""

    curves: Curves
    by_piece: Floats  # (pieces, 4, curves) the same coefficients; empty for many pieces
    starts: Floats  # (pieces + 1,)
    unwaked: int  # the piece that holds 1


def pieces_of(curve: CubicPower | Curve, factor: float = 1.0) -> Pieces:
    """A curve times ``factor``, against the speed. The last piece is the stop above cut-out."""
    if isinstance(curve, CubicPower):
        rated = curve.rated_power
        cut_in = curve.cut_in
        rise = np.array([-(cut_in**3), 3 * cut_in**2, -3 * cut_in, 1.0])
        starts = np.array([cut_in, curve.rated_speed, curve.cut_out])
        running = np.array([rise * rated / (curve.rated_speed - cut_in) ** 3, [rated, 0, 0, 0]])
    else:
        starts = curve.speeds
        widths = np.diff(curve.speeds)
        derivatives = np.diff(curve.values) / np.where(widths > 0.0, widths, np.inf)
        running = np.zeros((len(derivatives), 4))
        running[:, 0], running[:, 1] = curve.values[:-1] - derivatives * starts[:-1], derivatives
    # A turbine still runs at exactly its cut-out speed, which is often one of the rose's.
    starts = np.concatenate([[0.0], starts[:-1], starts[-1:] * (1.0 + 1e-12)])
    return Pieces(starts, factor * np.pad(running, ((1, 1), (0, 0))))


def turbine_curves(thrust: list[Pieces], power: list[Pieces]) -> TurbineCurves:
    both = [curve for pair in zip(thrust, power, strict=True) for curve in pair]
    starts = np.unique(np.concatenate([curve.starts for curve in both]))
    table = np.stack([c.coefficients[_piece_number(c.starts, starts)] for c in both], axis=1)
    is_on_eighths = np.allclose(8 * starts, np.round(8 * starts), rtol=1e-9)
    cells_per_unit = 8.0 if is_on_eighths else 128.0  # powers of two, so that no rounding errs
    edges = np.arange(_HIGHEST_SPEED * cells_per_unit + 1) / cells_per_unit
    piece = _piece_number(starts, edges)
    is_straight = np.append(np.searchsorted(starts, edges[1:]) - 1 == piece[:-1], False)
    is_straight &= ~table[piece, :, 2:].any(axis=(1, 2))
    lines = table[piece, :, :2].reshape(len(edges), len(power), 4)
    lines[~is_straight] = -np.inf
    return TurbineCurves(
        _indexed(starts, table, _HIGHEST_SPEED), lines.swapaxes(0, 1).copy(), cells_per_unit
    )


def values(pieces: Pieces, at: Floats) -> Floats:
    at = np.maximum(at, 0.0)
    coefficients = pieces.coefficients[_piece_number(pieces.starts, at)]
    return np.polynomial.polynomial.polyval(at, np.moveaxis(coefficients, -1, 0), tensor=False)


def derivative_of(pieces: Pieces) -> Pieces:
    return pieces._replace(coefficients=np.roll(pieces.coefficients * np.arange(4), -1, axis=1))


def stretched(pieces: Pieces, factor: float) -> Pieces:
    """The curve read at ``factor`` times the speed, stopping at the same cut-out as before."""
    if factor == 1.0:
        return pieces
    cut_out = pieces.starts[-1]
    last = np.polynomial.polynomial.polyval(cut_out, pieces.coefficients[-2])
    held = np.vstack([pieces.coefficients[:-1] * factor ** np.arange(4), [last, 0.0, 0.0, 0.0]])
    running = pieces.starts / factor < cut_out
    return Pieces(
        np.append(pieces.starts[running] / factor, cut_out), np.vstack([held[running], np.zeros(4)])
    )


def mean_over_speeds(pieces: Pieces, speeds: Floats, probability: Floats) -> DirectionCurves:
    """For each row of ``probability``, the mean of the curve at ``w * speeds``, against w."""
    blowing = speeds > 0.0
    speeds = speeds[blowing]
    probability = probability[:, blowing]
    starts = np.unique(np.append(pieces.starts[:, None] / speeds, 0.0))
    starts = starts[starts < 1.25]  # no wake speeds the wind up
    inside = (starts + np.append(starts[1:], 1.25)) / 2
    piece = _piece_number(pieces.starts, np.outer(inside, speeds))
    by_speed = pieces.coefficients[piece] * speeds[:, None] ** np.arange(4)  # (pieces, speeds, 4)
    coefficients = np.pad(probability @ by_speed, ((0, 0), (0, WIDTH), (0, 0)))
    few = coefficients if len(starts) <= _FEW_PIECES else coefficients[:0]
    return DirectionCurves(
        _indexed(starts, coefficients, span=1.25),
        np.ascontiguousarray(few.transpose(0, 2, 1)),
        np.append(starts, np.inf),
        int(_piece_number(starts, np.array(1.0))),
    )


def _piece_number(starts: Floats, at: Floats) -> Ints:
    return np.searchsorted(starts, at, side="right") - 1


def _indexed(starts: Floats, coefficients: Floats, span: float) -> Curves:
    piece_of_cell = _piece_number(starts, np.arange(_CELLS) * (span / _CELLS))
    ends = sliding_window_view(np.append(starts[1:], [np.inf] * 3), 3)
    bounds = np.ascontiguousarray(np.column_stack([np.arange(len(starts)), ends]))
    return Curves(np.ascontiguousarray(coefficients), bounds, bounds[piece_of_cell], _CELLS / span)


@inline
def look_up_turbine(table: TurbineCurves, kind: int, speed: Vector) -> tuple[Vector, ...]:
    """The thrust and its slope, then the power and its slope."""
    speed = maximum(speed, 0.0)  # NaN too, which must not become an index
    cell = minimum(speed, _HIGHEST_SPEED) * table.cells_per_unit
    line = gather_rows(table.lines[np.uint64(kind)], cell)
    if lane_bits(line[0] <= -np.inf):
        return _look_up_bends(table.curves, kind, speed)
    return line[0] + line[1] * speed, line[1], line[2] + line[3] * speed, line[3]


@inline
def _look_up_bends(curves: Curves, kind: int, speed: Vector) -> tuple[Vector, ...]:
    piece = _piece_at(curves, speed)
    thrust = _read_piece(curves, piece, 2 * kind, speed)
    return thrust + _read_piece(curves, piece, 2 * kind + 1, speed)


@inline
def _piece_at(curves: Curves, at: Vector) -> Vector:
    at = minimum(at, 1e9)
    bounds = gather_rows(curves.cells, minimum(at * curves.cells_per_unit, _CELLS - 1.0))
    while True:
        piece = bounds[0]
        piece = where(at >= bounds[2], piece + 2.0, where(at >= bounds[1], piece + 1.0, piece))
        if not lane_bits(at >= bounds[3]):
            return piece
        bounds = gather_rows(curves.bounds, piece)


@inline
def _read_piece(curves: Curves, piece: Vector, curve: Vector, at: Vector) -> tuple[Vector, Vector]:
    return _cubic(
        gather_rows(curves.coefficients, piece * curves.coefficients.shape[1] + curve), at
    )


@inline
def look_up_directions(table: DirectionCurves, first: int, at: Vector) -> tuple[Vector, Vector]:
    """The values and derivatives of the curves from ``first`` on, one in each lane.

    Most deficits are small, so stepping down from the unwaked piece soon serves every lane.
    """
    piece = np.uint64(table.unwaked)
    at = maximum(at, 0.0)
    if not len(table.by_piece) or lane_bits(at >= table.starts[piece + np.uint64(1)]):
        return _read_piece(table.curves, _piece_at(table.curves, at), first + lane_numbers(), at)
    value, slope = _cubic(_across(table.by_piece[piece], first), at)
    while True:
        below = at < table.starts[piece]
        if not lane_bits(below):
            return value, slope
        piece -= np.uint64(1)
        lower_value, lower_slope = _cubic(_across(table.by_piece[piece], first), at)
        value = where(below, lower_value, value)
        slope = where(below, lower_slope, slope)


@inline
def _across(rows: Floats, first: int) -> tuple[Vector, ...]:
    return (
        load(rows, (0, first)),
        load(rows, (1, first)),
        load(rows, (2, first)),
        load(rows, (3, first)),
    )


@inline
def _cubic(c: tuple[Vector, ...], at: Vector) -> tuple[Vector, Vector]:
    return c[0] + at * (c[1] + at * (c[2] + at * c[3])), c[1] + at * (2 * c[2] + at * 3 * c[3])
