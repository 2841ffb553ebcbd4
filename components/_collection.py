"""The cables that collect the power."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import shapely
from openmdao.core.analysis_error import AnalysisError
from scipy.spatial.distance import cdist

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case.plant import Cable
from omwflo._3_terms.cables import optiwindnet_router
from omwflo._3_terms.cables.collection import Collection
from omwflo._3_terms.cables.router import route
from omwflo._3_terms.costs import CostTerm
from omwflo.components._base import EMPTY, SlotComponent, layout_of

_EFFORT = {"quick": (4_000, 1), "thorough": (60_000, 6)}  # moves for each turbine, and runs
_MOST_MOVES = 60_000_000  # of a routing; a few seconds
_OUTPUTS = ("cable_length", "cable_cost")


def declare_routing(options: Any) -> None:
    options.declare(
        "routing",
        default="quick",
        values=tuple(_EFFORT),
        desc="quick suits a search. thorough takes seconds, and also asks OptiWindNet.",
    )


class CollectionComp(SlotComponent):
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
    - ``turbine_type``: (slots,), with slots.

    Outputs

    - ``cable_length``: (1,), in m.
    - ``cable_cost``: (1,), in the currency of the prices.
    - ``cable_faults``: (1,), how many limits are broken, if the case has ``CableLimits``.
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

    def setup(self) -> None:
        super().setup()
        self._collection = Collection(self._case, self.options["cable_types"])
        self._add_layout_inputs()
        self._add_guarded_input(
            "substations", np.array(self._collection.substations), units="m", desc="x and y of each"
        )
        self.add_output("cable_length", units="m", desc="Length of all array cables")
        self.add_output("cable_cost", desc="Their cost")
        self.declare_partials(list(_OUTPUTS), ["x", "y", "substations"])
        self._has_limits = self._collection.limits in self._case.rules
        if self._has_limits:
            self.add_output("cable_faults", desc="How many of the cables' limits are broken")
            # A count is constant between its steps. Undeclared, OpenMDAO would warn of it.
            self.declare_partials("cable_faults", ["x", "y"], rows=[0], cols=[0])
        self._is_keeping = False
        self.forget()

    def forget(self) -> None:
        """Go back to the case's own network."""
        ours, its = (
            [kind.turbines for kind in one]
            for one in (self._collection.types, self._case.cable_types)
        )
        self.network: list[Cable] = list(self._case.cables or ()) if ours == its else []
        self.router, self.remarks = "the file", list[str]()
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
        # Each turbine's share of a full cable to its substation, and thin cable between them.
        # The two factors are rounded from fits to routed layouts.
        prices, roots = self._collection.price_by_load[1:], self.get_val("substations")
        per_metre = 0.85 * (prices / np.arange(1, len(prices) + 1)).min()

        def by_place(xy: Floats) -> Floats:
            away = cdist(xy, roots)
            own = away.min(axis=1)
            for zone, serves in zip(self._case.zones, self._collection.serves, strict=False):
                area = shapely.MultiPolygon(zone.site.polygons).buffer(self._case.largest_diameter)
                inside = shapely.contains_xy(area, xy)
                own[inside] = away[inside][:, serves].min(axis=1)
            return per_metre * own

        faults = {"cable_faults": CostTerm()} if self._has_limits else {}
        return {"cable_cost": CostTerm(by_place, 0.4 * prices[0], roots), **faults}

    def _turbines(self, inputs: Any) -> Floats:
        """A network numbers only those, and no empty slot."""
        return layout_of(inputs)[self._types(inputs) != EMPTY]

    def _measure(self, inputs: Any) -> tuple[Floats, Floats]:
        xy, substations = self._turbines(inputs), inputs["substations"]
        nodes = np.vstack([xy, substations])
        if len(xy) != len(self._collection.zone_of):
            self._collection = self._collection.for_count(len(xy))
        if not len(xy):
            return self._collection.measure([], xy, substations)
        if self.router != "the file" and np.array_equal(nodes, self._routed_for):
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
        return "" if is_scored else " and ".join(self._collection.breaches(*design))

    def _route(self, xy: Floats, substations: Floats) -> None:
        if reason := self._collection.why_impossible():
            raise (AnalysisError if self.options["slots"] else InputError)(reason)
        collection, (moves, runs) = self._collection, _EFFORT[self.options["routing"]]
        moves = min(moves, _MOST_MOVES // (runs * len(xy)))
        found = {"omwflo": route(collection, xy, substations, moves, runs)}
        if self.options["routing"] == "thorough":  # so that it is never worse than in a search
            quick = min(_EFFORT["quick"][0], _MOST_MOVES // len(xy))
            found["omwflo, quickly"] = route(collection, xy, substations, quick, 1)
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
                collection.measure(*design)[0][1],
            )

        best = min(found, key=demerit) if len(found) > 1 else "omwflo"
        self.network, self._routed_for = found[best], np.vstack([xy, substations])
        self.router = best.partition(",")[0]

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs["cable_length"], outputs["cable_cost"] = self._measure(inputs)[0]
        if self._has_limits:
            design = self.network, self._turbines(inputs), inputs["substations"]
            is_empty = not len(design[1])
            outputs["cable_faults"] = (
                0
                if is_empty
                else bool(self._collection.fault(*design))
                or len(self._collection.breaches(*design))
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
            advice = (
                ""
                if optiwindnet_router.is_installed()
                else ' Install the extra "cables" to go around.'
            )
            self.remarks.append(f"{count} cables cross an exclusion.{advice}")

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        is_filled = self._types(inputs) != EMPTY
        count, by_xy = is_filled.sum(), np.zeros((self._count, 2))
        for name, derivatives in zip(_OUTPUTS, self._measure(inputs)[1], strict=True):
            by_xy[is_filled] = derivatives[:count]
            partials[name, "x"], partials[name, "y"] = by_xy.T
            partials[name, "substations"] = derivatives[count:][::-1].ravel()
