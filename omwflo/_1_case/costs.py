"""The economics of a plant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.by_type import for_each_type
from omwflo._1_case.case import Case
from omwflo._1_case.grid import locate
from omwflo._1_case.plant import CableType


@dataclass(frozen=True, eq=False, kw_only=True)
class Costs:
    """A plant's economics. All money is in one currency.

    Parameters
    ----------
    discount_rate : float
        As a fraction.
    lifetime : float
        In years.
    turbine_cost : float or mapping
        For each turbine, without the foundation and the cables that are priced here. It may be a
        mapping from the types' names.
    operating_cost : float or mapping
        For each turbine and year, likewise.
    foundation_cost : float or pair of sequences, default 0
        For each turbine: one number, or rising depths in metres and the cost at each.
    cables : sequence of CableType, optional
        They replace the case's cable types.
    currency : str, optional
        Only a label.
    energy_price : float, optional
        For each MWh. The net present value needs it.
    """

    discount_rate: float
    lifetime: float
    turbine_cost: float | Mapping[str, float]
    operating_cost: float | Mapping[str, float]
    foundation_cost: float | tuple[Sequence[float], Sequence[float]] = 0.0
    cables: Sequence[CableType] = ()
    currency: str = ""
    energy_price: float | None = None

    def __post_init__(self) -> None:
        checks.settle(
            self,
            discount_rate=checks.number(
                "discount_rate", self.discount_rate, 0.0, 0.5, "(a fraction)"
            ),
            lifetime=checks.number("lifetime", self.lifetime, 1.0, 200.0, "years"),
            turbine_cost=_one_or_by_type("turbine_cost", self.turbine_cost),
            operating_cost=_one_or_by_type("operating_cost", self.operating_cost),
        )
        if self.energy_price is not None:
            checks.settle(self, energy_price=checks.number("energy_price", self.energy_price, 1e-6))
        for kind in self.cables:
            checks.instance("cables", kind, CableType)
        if not isinstance(self.foundation_cost, tuple | list):
            checks.settle(
                self, foundation_cost=checks.number("foundation_cost", self.foundation_cost, 0.0)
            )
            return
        if len(self.foundation_cost) != 2:
            raise InputError("foundation_cost must be one number, or depths and costs.")
        depths = checks.numbers("foundation_cost.depths", self.foundation_cost[0], 1, 0.0)
        costs = checks.numbers("foundation_cost.costs", self.foundation_cost[1], 1, 0.0)
        if len(depths) != len(costs) or len(depths) < 2 or (np.diff(depths) <= 0.0).any():
            raise InputError(
                f"foundation_cost has {len(depths)} depths and {len(costs)} costs; give two depths "
                "or more, in rising order, and one cost for each."
            )
        checks.settle(self, foundation_cost=(depths, costs))

    @property
    def recovery_factor(self) -> float:
        """The share of the capital that is paid each year."""
        rate = self.discount_rate
        return rate / (1.0 - (1.0 + rate) ** -self.lifetime) if rate else 1.0 / self.lifetime

    @property
    def depths(self) -> Floats:
        """Of the table of foundations; none if their cost is one number."""
        return np.asarray(
            self.foundation_cost[0] if isinstance(self.foundation_cost, tuple) else []
        )

    def foundation_at(self, depth: Floats) -> tuple[Floats, Floats]:
        """Price a foundation. The table's first and last lines go on beyond it.

        Parameters
        ----------
        depth : ndarray of shape (points,)
            In metres.

        Returns
        -------
        cost, derivative : ndarray of shape (points,)
            In the costs' currency, and in that currency for each metre of depth.
        """
        if not isinstance(self.foundation_cost, tuple):
            return np.full(depth.shape, self.foundation_cost), np.zeros(depth.shape)
        costs, row = np.asarray(self.foundation_cost[1]), locate(self.depths, depth)[0]
        per_metre = (np.diff(costs) / np.diff(self.depths))[row]
        return costs[row] + per_metre * (depth - self.depths[row]), per_metre


def costs_by_type(costs: Costs, case: Case) -> dict[str, Floats]:
    """(types,) for each of the two expenses that go by the turbines alone."""
    names = ("turbine_cost", "operating_cost")
    return {name: np.array(for_each_type(name, getattr(costs, name), case)) for name in names}


def has_cables(costs: Costs, case: Case) -> bool:
    """Whether the plant's cables are routed and priced."""
    is_priced = any(kind.price is not None for kind in case.cable_types)
    return bool(costs.cables) or (is_priced and case.substations is not None)


def _one_or_by_type(name: str, cost: Any) -> float | dict[str, float]:
    if isinstance(cost, Mapping):
        return {str(key): checks.number(f"{name}.{key}", value, 0.0) for key, value in cost.items()}
    return checks.number(name, cost, 0.0)
