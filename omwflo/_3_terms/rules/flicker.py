"""Rotors shade receptors for no more than so many hours a year."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._1_case.receptors import Receptors, checked_limits
from omwflo._2_physics.shadow import Sun, shaded_hours, sun_at
from omwflo._3_terms.rule import once_per_case
from omwflo._3_terms.rules.kinds.sums import (
    Gradients,
    ReceptorRule,
    with_all_sources,
    without_turbines,
)
from omwflo._4_formats.gis.frame import place_on_earth

_LEAST_ROOM = 1.0  # hours, by which a search scales a limit of zero


@dataclass(frozen=True, eq=False)
class Flicker(ReceptorRule):
    """Shadow flicker in the astronomical worst case, in hours a year.

    There is no cloud, the ground is flat, and each rotor is a disc that always turns and faces the
    sun. The sun counts above 3°. Neighbouring turbines count, and shadows that overlap count once.
    The output ``flicker_hours`` has each receptor's hours, and ``flicker`` the excess of those that
    have a limit.

    Parameters
    ----------
    receptors : Receptors
        Each is a point. Their limits are in hours a year.
    limit : float, optional
        In hours a year, for receptors without their own. Those with neither are only reported.
    height : float, default 2
        Of the receptors above the ground, in metres.
    reach : float, default 2000
        In metres. A turbine that is farther away casts no shadow that counts.
    latitude : float, optional
        In degrees north, for a case without a ``crs``. Its y axis then points to true north.
    """

    receptors: Receptors
    limit: float | None = None
    _: KW_ONLY
    height: float = 2.0
    reach: float = 2000.0
    latitude: float | None = None

    name, key, figure, units = "flicker", "flicker", "flicker_hours", "h"
    contours = (1.0, 8.0, 30.0, 50.0, 100.0, 200.0)
    caveat = (
        "The astronomical worst case: no cloud, flat ground, no trees, and rotors that always turn "
        "and face the sun. Shutdowns and any limit for a single day are left out."
    )

    def __post_init__(self) -> None:
        checks.instance("receptors", self.receptors, Receptors)
        if self.latitude is not None:
            checks.settle(
                self, latitude=checks.number("latitude", self.latitude, -90.0, 90.0, "degrees")
            )
        checks.settle(
            self,
            height=checks.number("height", self.height, 0.0, 500.0, "m"),
            reach=checks.number("reach", self.reach, 50.0, 20e3, "m"),
            _limits=checked_limits(self.receptors, self.limit, 0.0, 8760.0, "hours a year"),
        )

    @once_per_case
    def _place(self, case: Case) -> tuple[float, float, float]:
        place = place_on_earth(case.crs, self.receptors.xy.mean(axis=0))
        if place is None and self.latitude is None:
            raise InputError(
                "the sun's path is unknown, since the case has no coordinate system. Add the "
                "site's latitude here, or make the case with --crs."
            )
        if place and self.latitude is not None and abs(place[1] - self.latitude) > 1.0:
            raise InputError(
                f"latitude is {self.latitude:g}, but the case's coordinates lie at {place[1]:.2f}. "
                "Remove it, or correct the case's crs."
            )
        return place or (0.0, self.latitude or 0.0, 0.0)

    def _sun(self, case: Case) -> Sun:
        return sun_at(*self._place(case))

    def check(self, case: Case) -> None:
        super().check(case)
        self._place(case)

    def limits(self, design: Design) -> Floats:
        return vars(self)["_limits"]

    def _rotors(self, sources: Design) -> Floats:
        sizes = np.column_stack([sources.rotor_diameter, sources.hub_height - self.height])
        return np.hstack([sources.xy, sizes[sources.types]])

    def levels_at(self, design: Design, points: Floats) -> Floats:
        rotors = self._rotors(with_all_sources(design))
        return shaded_hours(
            self._sun(design.case), checks.points("points", points), rotors, self.reach
        )

    def levels(self, design: Design) -> Floats:
        return self.levels_at(design, self.receptors.xy)

    def gradients(self, design: Design) -> Gradients:
        rotors, points = self._rotors(with_all_sources(design)), self.receptors.xy
        derivatives = np.zeros((len(points), *rotors.shape))
        shaded_hours(self._sun(design.case), points, rotors, self.reach, derivatives)
        own = derivatives[:, : len(design.xy)]
        return Gradients(own[..., :2], own[..., 2], own[..., 3])

    def reach_of(self, design: Design) -> float:
        return self.reach

    def influence(self, design: Design, kind: int, offsets: Floats) -> Floats:
        rotor = self._rotors(design._replace(xy=np.zeros((1, 2)), types=np.array([kind])))
        return shaded_hours(self._sun(design.case), offsets, rotor, np.inf)[:, None]

    def room(self, design: Design) -> tuple[Floats, Floats]:
        return self.limits(design) + _LEAST_ROOM, self.levels(
            without_turbines(design)
        ) + _LEAST_ROOM
