"""Turbines keep their distance from the substations."""

from dataclasses import dataclass

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._1_case.site import Circle, Site, without
from omwflo._3_terms.rule import Partials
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

    name, key, sizes = "substation_distance", "substation_distance", ()

    def __post_init__(self) -> None:
        checks.settle(self, distance=checks.number("it", self.distance, 0.0, 50e3, "m"))

    def check(self, case: Case) -> None:
        if case.substations is None:
            raise InputError("the case has no substation; add one with omwflo new --substation.")

    def _from_nearest(self, design: Design) -> Floats:
        offsets = design.xy[:, None] - np.asarray(design.case.substations)
        return offsets[np.arange(len(offsets)), np.linalg.norm(offsets, axis=2).argmin(axis=1)]

    def excess(self, design: Design) -> Floats:
        return self.distance - np.linalg.norm(self._from_nearest(design), axis=1)

    def partials(self, design: Design) -> Partials:
        offsets = self._from_nearest(design)
        offsets[~offsets.any(axis=1), 0] = 1.0  # from right on it, any way leads off
        return own_partials(design, -offsets / np.linalg.norm(offsets, axis=1, keepdims=True))

    def allowed_area(self, site: Site, design: Design, kind: int) -> Site:
        places = np.asarray(design.case.substations) if self.distance else np.empty((0, 2))
        return without(site, [Circle(x, y, self.distance) for x, y in places])
