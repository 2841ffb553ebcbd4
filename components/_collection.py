"""The cables that collect the power."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import shapely
from openmdao.core.analysis_error import AnalysisError
from scipy.spatial.distance import cdist

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import InputError
from omwflo._1_case.case import counted_cables
from omwflo._1_case.plant import Cable, cable_paths
from omwflo._3_terms.cables import optiwindnet_router
from omwflo._3_terms.cables.collection import Collection, length_gradients, loads
from omwflo._3_terms.cables.router import route
from omwflo._3_terms.costs import CostTerm
from omwflo._released import ReleasedCostComponent
from omwflo.components._base import EMPTY, SlotComponent, layout_of

_EFFORT = {"quick": (4_000, 1), "thorough": (60_000, 6)}  # moves for each turbine, and runs
_OUTPUTS = ("cable_length", "cable_cost")


def declare_routing(options: Any) -> None:
    options.declare(
        "routing",
        default="quick",
        values=tuple(_EFFORT),
        desc="quick suits a search. thorough takes seconds, and also asks OptiWindNet.",
    )


class CollectionComp(ReleasedCostComponent, SlotComponent):
    """The cheapest network that is found: within the cables' capacities, and without crossings.

    The network depends on the inputs alone. It is the case's own while that can be built and
    nothing has moved by a rotor diameter, and else it is routed. A gradient search should run
    inside ``keeping_network``.

    Parameters
    ----------
    case : Case
        Gives the substations, the cable types, the ``CableLimits`` and any existing network.
    slots : int, optional
        As for ``WindFarmGroup``.
    routing : {"quick", "thorough"}
        The first suits a search. The second takes seconds, and also asks OptiWindNet.
    cable_types : sequence of CableType, optional
        In place of the case's.
    loss_price : float, default 0
        The present value of each MW that cables with a resistance lose at rated power. It counts
        in the choice of the network and of each cable's type.

    Attributes
    ----------
    network : list
        The present cables, each with its ``start``, ``end``, type and bends.
    router : str
        Who found them: "the file", "omwflo" or "OptiWindNet".

    Notes
    -----
    Inputs

    - ``x``, ``y``: (turbines,), in m.
    - ``substations``: (substations, 2), in m.
    - ``rated_power``: (types,), in MW.
    - ``turbine_type``: (slots,), with slots.

    Outputs

    - ``cable_length``: (1,), in m.
    - ``cable_cost``: (1,), in the currency of the prices.
    - ``cable_lengths``: (turbines,), in m, of the cable that leaves each towards its substation.
    - ``cable_loads``: (turbines,), the rated power that this cable carries, in MW.
    - ``cable_faults``: (1,), how many limits are broken, if the case has ``CableLimits``.
    - ``cable_loss_factor``: (1,), in 1/MW, if the cables have a resistance. They lose this times
      the square of the farm's power.
    """

    def initialize(self) -> None:
        super().initialize()
        declare_routing(self.options)
        self.options.declare(
            "cable_types",
            default=(),
            types=(list, tuple),
            recordable=False,
            desc="In place of the case's.",
        )
        self.options.declare(
            "loss_price", default=0.0, types=(int, float), lower=0.0, desc="For a MW that is lost."
        )

    def setup(self) -> None:
        super().setup()
        self._collection = Collection(
            self._case, self.options["cable_types"], self.options["loss_price"]
        )
        self._add_layout_inputs()
        self._add_design_inputs("substations", "rated_power")
        self.add_output("cable_length", units="m", desc="Length of all array cables")
        self.add_output("cable_cost", desc="Their cost")
        self.add_output("cable_lengths", shape=self._count, units="m", desc="From each turbine")
        self.add_output("cable_loads", shape=self._count, units="MW", desc="What each carries")
        self.declare_partials([*_OUTPUTS, "cable_lengths"], ["x", "y", "substations"])
        self.declare_partials("cable_loads", "rated_power")
        self._has_limits = self._collection.limits in self._case.rules
        if self._has_limits:
            self.add_output("cable_faults", desc="How many of the cables' limits are broken")
            # A count is constant between its steps. Undeclared, OpenMDAO would warn of it.
            self.declare_partials("cable_faults", ["x", "y"], rows=[0], cols=[0])
        if self._collection.has_losses:
            self.add_output("cable_loss_factor", units="1/MW", desc="Loss over power squared")
            self.declare_partials("cable_loss_factor", ["x", "y", "substations", "rated_power"])
        self._is_keeping = False
        self.forget()

    def forget(self) -> None:
        """Go back to the case's own network."""
        ours, its = (
            [kind.turbines for kind in counted_cables(self._case, one)]
            for one in (self._collection.types, self._case.cable_types)
        )
        self.network: list[Cable] = list(self._case.cables or ()) if ours == its else []
        self.router = "the file"
        self.remarks = list[str]()
        self._routed_for = np.vstack([self._case.layout, self._collection.substations])

    @contextmanager
    def keeping_network(self) -> Iterator[None]:
        """Inside, the cost is smooth under small steps, and so depends on the earlier inputs.

        A network is then kept while it can be built and nothing has moved by a rotor diameter.
        """
        self._is_keeping = True
        self.forget()
        try:
            yield
        finally:
            self._is_keeping = False
            self.forget()

    def layout_terms(self) -> dict[str, CostTerm]:
        """Declare how the outputs follow the layout, so that a search can judge moves quickly.

        Returns
        -------
        dict
            A ``CostTerm`` by the name of its output.
        """
        roots = self.get_val("substations")
        prices = self._collection_for(self._inputs).price_by_turbines

        def to_substation(xy: Floats) -> Floats:
            away = cdist(xy, roots)
            own = away.min(axis=1)
            for zone, serves in zip(self._case.zones, self._collection.serves, strict=False):
                area = shapely.MultiPolygon(zone.site.polygons).buffer(self._case.largest_diameter)
                inside = shapely.contains_xy(area, xy)
                own[inside] = away[inside][:, serves].min(axis=1)
            return own

        # Each turbine's share of a full cable to its substation, and thin cable between them.
        # The factors are rounded from fits to routed layouts.
        per_metre = 0.85 * (prices / np.arange(1, len(prices) + 1)).min()
        terms = {
            "cable_cost": CostTerm(lambda xy: per_metre * to_substation(xy), 0.4 * prices[0], roots)
        }
        terms["cable_length"] = CostTerm(
            lambda xy: 0.7 / len(prices) * to_substation(xy), 0.7, roots
        )
        if self._has_limits:
            terms["cable_faults"] = CostTerm()
        if self._collection.has_losses:  # the prices above have them in already
            terms["cable_loss_factor"] = CostTerm()
        return terms

    def _collection_for(self, inputs: Any) -> Collection:
        types = self._types(inputs)
        return self._collection.for_turbines(inputs["rated_power"][types[types != EMPTY]])

    def _turbines(self, inputs: Any) -> Floats:
        """A network numbers only those, and no empty slot."""
        return layout_of(inputs)[self._types(inputs) != EMPTY]

    def _measure(self, inputs: Any) -> tuple[Floats, Floats]:
        xy = self._turbines(inputs)
        substations = inputs["substations"]
        nodes = np.vstack([xy, substations])
        before = self._collection
        self._collection = self._collection_for(inputs)
        is_rated_alike = all(
            np.array_equal(getattr(before, name), getattr(self._collection, name))
            for name in ("carries", "weight")
        )
        if not len(xy):
            return self._collection.measure([], xy, substations)
        if self.router != "the file" and is_rated_alike and np.array_equal(nodes, self._routed_for):
            return self._collection.measure(self.network, xy, substations)
        if not self._is_keeping:
            self.forget()
        is_same_farm = nodes.shape == self._routed_for.shape
        has_moved = (
            not is_same_farm
            or np.hypot(*(nodes - self._routed_for).T).max() > self._case.largest_diameter
        )
        if has_moved or not self.network:
            self._route(xy, substations)
        elif fault := self._fault(xy, substations):
            if self.router == "the file":
                self.remarks.append(f"The file's cables were routed anew, since {fault}.")
            self._route(xy, substations)
        return self._collection.measure(self.network, xy, substations)

    def _fault(self, xy: Floats, substations: Floats) -> str:
        """Why the present network cannot stay. To be scored, a given one may break the limits."""
        design = self.network, xy, substations
        if fault := self._collection.fault(*design):
            return fault
        is_scored = self.router == "the file" and self.options["routing"] == "thorough"
        if is_scored:
            return ""
        return " and ".join(self._collection.breaches(*design))

    def _route(self, xy: Floats, substations: Floats) -> None:
        if reason := self._collection.why_impossible():
            may_change = self.options["slots"] or self.iter_count > 0  # so a search can go on
            raise (AnalysisError if may_change else InputError)(reason)
        collection = self._collection
        found = {"omwflo": route(collection, xy, substations, *_EFFORT[self.options["routing"]])}
        if self.options["routing"] == "thorough":  # so that it is never worse than in a search
            found["omwflo, quickly"] = route(collection, xy, substations, *_EFFORT["quick"])
        if self.options["routing"] == "thorough" and optiwindnet_router.is_installed():
            try:
                found["OptiWindNet"] = optiwindnet_router.route(collection, xy, substations)
            except optiwindnet_router.RoutingError as error:
                self.remarks.append(f"OptiWindNet failed, so the cables are omwflo's own. {error}")

        def demerit(router: str) -> tuple[bool, int, bool, float]:
            design = found[router], xy, substations
            crosses = collection.count_in_exclusions(*design) > 0
            return (
                bool(collection.fault(*design)),
                len(collection.breaches(*design)),
                crosses,
                collection.cost_with_losses(*design),
            )

        best = min(found, key=demerit) if len(found) > 1 else "omwflo"
        self.network = found[best]
        self._routed_for = np.vstack([xy, substations])
        self.router = best.partition(",")[0]

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs["cable_length"], outputs["cable_cost"] = self._measure(inputs)[0]
        outputs["cable_lengths"] = outputs["cable_loads"] = 0.0
        if len(slots := np.flatnonzero(self._types(inputs) != EMPTY)):
            parent, outlets = self._collection.by_turbine(self.network)
            paths = cable_paths(outlets, self._turbines(inputs), inputs["substations"])
            outputs["cable_lengths"][slots] = [np.hypot(*np.diff(way.T)).sum() for way in paths]
            outputs["cable_loads"][slots] = loads(parent, self._collection.rated_power)
        if self._collection.has_losses:
            outputs["cable_loss_factor"] = self._loss_factor(inputs)[0] if len(slots) else 0.0
        if self._has_limits:
            design = self.network, self._turbines(inputs), inputs["substations"]
            is_empty = not len(design[1])
            if is_empty:
                outputs["cable_faults"] = 0
            else:
                outputs["cable_faults"] = bool(self._collection.fault(*design)) or len(
                    self._collection.breaches(*design)
                )
        if self.options["routing"] == "thorough":
            self._remark_on(self._turbines(inputs), inputs["substations"])

    def _remark_on(self, xy: Floats, substations: Floats) -> None:
        if fault := self._collection.fault(self.network, xy, substations):
            self.remarks.append(f"No network was found that can be built: {fault}.")
        elif not self._has_limits and (
            breaches := self._collection.breaches(self.network, xy, substations)
        ):
            self.remarks.append(f"In the cables by {self.router}, {breaches[0]}.")
        if count := self._collection.count_in_exclusions(self.network, xy, substations):
            if optiwindnet_router.is_installed():
                advice = ""
            else:
                advice = ' Install the extra "cables" to go around.'
            self.remarks.append(f"{count} cables cross an exclusion.{advice}")

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        is_filled = self._types(inputs) != EMPTY
        count = is_filled.sum()
        by_xy = np.zeros((self._count, 2))
        for name, derivatives in zip(_OUTPUTS, self._measure(inputs)[1], strict=True):
            by_xy[is_filled] = derivatives[:count]
            partials[name, "x"], partials[name, "y"] = by_xy.T
            partials[name, "substations"] = derivatives[count:][::-1].ravel()
        if count:
            self._partials_of_each(inputs, partials, np.flatnonzero(is_filled))
        if count and self._collection.has_losses:
            _, by_node, by_rating = self._loss_factor(inputs)
            by_xy[is_filled] = by_node[:count]
            partials["cable_loss_factor", "x"], partials["cable_loss_factor", "y"] = by_xy.T
            partials["cable_loss_factor", "substations"] = by_node[count:][::-1].ravel()
            types = self._types(inputs)[is_filled]
            by_type = np.bincount(types, by_rating, len(self._case.types))
            partials["cable_loss_factor", "rated_power"] = by_type

    def _loss_factor(self, inputs: Any) -> tuple[float, Floats, Floats]:
        design = self.network, self._turbines(inputs), inputs["substations"]
        return self._collection.loss_factor(*design)

    def _partials_of_each(self, inputs: Any, partials: Any, slots: Ints) -> None:
        parent, outlets = self._collection.by_turbine(self.network)
        by_node = length_gradients(outlets, self._turbines(inputs), inputs["substations"])[1]
        by_xy = np.zeros((self._count, self._count, 2))
        by_xy[np.ix_(slots, slots)] = by_node[:, : len(slots)]
        partials["cable_lengths", "x"] = by_xy[..., 0]
        partials["cable_lengths", "y"] = by_xy[..., 1]
        of_type = np.eye(len(self._case.types))[self._types(inputs)[slots]]
        for key, block in (
            (("cable_lengths", "substations"), by_node[:, len(slots) :][:, ::-1]),
            (("cable_loads", "rated_power"), loads(parent, of_type)),
        ):
            partials[key][:] = 0.0
            partials[key][slots] = block.reshape(len(slots), -1)
