"""Released cost components in USD, as adapters of the plant's own. omwflo itself uses none."""

from typing import Any

import numpy as np
import scipy
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located
from omwflo._1_case import checks
from omwflo._2_geometry.tree import length_and_gradient
from omwflo._3_terms.costs import CostTerm, Expense
from omwflo._released import ReleasedCostComponent
from omwflo.components._base import CaseComponent, SlotComponent, layout_of
from omwflo.components._finance import FinanceComp
from omwflo.components._foundations import FoundationsComp

_NUMBER = (int, float)


class CableLengthComp(ReleasedCostComponent, CaseComponent):
    """The minimum spanning tree of the turbines and a substation: a bound on ``CollectionComp``.

    Parameters
    ----------
    case : Case
        Gives the number of turbines and the inputs' defaults.

    Notes
    -----
    Inputs

    - ``x``, ``y``: (turbines,), and ``substation``: (2,), in m. That starts at the site's centre.

    Outputs

    - ``cable_length``: (1,), in m.
    """

    def setup(self) -> None:
        super().setup()
        self._add_layout_inputs()
        centre = shapely.MultiPolygon(self._case.site.polygons).centroid.coords[0]
        self._add_guarded_input("substation", np.array(centre), units="m", desc="Its x and y")
        self.add_output("cable_length", units="m", desc="Length of all array cables")
        self.declare_partials("cable_length", ["x", "y", "substation"])

    def layout_terms(self) -> dict[str, CostTerm]:
        """Give the output's ``CostTerm`` by its name."""
        return {"cable_length": CostTerm(tree_price=1.0, roots=self.get_val("substation")[None])}

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs["cable_length"] = length_and_gradient(layout_of(inputs), inputs["substation"])[0]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        gradient = length_and_gradient(layout_of(inputs), inputs["substation"])[1]
        partials["cable_length", "x"], partials["cable_length", "y"] = gradient.T
        partials["cable_length", "substation"] = -gradient.sum(axis=0)


class FoundationCostComp(FoundationsComp):
    """A ``FoundationsComp`` with a spline as its seabed, and a cost that is linear in the depth.

    Parameters
    ----------
    case : Case
        Gives the number of turbines and the inputs' defaults.
    bathymetry : tuple of three arrays
        Rising eastings, rising northings, and depths of shape (eastings, northings), all in m.
        Beyond that grid, the depth at its edge holds.
    base_cost, cost_per_metre : float
        In USD for each foundation, and for each metre of depth.
    slots : int, optional
        As for ``WindFarmGroup``.

    Notes
    -----
    Inputs

    - ``x``, ``y``: (turbines,), in m.

    Outputs

    - ``depth``: (turbines,), in m, and ``foundation_cost``: (1,), in USD.
    """

    _money = "USD"

    def initialize(self) -> None:
        SlotComponent.initialize(self)
        declare = self.options.declare
        declare("bathymetry", types=tuple, recordable=False, desc="Eastings, northings and depths.")
        declare("base_cost", default=2e6, types=_NUMBER, desc="USD for each foundation.")
        declare("cost_per_metre", default=2e5, types=_NUMBER, desc="USD for each metre of depth.")

    def _seabed_to_use(self) -> Any:
        with located(f"{self.pathname}: bathymetry"):
            return _Spline(self.options["bathymetry"])

    def _price(self, depth: Floats) -> tuple[Floats, Floats]:
        per_metre = np.full(depth.shape, self.options["cost_per_metre"])
        return self.options["base_cost"] + per_metre * depth, per_metre


class _Spline:
    """In the place of a ``Seabed``."""

    def __init__(self, bathymetry: tuple[Any, ...]) -> None:
        if len(bathymetry) != 3:
            raise InputError("give three arrays: eastings, northings and depths.")
        x = checks.numbers("eastings", bathymetry[0])
        y = checks.numbers("northings", bathymetry[1])
        depth = checks.numbers("depths", bathymetry[2], 2, low=0.0, unit="m")
        if min(len(x), len(y)) < 4 or min(np.diff(x).min(), np.diff(y).min()) <= 0.0:
            raise InputError("give at least 4 eastings and 4 northings, each in rising order.")
        if depth.shape != (len(x), len(y)):
            raise InputError(f"depths has the shape {depth.shape}; give {(len(x), len(y))}.")
        self._read = scipy.interpolate.RectBivariateSpline(x, y, depth).ev
        self._corners = (x[0], y[0]), (x[-1], y[-1])

    def at(self, xy: Floats) -> tuple[Floats, Floats]:
        inside = np.clip(xy, *self._corners)
        gradient = np.column_stack([self._read(*inside.T, dx=1), self._read(*inside.T, dy=1)])
        return self._read(*inside.T), gradient * (inside == xy)

    known_at = at


class LCOEComp(FinanceComp):
    """A ``FinanceComp`` with round prices of its own, which takes the length of the cables.

    Parameters
    ----------
    case : Case
        Gives the inputs' defaults.
    fixed_charge_rate : float
        The share of the capital cost that is paid each year.
    cable_price : float
        In USD for each metre, installed.

    Notes
    -----
    Inputs

    - ``aep``: in GW*h, and ``cable_length``: in m.
    - ``foundation_cost``, ``turbine_cost``: in USD, and ``operating_cost``: in USD/year.

    Outputs

    - ``capital_cost``: in USD, and ``lcoe``, ``lcoe_parts``: in USD/(MW*h).
    """

    _lcoe_units = "USD/(MW*h)"

    def initialize(self) -> None:
        CaseComponent.initialize(self)
        declare = self.options.declare
        declare("fixed_charge_rate", default=0.07, types=_NUMBER, desc="Yearly share of capital.")
        declare("cable_price", default=1000.0, types=_NUMBER, desc="USD for each metre, installed.")

    def _recovery_factor(self) -> float:
        return float(self.options["fixed_charge_rate"])

    def _expenses(self) -> list[Expense]:
        kilowatts = sum(self._case.types[kind].rated_power for kind in self._case.type_index) / 1e3
        return [
            Expense("turbine_cost", "turbines", default=1800.0 * kilowatts, units="USD"),
            Expense("foundation_cost", "foundations", units="USD"),
            Expense("cable_length", "cables", units="m", price=self.options["cable_price"]),
            Expense("operating_cost", "operation", True, 80.0 * kilowatts, "USD/year"),
        ]

    def setup(self) -> None:
        super().setup()
        self._capital = {one.variable: one.price for one in self._expenses() if not one.is_yearly}
        self.add_output("capital_cost", units="USD", desc="Turbines, foundations and cables")
        for name, price in self._capital.items():
            self.declare_partials("capital_cost", name, val=price)

    def compute(self, inputs: Any, outputs: Any) -> None:
        super().compute(inputs, outputs)
        outputs["capital_cost"] = sum(price * inputs[name] for name, price in self._capital.items())
