"""What shutdown for shadow flicker takes of the energy."""

from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case.design import Design
from omwflo._3_terms.costs import CostTerm
from omwflo._3_terms.shutdown import shutdown_rule, stopped_shares, usual_shares
from omwflo.components._base import EMPTY, CaseComponent, SlotComponent, layout_of

_SIZES = ("rotor_diameter", "hub_height")


class ShutdownComp(SlotComponent):
    """Each turbine's energy, times the share of the year for which it must stop."""

    def setup(self) -> None:
        super().setup()
        if (rule := shutdown_rule(self._case)) is None:
            raise InputError(f"{self.pathname}: the case has no flicker rule with shutdown.")
        self._rule = rule
        self._add_layout_inputs()
        self._add_design_inputs(*_SIZES)
        self.add_input("turbine_aep", np.zeros(self._count), units="GW*h", desc="Of each turbine")
        self.add_output("shutdown_loss", units="GW*h", desc="Lost by stopping for flicker")
        self.declare_partials("shutdown_loss", ["x", "y", "turbine_aep", *_SIZES])

    def layout_terms(self) -> dict[str, CostTerm]:
        energy = self._inputs["turbine_aep"].sum() / (self._types(self._inputs) != EMPTY).sum()
        design = self._design(self._inputs)

        def by_place(xy: Floats) -> Floats:
            return energy * usual_shares(self._rule, design, xy)

        return {"shutdown_loss": CostTerm(by_place)}

    def _design(self, inputs: Any) -> Design:
        types = self._types(inputs)
        design = Design.of(self._case).with_types(types[types != EMPTY])
        sizes = {name: inputs[name].copy() for name in _SIZES}
        return design._replace(xy=layout_of(inputs)[types != EMPTY], **sizes)

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        energy = inputs["turbine_aep"][self._types(inputs) != EMPTY]
        shares = stopped_shares(self._rule, self._design(inputs), energy)[0]
        outputs["shutdown_loss"] = shares @ energy

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        is_filled = self._types(inputs) != EMPTY
        design = self._design(inputs)
        shares, gradients = stopped_shares(self._rule, design, inputs["turbine_aep"][is_filled])
        for name, values in zip(
            ("turbine_aep", "x", "y"), (shares, *gradients.by_xy.T), strict=True
        ):
            partials["shutdown_loss", name][:] = 0.0
            partials["shutdown_loss", name][0, is_filled] = values
        of_type = np.eye(len(self._case.types))[design.types]
        partials["shutdown_loss", "rotor_diameter"] = gradients.by_diameter @ of_type
        partials["shutdown_loss", "hub_height"] = gradients.by_height @ of_type


class AfterShutdownComp(CaseComponent):
    """The AEP less that loss."""

    def setup(self) -> None:
        super().setup()
        self.add_input("aep", units="GW*h", desc="Annual energy production")
        self.add_input("shutdown_loss", 0.0, units="GW*h", desc="Lost by stopping for flicker")
        self.add_output("aep_after_shutdown", units="GW*h", desc="The energy that is left")
        self.declare_partials("aep_after_shutdown", "aep", val=1.0)
        self.declare_partials("aep_after_shutdown", "shutdown_loss", val=-1.0)

    def compute(self, inputs: Any, outputs: Any) -> None:
        outputs["aep_after_shutdown"] = inputs["aep"] - inputs["shutdown_loss"]
