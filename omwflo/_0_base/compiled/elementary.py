"""Elementary functions on SIMD vectors. The C library's would be called for each element."""

from omwflo._0_base.compiled.jit import inline
from omwflo._0_base.compiled.simd import Vector, absolute, where


@inline
def minimum(left: Vector, right: Vector) -> Vector:
    return where(left < right, left, right)


@inline
def maximum(left: Vector, right: Vector) -> Vector:
    return where(left > right, left, right)


@inline
def rough_bearing(east: Vector, north: Vector) -> Vector:
    """The compass bearing of a vector in turns, from 0 to 1, to within 0.005 degrees."""
    across = absolute(east)
    along = absolute(north)
    t = minimum(across, along) / (maximum(across, along) + 1e-30)
    t2 = t * t
    # A minimax fit of arctan(t) / 2π on [0, 1].
    turns = t * (0.15902982 + t2 * (-0.05111658 + t2 * (0.02327869 + t2 * -0.00620490)))
    turns = where(across > along, 0.25 - turns, turns)
    turns = where(north < 0.0, 0.5 - turns, turns)
    return where(east < 0.0, 1.0 - turns, turns)
