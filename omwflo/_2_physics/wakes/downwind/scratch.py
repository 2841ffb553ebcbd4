"""The tables that the kernels work in. Each thread has its own."""

import math
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.simd import WIDTH, padded
from omwflo._2_physics.wakes.downwind.derivatives import Shadow
from omwflo._2_physics.wakes.downwind.field import FRAME, Field
from omwflo._2_physics.wakes.downwind.stages import (
    MOST_TABLES,
    OF_SOURCE,
    ROTOR,
    TRAITS,
    Routines,
    Stages,
)

_PAIRS_AT_ONCE = 512  # their tables stay in the processor's nearest caches


def field_scratch(stages: Stages, count: int, blocks: int, usual_pair: Floats) -> dict[str, Any]:
    """By their names in a ``Field``. ``usual_pair`` fills the rows that all pairs may share."""
    room = padded(max(_PAIRS_AT_ONCE, 2 * count))
    pairs = np.empty((room // WIDTH, OF_SOURCE + 2 * TRAITS, WIDTH))
    pairs[:] = usual_pair[:, None]
    return {
        "frame": np.full((FRAME, padded(count)), np.inf),
        "first_pair": np.zeros((count, 2), dtype=np.int64),
        "nearest": np.zeros(count, dtype=np.int64),
        "source": np.zeros(room, dtype=np.int64),
        "target": np.zeros(room, dtype=np.int64),
        "queue": np.zeros(room * MOST_TABLES, dtype=np.int64),
        "turbulence_queue": np.zeros(room * MOST_TABLES, dtype=np.int64),
        "pairs": pairs,
        "geometry": aligned_zeros(room // WIDTH, len(stages.geometry), WIDTH),
        "sums": aligned_zeros(count, blocks, 3, WIDTH),
        "rotor": aligned_zeros(count, blocks, ROTOR, WIDTH),
        "terms": aligned_zeros(count, blocks, len(stages.terms), WIDTH),
        "calm": np.zeros(count),
    }


def shadow_of(field: Field, routines: Routines, traits: Floats, conditions: Floats) -> Shadow:
    """All threads share the last two, in which each has the entries of its own directions."""
    tables = field.pairs, field.geometry, field.rotor, field.terms
    pairs, geometry, rotor, terms = (aligned_zeros(*table.shape) for table in tables)
    by_speed = aligned_zeros(2, len(field.kind), field.free.shape[1])
    return Shadow(routines, traits, pairs, geometry, rotor, terms, by_speed, conditions)


def aligned_zeros(*shape: int) -> Floats:
    """No SIMD vector then straddles two lines of the cache."""
    spare = np.zeros(math.prod(shape) + WIDTH)
    start = -spare.ctypes.data // 8 % WIDTH
    return spare[start : start + math.prod(shape)].reshape(shape)
