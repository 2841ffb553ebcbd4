"""Rotors shade receptors for no more than so many hours a year, and minutes in a day."""

from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.cache import kept_on_disk
from omwflo._0_base.compiled.jit import fingerprint
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._1_case.ground import elevation_at, gradient_at
from omwflo._1_case.receptors import HEIGHTS, Receptors, checked_heights, checked_limits
from omwflo._2_geometry.earth import place_on_earth
from omwflo._2_physics.shadow import (
    DAYS,
    SHARP,
    SMOOTH,
    Fade,
    Sun,
    most_shaded_minutes,
    shaded_minutes,
    sun_at,
    sun_of_a_year,
)
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import Rule, once_per_case
from omwflo._3_terms.rules.kinds.sums import (
    Gradients,
    ReceptorRule,
    with_all_sources,
    without_turbines,
)

_LEAST_ROOM = 1.0  # hours or minutes, by which a search scales a limit of zero
# A search's tables may sample the sun. Its path in the second half of a year is that of the first,
# whose days run from the solstice on day -10 to that on day 172.
_SAMPLED_DAYS = np.sort(np.arange(-7, 172, 6) % DAYS)
_SAMPLED_MINUTES = 3
_SAMPLED = Fade(0.0, SMOOTH.per_metre * _SAMPLED_MINUTES)
_SEASONS = 10  # steps of the sun's declination, for each of which a search sums the daily minutes
_WORTH_KEEPING = 10_000  # points, as in the table of a search
_COUNT_SHARE = 0.75
_SAFETY = 1.03  # on sampled minutes, so that what a search finds mostly keeps the exact rule
_COUNTED = Fade(0.02)  # so that a minute counts wholly or not at all


