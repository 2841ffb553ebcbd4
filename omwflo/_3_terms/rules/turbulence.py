"""No turbine meets more turbulence than its design class allows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.by_type import for_each_type
from omwflo._1_case.case import Case, with_neighbours
from omwflo._1_case.design import Design
from omwflo._1_case.sector_turbulence import SectorTurbulence, far_below
from omwflo._1_case.turbine import Turbine
from omwflo._1_case.wind_rose import direction_shares, measured_turbulence
from omwflo._2_physics.frandsen import REACH, FatigueClimate, fatigue
from omwflo._3_terms.rule import once_per_case
from omwflo._3_terms.rules.ambient import ambient_turbulence, as_sectors
from omwflo._3_terms.rules.kinds.sums import Gradients, TurbineSumRule, with_all_sources

_CATEGORIES = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}  # the reference intensity at 15 m/s
_MEAN_SPEEDS = {"I": 10.0, "II": 8.5, "III": 7.5, "1": 10.0, "2": 8.5, "3": 7.5}  # m/s, by numeral
_DEEP_ARRAY = 5  # turbines between one and the farm's edge, beyond which the standard adds more
_QUANTILE = 1.28  # standard deviations to the representative intensity, which is the 90 % quantile
_DIRECTION_BINS = 720
_TIE = 1e-13  # turns for each source
_TARGETS_AT_ONCE = 32


class _DesignClass(NamedTuple):
    reference_intensity: float
    mean_speed: float | None = None  # m/s, if the class has a numeral

    def speed_range(self, kind: Turbine) -> tuple[float, float]:
        """By edition 4 of IEC 61400-1, or by edition 3, which needs no numeral."""
        cut_out = kind.speed_range[1]
        if self.mean_speed is None:
            return 0.6 * kind.knee, cut_out
        return self.mean_speed, min(2 * self.mean_speed, cut_out)


class _Conditions(NamedTuple):
    climate: FatigueClimate
    thrust: Floats  # (types, speeds), with the neighbours' types
    limit: Floats  # (types, speeds), of the case's own types; infinite where not checked


@dataclass(frozen=True, eq=False)
class Turbulence(TurbineSumRule):
    """Effective turbulence by Frandsen's model, against the limit of IEC 61400-1.

    Turbines within ten rotor diameters add turbulence, the neighbours too, each with its thrust in
    normal operation at the free speed. Each direction enters the Wöhler mean with its own ambient
    turbulence. The added turbulence of large farms and of complex terrain is left out. The output
    ``turbulence_ratio`` has each turbine's effective turbulence over its limit at its worst speed,
    and ``turbulence`` is that less one.

    Parameters
    ----------
    design_class : str, float or mapping
        The category A+, A, B or C, also as in "IIB", or the reference intensity as a fraction. It
        may be a mapping from the turbine types' names. In a rules file its key is ``class``.
    ambient : float, optional
        The mean turbulence intensity, as a fraction. By default the wind's own, by direction and
        speed.
    standard_deviation : float, optional
        Of that intensity. By default the measured one, or else a fifth of the mean.
    wohler_exponent : float, default 10
        Of the material; 10 suits glass-fibre blades.
    wind_speeds : pair of float, optional
        The whole speeds in this range are checked, in m/s at the hub. By default it runs from the
        mean speed of the class's numeral to twice that, or without a numeral from 0.6 times the
        rated speed; and never beyond the cut-out speed.
    """

    design_class: Any = field(metadata={"key": "class", "by_type": True})
    ambient: float | None = None
    _: KW_ONLY
    standard_deviation: float | None = None
    wohler_exponent: float = 10.0
    wind_speeds: Sequence[float] | None = None

    name = "turbulence"
    key = "turbulence"
    figure = "turbulence_ratio"
    units = None
    sizes = ("rotor_diameter",)

    def __post_init__(self) -> None:
        for name, low, high in (("ambient", 0.01, 0.5), ("standard_deviation", 0.0, 0.2)):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name), low, high, "(a fraction)")
        exponent = checks.number("wohler_exponent", self.wohler_exponent, 1.0, 20.0)
        checks.store(self, wohler_exponent=exponent)
        if self.wind_speeds is None:
            return
        speeds = checks.numbers("wind_speeds", self.wind_speeds, 1, 1.0, 50.0, "m/s")
        if len(speeds) != 2 or np.ceil(speeds[0]) > speeds[1]:
            raise InputError("wind_speeds must be the lowest and the highest speed, as in [7, 25].")
        checks.store(self, wind_speeds=tuple(speeds.tolist()))

    def _classes(self, case: Case) -> list[_DesignClass]:
        return list(map(_parsed_class, for_each_type("class", self.design_class, case)))

    def _speed_ranges(self, case: Case) -> Floats:
        """(types, 2): the lowest and the highest whole speed that is checked."""
        ranges = np.array(
            [
                self.wind_speeds or own.speed_range(kind)
                for own, kind in zip(self._classes(case), case.types, strict=True)
            ]
        )
        highest = np.floor(ranges[:, 1] + 1e-9).clip(1.0, 50.0)
        return np.column_stack([np.minimum(np.ceil(ranges[:, 0] - 1e-9), highest), highest])

    def _ambient(self, case: Case) -> SectorTurbulence:
        if self.ambient is None:
            return ambient_turbulence(case.wind_rose)
        return SectorTurbulence(np.zeros(1), np.zeros(1), np.full((1, 1), self.ambient))

    def _climate(self, case: Case, speeds: Floats) -> FatigueClimate:
        rose = case.wind_rose
        at_the_rose = speeds / rose.shear(np.array([kind.hub_height for kind in case.types])).mean()
        ambient = self._ambient(case)
        mean = np.maximum(ambient.at_speeds(ambient.mean, at_the_rose), 0.01)
        if self.standard_deviation is not None:
            deviation = np.full(mean.shape, float(self.standard_deviation))
        elif ambient.deviation is not None:
            deviation = ambient.at_speeds(ambient.deviation, at_the_rose)
        else:
            deviation = mean / 5
        representative, starts = as_sectors(ambient.directions, mean + _QUANTILE * deviation)
        shares = direction_shares(rose, at_the_rose, _DIRECTION_BINS)
        return FatigueClimate(representative, starts, shares, self.wohler_exponent)

    @once_per_case
    def _conditions(self, case: Case) -> _Conditions:
        lowest, highest = self._speed_ranges(case).T
        speeds = np.arange(lowest.min(), highest.max() + 1.0)
        thrust = [_thrust_at(speeds, kind, case) for kind in with_neighbours(case).types]
        # The normal turbulence model: σ = I_ref (0.75 V + 5.6 m/s).
        references = [own.reference_intensity for own in self._classes(case)]
        limit = np.outer(references, 0.75 + 5.6 / speeds)
        limit[(speeds < lowest[:, None]) | (speeds > highest[:, None])] = np.inf
        return _Conditions(self._climate(case, speeds), np.array(thrust), limit)

    def check(self, case: Case) -> None:
        self._conditions(case)

    def assumptions(self, case: Case) -> list[str]:
        ambient = self._ambient(case)
        found = far_below(ambient.height, max(kind.hub_height for kind in case.types))
        if self.ambient is None:
            found.append("the ambient turbulence is the wind rose's")
        elif measured_turbulence(case.wind_rose):
            found.append("the rule's ambient turbulence, and not the measured one")
        if self.standard_deviation is None and ambient.deviation is None:
            found.append("the turbulence deviates by a fifth of its mean")
        if case.wind_rose.wind_map:
            found.append("effective turbulence goes by the wind map's mean rose")
        if self.wind_speeds is None:
            ranges = (
                f"{low:g} to {high:g}" for low, high in np.unique(self._speed_ranges(case), axis=0)
            )
            found.append(f"turbulence is checked from {' or '.join(ranges)} m/s, by the class")
        return found

    def remarks(self, design: Design) -> list[str]:
        points = shapely.points(with_all_sources(design).xy)
        if len(points) <= (2 * _DEEP_ARRAY) ** 2:
            return []
        spacing = shapely.STRtree(points).query_nearest(
            points, return_distance=True, exclusive=True
        )[1]
        edge = shapely.MultiPoint(points).convex_hull.boundary
        if not (shapely.distance(edge, points) > (_DEEP_ARRAY + 1) * np.median(spacing)).any():
            return []
        return [
            f"Some turbines stand more than {_DEEP_ARRAY} rows inside the farm, where IEC 61400-1 "
            "raises the ambient turbulence. That is left out"
        ]

    def limits(self, design: Design) -> Floats:
        return np.ones(len(design.xy))

    def _in_batches(
        self, design: Design, tie_break: float = 0.0
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """The ratios of some turbines, with their derivatives by each source's place and rotor."""
        climate, thrust, limit = self._conditions(design.case)
        sources = with_all_sources(design)
        diameter = sources.rotor_diameter[sources.types]
        exponent = self.wohler_exponent
        for first in range(0, len(design.xy), _TARGETS_AT_ONCE):
            targets = np.arange(first, min(first + _TARGETS_AT_ONCE, len(design.xy)))
            rows = np.arange(len(targets))
            offsets = sources.xy - design.xy[targets, None]
            distance = np.maximum(np.linalg.norm(offsets, axis=2), 1e-6) / diameter
            distance[rows, targets] = 10 * REACH
            nearest = np.argsort(distance, axis=1)[
                :, : max((distance < REACH).sum(axis=1).max(), 1)
            ]
            near = rows[:, None], nearest
            east, north = np.moveaxis(offsets[near], 2, 0)
            distance = distance[near]
            bearing = np.arctan2(east, north) / (2 * np.pi) + tie_break * nearest
            loads = fatigue(climate, bearing, distance, thrust[sources.types[nearest]])

            ratios = climate.unwaked * loads.mean ** (1 / exponent) / limit[design.types[targets]]
            worst = ratios.argmax(axis=1)
            factor = (ratios / loads.mean / exponent)[rows, worst, None]
            by_log_distance = factor * loads.by_distance[rows, :, worst] * distance
            by_angle = factor * loads.by_bearing[rows, :, worst] / (2 * np.pi)
            by_xy = np.zeros(offsets.shape)
            by_diameter = np.zeros(offsets.shape[:2])
            by_xy[near] = (
                np.dstack(
                    [
                        by_log_distance * east + by_angle * north,
                        by_log_distance * north - by_angle * east,
                    ]
                )
                / (distance * diameter[nearest])[..., None] ** 2
            )
            by_xy[rows, targets] -= by_xy.sum(axis=1)
            by_diameter[near] = -by_log_distance / diameter[nearest]
            yield ratios.max(axis=1), by_xy, by_diameter

    def levels(self, design: Design) -> Floats:
        return np.concatenate([np.empty(0), *(ratios for ratios, *_ in self._in_batches(design))])

    def gradients(self, design: Design) -> Gradients:
        # Turbines in one line make a kink, at which the mean of both sides is taken.
        sides = [list(zip(*self._in_batches(design, side), strict=True)) for side in (_TIE, -_TIE)]
        by_xy, by_diameter = (
            np.mean([np.concatenate(side[k]) for side in sides], axis=0) for k in (1, 2)
        )
        own = slice(len(design.xy))
        return Gradients(by_xy[:, own], by_diameter[:, own], 0.0 * by_diameter[:, own])

    def reach_of(self, design: Design) -> float:
        return REACH * float(design.rotor_diameter.max())

    def influence(self, design: Design, kind: int, offsets: Floats) -> Floats:
        climate, thrust, _ = self._conditions(design.case)
        distance = np.hypot(*offsets.T) / design.rotor_diameter[kind]
        upwind = np.arctan2(*-offsets.T) / (2 * np.pi)
        return climate.damage_of_one_wake(upwind, distance, thrust[kind])

    def room(self, design: Design) -> tuple[Floats, Floats]:
        climate, _, limit = self._conditions(design.case)
        return (limit / climate.unwaked) ** self.wohler_exponent, np.ones(limit.shape)


def _thrust_at(speeds: Floats, kind: Turbine, case: Case) -> Floats:
    if kind.thrust is None:
        return np.full(len(speeds), case.wake_model.fixed_thrust)
    return np.interp(speeds, kind.thrust.speeds, kind.thrust.values, 0.0, 0.0)


def _parsed_class(given: Any) -> _DesignClass:
    if isinstance(given, int | float):
        return _DesignClass(checks.number("class", given, 0.05, 0.3, "as a reference intensity"))
    found = re.fullmatch(r"(?:IEC)? ?(I{1,3}|[123])? ?(A\+|[ABC])", str(given).strip().upper())
    if found is None:
        raise InputError(
            f"class is {given!r:.40}; give A+, A, B or C, also as in IIB, or the reference "
            "intensity, such as 0.14."
        )
    return _DesignClass(_CATEGORIES[found[2]], _MEAN_SPEEDS.get(found[1]))
