"""From the kernels' partials, which are by a turbine's traits, to those by its place and size."""

import math

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.simd import WIDTH
from omwflo._2_physics.power import Power
from omwflo._2_physics.sizing import Change, Sizing
from omwflo._2_physics.wakes.downwind.derivatives import EAST, STRETCH, Shadow
from omwflo._2_physics.wakes.downwind.field import Field
from omwflo._2_physics.wakes.downwind.stages import (
    AMBIENT,
    DIAMETER,
    EXPANSION,
    HEIGHT,
    INFLOW,
    OF_SOURCE,
    TRAITS,
    Routines,
)


def shadow_of(field: Field, routines: Routines, by_speed: Floats | None = None) -> Shadow:
    tables = field.pairs, field.geometry, field.rotor, field.terms
    pairs, geometry, rotor, terms = (aligned_zeros(*table.shape) for table in tables)
    traits = np.zeros((*field.traits.shape[:2], TRAITS + 3))
    by_speed = (
        aligned_zeros(2, len(field.kind), field.free.shape[1]) if by_speed is None else by_speed
    )
    return Shadow(routines, traits, pairs, geometry, rotor, terms, by_speed)


def chain_of(power: Power, field: Field) -> Floats:
    """(sectors, turbines, TRAITS + 3, 5): by x, y and the three sizes of each turbine."""
    count = len(power.kind)
    traits = field.traits[:, :count]
    diameter, height, rating = (sizes[power.type_index] for sizes in power.sizing)
    chain = np.zeros((*traits.shape[:2], TRAITS + 3, 5))
    chain[..., EAST:, :2] = np.eye(2)
    chain[..., DIAMETER, 2] = chain[..., HEIGHT, 3] = 1.0
    chain[..., INFLOW, 3] = traits[..., INFLOW] * power.case.wind_rose.shear_exponent / height
    chain[..., STRETCH, 2], chain[..., STRETCH, 4] = 2 / 3 / diameter, -1 / 3 / rating
    if power.local:
        relative = power.local.relative_derivatives[:, :count]
        chain[:, :, INFLOW : AMBIENT + 1, [0, 1, 3]] += traits[..., INFLOW:, None] * relative
    return chain


def pulled_back(power: Power, field: Field, shadow: Shadow, direct: Floats | float = 0.0) -> Change:
    """``direct`` is (turbines, 5), and is added to what the shadow gives."""
    shared = shadow.pairs.sum(axis=(0, 2))
    shadow.traits[0, 0, :TRAITS] += shared[OF_SOURCE:].reshape(2, TRAITS).sum(axis=0)
    by = (
        np.einsum("stc,stcv->tv", shadow.traits[:, : len(power.kind)], chain_of(power, field))
        + direct
    )
    by_size = np.zeros((len(power.sizing[0]), 3))
    np.add.at(by_size, power.type_index, by[:, 2:])
    return Change(by[:, :2], float(shared[EXPANSION]), Sizing(*by_size.T))


def aligned_zeros(*shape: int) -> Floats:
    """No SIMD vector then straddles two lines of the cache."""
    spare = np.zeros(math.prod(shape) + WIDTH)
    start = -spare.ctypes.data // 8 % WIDTH
    return spare[start : start + math.prod(shape)].reshape(shape)
