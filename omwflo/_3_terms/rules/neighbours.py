"""Turbines keep their distance from those of other farms."""

from dataclasses import dataclass

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._1_case.case import with_neighbours
from omwflo._1_case.design import Design
from omwflo._1_case.site import Circle, Site, as_polygon, without
from omwflo._3_terms.rule import Partials
from omwflo._3_terms.rules.kinds.pair import PairRule
from omwflo._3_terms.rules.kinds.place import PlaceRule, own_partials


@dataclass(frozen=True, eq=False)
class NeighbourDistance(PlaceRule):
    """A pair rule towards the neighbours. They never move, so it bars places."""

    rule: PairRule
    name = "boundary"
    sizes = ("rotor_diameter",)

    def _distances(self, design: Design) -> tuple[Floats, Floats, Floats]:
        """The neighbours' positions; (turbines, neighbours) least distances; and their derivatives.

        Those are with respect to the design's rotor diameters, along a last axis of types.
        """
        fleet = with_neighbours(design.case)
        count = design.case.turbine_count
        own = len(design.rotor_diameter)
        sizes = np.append(design.rotor_diameter, [t.rotor_diameter for t in fleet.types[own:]])
        both = design._replace(
            types=np.append(design.types, fleet.type_index[count:]), rotor_diameter=sizes
        )
        ours, theirs = np.split(self.rule.deciding_types(both), [len(design.types)])
        larger = np.where(sizes[ours, None] >= sizes[theirs], ours[:, None], theirs)
        diameters, metres = self.rule.least_distance()
        by_diameter = diameters * (larger[..., None] == np.arange(own))
        return fleet.layout[count:], diameters * sizes[larger] + metres, by_diameter

    def _nearest(self, design: Design) -> tuple[Floats, Floats, Floats]:
        """The excess towards the neighbour that binds most, and its two derivatives."""
        others, least, by_diameter = self._distances(design)
        metric = self.rule.metric()
        offsets = (design.xy[:, None] - others) @ metric.T
        distance = np.linalg.norm(offsets, axis=2)
        nearest = np.arange(len(design.xy)), (least - distance).argmax(axis=1)
        away = np.where(distance[nearest][:, None] > 0.0, offsets[nearest], (1.0, 0.0))
        by_xy = -(away / np.linalg.norm(away, axis=1, keepdims=True)) @ metric
        return (least - distance)[nearest], by_xy, by_diameter[nearest]

    def excess(self, design: Design) -> Floats:
        return self._nearest(design)[0]

    def partials(self, design: Design) -> Partials:
        _, by_xy, by_diameter = self._nearest(design)
        return own_partials(design, by_xy)._replace(by_diameter=by_diameter)

    def allowed_area(self, site: Site, design: Design, kind: int) -> Site:
        others, least, _ = self._distances(design._replace(types=np.array([kind])))
        return without(site, map(self._barred, others, least[0]))

    def _barred(self, centre: Floats, radius: float) -> Circle | shapely.Polygon:
        if (self.rule.metric() == np.eye(2)).all():
            return Circle(centre[0], centre[1], radius)
        circle = as_polygon(Circle(0, 0, radius), True)
        stretch = np.linalg.inv(self.rule.metric())
        return shapely.transform(circle, lambda xy: xy @ stretch.T + centre)
