"""From wake deficits to power."""

from typing import Any

import numpy as np

from omwflo._physics.power import PowerSlopes
from omwflo.components._assembly import choose_matrix_free
from omwflo.components._base import SIZING_INPUTS, WindComponent, filled, front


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
        own_type = {"rows": np.arange(count), "cols": self._case._type_index}
        self.declare_partials(["power", "unwaked_power"], list(SIZING_INPUTS), **own_type)

    def compute(self, inputs: Any, outputs: Any) -> None:
        model = self._farm(inputs).power
        outputs["power"] = model.mean(front(inputs["deficit"], model.deficit_shape))
        outputs["unwaked_power"] = model.unwaked.power

    def _slopes(self, inputs: Any) -> dict[str, PowerSlopes]:
        """Of each output. Forward mode asks for the same ones once for each variable."""

        def work_out() -> dict[str, PowerSlopes]:
            model = self._farm(inputs).power
            waked = model.slopes(front(inputs["deficit"], model.deficit_shape))
            return {"power": waked, "unwaked_power": model.unwaked}

        return self._remembered(inputs, work_out)

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        slopes = self._slopes(inputs)
        partials["power", "deficit"] = filled(slopes["power"].deficit, self._shape).ravel()
        for output in slopes:
            for name, by_size in zip(SIZING_INPUTS, slopes[output].sizing, strict=True):
                partials[output, name] = by_size

    def compute_jacvec_product(self, inputs: Any, d_inputs: Any, d_outputs: Any, mode: str) -> None:
        slopes, kind = self._slopes(inputs), self._case._type_index
        if "deficit" in d_inputs and "power" in d_outputs:
            by_deficit = slopes["power"].deficit
            d_deficit = front(d_inputs["deficit"], by_deficit.shape)
            if mode == "fwd":
                d_outputs["power"] += (by_deficit * d_deficit).reshape(len(kind), -1).sum(axis=1)
            else:
                d_deficit += (by_deficit.T * d_outputs["power"]).T
        for output in filter(d_outputs.__contains__, slopes):
            d_output = d_outputs[output]
            for name, by_size in zip(SIZING_INPUTS, slopes[output].sizing, strict=True):
                if name in d_inputs and mode == "fwd":
                    d_output += by_size * d_inputs[name][kind]
                elif name in d_inputs:
                    np.add.at(d_inputs[name], kind, by_size * d_output)
