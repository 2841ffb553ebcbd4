"""Corrects the surrogate by an exact solution.

Its tables take each rotor's thrust at nearly the free speed. But a waked rotor has a higher thrust,
so a turbine in a *chain*, with others both upwind and downwind of it, passes on a deeper wake. That
loss goes by its deficit at one heading times its deficit at the opposite one.
"""

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._2_physics.wakes.surrogate.kernels import COLUMNS, MARGIN, Tables
from omwflo._2_physics.wakes.surrogate.surrogate import Surrogate, unwaked_energy
from omwflo._2_physics.wind import Wind

_PRIOR = 0.02  # a deficit at which no correction counts as one sample, for farms with few wakes


def calibrated(surrogate: Surrogate, wind: Wind, exact: Floats) -> Tables:
    """``exact`` is the GWh in each direction of the layout that the surrogate holds."""
    tables = surrogate.state.tables
    energy, deficit = surrogate.by_heading
    unwaked = unwaked_energy(tables)[surrogate.state.kind[: len(energy)]]
    half = tables.headings // 2
    shapes = deficit, deficit**2, deficit * np.roll(deficit, half, axis=1)
    terms = np.transpose([(unwaked * shape).sum(axis=0, dtype=float) for shape in shapes])
    shares = wind.sector_shares(tables.headings, 360.0 * tables.first_heading)
    errors = shares @ exact - energy.sum(axis=0, dtype=float)
    prior = unwaked.mean() * _PRIOR * np.eye(len(shapes))
    *by_order, by_chain = np.linalg.lstsq(np.vstack([terms, prior]), np.append(errors, [0, 0, 0]))[
        0
    ]
    polynomials = tables.energy.reshape(tables.types, -1, COLUMNS).copy()
    polynomials[:, 1:3] += np.array(by_order)[:, None] * polynomials[:, :1]
    both_ways = (unwaked + np.roll(unwaked, half, axis=1)).mean(axis=0)
    chain = by_chain * both_ways[(np.arange(COLUMNS) - MARGIN) % tables.headings]
    return tables._replace(
        energy=polynomials.ravel(), chain=chain.astype(np.float32), is_chained=True
    )
