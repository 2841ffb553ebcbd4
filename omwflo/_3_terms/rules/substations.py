"""Turbines keep their distance from the substations, and those stay in the site."""

from dataclasses import dataclass

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._1_case.plant import Zone, substations_of
from omwflo._1_case.site import Circle, Site, without
from omwflo._2_geometry.outline import Outline, nearest_in, outline_of, signed_distance
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import Partials, Rule, once_per_case
from omwflo._3_terms.rules.kinds.place import PlaceRule, own_partials


@dataclass(frozen=True)
class SubstationDistance(PlaceRule):
    """The least distance from a turbine to any of the case's substations.

    Its output ``substation_distance`` has the shortfall of each turbine in metres. Without this
    rule a search keeps one rotor diameter.

    Parameters
    ----------
    distance : float
        In metres.
    """

    distance: float

    name = key = "substation_distance"
    sizes = ("substations",)

    def __post_init__(self) -> None:
        checks.store(self, distance=checks.number("it", self.distance, 0.0, 50e3, "m"))

    def check(self, case: Case) -> None:
        if case.substations is None:
            raise InputError("the case has no substation; add one with omwflo new --substation.")

    def _from_nearest(self, design: Design) -> tuple[Floats, Ints]:
        """Each turbine's offset from its nearest substation, and which that is."""
        offsets = design.xy[:, None] - design.substations
        nearest = np.linalg.norm(offsets, axis=2).argmin(axis=1)
        return offsets[np.arange(len(offsets)), nearest], nearest

    def excess(self, design: Design) -> Floats:
        return self.distance - np.linalg.norm(self._from_nearest(design)[0], axis=1)

    def partials(self, design: Design) -> Partials:
        offsets, nearest = self._from_nearest(design)
        offsets[~offsets.any(axis=1), 0] = 1.0  # from right on it, any way leads off
        away = offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
        by_substations = np.eye(len(design.substations))[nearest, :, None] * away[:, None]
        return own_partials(design, -away)._replace(by_substations=by_substations)

    def allowed_area(self, site: Site, design: Design, kind: int) -> Site:
        if not self.distance:
            return site
        return without(site, [Circle(x, y, self.distance) for x, y in design.substations])


@dataclass(frozen=True)
class SubstationSite(Rule):
    """A substation that is moved stays in the site of its farm, outside the exclusions.

    It also keeps those of the case's rules on places that do not depend on the turbine.
    """

    name = "substation_boundary"
    sizes = ("substations",)

    @once_per_case
    def _outline(self, case: Case) -> tuple[Outline, Ints]:
        """Also the regions in which each may stand: those of the zone that it serves."""
        zones = case.zones or [Zone(case.name, case.site, case.turbine_count)]
        served = substations_of(zones, np.asarray(case.substations)).argmax(axis=0)
        return outline_of(*(zone.site for zone in zones)), nearest_in(served)

    def _strictest(self, design: Design) -> tuple[Floats, Floats]:
        """(substations,) the excess, and its gradient."""
        outline, regions = self._outline(design.case)
        excess, gradient, _ = signed_distance(outline, design.substations, regions)
        as_turbines = design.with_types(0 * regions)._replace(xy=design.substations)
        for rule in FastForms.of(design.case.rules).places:
            if not rule.sizes:
                its = rule.excess(as_turbines)
                gradient[its > excess] = rule.partials(as_turbines).by_xy[its > excess]
                excess = np.maximum(excess, its)
        return excess, gradient

    def excess(self, design: Design) -> Floats:
        return self._strictest(design)[0]

    def partials(self, design: Design) -> Partials:
        gradient = self._strictest(design)[1]
        by_substations = np.eye(len(gradient))[..., None] * gradient
        nothing = np.empty(0, int)
        return Partials(nothing, nothing, np.empty((0, 2)), by_substations=by_substations)
