"""From power to a year's energy."""

from typing import Any

import numpy as np

from omwflo._physics.farm import Farm, wake_loss
from omwflo._physics.wind import GWH_PER_MW
from omwflo.components._base import CaseComponent


class AEPComp(CaseComponent):
    """Annual energy production and wake loss: Eqs. 1 and 2 of Thomas et al.

    Inputs: each turbine's mean ``power`` and ``unwaked_power``, in MW.

    Outputs: ``aep`` and ``turbine_aep`` (GW*h), and ``wake_loss`` (percent).
    """

    def setup(self) -> None:
        super().setup()
        unwaked = Farm(self._case).power.unwaked.power
        self.add_input("power", unwaked, units="MW", desc="Mean power of each turbine")
        self.add_input("unwaked_power", unwaked, units="MW", desc="The same without wakes")
        self.add_output("aep", units="GW*h", desc="Annual energy production")
        self.add_output("turbine_aep", 0.0 * unwaked, units="GW*h", desc="AEP of each turbine")
        self.add_output("wake_loss", units="percent", desc="Share of the AEP that wakes take")

        self.declare_partials("aep", "power", val=GWH_PER_MW)
        self.declare_partials("turbine_aep", "power", diagonal=True, val=GWH_PER_MW)
        self.declare_partials("wake_loss", ["power", "unwaked_power"])

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        power = inputs["power"]
        outputs["turbine_aep"] = GWH_PER_MW * power
        outputs["aep"] = GWH_PER_MW * power.sum()
        outputs["wake_loss"] = wake_loss(power.sum(), inputs["unwaked_power"].sum())

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        unwaked = inputs["unwaked_power"].sum() or np.inf
        partials["wake_loss", "power"][:] = -100.0 / unwaked
        partials["wake_loss", "unwaked_power"][:] = 100.0 * inputs["power"].sum() / unwaked**2
