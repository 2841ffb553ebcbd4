"""What the foundations cost on a real seabed."""

from typing import Any

import numpy as np
from openmdao.core.analysis_error import AnalysisError

from omwflo._0_base.arrays import Bools, Floats
from omwflo._0_base.errors import InputError
from omwflo._3_terms.costs import CostTerm
from omwflo._released import ReleasedCostComponent
from omwflo.components._base import EMPTY, SlotComponent, declare_costs, layout_of


class FoundationsComp(ReleasedCostComponent, SlotComponent):
    """The cost of the foundations by the costs' table, at the depths of the case's seabed.

    Parameters
    ----------
    case : Case
        Gives the seabed, the number of turbines and the inputs' defaults.
    costs : Costs
        Gives ``foundation_cost``.
    slots : int, optional
        As for ``WindFarmGroup``.

    Notes
    -----
    Inputs

    - ``x``, ``y``: (turbines,), in m.
    - ``turbine_type``: (slots,), with slots.

    Outputs

    - ``foundation_cost``: (1,), in the costs' currency.
    - ``depth``: (turbines,), in m, if the cost depends on it.
    """

    _money: str | None = None

    def initialize(self) -> None:
        super().initialize()
        declare_costs(self.options)

    def _seabed_to_use(self) -> Any:
        if not len(self.options["costs"].depths):
            return None
        if self._case.seabed is None:
            raise InputError(
                "foundation_cost goes by depth, but the case has no bathymetry. Add it to the "
                "site, or give foundation_cost as one number."
            )
        return self._case.seabed

    def _price(self, depth: Floats) -> tuple[Floats, Floats]:
        return self.options["costs"].foundation_at(depth)

    def setup(self) -> None:
        super().setup()
        self._seabed = self._seabed_to_use()
        self._add_layout_inputs()
        self.add_output("foundation_cost", units=self._money, desc="Cost of all foundations")
        self.declare_partials("foundation_cost", ["x", "y"])
        if self._seabed:
            self.add_output("depth", np.zeros(self._count), units="m", desc="Water depth")
            self.declare_partials("depth", ["x", "y"], diagonal=True)

    def layout_terms(self) -> dict[str, CostTerm]:
        """Declare how the outputs follow the layout, so that a search can judge moves quickly.

        Returns
        -------
        dict
            A ``CostTerm`` by the name of its output.
        """
        if self._seabed is None:
            return {"foundation_cost": CostTerm()}
        return {"foundation_cost": CostTerm(lambda xy: self._price(self._seabed.at(xy)[0])[0])}

    def _depth(self, inputs: Any) -> tuple[Floats, Floats, Bools]:
        """With its gradient, and whether each slot is filled. Both are zero where not."""
        xy = layout_of(inputs)
        is_filled = self._types(inputs) != EMPTY
        depth = np.zeros(len(xy))
        gradient = np.zeros(xy.shape)
        try:
            if self._seabed and is_filled.any():
                depth[is_filled], gradient[is_filled] = self._seabed.known_at(xy[is_filled])
        except InputError as error:
            raise AnalysisError(f"{self.pathname}: {error}") from None
        return depth, gradient, is_filled

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        depth, _, is_filled = self._depth(inputs)
        outputs["foundation_cost"] = self._price(depth[is_filled])[0].sum()
        if self._seabed:
            outputs["depth"] = depth

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        depth, gradient, _ = self._depth(inputs)
        by_depth = self._price(depth)[1]
        for name, derivative in zip("xy", gradient.T, strict=True):
            partials["foundation_cost", name] = by_depth * derivative
            if self._seabed:
                partials["depth", name] = derivative