@dataclass(frozen=True, eq=False)
class Flicker(ReceptorRule):
    """Shadow flicker in the astronomical worst case, in hours a year.

    There is no cloud, hills hide no sun, and each rotor is a disc that always turns and faces the
    sun. The sun counts above 3°, and heights follow the case's ground. Neighbouring turbines count,
    and shadows that overlap count once. The output ``flicker_hours`` has each receptor's hours, and
    ``flicker`` the excess of those that have a limit. With ``minutes_per_day``, ``flicker_minutes``
    and ``flicker_per_day`` do the same for each one's worst day.

    Parameters
    ----------
    receptors : Receptors
        Each is a point. Their limits are in hours a year.
    limit : float, optional
        In hours a year, for receptors without their own. Those with neither are only reported.
    height : float, default 2
        Above the ground, in metres, for receptors without their own.
    reach : float, default 2000
        In metres. A turbine that is farther away casts no shadow that counts.
    latitude : float, optional
        In degrees north, for a case without a ``crs``. Its y axis then points to true north.
    minutes_per_day : float, optional
        The most on any one day, at every receptor.
    shutdown : bool, default False
        Whether turbines stop to keep the limits. Those then bind no layout, and the energy that is
        lost counts against it.
    """

    receptors: Receptors
    limit: float | None = None
    _: KW_ONLY
    height: float = 2.0
    reach: float = 2000.0
    latitude: float | None = None
    minutes_per_day: float | None = None
    shutdown: bool = field(default=False, metadata={"optional": True})

    name = "flicker"
    key = "flicker"
    figure = "flicker_hours"
    units = "h"
    contours: ClassVar[tuple[float, ...]] = (1.0, 8.0, 30.0, 50.0, 100.0, 200.0)
    caveat = (
        "The astronomical worst case: no cloud, no trees, no screening by hills, and rotors that "
        "always turn and face the sun. With shutdown, the table has the most that is left, and the "
        "map what there would be without it."
    )
    follows_ground = True

    def __post_init__(self) -> None:
        checks.instance("receptors", self.receptors, Receptors)
        if self.latitude is not None:
            checks.store(
                self, latitude=checks.number("latitude", self.latitude, -90.0, 90.0, "degrees")
            )
        checks.store(
            self,
            height=checks.number("height", self.height, *HEIGHTS),
            reach=checks.number("reach", self.reach, 50.0, 20e3, "m"),
            _limits=checked_limits(self.receptors, self.limit, 0.0, 8760.0, "hours a year"),
        )
        checks.store(self, _heights=checked_heights(self.receptors, self.height))
        if self.minutes_per_day is not None:
            minutes = checks.number("minutes_per_day", self.minutes_per_day, 0.0, 1440.0, "minutes")
            checks.store(self, minutes_per_day=minutes)
        checks.instance("shutdown", self.shutdown, bool)
        if self.shutdown and self.minutes_per_day is None and np.isinf(vars(self)["_limits"]).all():
            raise InputError("shutdown needs a limit to keep; add limit or minutes_per_day.")

    @property
    def heights(self) -> Floats:
        return vars(self)["_heights"]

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

    def _yearly_sun(self, case: Case) -> Sun:
        return sun_of_a_year(*self._place(case))

    @once_per_case
    def _sampled_sun(self, case: Case) -> Sun:
        return self._sun(case).sampled(_SAMPLED_DAYS, _SAMPLED_MINUTES)

    @cached_property
    def _by_day(self) -> "DailyFlicker":
        return DailyFlicker(**{own.name: getattr(self, own.name) for own in fields(self)})

    def _parts(self) -> list[Rule]:
        return [self] if self.minutes_per_day is None else [self, self._by_day]

    def _binds(self, case: Case) -> bool:
        return not self.shutdown and super()._binds(case)

    def _join(self, forms: FastForms) -> None:
        super()._join(forms)
        if self.shutdown:
            forms.shutdowns.append(self)

    def check(self, case: Case) -> None:
        super().check(case)
        self._place(case)

    def limits(self, design: Design) -> Floats:
        return vars(self)["_limits"]

    def _measure(
        self, case: Case, windows: Floats, rotors: Floats, derivatives: Floats | None = None
    ) -> Floats:
        """The level at each window. The arguments are those of ``shaded_minutes``."""
        sun = self._yearly_sun(case)
        minutes = most_shaded_minutes(sun, windows, rotors, self.reach, SHARP, derivatives)
        if derivatives is not None:
            derivatives /= 60
        return minutes / 60

    def levels_at(self, design: Design, points: Floats) -> Floats:
        windows = windows_at(design.case, checks.points("points", points), self.height)
        return self._measure(design.case, windows, rotors_of(with_all_sources(design)))

    def _levels_for_a_map(self, design: Design, points: Floats) -> Floats:
        windows = windows_at(design.case, points, self.height)
        rotors = rotors_of(with_all_sources(design))
        minutes = shaded_minutes(
            self._sampled_sun(design.case), windows, rotors, self.reach, _SAMPLED
        )
        return minutes.mean(axis=1) * _SAMPLED_MINUTES * DAYS / 60

    def levels(self, design: Design) -> Floats:
        windows = windows_at(design.case, self.receptors.xy, self.heights)
        return self._measure(design.case, windows, rotors_of(with_all_sources(design)))

    def _judged(self, design: Design) -> tuple[Floats, Floats]:
        levels = self.levels(design)
        limits = self.limits(design)
        if self.shutdown:  # the neighbours do not stop
            levels = np.minimum(levels, np.maximum(limits, self.levels(without_turbines(design))))
        return levels, limits

    def gradients(self, design: Design) -> Gradients:
        rotors = rotors_of(with_all_sources(design))
        windows = windows_at(design.case, self.receptors.xy, self.heights)
        derivatives = np.zeros((len(windows), *rotors.shape))
        self._measure(design.case, windows, rotors, derivatives)
        return by_design(design, derivatives[:, : len(design.xy)])

    def figures(self, design: Design) -> dict[str, Any]:
        figures = {}
        for rule in (self, self._by_day):
            figures[rule.figure] = rule._judged(design)[0].tolist()
            if self.shutdown:
                figures[f"{rule.figure}_without_shutdown"] = rule.levels(design).tolist()
        return figures

    def remarks(self, design: Design) -> list[str]:
        if not self.shutdown or design.case.neighbours is None:
            return []
        is_over = self.levels(without_turbines(design)) > self.limits(design)
        text = (
            f"The neighbours alone break the limit of {self.name} at {is_over.sum()} receptors, so "
            "the farm's turbines stop whenever they would add to that"
        )
        return [text] * bool(is_over.any())

    def reach_of(self, design: Design) -> float:
        return self.reach

    def influence(self, design: Design, kind: int, offsets: Floats) -> Floats:
        return self.influence_at(design, kind, offsets, np.full(len(offsets), self.height))

    def influence_at(self, design: Design, kind: int, offsets: Floats, heights: Floats) -> Floats:
        sun = self._yearly_sun(design.case)

        def work_out() -> list[Floats]:
            return [_of_one_rotor(sun, design, kind, offsets, heights, SHARP) / 60]

        if len(offsets) < _WORTH_KEEPING:
            return work_out()[0]
        sizes = design.rotor_diameter[kind], design.hub_height[kind]
        key = fingerprint(__file__), self._place(design.case), sizes, offsets, heights
        return kept_on_disk("flicker", key, work_out)[0]

    def _influence_between(
        self, design: Design, kind: int, offsets: Floats, rises: Floats, rows: Ints
    ) -> Floats:
        if design.case.ground is None:
            return super()._influence_between(design, kind, offsets, rises, rows)
        minutes = self._sampled(design, kind, offsets, self.heights[rows] - rises)
        return minutes.mean(axis=1)[:, None, None] * DAYS / 60

    def _sampled(self, design: Design, kind: int, offsets: Floats, heights: Floats) -> Floats:
        """(points, sampled days) minutes. That is quick enough for a table at each rise."""
        sun = self._sampled_sun(design.case)
        minutes = _of_one_rotor(sun, design, kind, offsets, heights, _SAMPLED)
        return _SAFETY * _SAMPLED_MINUTES * minutes

    def room(self, design: Design) -> tuple[Floats, Floats]:
        background = self.levels(without_turbines(design))
        return self.limits(design) + _LEAST_ROOM, background + _LEAST_ROOM


