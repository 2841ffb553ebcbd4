"""From wake deficits to power."""

from typing import Any

import numpy as np

from omwflo.components._base import SIZING_INPUTS, WindComponent, filled, front
from omwflo.components._internals import choose_matrix_free


class TurbinePowerComp(WindComponent):
    """Each turbine's mean power over the wind rose.

    Inputs: ``deficit``, and ``rotor_diameter``, ``hub_height`` (m) and ``rated_power`` (MW) for
    each turbine type.

    Outputs: ``power`` and ``unwaked_power``, what it would be without wakes; both in MW.
    """

    def setup(self) -> None:
        super().setup()
        count = self._case.turbine_count
        self.add_input("deficit", np.zeros(self._shape), desc="Fraction of the free speed lost")
        self._add_sizing_inputs(*SIZING_INPUTS)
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
        own_type = {"rows": np.arange(count), "cols": self._case.type_index}
        self.declare_partials(["power", "unwaked_power"], list(SIZING_INPUTS), **own_type)

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        model = self._farm(inputs).power
        outputs["power"] = model.mean(front(inputs["deficit"], model.deficit_shape))
        outputs["unwaked_power"] = model.unwaked.power

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        model = self._farm(inputs).power
        waked = model.slopes(front(inputs["deficit"], model.deficit_shape))
        partials["power", "deficit"] = filled(waked.deficit, self._shape).ravel()
        for output, slopes in (("power", waked), ("unwaked_power", model.unwaked)):
            for name, by_size in zip(SIZING_INPUTS, slopes.sizing, strict=True):
                partials[output, name] = by_size

    def compute_jacvec_product(self, inputs: Any, d_inputs: Any, d_outputs: Any, mode: str) -> None:
        model = self._farm(inputs).power
        by_size = {"unwaked_power": model.unwaked.sizing}
        if "power" in d_outputs:
            shape, d_power = model.deficit_shape, d_outputs["power"]
            deficit = front(inputs["deficit"], shape)
            d_deficit = (
                front(d_inputs["deficit"], shape) if "deficit" in d_inputs else np.zeros(shape)
            )
            if mode == "fwd":
                _, by_deficit, by_size["power"] = model.slopes(deficit)
                d_power += (by_deficit * d_deficit).reshape(len(d_power), -1).sum(axis=1)
            else:
                _, by_size["power"] = model.pull_back(deficit, d_power, d_deficit)
        for output in filter(d_outputs.__contains__, by_size):
            d_output = d_outputs[output]
            for name, slope in zip(SIZING_INPUTS, by_size[output], strict=True):
                if name in d_inputs and mode == "fwd":
                    d_output += slope * d_inputs[name][model.kind]
                elif name in d_inputs:
                    np.add.at(d_inputs[name], model.kind, slope * d_output)
