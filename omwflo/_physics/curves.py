"""Piecewise cubic functions: power curves, and the mean power of a whole speed distribution."""

from typing import NamedTuple

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._case.turbine import CubicPower
from omwflo._compiled.jit import inline

_CELLS = 2048


class Pieces(NamedTuple):
    """Piece p covers ``starts[p]`` up to the next start. The first starts at 0 and is 0 there."""

    starts: Floats  # (pieces,)
    coefficients: Floats  # (pieces, 4) of 1, u, u² and u³


class Curves(NamedTuple):
    """Several piecewise cubics on the same pieces, with an index that finds a piece at once."""

    ends: Floats  # (pieces,)
    coefficients: Floats  # (pieces, curves, 4)
    piece_of_cell: Ints  # (cells,) the piece in which each equal cell of the range starts
    cells_per_unit: float


def power_pieces(curve: CubicPower) -> Pieces:
    """Power in MW against speed in m/s. The last piece is the stop above cut-out."""
    rated, cut_in = curve.rated_power / 1e6, curve.cut_in
    rise = np.array([-(cut_in**3), 3 * cut_in**2, -3 * cut_in, 1.0])
    rise *= rated / (curve.rated_speed - cut_in) ** 3
    starts = np.array([0.0, cut_in, curve.rated_speed, curve.cut_out])
    return Pieces(starts, np.array([np.zeros(4), rise, [rated, 0.0, 0.0, 0.0], np.zeros(4)]))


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
    starts = np.unique(np.append(np.outer(pieces.starts, 1.0 / speeds), 0.0))
    inside = (starts + np.append(starts[1:], starts[-1] + 1.0)) / 2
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
