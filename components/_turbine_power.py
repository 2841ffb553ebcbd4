"""From wake deficits to power."""

from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._2_physics.power import PowerPartials
from omwflo.components._base import SIZING_INPUTS, WindComponent, filled, front
from omwflo.components._internals import choose_matrix_free


class TurbinePowerComp(WindComponent):
    """Each turbine's mean power over the wind rose.

    Parameters
    ----------
    case : Case
        Gives the wind, the turbines and the inputs' defaults.
    slots : int, optional
        As for ``WindFarmGroup``.
    matrix_free : bool, optional
        Whether partials are given as products. By default they are, unless a solver above this
        component assembles a Jacobian.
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

    - ``power``: (turbines,), in MW.
    - ``unwaked_power``: (turbines,), what it would be without wakes, in MW.
    """

    def setup(self) -> None:
        super().setup()
        count = self._count
        self.add_input("deficit", np.zeros(self._shape), desc="Fraction of the free speed lost")
        self._add_design_inputs(*SIZING_INPUTS)
        if self.wind.wind_map:
            self._add_layout_inputs()
        self.add_output("power", np.zeros(count), units="MW", desc="Mean power of each turbine")
        self.add_output("unwaked_power", np.zeros(count), units="MW", desc="The same without wakes")

    def setup_partials(self) -> None:
        choose_matrix_free(self, self.options["matrix_free"])
        if self.matrix_free:
            return
        entries = np.arange(np.prod(self._shape))
        count = self._count
        self.declare_partials(
            "power", "deficit", rows=entries // (len(entries) // count), cols=entries
        )
        self.declare_partials("*", list(SIZING_INPUTS))
        if self.wind.wind_map:
            self.declare_partials("*", ["x", "y"], diagonal=True)

    def _entries(self, inputs: Any) -> dict[str, Ints]:
        """For each input but the deficits: which of its entries each turbine depends on."""
        entries = dict.fromkeys(SIZING_INPUTS, self._types(inputs).clip(0))
        return entries | dict.fromkeys(
            ["x", "y"] if self.wind.wind_map else [], np.arange(self._count)
        )

    def _by_input(self, inputs: Any, partials: PowerPartials) -> dict[str, Floats]:
        columns = self._is_filled(inputs) * np.vstack([*partials.sizing, *partials.xy.T])
        return dict(zip(self._entries(inputs), columns, strict=False))

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        model = self._power_at_layout(inputs)
        is_filled = self._is_filled(inputs)
        outputs["power"] = is_filled * model.mean(front(inputs["deficit"], model.deficit_shape))
        outputs["unwaked_power"] = is_filled * model.unwaked.power

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        model = self._power_at_layout(inputs)
        by_deficit = np.zeros(model.deficit_shape)
        deficit = front(inputs["deficit"], model.deficit_shape)
        waked = model.pull_back(deficit, self._is_filled(inputs).astype(float), by_deficit)
        partials["power", "deficit"] = filled(by_deficit, self._shape).ravel()
        of_type = np.eye(len(self._case.types))[self._types(inputs)]
        for output, own in (("power", waked), ("unwaked_power", model.unwaked)):
            for name, derivative in self._by_input(inputs, own).items():
                if name in SIZING_INPUTS:
                    partials[output, name] = derivative[:, None] * of_type
                else:
                    partials[output, name] = derivative

    def compute_jacvec_product(self, inputs: Any, d_inputs: Any, d_outputs: Any, mode: str) -> None:
        model = self._power_at_layout(inputs)
        is_filled = self._is_filled(inputs)
        entries = self._entries(inputs)
        partials = {"unwaked_power": model.unwaked}
        if "power" in d_outputs:
            shape = model.deficit_shape
            d_power = d_outputs["power"]
            deficit = front(inputs["deficit"], shape)
            if "deficit" in d_inputs:
                d_deficit = front(d_inputs["deficit"], shape)
            else:
                d_deficit = np.zeros(shape)
            if mode == "fwd":
                partials["power"], by_deficit = model.derivatives(deficit)
                d_power += is_filled * (by_deficit * d_deficit).reshape(len(d_power), -1).sum(
                    axis=1
                )
            else:
                partials["power"] = model.pull_back(deficit, is_filled * d_power, d_deficit)
        for output in filter(d_outputs.__contains__, partials):
            d_output = d_outputs[output]
            for name, derivative in self._by_input(inputs, partials[output]).items():
                if name in d_inputs and mode == "fwd":
                    d_output += derivative * d_inputs[name][entries[name]]
                elif name in d_inputs:
                    np.add.at(d_inputs[name], entries[name], derivative * d_output)
