"""The roads that lead to the turbines."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from omwflo._0_base.errors import InputError
from omwflo._3_terms.costs import CostTerm
from omwflo._3_terms.roads.access import length_term
from omwflo._3_terms.roads.land import land_of
from omwflo._3_terms.roads.network import RoadNetwork, route
from omwflo.components._base import EMPTY, SlotComponent, declare_costs, layout_of
from omwflo.components._collection import declare_routing


class RoadsComp(SlotComponent):
    """A short tree of roads from the existing ones to every turbine, within a steepest grade.

    The network depends on the inputs alone. The partials are those of its length while its bends
    stay. A gradient search should run inside ``keeping_network``.

    Parameters
    ----------
    case : Case
        Gives the ground, the exclusions that bar roads as they bar cables, and the turbines.
    costs : Costs
        With ``roads``.
    slots : int, optional
        As for ``WindFarmGroup``.
    routing : {"quick", "thorough"}
        The first suits a search. The second takes a second or two.

    Attributes
    ----------
    network : object
        The present roads. Its ``lines()`` are arrays of shape (vertices, 2) in metres.

    Notes
    -----
    Inputs

    - ``x``, ``y``: (turbines,), in m.
    - ``turbine_type``: (slots,), with slots.

    Outputs

    - ``road_length``: (1,), in m. A turbine that no road can reach counts with a straight line.
    - ``road_cost``: (1,), in the costs' currency.
    - ``turbines_without_road``: (1,), how many those are.
    """

    network: RoadNetwork

    def initialize(self) -> None:
        super().initialize()
        declare_costs(self.options)
        declare_routing(self.options)

    def setup(self) -> None:
        super().setup()
        if (roads := self.options["costs"].roads) is None:
            raise InputError(f"{self.pathname}: the costs have no roads; add them.")
        self._land = land_of(roads, self._case)
        self._prices = {"road_length": 1.0, "road_cost": roads.price}
        self._add_layout_inputs()
        self.add_output("road_length", units="m", desc="Length of all new roads")
        self.add_output("road_cost", desc="Their cost")
        self.add_output("turbines_without_road", desc="How many no road can reach")
        self.declare_partials(list(self._prices), ["x", "y"])
        # A count is constant between its steps. Undeclared, OpenMDAO would warn of it.
        self.declare_partials("turbines_without_road", ["x", "y"], rows=[0], cols=[0])
        self._is_keeping = False
        self._routed_for: Any = None

    @contextmanager
    def keeping_network(self) -> Iterator[None]:
        """Inside, the length is smooth under small steps, and so depends on the earlier inputs.

        A network is then kept while no turbine has moved by a rotor diameter.
        """
        self._is_keeping = True
        try:
            yield
        finally:
            self._is_keeping = False

    def layout_terms(self) -> dict[str, CostTerm]:
        """Declare how the outputs follow the layout, so that a search can judge moves quickly.

        Returns
        -------
        dict
            A ``CostTerm`` by the name of its output.
        """
        length = length_term(self._land)
        by_place: Any = length.by_place
        price = self._prices["road_cost"]
        return {
            "road_length": length,
            "road_cost": CostTerm(lambda xy: price * by_place(xy), price, length.roots),
            "turbines_without_road": CostTerm(),
        }

    def _network_for(self, inputs: Any) -> RoadNetwork:
        xy = layout_of(inputs)[self._types(inputs) != EMPTY]
        leeway = self._case.largest_diameter if self._is_keeping else 0.0
        is_same_farm = self._routed_for is not None and self._routed_for.shape == xy.shape
        if not is_same_farm or (np.hypot(*(xy - self._routed_for).T) > leeway).any():
            self.network = route(self._land, xy, self.options["routing"])
            self._routed_for = xy
        return self.network.moved_to(xy)

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        network = self._network_for(inputs)
        for name, price in self._prices.items():
            outputs[name] = price * network.length_and_gradient()[0]
        outputs["turbines_without_road"] = (~network.is_reached).sum()

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        by_xy = np.zeros((self._count, 2))
        by_xy[self._types(inputs) != EMPTY] = self._network_for(inputs).length_and_gradient()[1]
        for name, price in self._prices.items():
            partials[name, "x"], partials[name, "y"] = price * by_xy.T