class DailyFlicker(Flicker):
    """The same in minutes, on each receptor's worst day."""

    name = "flicker_per_day"
    key = ""
    figure = "flicker_minutes"
    units = "min"
    contours = ()

    def limits(self, design: Design) -> Floats:
        most = np.inf if self.minutes_per_day is None else self.minutes_per_day
        return np.full(len(self.heights), most)

    def _join(self, forms: FastForms) -> None:
        forms.at_receptors.append(self)

    def _measure(
        self, case: Case, windows: Floats, rotors: Floats, derivatives: Floats | None = None
    ) -> Floats:
        """The shadow's duration, raised where that is well below the count of minutes on the clock.

        Assessors count, which may give up to a minute more for each turbine. A count has no
        derivative, so the duration always keeps a share.
        """
        arguments = self._sun(case), windows, rotors, self.reach
        of_count = None if derivatives is None else np.zeros(derivatives.shape)
        duration = most_shaded_minutes(*arguments, SMOOTH, derivatives)
        shortfall = most_shaded_minutes(*arguments, _COUNTED, of_count) - 0.5 - duration
        share = _COUNT_SHARE * (shortfall > 0.0)
        if derivatives is not None and of_count is not None:
            derivatives += share[:, None, None] * (of_count - derivatives)
        return duration + share * shortfall

    def figures(self, design: Design) -> dict[str, Any]:
        return {self.figure: self._judged(design)[0].tolist()}

    def _influence_between(
        self, design: Design, kind: int, offsets: Floats, rises: Floats, rows: Ints
    ) -> Floats:
        """Shadows add up only if they fall on the same days, so each season has its own sum."""
        minutes = self._sampled(design, kind, offsets, self.heights[rows] - rises)
        northward = -np.cos(2 * np.pi * (_SAMPLED_DAYS + 10) / DAYS)
        season = np.minimum((northward + 1) / 2 * _SEASONS, _SEASONS - 1).astype(int)
        worst = [minutes[:, season == own].max(axis=1, initial=0.0) for own in range(_SEASONS)]
        return np.transpose(worst)[..., None]


def rotors_of(design: Design) -> Floats:
    """(turbines, 4): x, y, the diameter, and the hub's height above the sea."""
    hubs = design.hub_height[design.types] + elevation_at(design.case.ground, design.xy)
    return np.column_stack([design.xy, design.rotor_diameter[design.types], hubs])


def windows_at(case: Case, xy: Floats, heights: Floats | float) -> Floats:
    """(points, 3): x, y and the height above the sea."""
    return np.column_stack([xy, heights + elevation_at(case.ground, xy)])


def by_design(design: Design, by_rotor: Floats) -> Gradients:
    """From (..., turbines, 4) derivatives with respect to ``rotors_of``."""
    climb = gradient_at(design.case.ground, design.xy)
    by_xy = by_rotor[..., :2] + by_rotor[..., 3:] * climb
    return Gradients(by_xy, by_rotor[..., 2], by_rotor[..., 3])


def _of_one_rotor(
    sun: Sun, design: Design, kind: int, offsets: Floats, heights: Floats, fade: Fade
) -> Floats:
    rotor = np.array([(0.0, 0.0, design.rotor_diameter[kind], design.hub_height[kind])])
    return shaded_minutes(sun, np.column_stack([offsets, heights]), rotor, np.inf, fade)
