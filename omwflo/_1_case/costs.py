"""The economics of a plant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, unknown
from omwflo._1_case import checks
from omwflo._1_case.by_type import for_each_type
from omwflo._1_case.case import Case
from omwflo._1_case.grid import locate
from omwflo._1_case.plant import CableType
from omwflo._1_case.prices import PriceSeries
from omwflo._1_case.roads import Roads

UNCERTAINTIES = ("wind_speed", "yearly_wind_speed", "wakes", "energy")
# Anything larger is a percentage, or the share that remains.
_MOST_LOST = 0.5
_MOST_UNCERTAIN = 1.0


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
    energy_price : float or PriceSeries, optional
        For each MWh: one price, or one for each hour's wind. The net present value needs it.
    roads : Roads, optional
        With them, access roads are routed and priced.
    fixed_cost : float, default 0
        Capital that no turbine changes.
    losses : mapping, optional
        Fractions of the energy, by any names. The shares that remain are multiplied.
    export_limit : float, optional
        The most MW that the grid takes, after all losses.
    stop_below_price : float, optional
        The farm stops in the hours of a ``PriceSeries`` in which a MWh earns less than this.
    uncertainty : mapping, optional
        Relative standard deviations of "wind_speed", "yearly_wind_speed", "wakes" and "energy".
        They give the P75 and the P90.
    """

    discount_rate: float
    lifetime: float
    turbine_cost: float | Mapping[str, float]
    operating_cost: float | Mapping[str, float]
    foundation_cost: float | tuple[Sequence[float], Sequence[float]] = 0.0
    cables: Sequence[CableType] = ()
    currency: str = ""
    energy_price: float | PriceSeries | None = None
    roads: Roads | None = None
    fixed_cost: float = 0.0
    losses: Mapping[str, float] = field(default_factory=dict)
    export_limit: float | None = None
    stop_below_price: float | None = None
    uncertainty: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checks.store(
            self,
            discount_rate=checks.number(
                "discount_rate", self.discount_rate, 0.0, 0.5, "(a fraction)"
            ),
            lifetime=checks.number("lifetime", self.lifetime, 1.0, 200.0, "years"),
            turbine_cost=_one_or_by_type("turbine_cost", self.turbine_cost),
            operating_cost=_one_or_by_type("operating_cost", self.operating_cost),
        )
        self._check_sales()
        for kind in self.cables:
            checks.instance("cables", kind, CableType)
        if self.roads is not None:
            checks.instance("roads", self.roads, Roads)
        if not isinstance(self.foundation_cost, tuple | list):
            checks.store(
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
        checks.store(self, foundation_cost=(depths, costs))

    def _check_sales(self) -> None:
        is_hourly = isinstance(self.energy_price, PriceSeries)
        if self.energy_price is not None and not is_hourly:
            checks.store(self, energy_price=checks.number("energy_price", self.energy_price, 1e-6))
        checks.store(
            self,
            fixed_cost=checks.number("fixed_cost", self.fixed_cost, 0.0),
            losses=_fractions("losses", self.losses, _MOST_LOST),
            uncertainty=_fractions("uncertainty", self.uncertainty, _MOST_UNCERTAIN),
        )
        for name in self.uncertainty.keys() - UNCERTAINTIES:
            raise unknown("key of uncertainty", name, UNCERTAINTIES)
        if self.export_limit is not None:
            limit = checks.number("export_limit", self.export_limit, 1e-3, 2e4, "MW")
            checks.store(self, export_limit=limit)
        if self.stop_below_price is not None:
            lowest = checks.number("stop_below_price", self.stop_below_price)
            checks.store(self, stop_below_price=lowest)
            if not is_hourly:
                raise InputError(
                    "stop_below_price needs prices by the hour. Give energy_price as the name of "
                    "a time series, or leave it out."
                )

    @property
    def recovery_factor(self) -> float:
        """The share of the capital that is paid each year: the annuity r / (1 − (1 + r)⁻ⁿ)."""
        rate = self.discount_rate
        if rate:
            return rate / (1.0 - (1.0 + rate) ** -self.lifetime)
        return 1.0 / self.lifetime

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
        costs = np.asarray(self.foundation_cost[1])
        row = locate(self.depths, depth)[0]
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


def _fractions(name: str, given: Any, beyond: float) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise InputError(f"{name} is {given!r:.40}; give names with fractions, as in {{a: 0.03}}.")
    fractions = {str(key): checks.number(f"{name}.{key}", v, 0.0) for key, v in given.items()}
    for key, value in fractions.items():
        if value >= beyond:
            raise InputError(
                f"{name}.{key} is {value:g}, which would be {100 * value:g} %. Give a fraction "
                f"below {beyond:g}, such as 0.03 for 3 %."
            )
    return fractions


def has_cable_losses(costs: Costs, case: Case) -> bool:
    kinds = costs.cables or case.cable_types
    return has_cables(costs, case) and any(kind.resistance is not None for kind in kinds)


def needs_farm_power(costs: Costs, case: Case) -> bool:
    """Whether what is sold depends on the power in each wind case, and not only on the AEP."""
    is_hourly = isinstance(costs.energy_price, PriceSeries)
    return is_hourly or costs.export_limit is not None or has_cable_losses(costs, case)


def has_sales(costs: Costs, case: Case) -> bool:
    """Whether the costs say more of the energy that is sold than its one price."""
    return bool(costs.losses) or needs_farm_power(costs, case)
