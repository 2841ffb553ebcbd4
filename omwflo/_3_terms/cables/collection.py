"""The rules of a plant's cables, and what a network costs."""

import copy
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Self

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import InputError
from omwflo._1_case.case import Case
from omwflo._1_case.plant import (
    Bends,
    Cable,
    CableType,
    Zone,
    cable_paths,
    substations_of,
    zone_numbers,
)
from omwflo._1_case.site import as_polygon
from omwflo._3_terms.rules import cables as cable_rule

GRAZING = 1.0  # m into an exclusion, as by a cable that follows its border


class Collection:
    """Each turbine feeds a substation of its own zone, through cables that do not cross.

    kind_by_load, price_by_load  of the cheapest type that carries so many turbines
    """

    def __init__(self, case: Case, types: Sequence[CableType]) -> None:
        self.types = types = types or case.cable_types
        if case.substations is None:
            raise InputError("the case has no substation; add electrical_substations to its file.")
        if not types or any(kind.price is None for kind in types):
            raise InputError(
                "the case has no cable types with prices. List them in the costs file, as in "
                "cables: [{turbines: 3, price: 370}]."
            )
        self.substations, self.prices = case.substations, np.array([kind.price for kind in types])
        carries = np.array([kind.turbines for kind in types])
        offers = np.where(carries >= np.arange(carries.max() + 1)[:, None], self.prices, np.inf)
        self.kind_by_load, self.price_by_load = offers.argmin(axis=1), offers.min(axis=1)
        zones = case.zones or [Zone(case.name, case.site, case.turbine_count)]
        self.zone_of = zone_numbers(zones)
        self.serves = substations_of(zones, self.substations)
        self.case, self.limits = case, cable_rule.limits_of(case)
        self.exclusions = shapely.union_all(list(map(as_polygon, case.site.exclusions)))

    def for_count(self, turbines: int) -> Self:
        """For one farm with another number of turbines."""
        other = copy.copy(self)
        other.zone_of = np.zeros(turbines, int)
        return other

    def cables_of(self, parent: Ints, via: dict[int, Bends] | None = None) -> list[Cable]:
        """From each turbine's next node on its way to a substation. None may be overloaded."""
        load = loads(parent).clip(max=len(self.kind_by_load) - 1)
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
        totals, derivatives = np.zeros(2), np.zeros((2, len(xy) + len(substations), 2))
        for cable, path in zip(cables, cable_paths(cables, xy, substations), strict=True):
            steps, weights = np.diff(path, axis=0), np.array([1.0, self.prices[cable.kind]])
            lengths = np.hypot(*steps.T)
            totals += weights * lengths.sum()
            derivatives[:, cable.start] -= np.outer(weights, steps[0] / (lengths[0] or 1.0))
            derivatives[:, cable.end] += np.outer(weights, steps[-1] / (lengths[-1] or 1.0))
        return totals, derivatives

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
        for cable, load in zip(outlet, loads(parent), strict=True):
            if load > self.types[cable.kind].turbines:
                return f"the cable from {cable.start} to {cable.end} carries {load} turbines"
        paths = cable_paths(cables, xy, substations)
        pieces = shapely.linestrings([ends for path in paths for ends in pairwise(path)])
        return "two cables cross" if shapely.STRtree(pieces).query(pieces, "crosses").size else ""

    def breaches(self, cables: Sequence[Cable], xy: Floats, substations: Floats) -> list[str]:
        """Of the clearance and the other limits, by a network that has no ``fault``."""
        measures = cable_rule.measured(self.case, cables, xy, substations)
        return cable_rule.breaches(self.limits, self.case, measures)

    def why_impossible(self) -> str:
        """Nothing, unless the feeders that are allowed cannot carry the turbines."""
        limits, most = self.limits, len(self.kind_by_load) - 1
        carried = 1 if limits.most_at_a_turbine == 1 else most
        for zone, serves in enumerate(self.serves if limits.most_feeders else []):
            turbines, feeders = (self.zone_of == zone).sum(), serves.sum() * limits.most_feeders
            if turbines > feeders * carried:
                each = "as most_at_a_turbine is 1" if carried < most else "on the largest cable"
                needed = -(-turbines // (carried * serves.sum()))
                return (
                    f"cables: {feeders} feeders of {carried} turbines each, {each}, cannot carry "
                    f"{turbines} turbines. Raise most_feeders to {needed}, or use fewer turbines."
                )
        return ""

    def count_in_exclusions(self, cables: Sequence[Cable], xy: Floats, substations: Floats) -> int:
        lines = [shapely.LineString(path) for path in cable_paths(cables, xy, substations)]
        return int(shapely.intersects(self.exclusions.buffer(-GRAZING), lines).sum())


def loads(parent: Ints) -> Ints:
    """The turbines on each one's way out, itself included."""
    load = np.zeros(len(parent), int)
    node: Ints = np.arange(len(parent))
    while len(node):
        np.add.at(load, node, 1)
        node = parent[node][parent[node] >= 0]
    return load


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
