"""No turbine meets more turbulence than its design class allows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.by_type import for_each_type
from omwflo._1_case.case import Case, with_neighbours
from omwflo._1_case.design import Design
from omwflo._1_case.wind_rose import direction_shares
from omwflo._2_physics.frandsen import HALF_WIDTH, REACH, Climate, fatigue
from omwflo._3_terms.rule import once_per_case
from omwflo._3_terms.rules.kinds.sums import Gradients, TurbineSumRule, with_all_sources

_CATEGORIES = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}  # the reference intensity at 15 m/s
_QUANTILE = 1.28  # standard deviations to the representative intensity, which is the 90 % quantile
_DIRECTION_BINS = 720
_TIE = 1e-13  # turns for each source
_TARGETS_AT_ONCE = 32


class _Conditions(NamedTuple):
    climate: Climate
    thrust: Floats  # (types, speeds), with the neighbours' types
    limit: Floats  # (types, speeds), of the case's own types


@dataclass(frozen=True, eq=False)
class Turbulence(TurbineSumRule):
    """Effective turbulence by Frandsen's model, against the limit of IEC 61400-1.

    Turbines within ten rotor diameters add turbulence, the neighbours too, each with its thrust in
    normal operation at the free speed. The added turbulence of large farms and of complex terrain
    is left out. The output ``turbulence_ratio`` has each turbine's effective turbulence over its
    limit at its worst speed, and ``turbulence`` is that less one.

    Parameters
    ----------
    design_class : str, float or mapping
        The category A+, A, B or C, also as in "IIB", or the reference intensity as a fraction. It
        may be a mapping from the turbine types' names. In a rules file its key is ``class``.
    ambient : float, optional
        The mean turbulence intensity, as a fraction. By default the wind rose's at each speed.
    standard_deviation : float, optional
        Of that intensity. By default a fifth of the mean.
    wohler_exponent : float, default 10
        Of the material; 10 suits glass-fibre blades.
    wind_speeds : pair of float, default (7, 25)
        The whole speeds in this range are checked, in m/s at the hub.
    """

    design_class: Any = field(metadata={"key": "class"})
    ambient: float | None = None
    _: KW_ONLY
    standard_deviation: float | None = None
    wohler_exponent: float = 10.0
    wind_speeds: Sequence[float] = (7.0, 25.0)

    name, key, figure, units = "turbulence", "turbulence", "turbulence_ratio", None
    sizes = ("rotor_diameter",)

    def __post_init__(self) -> None:
        for name, low, high in (("ambient", 0.01, 0.5), ("standard_deviation", 0.0, 0.2)):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name), low, high, "(a fraction)")
        speeds = checks.numbers("wind_speeds", self.wind_speeds, 1, 1.0, 50.0, "m/s")
        if len(speeds) != 2 or np.ceil(speeds[0]) > speeds[1]:
            raise InputError("wind_speeds must be the lowest and the highest speed, as in [7, 25].")
        exponent = checks.number("wohler_exponent", self.wohler_exponent, 1.0, 20.0)
        checks.settle(self, wind_speeds=tuple(speeds.tolist()), wohler_exponent=exponent)

    @once_per_case
    def _conditions(self, case: Case) -> _Conditions:
        speeds, rose = (
            np.arange(np.ceil(self.wind_speeds[0]), self.wind_speeds[1] + 1e-9),
            case.wind_rose,
        )
        at_the_rose = speeds / rose.shear(np.array([kind.hub_height for kind in case.types])).mean()
        if self.ambient is not None:
            mean = np.full(len(speeds), float(self.ambient))
        elif rose.turbulence_intensity is not None:
            by_speed = np.average(
                rose.turbulence_intensity, axis=0, weights=rose.probability + 1e-30
            )
            mean = np.maximum(np.interp(at_the_rose, rose.speeds, by_speed), 0.01)
        else:
            raise InputError(
                "ambient is missing, and the wind has no turbulence intensity; add it."
            )
        deviation = mean / 5 if self.standard_deviation is None else float(self.standard_deviation)
        shares = direction_shares(rose, at_the_rose, _DIRECTION_BINS)
        thrust = [
            np.interp(speeds, kind.thrust.speeds, kind.thrust.values, 0.0, 0.0)
            if kind.thrust
            else np.full(len(speeds), case.wake_model.fixed_thrust)
            for kind in with_neighbours(case).types
        ]
        references = map(_reference_intensity, for_each_type("class", self.design_class, case))
        limit = np.outer(list(references), 0.75 + 5.6 / speeds)
        climate = Climate(mean + _QUANTILE * deviation, shares, self.wohler_exponent)
        return _Conditions(climate, np.array(thrust), limit)

    def check(self, case: Case) -> None:
        self._conditions(case)

    def assumptions(self, case: Case) -> list[str]:
        found = {
            "the ambient turbulence is the wind rose's": self.ambient is None,
            "the turbulence deviates by a fifth of its mean": self.standard_deviation is None,
            "effective turbulence goes by the wind map's mean rose": case.wind_rose.wind_map,
        }
        return [text for text, holds in found.items() if holds]

    def limits(self, design: Design) -> Floats:
        return np.ones(len(design.xy))

    def _in_batches(
        self, design: Design, tie_break: float = 0.0
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """The ratios of some turbines, with their derivatives by each source's place and rotor."""
        (climate, thrust, limit), sources = self._conditions(design.case), with_all_sources(design)
        diameter, exponent = sources.rotor_diameter[sources.types], self.wohler_exponent
        for first in range(0, len(design.xy), _TARGETS_AT_ONCE):
            targets = np.arange(first, min(first + _TARGETS_AT_ONCE, len(design.xy)))
            rows, offsets = np.arange(len(targets)), sources.xy - design.xy[targets, None]
            distance = np.maximum(np.linalg.norm(offsets, axis=2), 1e-6) / diameter
            distance[rows, targets] = 10 * REACH
            nearest = np.argsort(distance, axis=1)[
                :, : max((distance < REACH).sum(axis=1).max(), 1)
            ]
            near = rows[:, None], nearest
            (east, north), distance = np.moveaxis(offsets[near], 2, 0), distance[near]
            bearing = np.arctan2(east, north) / (2 * np.pi) + tie_break * nearest
            loads = fatigue(climate, bearing, distance, thrust[sources.types[nearest]])

            ratios = climate.ambient * loads.mean ** (1 / exponent) / limit[design.types[targets]]
            worst = ratios.argmax(axis=1)
            factor = (ratios / loads.mean / exponent)[rows, worst, None]
            by_log_distance = factor * loads.by_distance[rows, :, worst] * distance
            by_angle = factor * loads.by_bearing[rows, :, worst] / (2 * np.pi)
            by_xy, by_diameter = np.zeros(offsets.shape), np.zeros(offsets.shape[:2])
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
        last, first = (climate.share_before(upwind + side * HALF_WIDTH)[0] for side in (1, -1))
        return (last - first) * climate.damage(distance, thrust[kind])[0]

    def room(self, design: Design) -> tuple[Floats, Floats]:
        climate, _, limit = self._conditions(design.case)
        return (limit / climate.ambient) ** self.wohler_exponent, np.ones(limit.shape)


def _reference_intensity(design_class: Any) -> float:
    if isinstance(design_class, int | float):
        return checks.number("class", design_class, 0.05, 0.3, "as a reference intensity")
    category = re.fullmatch(
        r"(?:IEC)? ?(?:I{1,3}|[123])? ?(A\+|[ABC])", str(design_class).strip().upper()
    )
    if category is None:
        raise InputError(
            f"class is {design_class!r:.40}; give A+, A, B or C, or the reference intensity, such "
            "as 0.14."
        )
    return _CATEGORIES[category[1]]
