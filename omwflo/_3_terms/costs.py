"""The terms that a plant's cost is made of, and the figures that are made from them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats

MWH_PER_GWH = 1e3


class CostTerm(NamedTuple):
    """How an output of a component follows the layout, up to a constant.

    A component declares it in ``layout_terms()``. A search then judges moves by it, and leaves the
    component to score whole layouts, so it need only be near the truth.

    Attributes
    ----------
    by_place : callable, optional
        From positions of shape (points, 2) in metres to what one turbine adds at each, of shape
        (points,). NaN bars a place.
    tree_price : float
        What each metre of the turbines' minimum spanning tree adds.
    roots : ndarray of shape (roots, 2)
        The substations that this tree starts from, in metres.
    """

    by_place: Callable[[Floats], Floats] | None = None
    tree_price: float = 0.0
    roots: Floats = np.empty((0, 2))


class Expense(NamedTuple):
    variable: str  # in the plant's Group
    label: str  # in a result
    description: str
    is_yearly: bool  # or else it is capital


EXPENSES = (
    Expense("turbine_cost", "turbines", "Cost of all turbines", False),
    Expense("foundation_cost", "foundations", "Cost of all foundations", False),
    Expense("cable_cost", "cables", "Cost of all array cables", False),
    Expense("operating_cost", "operation", "Cost of a year's operation", True),
)


def lcoe_weights(recovery_factor: float, aep: float) -> Floats:
    """The LCOE for each MWh is the sum of the ``EXPENSES`` times these. The AEP is in GWh."""
    return _yearly_shares(recovery_factor) / (MWH_PER_GWH * aep)


def npv_weights(recovery_factor: float, energy_price: float) -> tuple[float, Floats]:
    """What a GWh of AEP adds to the net present value, and what the ``EXPENSES`` do."""
    annuity = 1.0 / recovery_factor
    return annuity * MWH_PER_GWH * energy_price, -annuity * _yearly_shares(recovery_factor)


def _yearly_shares(recovery_factor: float) -> Floats:
    return np.array([1.0 if expense.is_yearly else recovery_factor for expense in EXPENSES])
