"""Piecewise cubic functions: power curves, and the mean power of a whole speed distribution."""

from typing import NamedTuple

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._case.turbine import CubicPower, Curve
from omwflo._compiled.jit import inline

_CELLS = 2048


class Pieces(NamedTuple):
    """Piece p covers ``starts[p]`` up to the next start. The first starts at 0."""

    starts: Floats  # (pieces,)
    coefficients: Floats  # (pieces, 4) of 1, u, u² and u³


class Curves(NamedTuple):
    """Several piecewise cubics on the same pieces, with an index that finds a piece at once."""

    ends: Floats  # (pieces,)
    coefficients: Floats  # (pieces, curves, 4)
    piece_of_cell: Ints  # (cells,) the piece in which each equal cell of the range starts
    cells_per_unit: float


def pieces_of(curve: CubicPower | Curve, factor: float = 1.0) -> Pieces:
    """A curve times ``factor``, against the speed. The last piece is the stop above cut-out."""
    if isinstance(curve, CubicPower):
        rated, cut_in = curve.rated_power, curve.cut_in
        rise = np.array([-(cut_in**3), 3 * cut_in**2, -3 * cut_in, 1.0])
        starts = np.array([cut_in, curve.rated_speed, curve.cut_out])
        running = np.array([rise * rated / (curve.rated_speed - cut_in) ** 3, [rated, 0, 0, 0]])
    else:
        starts, widths = curve.speeds, np.diff(curve.speeds)
        slopes = np.diff(curve.values) / np.where(widths > 0.0, widths, np.inf)
        running = np.zeros((len(slopes), 4))
        running[:, 0], running[:, 1] = curve.values[:-1] - slopes * starts[:-1], slopes
    # A turbine still runs at exactly its cut-out speed, which is often one of the rose's.
    starts = np.concatenate([[0.0], starts[:-1], starts[-1:] * (1.0 + 1e-12)])
    return Pieces(starts, factor * np.pad(running, ((1, 1), (0, 0))))


def side_by_side(curves: list[Pieces]) -> Curves:
    starts = np.unique(np.concatenate([curve.starts for curve in curves]))
    chosen = [c.coefficients[np.searchsorted(c.starts, starts, side="right") - 1] for c in curves]
    return _indexed(starts, np.stack(chosen, axis=1), span=40.0)


def values(pieces: Pieces, at: Floats) -> Floats:
    at = np.maximum(at, 0.0)
    coefficients = pieces.coefficients[np.searchsorted(pieces.starts, at, side="right") - 1]
    return np.polynomial.polynomial.polyval(at, np.moveaxis(coefficients, -1, 0), tensor=False)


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


def mean_over_speeds(pieces: Pieces, speeds: Floats, probability: Floats) -> Curves:
    """For each row of ``probability``, the mean of the curve at ``w * speeds``, against w."""
    blowing = speeds > 0.0
    speeds, probability = speeds[blowing], probability[:, blowing]
    starts = np.unique(np.append(pieces.starts[:, None] / speeds, 0.0))
    starts = starts[starts < 1.25]  # no wake speeds the wind up
    inside = (starts + np.append(starts[1:], 1.25)) / 2
    piece = np.searchsorted(pieces.starts, np.outer(inside, speeds), side="right") - 1
    by_speed = pieces.coefficients[piece] * speeds[:, None] ** np.arange(4)  # (pieces, speeds, 4)
    return _indexed(starts, probability @ by_speed, span=1.25)


def _indexed(starts: Floats, coefficients: Floats, span: float) -> Curves:
    piece_of_cell = np.searchsorted(starts, np.arange(_CELLS) * (span / _CELLS), side="right") - 1
    ends = np.append(starts[1:], np.inf)
    return Curves(
        ends, np.ascontiguousarray(coefficients), piece_of_cell.astype(np.uint32), _CELLS / span
    )


@inline
def look_up(curves: Curves, curve: int, at: float) -> tuple[float, float]:
    """The value and slope of one of the curves."""
    at = min(at, 1e9) if at > 0.0 else 0.0  # NaN too, which must not become an index
    # Unsigned indices spare numba's test for counting from the end.
    piece = np.uint64(
        curves.piece_of_cell[np.uint64(min(at * curves.cells_per_unit, _CELLS - 1.0))]
    )
    while at >= curves.ends[piece]:
        piece += np.uint64(1)
    c = curves.coefficients[piece, np.uint64(curve)]
    return c[0] + at * (c[1] + at * (c[2] + at * c[3])), c[1] + at * (2 * c[2] + at * 3 * c[3])
