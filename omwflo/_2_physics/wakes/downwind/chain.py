"""From the kernels' partials, which are by a turbine's traits, to those by its place and size."""

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._2_physics.power import Power
from omwflo._2_physics.sizing import Change
from omwflo._2_physics.wakes.downwind.derivatives import COLUMNS, EAST, NORTH, STRETCH, WIDENING
from omwflo._2_physics.wakes.downwind.field import Field
from omwflo._2_physics.wakes.downwind.stages import AMBIENT, DIAMETER, HEIGHT, INFLOW


def chain_of(power: Power, field: Field) -> Floats:
    """(sectors, turbines, COLUMNS, 5): by x, y and the three sizes of each turbine."""
    count = len(power.kind)
    traits = field.traits[:, :count]
    diameter, height, rating = (sizes[power.type_index] for sizes in power.sizing)
    chain = np.zeros((*traits.shape[:2], COLUMNS, 5))
    chain[..., EAST, 0] = chain[..., NORTH, 1] = 1.0
    chain[..., DIAMETER, 2] = chain[..., HEIGHT, 3] = 1.0
    chain[..., INFLOW, 3] = traits[..., INFLOW] * power.case.wind_rose.shear_exponent / height
    chain[..., STRETCH, 2], chain[..., STRETCH, 4] = 2 / 3 / diameter, -1 / 3 / rating
    if power.local:
        relative = power.local.relative_derivatives[:, :count]
        chain[:, :, INFLOW : AMBIENT + 1, [0, 1, 3]] += traits[..., INFLOW:, None] * relative
    return chain


def pulled_back(
    power: Power, field: Field, by_trait: Floats, direct: Floats | float = 0.0
) -> Change:
    """From the ``traits`` of a shadow. ``direct`` is (turbines, 5), and is added to that."""
    if not power.local:  # on a wind map, the groups are the sectors
        by_trait = by_trait.sum(axis=0, keepdims=True)
    by = np.einsum("stc,stcv->tv", by_trait[:, : len(power.kind)], chain_of(power, field))
    derivatives = Change.of_turbines(by + direct, power.type_index, len(power.sizing[0]))
    return derivatives._replace(expansion=float(by_trait[:, 0, WIDENING].sum()))
