"""Elementary functions on lanes. The C library's would be called once for each lane."""

import math

from omwflo._compiled.jit import inline
from omwflo._compiled.lanes import (
    Lanes,
    absolute,
    exponent_to_low_bits,
    low_bits_to_exponent,
    sqrt,
    where,
)

_LN_2 = math.log(2.0)
# Adding this rounds to a whole number k, and leaves k's exponent field in the lowest bits.
_ROUNDER = 1.5 * 2.0**52 + 1023.0


@inline
def minimum(left: Lanes, right: Lanes) -> Lanes:
    return where(left < right, left, right)


@inline
def maximum(left: Lanes, right: Lanes) -> Lanes:
    return where(left > right, left, right)


@inline
def exp(x: Lanes) -> Lanes:
    """e to the power x, for x below 700, to a relative error of 1e-11."""
    x = maximum(x, -300.0)  # its square is still a normal number; subnormal ones are slow
    rounded = x * (1.0 / _LN_2) + _ROUNDER
    r = x - (rounded - _ROUNDER) * _LN_2
    # The Taylor series, paired up so that its terms do not wait for one another.
    r2 = r * r
    r4 = r2 * r2
    low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = 1 / 40320 + r * (1 / 362880)
    return (low + r4 * (middle + r4 * high)) * low_bits_to_exponent(rounded)


@inline
def _odd_series(z: Lanes, sign: float, terms: int) -> Lanes:
    """z + sign z³/3 + z⁵/5 + …: artanh for sign 1, and arctan for sign -1. ``terms`` is even."""
    square = sign * z * z
    fourth = square * square
    even = odd = 0.0 * z  # two chains that do not wait for each other
    for term in range(terms - 2, -1, -2):
        even, odd = even * fourth + 1.0 / (2 * term + 1), odd * fourth + 1.0 / (2 * term + 3)
    return z * (even + square * odd)


@inline
def log(x: Lanes) -> Lanes:
    """The natural logarithm of a positive number, to within 1e-13."""
    twos = exponent_to_low_bits(math.sqrt(2.0) * x) - (2.0**52 + 1023.0)
    near_one = x * low_bits_to_exponent(_ROUNDER - twos)
    return twos * _LN_2 + 2.0 * _odd_series((near_one - 1.0) / (near_one + 1.0), 1.0, 8)


@inline
def arccos(x: Lanes) -> Lanes:
    """To within 1e-11, from the tangent of an eighth of the angle."""
    quarter_cosine = sqrt(0.5 + 0.5 * sqrt(0.5 + 0.5 * x))
    tangent = sqrt(0.5 - 0.5 * x) / (2.0 * quarter_cosine * (1.0 + quarter_cosine))
    return 8.0 * _odd_series(tangent, -1.0, 14)


@inline
def rough_bearing(east: Lanes, north: Lanes) -> Lanes:
    """The compass bearing of a vector in turns, from 0 to 1, to within 0.005 degrees."""
    across, along = absolute(east), absolute(north)
    t = minimum(across, along) / (maximum(across, along) + 1e-30)
    t2 = t * t
    # A minimax fit of arctan(t) / 2π on [0, 1].
    turns = t * (0.15902982 + t2 * (-0.05111658 + t2 * (0.02327869 + t2 * -0.00620490)))
    turns = where(across > along, 0.25 - turns, turns)
    turns = where(north < 0.0, 0.5 - turns, turns)
    return where(east < 0.0, 1.0 - turns, turns)
