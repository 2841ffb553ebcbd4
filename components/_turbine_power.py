"""From wake deficits to power."""

from typing import Any

import numpy as np

from omwflo.components._base import SIZING_INPUTS, WindComponent, filled, front


class TurbinePowerComp(WindComponent):
    """Each turbine's mean power over the wind rose.

    Inputs: ``deficit``, and ``rotor_diameter``, ``hub_height`` (m) and ``rated_power`` (MW) for
    each turbine type.

    Outputs: ``power`` and ``unwaked_power``, what it would be without wakes; both in MW.
    """

    def setup(self) -> None:
        super().setup()
        deficit = np.zeros(self._last_farm.power.deficit_shape)
        count = len(deficit)
        self.add_input("deficit", deficit, desc="Fraction of the free speed lost")
        self._add_sizing_inputs(*SIZING_INPUTS)
        self.add_output("power", np.zeros(count), units="MW", desc="Mean power of each turbine")
        self.add_output("unwaked_power", np.zeros(count), units="MW", desc="The same without wakes")

        entries = np.arange(deficit.size)
        self.declare_partials("power", "deficit", rows=entries // deficit[0].size, cols=entries)
        own_type = {"rows": np.arange(count), "cols": self._case._type_index}
        self.declare_partials(["power", "unwaked_power"], list(SIZING_INPUTS), **own_type)

    def compute(self, inputs: Any, outputs: Any) -> None:
        model = self._farm(inputs).power
        outputs["power"] = model.mean(front(inputs["deficit"], model.deficit_shape))
        outputs["unwaked_power"] = model.unwaked.power

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        model = self._farm(inputs).power
        waked = model.slopes(front(inputs["deficit"], model.deficit_shape))
        partials["power", "deficit"] = filled(waked.deficit, inputs["deficit"].shape).ravel()
        for output, slopes in (("power", waked), ("unwaked_power", model.unwaked)):
            for name, by_size in zip(SIZING_INPUTS, slopes.sizing, strict=True):
                partials[output, name] = by_size
