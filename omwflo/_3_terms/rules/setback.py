"""Towers keep a distance from the site's border and its exclusions."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._1_case.site import Site, shrunk, within
from omwflo._3_terms.rule import Partials, once_per_case
from omwflo._3_terms.rules.border import Border
from omwflo._3_terms.rules.kinds.place import PlaceRule, own_partials


@dataclass(frozen=True)
class Setback(PlaceRule):
    """The least distance from a tower to the site's border and to its exclusions.

    Its output ``setback`` has the shortfall of each turbine in metres.

    Parameters
    ----------
    distance : float or "rotor"
        In metres. With "rotor" it is each turbine's own rotor radius, so that no blade flies over
        the border.
    """

    distance: float | Literal["rotor"]
    name = "setback"
    key = "setback"
    sizes = ("rotor_diameter",)

    def __post_init__(self) -> None:
        if self.distance != "rotor":
            try:
                checks.store(self, distance=checks.number("it", self.distance, 0.0, 50e3, "m"))
            except InputError:
                raise InputError(
                    f"the setback is {self.distance!r:.40}; give metres from 0 to 50000, or rotor."
                ) from None

    @once_per_case
    def _border(self, case: Case) -> Border:
        return Border([zone.site for zone in case.zones] or [case.site])

    def _metres(self, design: Design) -> Floats:
        """(types,)"""
        if self.distance == "rotor":
            return design.rotor_diameter / 2
        return np.full(len(design.rotor_diameter), self.distance)

    def excess(self, design: Design) -> Floats:
        return self._border(design.case).excess(design) + self._metres(design)[design.types]

    def partials(self, design: Design) -> Partials:
        by_xy = self._border(design.case).partials(design).by_xy
        return own_partials(design, by_xy, by_diameter=0.5 * (self.distance == "rotor"))

    def allowed_area(self, site: Site, design: Design, kind: int) -> Site:
        areas = [shrunk(one, self._metres(design)[kind]) for one in self._border(design.case).sites]
        return within(site, shapely.union_all(areas))
