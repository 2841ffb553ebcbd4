"""What the kernels know of a layout in the wind.

In one wind direction, ``index`` numbers the turbines in downwind order.
"""

from typing import NamedTuple

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.jit import inline
from omwflo._0_base.compiled.memory import address
from omwflo._2_physics.curves import TurbineCurves
from omwflo._2_physics.wakes.downwind.stages import (
    Routines,
)
from omwflo._2_physics.wakes.models.reach import Reach

# Rows of ``frame``: a turbine's place, where its wake begins, and where the two lines that bound
# the wake would cross ALONG = 0.
ALONG, ACROSS, BEGINS, LEFT, RIGHT = range(FRAME := 5)
# Rows of ``conditions``: the deficit by blockage, the sine of the yaw angle, and the factor on the
# speed at which a yawed rotor's curves are read.
BLOCKAGE, SINE, FACING = range(CONDITIONS := 3)


class Field(NamedTuple):
    """A layout in the wind. Speed axes are padded to whole SIMD vectors."""

    routines: Routines
    squared: bool  # whether deficits add as squares
    reach: Reach  # with ξ applied, as the next
    turbulence_reach: Reach
    highest_turbulence: float
    curves: TurbineCurves
    downwind: Floats  # (directions, 2) unit vectors
    free: Floats  # (directions, speeds) m/s
    turbulence: Floats  # (directions, speeds)
    sector: Ints  # (directions,)
    group: Ints  # (directions,) those of one group add up their derivatives, in one thread
    directions: Ints  # those that this thread solves
    traits: Floats  # (sectors, turbines, TRAITS)
    is_uniform: bool  # whether all have the same traits, which ``pairs`` then holds throughout
    kind: Ints  # (turbines,)
    xy: Floats
    conditions: Floats  # (CONDITIONS, turbines, directions, speeds); empty without yaw or blockage
    # The rest is scratch. Turbines are in downwind order.
    order: Ints  # (turbines,) the turbines in downwind order
    frame: Floats  # (FRAME, padded turbines)
    first_pair: Ints  # (turbines, 2) where its pairs begin and end
    nearest: Ints  # (turbines,) the last that wakes it, or -1
    source: Ints  # (pairs,)
    target: Ints
    queue: Ints  # of jobs for a routine
    turbulence_queue: Ints
    pairs: Floats  # tables, as routines take them
    geometry: Floats
    sums: Floats  # (turbines of a front, blocks, rows, WIDTH)
    rotor: Floats  # (turbines, blocks, rows, WIDTH)
    terms: Floats  # likewise
    calm: Floats  # (turbines,) how far its turbulence is below the highest


@inline
def cell(table: Floats, pair: int) -> int:
    """The address of a pair's column."""
    return address(table, (pair >> 3, 0, pair & 7))


@inline
def block_of(tables: Floats, index: int) -> int:
    return address(tables, (index, 0, 0, 0))
