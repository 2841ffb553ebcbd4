"""What a search knows of roads without routing them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.ndimage import binary_dilation
from scipy.spatial import KDTree

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case.case import Case
from omwflo._1_case.costs import Costs
from omwflo._1_case.design import Design
from omwflo._1_case.grid import covered_area
from omwflo._1_case.site import Site, within
from omwflo._3_terms.costs import CostTerm
from omwflo._3_terms.roads.graph import graph_of
from omwflo._3_terms.roads.land import Land, land_of
from omwflo._3_terms.rule import Partials
from omwflo._3_terms.rules.border import Border
from omwflo._3_terms.rules.kinds.place import PlaceRule

_MOST_ROOTS = 40
_CLIFF = 3.0  # times the steepest grade; across gentler ground, a road can reach any point
_DETOUR_SHARE = 0.2  # of the way round to a place, which a few turbines usually share


@dataclass(frozen=True, eq=False)
class RoadAccess(PlaceRule):
    """Turbines stand where a road can come."""

    area: shapely.Geometry
    zones: int
    name = "road_access"
    sizes = ()

    @cached_property
    def _border(self) -> Border:
        return Border([Site([self.area])] * self.zones)

    def excess(self, design: Design) -> Floats:
        return self._border.excess(design)

    def partials(self, design: Design) -> Partials:
        return self._border.partials(design)

    def allowed_area(self, site: Site, design: Design, kind: int) -> Site:
        return within(site, self.area)


def with_road_access(case: Case, costs: Costs | None) -> Case:
    """With that rule, if the costs have roads that cannot come everywhere."""
    if costs is None or costs.roads is None:
        return case
    land = land_of(costs.roads, case)
    graph = graph_of(land, "quick")
    is_reached = np.isfinite(graph.to_road).reshape(graph.shape)
    # Turbines may stand right at the edge of a barrier, and not on a cliff between two roads.
    is_reached = binary_dilation(is_reached, np.ones((3, 3)), mask=graph.is_barred)
    is_reached &= np.hypot(*np.gradient(graph.heights, graph.cell)) <= _CLIFF * land.steepest
    nodes = graph.nodes.reshape(*graph.shape, 2)
    area = covered_area(nodes[:, 0, 0], nodes[0, :, 1], is_reached)
    if area.covers(land.site):
        return case
    if not area.intersection(land.site).area:
        raise InputError(
            f"roads: none can reach the site at a grade of {land.steepest:g}. Allow steeper ones, "
            "or check the existing roads and the exclusions."
        )
    return replace(case, rules=[*case.rules, RoadAccess(area, max(len(case.zones), 1))])


def length_term(land: Land) -> CostTerm:
    """A spanning tree from the existing roads, and a share of the way round to each place."""
    graph = graph_of(land, "quick")
    along = shapely.get_coordinates(land.existing.segmentize(50.0))
    on_site = graph.nodes[shapely.contains_xy(land.site.buffer(graph.cell), graph.nodes)]
    roots = along[np.unique(KDTree(along).query(on_site)[1])]
    step = 100.0
    while len(roots) > _MOST_ROOTS:
        roots = roots[np.unique(roots // step, axis=0, return_index=True)[1]]
        step *= 1.3
    detour = np.maximum(graph.to_road - KDTree(along).query(graph.nodes)[0], 0.0)

    def by_place(xy: Floats) -> Floats:
        least = detour[graph.nearby(xy)].min(axis=1)
        return np.where(np.isfinite(least), _DETOUR_SHARE * least, np.nan)

    return CostTerm(by_place, 1.0, roots)
