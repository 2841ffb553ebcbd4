"""The directions of a rose as sectors: their probabilities, their widths, and finer ones."""

import numpy as np

from omwflo._0_base.arrays import Bools, Floats
from omwflo._0_base.errors import InputError, warn

_ROUNDING = 0.02  # how far the sum of a rounded table may exceed one, or miss a hundred
_WORTH_A_WORD = 0.002  # a sum that misses one by more changes the AEP by as much
_GAP = 1.5  # sector widths between two directions, beyond which they are not neighbours
_WIDEST = 45.0  # degrees, for a sector of a rose that has narrower ones


def as_fractions(probability: Floats, name: str = "probability") -> Floats:
    """Probabilities that sum to one at most, from fractions or from percent."""
    total = probability.sum()
    if abs(total / 100.0 - 1.0) <= _ROUNDING:
        return probability / 100.0
    if not 0.0 < total <= 1.0 + _ROUNDING:
        raise InputError(f"{name} sums to {total:.6g}; make it sum to 1, or to 100 for percent.")
    return probability


def remark_on_sum(place: object, total: float) -> None:
    if abs(total - 1.0) > _WORTH_A_WORD:
        warn(
            f"{place}: the probabilities sum to {total:.4g}, and are used as they stand, so the "
            f"AEP is that of {100 * total:.1f} % of a year. Unless that is meant, correct them."
        )


def is_closing_copy(directions: Floats, probability: Floats) -> Bools:
    """Marks a row that only closes the circle, as one at 360° that repeats the one at 0°.

    Two equal rows may also be the halves of one sector. The sum tells which is meant.
    """
    rows = probability.reshape(len(directions), -1)
    first = directions.argmin()
    last = directions.argmax()
    copy = np.zeros(len(directions), dtype=bool)
    if directions[last] - directions[first] == 360.0 and np.allclose(rows[first], rows[last]):
        total = rows.sum()
        whole = 100.0 if total > 10.0 else 1.0
        copy[last] = abs(total - rows[last].sum() - whole) < abs(total - whole)
    return copy


def sector_edges(directions: Floats) -> tuple[Floats, Floats]:
    """Of sorted directions. A sector reaches halfway to a neighbour, but not out into a gap."""
    after = np.diff(directions, append=directions[0] + 360.0)
    before = np.roll(after, 1)
    width = np.minimum(np.minimum(before, after), max(_WIDEST, after.min()))
    beside = np.maximum(np.roll(width, 1), np.roll(width, -1))
    width = np.where(width > _GAP * beside, beside, width)  # a lone direction between two gaps
    before, after = (np.where(gap > _GAP * width, width, gap) for gap in (before, after))
    return directions - before / 2, directions + after / 2


def spreading(directions: Floats, count: int, first: float = 0.0) -> Floats:
    """(count, directions): the share of each sector that falls to each evenly spaced direction."""
    opens, closes = sector_edges(directions)
    fine = first + (np.arange(count + 1) - 0.5) * (360.0 / count)
    passed = sum(
        np.clip((fine[:, None] + turn - opens) / (closes - opens), 0, 1) for turn in (-360, 0, 360)
    )
    return np.diff(passed, axis=0)


def interpolation(directions: Floats, to: Floats) -> Floats:
    """(to, directions): the weights that interpolate linearly around the compass."""
    units = np.eye(len(directions))
    return np.transpose([np.interp(to, directions, unit, period=360) for unit in units])
