"""From wake deficits to power."""

from typing import Any

import numpy as np

from omwflo._arrays import Floats
from omwflo._physics.power import Power, PowerPartials
from omwflo.components._base import SIZING_INPUTS, WindComponent, filled, front, layout_of
from omwflo.components._internals import choose_matrix_free


class TurbinePowerComp(WindComponent):
    """Each turbine's mean power over the wind rose.

    Inputs: ``deficit``, and ``rotor_diameter``, ``hub_height`` (m) and ``rated_power`` (MW) for
    each turbine type. With a wind map, also ``x`` and ``y`` (m).

    Outputs: ``power`` and ``unwaked_power``, what it would be without wakes; both in MW.
    """

    def setup(self) -> None:
        super().setup()
        count = self._case.turbine_count
        self.add_input("deficit", np.zeros(self._shape), desc="Fraction of the free speed lost")
        self._add_sizing_inputs(*SIZING_INPUTS)
        # For each input but the deficits: which of its entries each turbine depends on.
        self._entries = dict.fromkeys(SIZING_INPUTS, self._case.type_index)
        if self.wind.wind_map:
            self._add_layout_inputs()
            self._entries |= dict.fromkeys("xy", np.arange(count))
        self.add_output("power", np.zeros(count), units="MW", desc="Mean power of each turbine")
        self.add_output("unwaked_power", np.zeros(count), units="MW", desc="The same without wakes")

    def setup_partials(self) -> None:
        choose_matrix_free(self, self.options["matrix_free"])
        if self.matrix_free:
            return
        entries, count = np.arange(np.prod(self._shape)), self._case.turbine_count
        self.declare_partials(
            "power", "deficit", rows=entries // (len(entries) // count), cols=entries
        )
        for name, own in self._entries.items():
            self.declare_partials("*", name, rows=np.arange(count), cols=own)

    def _model(self, inputs: Any) -> Power:
        power = self._farm(inputs).power
        return power.at(layout_of(inputs)) if self.wind.wind_map else power

    def _by_input(self, derivatives: PowerPartials) -> dict[str, Floats]:
        return dict(zip(self._entries, (*derivatives.sizing, *derivatives.xy.T), strict=False))

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        model = self._model(inputs)
        outputs["power"] = model.mean(front(inputs["deficit"], model.deficit_shape))
        outputs["unwaked_power"] = model.unwaked.power

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        model = self._model(inputs)
        waked, by_deficit = model.derivatives(front(inputs["deficit"], model.deficit_shape))
        partials["power", "deficit"] = filled(by_deficit, self._shape).ravel()
        for output, derivatives in (("power", waked), ("unwaked_power", model.unwaked)):
            for name, slope in self._by_input(derivatives).items():
                partials[output, name] = slope

    def compute_jacvec_product(self, inputs: Any, d_inputs: Any, d_outputs: Any, mode: str) -> None:
        model = self._model(inputs)
        derivatives = {"unwaked_power": model.unwaked}
        if "power" in d_outputs:
            shape, d_power = model.deficit_shape, d_outputs["power"]
            deficit = front(inputs["deficit"], shape)
            d_deficit = (
                front(d_inputs["deficit"], shape) if "deficit" in d_inputs else np.zeros(shape)
            )
            if mode == "fwd":
                derivatives["power"], by_deficit = model.derivatives(deficit)
                d_power += (by_deficit * d_deficit).reshape(len(d_power), -1).sum(axis=1)
            else:
                derivatives["power"] = model.pull_back(deficit, d_power, d_deficit)
        for output in filter(d_outputs.__contains__, derivatives):
            d_output = d_outputs[output]
            for name, slope in self._by_input(derivatives[output]).items():
                if name in d_inputs and mode == "fwd":
                    d_output += slope * d_inputs[name][self._entries[name]]
                elif name in d_inputs:
                    np.add.at(d_inputs[name], self._entries[name], slope * d_output)
