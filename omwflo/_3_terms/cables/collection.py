"""The rules of a plant's cables, and what a network costs."""

import copy
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Self

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import InputError
from omwflo._1_case.case import Case, names_for
from omwflo._1_case.design import Design
from omwflo._1_case.plant import (
    Bends,
    Cable,
    CableType,
    Zone,
    cable_paths,
    megawatts_of,
    substations_of,
    zone_numbers,
)
from omwflo._1_case.site import as_polygon, barred_to_cables
from omwflo._3_terms.rules import cables as cable_rule

_FINEST_STEPS = 200  # of load for one turbine
GRAZING = 1.0  # m into an exclusion, as by a cable that follows its border


class Collection:
    """Each turbine feeds a substation of its own zone, through cables that do not cross.

    Loads are whole numbers: of turbines or, if capacities are in MW, of a step of power.

    weight    (turbines,) the load that each one adds
    carries   (types,) the most load of each type of cable
    kind_by_load, price_by_load  of the cheapest type that carries so much, with its losses
    losses    (types,) the MW that a metre loses, over the square of the MW that it carries
    """

    def __init__(self, case: Case, types: Sequence[CableType], loss_price: float = 0.0) -> None:
        """``loss_price`` is the present value of each MW that is lost at rated power."""
        self.types = types = types or case.cable_types
        if case.substations is None:
            raise InputError("the case has no substation; add electrical_substations to its file.")
        if not types or any(kind.price is None for kind in types):
            raise InputError(
                "the case has no cable types with prices. List them in the costs file, as in "
                "cables: [{turbines: 3, price: 370}]."
            )
        self.substations = case.substations
        self.prices = np.array([kind.price for kind in types])
        self.counts_turbines = types[0].turbines is not None
        if any((kind.turbines is not None) != self.counts_turbines for kind in types):
            raise InputError(
                "cables: some capacities are in turbines and some are not. Give all in turbines, "
                "or all in megawatts or amperes."
            )
        self.has_losses = types[0].resistance is not None
        if any((kind.resistance is not None) != self.has_losses for kind in types):
            raise InputError(
                "cables: some types have a resistance and some have none. Give all one."
            )
        # Three phases lose 3 I² R, and carry √3 U I.
        self.losses = np.array(
            [(k.resistance or 0.0) / 1e3 / (k.voltage or 1.0) ** 2 for k in types]
        )
        self.loss_price = loss_price
        zones = case.zones or [Zone(case.name, case.site, case.turbine_count)]
        self.zone_of = zone_numbers(zones)
        self.serves = substations_of(zones, self.substations)
        self.case = case
        self.limits = cable_rule.limits_of(case)
        self.exclusions = shapely.union_all(list(map(as_polygon, barred_to_cables(case.site))))
        self._rate(Design.of(case).rated_power[case.type_index])

    def _rate(self, rated_power: Floats) -> None:
        self.rated_power = rated_power
        if self.counts_turbines or not len(rated_power):
            self.weight = np.ones(len(rated_power), np.int64)
            self.carries = np.array([kind.turbines or 1 for kind in self.types])
            step = float(rated_power.mean()) if len(rated_power) else 0.0
        else:
            step = _common_step(rated_power)
            self.weight = np.ceil(rated_power / step - 1e-6).astype(np.int64)
            megawatts = np.array(list(map(megawatts_of, self.types)))
            self.carries = np.floor(megawatts / step + 1e-6).astype(np.int64)
        load = np.arange(max(self.carries.max(), 1) + 1)[:, None]
        with_losses = self.prices + self.loss_price * self.losses * (step * load) ** 2
        offers = np.where(self.carries >= load, with_losses, np.inf)
        self.kind_by_load = offers.argmin(axis=1)
        self.price_by_load = offers.min(axis=1)

    def for_turbines(self, rated_power: Floats) -> Self:
        """With these MW for each. Only a single farm can have another number of them."""
        if np.array_equal(rated_power, self.rated_power):
            return self
        other = copy.copy(self)
        if len(rated_power) != len(self.zone_of):
            other.zone_of = np.zeros(len(rated_power), int)
        other._rate(rated_power.copy())  # noqa: SLF001
        return other

    @property
    def price_by_turbines(self) -> Floats:
        """For a metre of cable that carries one typical turbine, two, and so on."""
        typical = min(round(self.weight.mean()), len(self.price_by_load) - 1)
        return self.price_by_load[typical::typical]

    def cables_of(self, parent: Ints, via: dict[int, Bends] | None = None) -> list[Cable]:
        """From each turbine's next node on its way to a substation. None may be overloaded."""
        load = loads(parent, self.weight).clip(max=len(self.kind_by_load) - 1)
        return [
            Cable(turbine, int(end), int(self.kind_by_load[carried]), (via or {}).get(turbine, ()))
            for turbine, (end, carried) in enumerate(zip(parent, load, strict=True))
        ]

    def measure(
        self, cables: Sequence[Cable], xy: Floats, substations: Floats
    ) -> tuple[Floats, Floats]:
        """The length and the cost, and their (2, nodes, 2) derivatives, with the substations
        last.
        """
        lengths, derivatives = length_gradients(cables, xy, substations)
        prices = self.prices[[cable.kind for cable in cables]]
        weights = np.array([np.ones(len(cables)), prices])
        return weights @ lengths, np.tensordot(weights, derivatives, 1)

    def loss_factor(
        self, cables: Sequence[Cable], xy: Floats, substations: Floats
    ) -> tuple[float, Floats, Floats]:
        """The MW that are lost, over the square of the farm's MW.

        Each cable carries the share of those that its turbines have of the rated power. Also gives
        the derivatives by the (nodes, 2) places and by the (turbines,) rated powers.
        """
        parent, outlets = self.by_turbine(cables)
        lengths, by_node = length_gradients(outlets, xy, substations)
        total = self.rated_power.sum()
        share = loads(parent, self.rated_power) / total
        per_metre = self.losses[[cable.kind for cable in outlets]] * share**2
        factor = float(per_metre @ lengths)
        by_load = 2.0 * per_metre * lengths / share
        by_rating = (by_load @ loads(parent, np.eye(len(parent))) - 2.0 * factor) / total
        return factor, np.tensordot(per_metre, by_node, 1), by_rating

    def cost_with_losses(self, cables: Sequence[Cable], xy: Floats, substations: Floats) -> float:
        """Of a network that joins each turbine to a substation."""
        cost = float(self.measure(cables, xy, substations)[0][1])
        if self.has_losses:
            lost = self.loss_factor(cables, xy, substations)[0] * self.rated_power.sum() ** 2
            cost += self.loss_price * lost
        return cost

    def by_turbine(self, cables: Sequence[Cable]) -> tuple[Ints, list[Cable]]:
        """Each one's next node towards its substation, and the cable to that."""
        found = _towards_substations(cables, len(self.weight))
        assert found is not None
        return found[:2]

    def fault(self, cables: Sequence[Cable], xy: Floats, substations: Floats) -> str:
        """What keeps these cables from being built, if anything does."""
        nodes = range(-len(substations), len(xy))
        if any(
            c.start not in nodes or c.end not in nodes or c.kind not in range(len(self.types))
            for c in cables
        ):
            return "a cable names a turbine, a substation or a type that there is not"
        found = _towards_substations(cables, len(xy))
        if found is None:
            return "they do not join each turbine to a substation by exactly one path"
        parent, outlet, substation = found
        if not self.serves[self.zone_of, substation].all():
            return "a turbine feeds the substation of another farm"
        for turbine, load in enumerate(loads(parent, self.weight)):
            cable = outlet[turbine]
            if load > self.carries[cable.kind]:
                count = loads(parent, np.ones(len(parent), int))[turbine]
                name = names_for(self.case, len(xy))[turbine]
                return f"the cable that leaves turbine {name} carries {count} turbines"
        paths = cable_paths(cables, xy, substations)
        pieces = shapely.linestrings([ends for path in paths for ends in pairwise(path)])
        if shapely.STRtree(pieces).query(pieces, "crosses").size:
            return "two cables cross"
        return ""

    def breaches(self, cables: Sequence[Cable], xy: Floats, substations: Floats) -> list[str]:
        """Of the clearance and the other limits, by a network that has no ``fault``."""
        measures = cable_rule.measured(self.case, cables, xy, substations)
        return cable_rule.breaches(self.limits, self.case, measures)

    def why_impossible(self) -> str:
        """Nothing, unless the feeders that are allowed cannot carry the turbines."""
        limits = self.limits
        if self.carries.max() < self.weight.max():
            return f"cables: none can carry a turbine of {self.rated_power.max():g} MW; add one."
        most = self.carries.max() // self.weight.min()
        carried = 1 if limits.most_at_a_turbine == 1 else most
        for zone, serves in enumerate(self.serves if limits.most_feeders else []):
            turbines = (self.zone_of == zone).sum()
            feeders = serves.sum() * limits.most_feeders
            if turbines > feeders * carried:
                if carried < most:
                    each = "as most_at_a_turbine is 1"
                else:
                    each = "on the largest cable"
                needed = -(-turbines // (carried * serves.sum()))
                return (
                    f"cables: {feeders} feeders of {carried} turbines each, {each}, cannot carry "
                    f"{turbines} turbines. Raise most_feeders to {needed}, or use fewer turbines."
                )
        return ""

    def count_in_exclusions(self, cables: Sequence[Cable], xy: Floats, substations: Floats) -> int:
        lines = [shapely.LineString(path) for path in cable_paths(cables, xy, substations)]
        return int(shapely.intersects(self.exclusions.buffer(-GRAZING), lines).sum())


def length_gradients(
    cables: Sequence[Cable], xy: Floats, substations: Floats
) -> tuple[Floats, Floats]:
    """Each cable's length, and its (cables, nodes, 2) gradient, with the substations last."""
    totals = np.zeros(len(cables))
    gradients = np.zeros((len(cables), len(xy) + len(substations), 2))
    for index, path in enumerate(cable_paths(cables, xy, substations)):
        steps = np.diff(path, axis=0)
        lengths = np.hypot(*steps.T)
        totals[index] = lengths.sum()
        gradients[index, cables[index].start] -= steps[0] / (lengths[0] or 1.0)
        gradients[index, cables[index].end] += steps[-1] / (lengths[-1] or 1.0)
    return totals, gradients


def loads(parent: Ints, weight: Any) -> Any:
    """For each turbine's way out: the sum of the weights of all that take it, itself included."""
    load = 0 * weight
    node: Ints = np.arange(len(parent))
    while len(node):
        np.add.at(load, node, weight)
        goes_on = parent[node] >= 0
        node = parent[node][goes_on]
        weight = weight[goes_on]
    return load


def _common_step(rated_power: Floats) -> float:
    """MW of which each rating is a whole multiple, or else nearly so."""
    if not np.ptp(rated_power):
        return float(rated_power[0])
    kilowatts = np.gcd.reduce(np.rint(1e3 * rated_power).astype(np.int64))
    return float(max(kilowatts / 1e3, rated_power.min() / _FINEST_STEPS))


def _towards_substations(
    cables: Sequence[Cable], count: int
) -> tuple[Ints, list[Cable], Ints] | None:
    """Each turbine's next node, the cable to that, and its substation; if the cables are a tree."""
    beside = defaultdict(list)
    for cable in cables:
        beside[cable.start].append((cable.end, cable))
        beside[cable.end].append((cable.start, cable))
    found: dict[int, tuple[int, Cable, int]] = {}
    pending = [(node, -1 - node) for node in beside if node < 0]
    for node, substation in pending:
        for other, cable in beside[node]:
            if other >= 0 and other not in found:
                found[other] = node, cable, substation
                pending.append((other, substation))
    if not len(found) == len(cables) == count:
        return None
    parent, outlet, fed = zip(*map(found.get, range(count)), strict=True)
    return np.array(parent), list(outlet), np.array(fed)
