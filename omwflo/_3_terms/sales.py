"""From the farm's power to the energy that is sold, and to what that earns.

In each time step the named losses come first, then the cables', then the export limit. Without
prices by the hour, the time steps are the wind cases of the rose.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case.case import Case
from omwflo._1_case.costs import Costs, costs_by_type
from omwflo._1_case.prices import PriceSeries
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.time_steps import (
    interpolation,
    telling_speeds,
    unwaked_farm_power,
    usual_farm_power,
)
from omwflo._2_physics.wind import GWH_PER_MW
from omwflo._3_terms.costs import MWH_PER_GWH

NET, REVENUE = range(2)  # rows of a ``Sale``
_SCATTER = 0.94, 1.0, 1.06  # of a farm's power at one speed, from one direction to another
_FAR = 0.25  # of a speed, from the nearest one of the rose


class Production(NamedTuple):
    """What the farm delivers to its cables."""

    energy: float  # GWh in the wind of the rose; the powers are scaled so that they give this
    shares: Sequence[float]  # of the year, for each period
    powers: Floats  # (periods, directions, speeds) MW
    loss_factor: float = 0.0  # the cables lose this times the square of the MW


class Sale(NamedTuple):
    """Each field has a row for the net energy in GWh, and one for a year's revenue."""

    values: Floats  # (2,)
    by_energy: Floats  # (2,)
    by_loss_factor: Floats  # (2,)
    by_powers: Floats  # (2, periods, directions, speeds) while their scale stays
    by_scale: Floats  # likewise, through that scale


