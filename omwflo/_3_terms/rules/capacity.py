"""The farm's rated power stays within that of its grid connection."""

from dataclasses import dataclass

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case import checks
from omwflo._1_case.design import Design
from omwflo._3_terms.rule import Partials
from omwflo._3_terms.rules.kinds.fleet import FleetRule


@dataclass(frozen=True)
class Capacity(FleetRule):
    """The most rated power that the farm may have, as a grid connection sets it.

    Its output ``capacity`` has the MW by which the turbines' rated powers add up to more.

    Parameters
    ----------
    megawatts : float
        In MW.
    """

    megawatts: float

    name = "capacity"
    key = "capacity"
    units = "MW"
    sizes = ("rated_power",)

    def __post_init__(self) -> None:
        checks.store(self, megawatts=checks.number("it", self.megawatts, 1e-3, 30e3, "MW"))

    def excess(self, design: Design) -> Floats:
        return np.array([design.rated_power[design.types].sum() - self.megawatts])

    def partials(self, design: Design) -> Partials:
        counts = np.bincount(design.types, minlength=len(design.rated_power)).astype(float)
        return Partials(
            np.empty(0, int), np.empty(0, int), np.empty((0, 2)), by_rating=counts[None]
        )

    def describe_breach(self, design: Design) -> str:
        installed = design.rated_power[design.types].sum()
        return (
            f"{len(design.types)} turbines have {installed:g} MW, "
            f"and the capacity is {self.megawatts:g} MW"
        )
