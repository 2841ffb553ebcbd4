"""From power to a year's energy."""

from typing import Any

import numpy as np

from omwflo._1_case.periods import day_and_night
from omwflo._2_physics.farm import Farm, wake_loss
from omwflo._2_physics.wind import GWH_PER_MW
from omwflo.components._base import CaseComponent, declare_slots


class AEPComp(CaseComponent):
    """Annual energy production and wake loss: Eqs. 1 and 2 of Thomas et al.

    Parameters
    ----------
    case : Case
        Gives the number of turbines and the inputs' defaults.
    slots : int, optional
        As for ``WindFarmGroup``.
    night_share : float, optional
        The share of the year in which the night's powers hold.

    Notes
    -----
    Inputs

    - ``power``, ``unwaked_power``: (turbines,), each turbine's mean power in MW.
    - ``night_power``, ``night_unwaked_power``: the same at night, with a ``night_share``.
    - ``turbine_type``: (slots,), with slots.

    Outputs

    - ``aep``: (1,), and ``turbine_aep``: (turbines,), in GW*h.
    - ``wake_loss``: (1,), in percent.
    """

    def initialize(self) -> None:
        super().initialize()
        declare_slots(self.options)
        self.options.declare(
            "night_share",
            default=0.0,
            types=(int, float),
            lower=0.0,
            upper=1.0,
            desc="Share of the year.",
        )

    def setup(self) -> None:
        super().setup()
        unwaked = Farm(self._case).power.unwaked.power
        unwaked = np.pad(unwaked, (0, (self.options["slots"] or len(unwaked)) - len(unwaked)))
        year = day_and_night(self.options["night_share"])
        self._shares = {period.prefix: period.share for period in year}
        self.add_output("aep", units="GW*h", desc="Annual energy production")
        self.add_output("turbine_aep", 0.0 * unwaked, units="GW*h", desc="AEP of each turbine")
        self.add_output("wake_loss", units="percent", desc="Share of the AEP that wakes take")
        for period, share in self._shares.items():
            power = f"{period}power"
            unwaked_power = f"{period}unwaked_power"
            self.add_input(power, unwaked, units="MW", desc="Mean power of each turbine")
            self.add_input(unwaked_power, unwaked, units="MW", desc="The same without wakes")
            self.declare_partials("aep", power, val=share * GWH_PER_MW)
            self.declare_partials("turbine_aep", power, diagonal=True, val=share * GWH_PER_MW)
            self.declare_partials("wake_loss", [power, unwaked_power])

    def _yearly(self, inputs: Any, name: str) -> Any:
        return sum(share * inputs[period + name] for period, share in self._shares.items())

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        power = self._yearly(inputs, "power")
        outputs["turbine_aep"] = GWH_PER_MW * power
        outputs["aep"] = GWH_PER_MW * power.sum()
        outputs["wake_loss"] = wake_loss(power.sum(), self._yearly(inputs, "unwaked_power").sum())

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        power = self._yearly(inputs, "power").sum()
        unwaked = self._yearly(inputs, "unwaked_power").sum() or np.inf
        for period, share in self._shares.items():
            partials["wake_loss", f"{period}power"][:] = -100.0 * share / unwaked
            partials["wake_loss", f"{period}unwaked_power"][:] = 100.0 * share * power / unwaked**2
