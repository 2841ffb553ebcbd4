"""A design's table of yaw angles, and what it gains."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from omwflo._0_base.arrays import Floats
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.steering import MOST_YAW, Steering
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.steered_farm import SteeredFarm
from omwflo._2_physics.wakes.downwind.coupled import checked_angles
from omwflo._2_physics.wind import Wind
from omwflo._4_search.yaw_table import YawSearch


@dataclass(frozen=True, eq=False)
class Steered:
    """The AEP in GWh with these angles, if the direction is known to its spread or exactly."""

    steering: Steering
    yaw: Floats = field(repr=False)  # (turbines, directions, speeds) in degrees
    aep_gwh: float
    aep_gwh_without_spread: float
    deflection: str

    def figures(self) -> dict[str, Any]:
        return {
            "steered_aep_gwh": self.aep_gwh,
            "steered_aep_gwh_without_spread": self.aep_gwh_without_spread,
            "steering": vars(self.steering) | {"deflection": self.deflection},
        }

    def described(self, unsteered: float) -> dict[str, str]:
        energies = {"": self.aep_gwh}
        if spread := self.steering.direction_spread:
            energies = {f" at a spread of {spread:g}°": self.aep_gwh}
            energies[" without spread"] = self.aep_gwh_without_spread
        lines = {}
        for label, aep in energies.items():
            lines[f"steered AEP{label}, GWh"] = f"{aep:.3f}"
            lines[f"gain by steering{label}, %"] = f"{100 * (aep / (unsteered or 1.0) - 1):.3f}"
        return lines


def steered(case: Case, aep: float, steering: Steering | None, yaw: Any) -> Steered | None:
    """Of a case with that AEP. Angles that are given are scored, and else they are found."""
    if steering is None and yaw is None:
        return None
    steering = steering or Steering(direction_spread=0.0, yaw_limit=MOST_YAW)
    checks.instance("steering", steering, Steering)
    if yaw is None:
        search = YawSearch(case, steering)
        with threadpool_limits(1):
            search.run()
        table = search.whole_table
    else:
        table = checked_angles(yaw, (case.turbine_count, *case.wind_rose.probability.shape))
        checks.numbers("yaw", table, None, -steering.yaw_limit, steering.yaw_limit, "degrees")

    def with_table(settings: Steering) -> float:
        # Between the directions of a coarse rose, even rotors that face the wind yield otherwise.
        farm = SteeredFarm(case, settings)
        gain = farm.aep(case.layout, table) - farm.aep(case.layout, np.zeros(table.shape))
        return aep + float(gain)

    exact = with_table(replace(steering, direction_spread=0.0))
    spread = with_table(steering) if steering.direction_spread else exact
    return Steered(steering, table, spread, exact, case.wake_model.deflection)


def as_it_will_steer(case: Case, steering: Steering | None) -> Case:
    """With wakes that stand for those of a farm that steers, for the search of its layout."""
    if steering is None:
        return case
    checks.instance("steering", steering, Steering)
    Farm(case, Wind.of(case.wind_rose, is_steered=True)).check_wakes()
    return replace(case, wake_model=replace(case.wake_model, _steering=steering))
