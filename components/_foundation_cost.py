"""What the foundations cost, by the depth of the water."""

from typing import Any

import numpy as np
from scipy.interpolate import RectBivariateSpline

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located
from omwflo._1_case import checks
from omwflo._3_terms.costs import CostTerm
from omwflo.components._base import CaseComponent


class FoundationCostComp(CaseComponent):
    """A fixed cost for each foundation, and a cost for each metre of water above it.

    The depth is a spline through a grid. Beyond the grid, the depth at its edge holds.

    Parameters
    ----------
    case : Case
        Gives the number of turbines and the inputs' defaults.
    bathymetry : tuple of three arrays
        Rising eastings, rising northings, and depths of shape (eastings, northings), all in m.
    base_cost : float
        In USD for each foundation.
    cost_per_metre : float
        In USD for each metre of depth.

    Notes
    -----
    Inputs

    - ``x``, ``y``: (turbines,), in m.

    Outputs

    - ``depth``: (turbines,), in m.
    - ``foundation_cost``: (1,), in USD.
    """

    def initialize(self) -> None:
        super().initialize()
        declare = self.options.declare
        declare(
            "bathymetry",
            types=tuple,
            recordable=False,
            desc="Rising eastings, rising northings, and depths (eastings, northings), in m.",
        )
        declare("base_cost", default=2e6, types=(int, float), desc="USD for each foundation.")
        declare(
            "cost_per_metre", default=2e5, types=(int, float), desc="USD for each metre of depth."
        )

    def setup(self) -> None:
        super().setup()
        with located(f"{self.pathname}: bathymetry"):
            self._seabed, self._low, self._high = _fit(self.options["bathymetry"])
        self._add_layout_inputs()
        self.add_output("depth", np.zeros(self._case.turbine_count), units="m", desc="Water depth")
        self.add_output("foundation_cost", units="USD", desc="Cost of all foundations")
        self.declare_partials("depth", ["x", "y"], diagonal=True)
        self.declare_partials("foundation_cost", ["x", "y"])

    def layout_terms(self) -> dict[str, CostTerm]:
        """Declare how the outputs follow the layout, so that a search can judge moves quickly.

        Returns
        -------
        dict
            A ``CostTerm`` by the name of its output.
        """

        def by_place(xy: Floats) -> Floats:
            depth = self._seabed.ev(*np.clip(xy.T, self._low, self._high))
            return self.options["cost_per_metre"] * depth

        return {"foundation_cost": CostTerm(by_place)}

    def _on_the_grid(self, inputs: Any) -> Floats:
        return np.clip([inputs["x"], inputs["y"]], self._low, self._high)

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs["depth"] = depth = self._seabed.ev(*self._on_the_grid(inputs))
        outputs["foundation_cost"] = (
            self.options["base_cost"] + self.options["cost_per_metre"] * depth
        ).sum()

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        clipped = self._on_the_grid(inputs)
        for name, position in zip("xy", clipped, strict=True):
            slope = self._seabed.ev(*clipped, **{f"d{name}": 1}) * (position == inputs[name])
            partials["depth", name] = slope
            partials["foundation_cost", name] = self.options["cost_per_metre"] * slope


def _fit(bathymetry: tuple[Any, ...]) -> tuple[Any, Floats, Floats]:
    if len(bathymetry) != 3:
        raise InputError("give three arrays: eastings, northings and depths.")
    x, y = checks.numbers("eastings", bathymetry[0]), checks.numbers("northings", bathymetry[1])
    depth = checks.numbers("depths", bathymetry[2], 2, low=0.0, unit="m")
    if min(len(x), len(y)) < 4 or min(np.diff(x).min(), np.diff(y).min()) <= 0.0:
        raise InputError("give at least 4 eastings and 4 northings, each in rising order.")
    if depth.shape != (len(x), len(y)):
        raise InputError(f"depths has the shape {depth.shape}; give {(len(x), len(y))}.")
    return RectBivariateSpline(x, y, depth), np.array([x[:1], y[:1]]), np.array([x[-1:], y[-1:]])