class Market:
    """The time steps in which a case's energy is sold. All speeds are times ``speed_factor``."""

    def __init__(self, case: Case, costs: Costs, speed_factor: float = 1.0) -> None:
        self._case = case
        self._costs = costs
        self._power = Farm(case).power
        rose = case.wind_rose
        self._probability = rose.probability.ravel()
        series = costs.energy_price
        if isinstance(series, PriceSeries):
            directions = series.directions
            self._speeds = series.speeds
            if series.height is not None:
                self._speeds = series.speeds / rose.shear(np.array(series.height))
            self._weight = np.full(len(directions), 1.0 / len(directions))
            price = series.prices
        else:
            directions = np.repeat(rose.directions, len(rose.speeds))
            self._speeds = np.tile(rose.speeds, len(rose.directions))
            self._weight = self._probability
            price = np.full(len(directions), series or 0.0)
        if isinstance(series, PriceSeries) or speed_factor != 1.0:
            self._steps = interpolation(self._power, directions, speed_factor * self._speeds)
        else:
            self._steps = scipy.sparse.identity(len(directions), format="csr")

        self._kept = math.prod(1.0 - share for share in costs.losses.values())
        self._limit = costs.export_limit or math.inf
        lowest = -math.inf if costs.stop_below_price is None else costs.stop_below_price
        running = GWH_PER_MW * self._weight * (price >= lowest)
        self._worth = np.array([running, MWH_PER_GWH * price * running])  # of a MW in each step

    def _in_each_step(self, production: Production) -> tuple[Floats, float]:
        """(periods, steps) MW before any scaling, and the GWh that they give in the rose."""
        powers = production.powers.reshape(len(production.shares), -1)
        energy = GWH_PER_MW * float(production.shares @ (powers @ self._probability))
        return (self._steps @ powers.T).T, max(energy, 1e-300)

    def sell(self, production: Production) -> Sale:
        unscaled, in_the_rose = self._in_each_step(production)
        scale = production.energy / in_the_rose
        fed = (self._kept * scale) * unscaled
        delivered = fed - production.loss_factor * fed**2
        is_free = delivered < self._limit
        worth = self._worth[:, None] * np.array(production.shares)[:, None]
        by_step = worth * (self._kept * (1.0 - 2.0 * production.loss_factor * fed) * is_free)
        by_energy = (by_step * unscaled).sum(axis=(1, 2)) / in_the_rose

        shape = (2, *production.powers.shape)
        by_powers = scale * (by_step.reshape(-1, len(self._weight)) @ self._steps)
        in_each_case = GWH_PER_MW * np.outer(production.shares, self._probability)
        return Sale(
            (worth * np.minimum(delivered, self._limit)).sum(axis=(1, 2)),
            by_energy,
            -(worth * (fed**2 * is_free)).sum(axis=(1, 2)),
            by_powers.reshape(shape),
            np.outer(-scale * by_energy, in_each_case).reshape(shape),
        )

    def stages(self, production: Production) -> Floats:
        """The GWh as generated, and then after the named losses, the cables and the limit."""
        unscaled, in_the_rose = self._in_each_step(production)
        generated = production.energy / in_the_rose * unscaled
        fed = self._kept * generated
        delivered = fed - production.loss_factor * fed**2
        powers = np.array([generated, fed, delivered, np.minimum(delivered, self._limit)])
        return GWH_PER_MW * (powers @ self._weight) @ production.shares

    def weighted_rose(self, production: Production, row: int, growth: float) -> Floats:
        """(directions, speeds): the probability of each wind, times what one more MW earns in it.

        That is for a farm ``growth`` times as large, whichever directions its wakes fall in. The
        farm gives the same energy by these weights as by the probabilities.
        """
        probability = self._case.wind_rose.probability
        often = probability + 1e-30
        usual = (production.powers * often).sum(axis=1, keepdims=True) / often.sum(axis=0)
        powers = usual + 0.0 * production.powers
        weights = 1e-6 * probability
        for factor in _SCATTER:
            grown = production._replace(energy=factor * growth * production.energy, powers=powers)
            weights = weights + self.sell(grown).by_powers[row].sum(axis=0).clip(0.0)
        return weights * ((probability * powers).sum() / ((weights * powers).sum() or 1.0))

    def price_of_cable_losses(self) -> float:
        """The present value of each MW that cables lose at rated power, in a usual farm."""
        case = self._case
        costs = self._costs
        rose = case.wind_rose
        powers = usual_farm_power(self._power, rose.speeds) + 0.0 * rose.probability
        energy = GWH_PER_MW * float((powers * rose.probability).sum())
        sale = self.sell(Production(energy, [1.0], powers[None]))
        yearly = -sale.by_loss_factor[REVENUE]
        if costs.energy_price is None:  # a MWh is then worth what it costs
            each = costs_by_type(costs, case)
            capital = each["turbine_cost"] + np.mean(costs.foundation_at(np.array([30.0]))[0])
            spent = (costs.recovery_factor * capital + each["operating_cost"])[case.type_index]
            yearly = -sale.by_loss_factor[NET] * spent.sum() / max(sale.values[NET], 1e-300)
        return max(float(yearly), 0.0) / capacity_of(case) ** 2 / costs.recovery_factor

    def doubts(self) -> list[str]:
        """Where the series and the rose do not fit each other."""
        series = self._costs.energy_price
        if not isinstance(series, PriceSeries):
            return []
        rose = self._case.wind_rose
        found = []
        hub = self._case.types[0].hub_height
        if series.height and not rose.shear_exponent and abs(series.height - hub) > 0.5:
            found.append(
                f"The wind of energy_price is that at {series.height:g} m, and is used for hubs at "
                f"{hub:g} m, since the case has no shear exponent. Give the speeds at the hub."
            )
        nodes = rose.speeds[telling_speeds(self._power)]
        is_far = np.abs(self._speeds[:, None] - nodes).min(axis=1) > _FAR * self._speeds
        unwaked = unwaked_farm_power(self._power, self._speeds)
        if unwaked[is_far].sum() > 0.05 * unwaked.sum():
            found.append(
                "The case's wind rose has too few speeds to give the wakes in each hour of "
                "energy_price, so the net energy may be far off. Give a rose with all speeds."
            )
        return found


def capacity_of(case: Case) -> float:
    """In MW."""
    return sum(case.types[kind].rated_power for kind in case.type_index) / 1e6


def check_export_limit(costs: Costs, case: Case, most_turbines: int | None = None) -> None:
    """Refuse one that can only be in kW or in GW."""
    capacity = capacity_of(case)
    most = capacity * (most_turbines or case.turbine_count) / case.turbine_count
    if costs.export_limit and not 0.01 * capacity <= costs.export_limit <= 200.0 * most:
        raise InputError(
            f"export_limit is {costs.export_limit:g} MW, for a farm of {capacity:.4g} MW. Give it "
            "in MW, or leave it out."
        )
