"""From wake deficits to the farm's power in each wind case."""

from typing import Any

import numpy as np

from omwflo._2_physics.curve_values import POWER, CurveValues
from omwflo.components._base import SIZING_INPUTS, WindComponent


class FarmPowerComp(WindComponent):
    """The power of all turbines together, for each direction and speed of the rose.

    Parameters
    ----------
    case : Case
        Gives the wind, the turbines and the inputs' defaults.
    slots : int, optional
        As for ``WindFarmGroup``.
    matrix_free : bool, optional
        It has no effect here, since these partials are sparse and always declared.
    night : bool, default False
        Whether each turbine runs in the operating mode that the input ``mode`` gives.
    yaw, yaw_exponent
        As for ``WindFarmGroup``.

    Notes
    -----
    Inputs

    - ``deficit``: as ``WakeDeficitComp`` gives it.
    - ``rotor_diameter``, ``hub_height``: (types,), in m.
    - ``rated_power``: (types,), in MW.
    - ``x``, ``y``: (turbines,), in m, with a wind map.
    - ``mode``: (turbines,), at night.
    - ``turbine_type``: (slots,), with slots.

    Outputs

    - ``farm_power``: (directions, speeds), in MW.
    """

    def setup(self) -> None:
        super().setup()
        cases = self.wind.probability.shape
        self.add_input("deficit", np.zeros(self._shape), desc="Fraction of the free speed lost")
        self._add_design_inputs(*SIZING_INPUTS)
        self.add_output("farm_power", np.zeros(cases), units="MW", desc="In each wind case")
        rows, columns = np.broadcast_arrays(
            np.arange(np.prod(cases)).reshape(cases),
            np.atleast_3d(np.arange(np.prod(self._shape)).reshape(self._shape)),
        )
        self.declare_partials("farm_power", "deficit", rows=rows.ravel(), cols=columns.ravel())
        self.declare_partials("farm_power", list(SIZING_INPUTS))
        if self.wind.wind_map:
            self._add_layout_inputs()
            self.declare_partials("farm_power", ["x", "y"])

    def _power(self, inputs: Any) -> CurveValues:
        return CurveValues(self._power_at_layout(inputs), inputs["deficit"], POWER)

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        is_filled = self._is_filled(inputs)
        outputs["farm_power"] = self._power(inputs).values[is_filled].sum(axis=0)

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        power = self._power(inputs)
        is_filled = self._is_filled(inputs)
        partials["farm_power", "deficit"] = (is_filled[:, None, None] * power.by_deficit).ravel()
        of_type = np.eye(len(self._case.types))[self._types(inputs)]
        for variable, name in enumerate(("x", "y", *SIZING_INPUTS)):
            if name in inputs:
                by_turbine = power.by_own(variable).reshape(self._count, -1).T * is_filled
                if name in SIZING_INPUTS:
                    by_turbine = by_turbine @ of_type
                partials["farm_power", name] = by_turbine
