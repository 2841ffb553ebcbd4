"""The terms that a plant's cost is made of, and the figures that are made from them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case.case import Case
from omwflo._1_case.costs import Costs, costs_by_type
from omwflo._3_terms.fast_forms import FastForms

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

    def _join(self, forms: FastForms) -> None:
        forms.costs.append(self)


class Expense(NamedTuple):
    """An input of the components that make the LCOE and the NPV."""

    variable: str  # in the plant's Group
    label: str  # in a result
    is_yearly: bool = False  # or else it is capital
    default: float = 0.0
    units: str | None = None  # money has none, since the currency is the user's
    price: float = 1.0  # of one unit of the variable

    def in_a_year(self, recovery_factor: float) -> float:
        """What one unit of the variable costs in each year of the plant's life."""
        if self.is_yearly:
            return self.price
        return self.price * recovery_factor


def expenses_of(costs: Costs, case: Case) -> list[Expense]:
    """Those of the turbines start at the values for the case's own."""
    total = {name: each[case.type_index].sum() for name, each in costs_by_type(costs, case).items()}
    return [
        Expense("turbine_cost", "turbines", default=total["turbine_cost"]),
        Expense("foundation_cost", "foundations"),
        Expense("cable_cost", "cables"),
        *([Expense("road_cost", "roads")] if costs.roads else []),
        *([Expense("fixed_cost", "fixed", default=costs.fixed_cost)] if costs.fixed_cost else []),
        Expense("operating_cost", "operation", is_yearly=True, default=total["operating_cost"]),
    ]
