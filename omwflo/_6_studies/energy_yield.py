"""From the gross energy to that which is sold, and how sure that is."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from omwflo._0_base.errors import warn
from omwflo._1_case.case import Case
from omwflo._1_case.costs import UNCERTAINTIES, Costs, has_cable_losses, has_sales
from omwflo._1_case.prices import PriceSeries
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.wind import GWH_PER_MW
from omwflo._3_terms.costs import MWH_PER_GWH
from omwflo._3_terms.sales import NET, REVENUE, Market, Production

# By their keys in ``losses_gwh``. The costs' own losses keep their names.
LOSS_LABELS = {
    "wakes": "wakes",
    "neighbours": "the neighbours' wakes",
    "blockage": "blockage",
    "modes": "quieter modes",
    "shutdown": "shutdown for flicker",
    "wind_of_series": "the series' wind, against the rose's",
    "cables": "cables",
    "curtailment": "curtailment at the export limit",
    "low_prices": "stops at low prices",
}
_DEVIATIONS = {50: 0.0, 75: 0.6745, 90: 1.2816}  # of a normal distribution
_SPEED_STEP = 0.02  # relative; it moves about one bin of 1 m/s past cut-out, as a real change would
_OTHER_WIND = 0.02  # of the energy, by which a series may differ from the rose without a warning


@dataclass(frozen=True)
class EnergyYield:
    """All energies are in GWh for one year. Each of the ``losses`` is from what is left."""

    gross: float
    losses: dict[str, float]
    net: float
    revenue: float | None = None
    # Relative standard deviations of the net energy: that which lasts, and that of single years.
    deviations: tuple[float, float] | None = None
    lifetime: float = field(default=1.0, repr=False)

    def exceeded(self, percent: int, years: float | None = None) -> float | None:
        """The P50, P75 or P90 of the mean of so many years, by default of the lifetime."""
        if self.deviations is None:
            return None
        lasting, yearly = self.deviations
        deviation = math.sqrt(lasting**2 + yearly**2 / (years or self.lifetime))
        return self.net * max(1.0 - _DEVIATIONS[percent] * deviation, 0.0)

    def figures(self) -> dict[str, Any]:
        figures = {
            "gross_aep_gwh": self.gross,
            "losses_gwh": self.losses,
            "net_aep_gwh": self.net,
            "revenue": self.revenue,
            "p75_gwh": self.exceeded(75),
            "p90_gwh": self.exceeded(90),
        }
        return {name: value for name, value in figures.items() if value is not None}


def energy_yield(
    farm: Farm, aep: float, shutdown: float | None, costs: Costs | None, loss_factor: float
) -> EnergyYield:
    """Of the design in the farm's case. ``loss_factor`` is that of its cables."""
    gross, left = _before_the_cables(farm, aep)
    if shutdown is not None:
        left["shutdown"] = aep - shutdown
    energy = aep - (shutdown or 0.0)
    if costs is None:
        return EnergyYield(gross, _differences(gross, left), energy)
    if not (has_sales(costs, farm.case) or costs.uncertainty):
        revenue = None
        if isinstance(costs.energy_price, float):
            revenue = MWH_PER_GWH * costs.energy_price * energy
        return EnergyYield(gross, _differences(gross, left), energy, revenue)

    case = farm.case
    shares, farms = zip(*farm.periods(None), strict=True)
    powers = np.array([own.power_by_case(case.layout).sum(axis=0) for own in farms])
    production = Production(energy, shares, powers, loss_factor)
    market = Market(case, costs)
    sold = market.sell(production).values
    left |= _on_the_way_to_the_grid(case, costs, market, production)
    if costs.stop_below_price is not None:
        left["low_prices"] = float(sold[NET])
    deviations = None
    if costs.uncertainty:
        unwaked = float(farm.unwaked_turbine_aep().sum())
        deviations = _deviations(case, costs, production, unwaked / aep - 1.0 if aep else 0.0)
    revenue = None if costs.energy_price is None else float(sold[REVENUE])
    losses = _differences(gross, left)
    return EnergyYield(gross, losses, float(sold[NET]), revenue, deviations, costs.lifetime)


def _differences(gross: float, left: dict[str, float]) -> dict[str, float]:
    return dict(zip(left, (-np.diff([gross, *left.values()]) + 0.0).tolist(), strict=True))


def _before_the_cables(farm: Farm, aep: float) -> tuple[float, dict[str, float]]:
    """The gross energy, and what is left as each effect is added in turn."""
    case = farm.case
    normal = 0 * case.mode_index
    gross = GWH_PER_MW * float(farm.power.at(case.layout).unwaked.power.sum())
    wakes_alone = case
    if case.wake_model.blockage:
        wakes_alone = replace(case, wake_model=replace(case.wake_model, blockage=None))
    steps = {"wakes": wakes_alone}
    if case.neighbours is not None:
        steps = {"wakes": replace(wakes_alone, neighbours=None), "neighbours": wakes_alone}
    if case.wake_model.blockage:
        steps["blockage"] = case
    left = {}
    for name, variant in steps.items():
        if variant is case and not case.night:
            left[name] = aep
        else:
            left[name] = Farm(variant, farm.wind).aep(case.layout, normal)
    if case.night:
        left["modes"] = aep
    return gross, left


def _on_the_way_to_the_grid(
    case: Case, costs: Costs, market: Market, production: Production
) -> dict[str, float]:
    generated, _, delivered, exported = market.stages(production).tolist()
    left = {}
    if isinstance(costs.energy_price, PriceSeries):
        left["wind_of_series"] = generated
        if abs(change := generated / production.energy - 1.0) > _OTHER_WIND:
            warn(
                f"The wind of energy_price gives {100 * change:+.1f} % of energy against the "
                "case's wind rose. The net energy, the LCOE and the NPV follow the series. If they "
                "are to hold for the long term, give a series of the long-term wind."
            )
    for doubt in market.doubts():
        warn(doubt)
    for name, share in costs.losses.items():
        generated *= 1.0 - share
        left[f"{name} (named)" if name in LOSS_LABELS else name] = generated
    if has_cable_losses(costs, case):
        left["cables"] = delivered
    if costs.export_limit is not None:
        left["curtailment"] = exported
    return left


def _deviations(
    case: Case, costs: Costs, production: Production, lost_to_wakes: float
) -> tuple[float, float]:
    """``lost_to_wakes`` is over the energy that they leave."""
    factors = 1.0 - _SPEED_STEP, 1.0 + _SPEED_STEP
    low, high = (Market(case, costs, factor).sell(production).values[NET] for factor in factors)
    sensitivity = math.log(high / low) / math.log(factors[1] / factors[0]) if low else 0.0
    speed, yearly, wakes, energy = (costs.uncertainty.get(name, 0.0) for name in UNCERTAINTIES)
    return math.hypot(sensitivity * speed, wakes * lost_to_wakes, energy), sensitivity * yearly
