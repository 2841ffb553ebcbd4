"""Sound at receptors stays within their limits."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._0_base.errors import InputError, unknown
from omwflo._0_base.memo import remembering
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._1_case.ground import Ground, elevation_at
from omwflo._1_case.modes import Night, OperatingMode
from omwflo._1_case.receptors import HEIGHTS, Receptors, checked_heights, checked_limits
from omwflo._2_physics import sound
from omwflo._3_terms.rule import Partials, Rule, once_per_case
from omwflo._3_terms.rules.emission import Emission, emission_of
from omwflo._3_terms.rules.kinds.sums import (
    Gradients,
    ReceptorRule,
    dense_partials,
    with_all_sources,
    without_turbines,
)

_METHODS = ("iso9613-2", "interim")
_STEP = 1e-30j  # a complex step gives derivatives that are exact to rounding
_LIMITS = 10.0, 100.0, "dB(A)"
_VALLEY_REACH = 5000.0  # m; a turbine that is farther away is hardly heard
_SILENCE = 1e-10  # of sound energy, so that a level is always finite
_PAIRS_AT_ONCE = 8_000  # so that their arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Noise(ReceptorRule):
    """The A-weighted sound level at receptors, by ISO 9613-2 in octave bands.

    Each receptor is judged downwind of every turbine, at the wind speed at which it is loudest and
    with the turbines in their modes for the night. Neighbouring turbines count, in mode 0.
    Distances follow the case's ground. Screening by terrain, reflections, tonality and any margin
    for uncertainty are left out. The output ``noise_db`` has each receptor's level, and ``noise``
    its excess in dB. With a ``day_limit``, ``day_noise_db`` and ``day_noise`` do the same by day.

    Parameters
    ----------
    receptors : Receptors
        Their limits are in dB(A).
    limit : float or mapping, optional
        In dB(A), for receptors without their own. Those with neither are only reported. A mapping
        goes from wind speeds at the hub, in m/s, to limits, and is linear between them.
    day_limit : float or mapping, optional
        Likewise for all receptors, with all turbines in normal operation.
    valley_correction : bool, default False
        Whether 3 dB are added where the ground between a turbine and a receptor is concave.
    height : float, default 4
        Above the ground, in metres, for receptors without their own.
    method : {"iso9613-2", "interim"}
        The German interim method takes a ground attenuation of -3 dB, whatever ``ground`` is.
    ground : float, default 0.5
        The ground factor G, from 0 for hard ground to 1 for porous.
    temperature : float, default 10
        In °C.
    humidity : float, default 70
        Relative, in percent.
    modes : sequence of OperatingMode, optional
        The first is normal operation. With several turbine types, give a mapping from their names.
    sound_power : float or array_like of shape (8,), optional
        In dB(A), in total or in the octaves from 63 Hz to 8 kHz, for a type without ``modes``. It
        may be a mapping from the types' names.
    night_share : float, default 1/3
        The share of the year in which turbines run in their chosen modes.
    """

    receptors: Receptors
    limit: Any = None
    _: KW_ONLY
    height: float = 4.0
    method: str = "iso9613-2"
    ground: float = 0.5
    temperature: float = 10.0
    humidity: float = 70.0
    modes: Sequence[OperatingMode] | Mapping[str, Sequence[OperatingMode]] | None = field(
        default=None, metadata={"by_type": True}
    )
    sound_power: Any = field(default=None, metadata={"by_type": True})
    night_share: float = 1 / 3
    day_limit: Any = None
    valley_correction: bool = field(default=False, metadata={"optional": True})

    name = "noise"
    key = "noise"
    figure = "noise_db"
    units = "dB"
    sizes = ("hub_height",)
    resolution = (2048, 1)
    depends_on_modes = True
    contours = (30.0, 35.0, 40.0, 45.0, 50.0)
    caveat = (
        "At night, downwind of every turbine, and at the loudest wind speed. No credit is taken "
        "for screening by terrain. Reflections, tonality and any margin for uncertainty are left "
        "out. A limit that goes by the wind speed has its margin at the worst speed."
    )
    follows_ground = True

    def __post_init__(self) -> None:
        checks.instance("receptors", self.receptors, Receptors)
        if self.method not in _METHODS:
            raise unknown("method", self.method, _METHODS)
        if self.modes is None and self.sound_power is None:
            raise InputError(
                "modes is missing; give the turbine's modes, or its sound_power in dB(A)."
            )
        checks.instance("valley_correction", self.valley_correction, bool)
        checks.store(self, limit=_checked("limit", self.limit))
        checks.store(self, day_limit=_checked("day_limit", self.day_limit))
        highest = max(self.limit.values()) if isinstance(self.limit, dict) else self.limit
        checks.store(
            self,
            height=checks.number("height", self.height, *HEIGHTS),
            ground=checks.number("ground", self.ground, 0.0, 1.0),
            temperature=checks.number("temperature", self.temperature, -40.0, 55.0, "°C"),
            humidity=checks.number("humidity", self.humidity, 5.0, 100.0, "percent"),
            night_share=checks.number("night_share", self.night_share, 0.0, 1.0, "(a fraction)"),
            _limits=checked_limits(self.receptors, highest, *_LIMITS),
        )
        checks.store(self, _heights=checked_heights(self.receptors, self.height))

    @property
    def heights(self) -> Floats:
        return vars(self)["_heights"]

    @once_per_case
    def _emission(self, case: Case) -> Emission:
        knots = list(self.limit) if isinstance(self.limit, dict) else []
        return emission_of(case, self.modes, self.sound_power, knots)

    @once_per_case
    def _weights(self, case: Case) -> Floats:
        """(receptors, speeds): each one's highest limit over that at each speed, as energies."""
        speeds = self._emission(case).speeds
        weights = np.ones((len(self.heights), len(speeds)))
        if isinstance(self.limit, dict):
            limits = np.interp(speeds, list(self.limit), list(self.limit.values()))
            weights[self._goes_by_speed] = sound.energy_of(max(self.limit.values()) - limits)
        return weights

    @property
    def _goes_by_speed(self) -> Bools:
        return np.isnan(np.asarray(self.receptors.limits)) & isinstance(self.limit, dict)

    @property
    def _table_keys(self) -> Floats:
        return np.where(self._goes_by_speed, -1.0 - self.heights, self.heights)

    @cached_property
    def _by_day(self) -> list[Rule]:
        if self.day_limit is None:
            return []
        settings = {own.name: getattr(self, own.name) for own in fields(self)}
        settings["receptors"] = replace(self.receptors, limits=None)
        settings.update(limit=self.day_limit, day_limit=None)
        return [DayNoise(**settings)]

    def _parts(self) -> list[Rule]:
        return [self, *self._by_day]

    def check(self, case: Case) -> None:
        super().check(case)
        self._emission(case)
        if self.valley_correction and case.ground is None:
            raise InputError("valley_correction needs the ground; give it with --elevation.")

    def assumptions(self, case: Case) -> list[str]:
        unlimited = int(np.isinf(self.limits(Design.of(case))).sum())
        only_reported = f"noise is only reported at the {unlimited} receptors that have no limit"
        assumptions = self._emission(case).assumptions + [only_reported] * bool(unlimited)
        if isinstance(self.limit, dict) or isinstance(self.day_limit, dict):
            assumptions.append("the wind speeds of the noise limits are those at the hub")
        return assumptions + super().assumptions(case)

    def night(self, case: Case) -> Night | None:
        turbines = self._emission(case).turbines
        if max(map(len, turbines)) > 1:
            return Night(self.night_share, turbines)
        return None

    def limits(self, design: Design) -> Floats:
        return vars(self)["_limits"]

    @cached_property
    def _absorption(self) -> Floats:
        return sound.air_absorption(self.temperature, self.humidity)

    def _emitted(self, sources: Design) -> Floats:
        """(turbines, speeds, octaves)"""
        return self._emission(sources.case).energy[
            sources.types, sources.modes * self.depends_on_modes
        ]

    def _transmission(self, distance: Any, hub_height: Any, height: Floats, rise: Any) -> Any:
        """(..., octaves): the share of the sound energy that arrives."""
        ground = None if self.method == "interim" else self.ground
        return sound.energy_of(
            -sound.attenuation(distance, hub_height, height, self._absorption, ground, rise)
        )

    def _valley_factors(
        self, ground: Ground | None, hubs: Floats, points: Floats, heights: Floats
    ) -> Any:
        """(points, turbines) on the energy; or just one, without the correction."""
        if ground is None or not self.valley_correction:
            return np.ones((1, 1))
        ears = np.column_stack([points, heights])
        factors = np.ones((len(ears), len(hubs)))
        ear, hub = np.nonzero(np.linalg.norm(points[:, None] - hubs[:, :2], axis=2) < _VALLEY_REACH)
        is_valley = sound.is_over_a_valley(ground, hubs[hub], ears[ear])
        factors[ear[is_valley], hub[is_valley]] = sound.energy_of(sound.VALLEY)
        return factors

    def _energy(self, design: Design, points: Floats, heights: Floats) -> Floats:
        """(points, speeds), from the neighbours too."""
        sources = with_all_sources(design)
        emitted = self._emitted(sources)
        return self._summed(design.case.ground, _hubs_of(sources), emitted, points, heights)

    @remembering(6)
    def _summed(
        self, ground: Ground | None, hubs: Floats, emitted: Floats, points: Floats, heights: Floats
    ) -> Floats:
        feet = elevation_at(ground, hubs[:, :2])
        energies = []
        batch_count = 1 + len(points) * len(hubs) // _PAIRS_AT_ONCE
        for rows in np.array_split(np.arange(len(points)), batch_count):
            distance = np.linalg.norm(points[rows, None] - hubs[:, :2], axis=2)
            rise = feet - elevation_at(ground, points[rows])[:, None]
            arriving = self._transmission(distance, hubs[:, 2], heights[rows, None], rise)
            arriving *= self._valley_factors(ground, hubs, points[rows], heights[rows])[..., None]
            energies.append(np.tensordot(arriving, emitted, ((1, 2), (0, 2))))
        return np.concatenate(energies) + _SILENCE

    def levels_at(self, design: Design, points: Floats) -> Floats:
        energy = self._energy(design, np.asarray(points), np.full(len(points), self.height))
        return 10 * np.log10(energy.max(axis=1))

    def levels(self, design: Design) -> Floats:
        return 10 * np.log10(self._energy(design, self.receptors.xy, self.heights).max(axis=1))

    def _judged(self, design: Design) -> tuple[Floats, Floats]:
        energy = self._energy(design, self.receptors.xy, self.heights)
        weights = self._weights(design.case)
        worst = np.arange(len(energy)), (energy * weights).argmax(axis=1)
        return 10 * np.log10(energy[worst]), self.limits(design) - 10 * np.log10(weights[worst])

    def gradients(self, design: Design) -> Gradients:
        return self._gradients(design, 1.0)

    def partials(self, design: Design) -> Partials:
        gradients = self._gradients(design, self._weights(design.case))
        return dense_partials(design, gradients, np.isfinite(self.limits(design)))

    def _gradients(self, design: Design, weights: Floats | float) -> Gradients:
        """At the speed at which each receptor's weighted energy is highest."""
        places = self.receptors.xy
        ground = design.case.ground
        energy = self._energy(design, places, self.heights)
        speed = (energy * weights).argmax(axis=1)
        emitted = self._emitted(design)[:, speed].swapaxes(0, 1)  # (receptors, turbines, octaves)
        decibels = 10 / np.log(10) / energy[np.arange(len(places)), speed, None]
        decibels = decibels * self._valley_factors(ground, _hubs_of(design), places, self.heights)
        offsets = design.xy - places[:, None]
        distance = np.linalg.norm(offsets, axis=2)
        hubs = design.hub_height[design.types]
        rise = elevation_at(ground, design.xy) - elevation_at(ground, places)[:, None]

        def derivative(along: Any, hub: Any, up: Any) -> Floats:
            arriving = self._transmission(along, hub, self.heights[:, None], up)
            return decibels * (arriving.imag * emitted).sum(axis=2) / _STEP.imag

        by_distance = derivative(distance + _STEP, hubs, rise)
        by_height = derivative(distance + 0j, hubs + _STEP, rise)
        by_xy = offsets * (by_distance / np.maximum(distance, 1e-9))[..., None]
        if ground is not None:
            by_rise = derivative(distance + 0j, hubs, rise + _STEP)
            by_xy += by_rise[..., None] * ground.gradient_at(design.xy)
        return Gradients(by_xy, np.zeros(by_height.shape), by_height)

    def remarks(self, design: Design) -> list[str]:
        if design.case.ground is None or self.valley_correction:
            return []
        corrected = replace(self, valley_correction=True)
        added = corrected.levels(design) - self.levels(design)
        if added.max() < 0.01:
            return []
        name = self.receptors.names[int(added.argmax())]
        return [
            f"Warning: at {(added >= 0.01).sum()} receptors, sound crosses a valley, for which ISO "
            "9613-2:2024 and the Institute of Acoustics add 3 dB. That would raise the level at "
            f"{name:.40} by {added.max():.2f} dB. To add it, give "
            "the noise rule valley_correction: true"
        ]

    def _arriving(
        self, design: Design, kind: int, offsets: Floats, heights: Floats, rises: Any
    ) -> Floats:
        """(points, modes, speeds)"""
        arriving = self._transmission(np.hypot(*offsets.T), design.hub_height[kind], heights, rises)
        emitted = self._emission(design.case).energy[kind]
        if not self.depends_on_modes:
            emitted = emitted[:1]
        return np.tensordot(arriving, emitted, (1, 2))

    def influence(self, design: Design, kind: int, offsets: Floats) -> Floats:
        return self.influence_at(design, kind, offsets, np.full(len(offsets), self.height))

    def influence_at(self, design: Design, kind: int, offsets: Floats, heights: Floats) -> Floats:
        return self._arriving(design, kind, offsets, heights, 0.0).max(axis=2)

    def _influence_between(
        self, design: Design, kind: int, offsets: Floats, rises: Floats, rows: Ints
    ) -> Floats:
        energy = self._arriving(design, kind, offsets, self.heights[rows], rises)
        return (energy * self._weights(design.case)[rows, None]).max(axis=2)[:, None]

    def _factors(self, design: Design, kind: int, places: Floats) -> Floats | None:
        if not self.valley_correction:
            return None
        hubs = _hubs_of(design._replace(xy=places, types=np.full(len(places), kind)))
        return self._valley_factors(design.case.ground, hubs, self.receptors.xy, self.heights).T

    def room(self, design: Design) -> tuple[Floats, Floats]:
        background = self._energy(without_turbines(design), self.receptors.xy, self.heights)
        weighted = background * self._weights(design.case)
        return sound.energy_of(self.limits(design)), weighted.max(axis=1)


class DayNoise(Noise):
    """The same with all turbines in normal operation."""

    name = "day_noise"
    key = ""
    figure = "day_noise_db"
    depends_on_modes = False
    caveat = Noise.caveat.replace("At night", "In normal operation")

    def night(self, case: Case) -> None:
        return None

    def remarks(self, design: Design) -> list[str]:
        return []


def _hubs_of(design: Design) -> Floats:
    """(turbines, 3): x, y and the height above the ground."""
    return np.column_stack([design.xy, design.hub_height[design.types]])


def _checked(name: str, limit: Any) -> Any:
    """None, a number, or limits by rising speeds."""
    if limit is None:
        return None
    if not isinstance(limit, Mapping):
        return checks.number(name, limit, *_LIMITS)
    if not limit:
        raise InputError(f"{name} is empty; give dB(A), or a limit for each wind speed.")
    speeds = [checks.number(f"a wind speed of {name}", key, 0.0, 50.0, "m/s") for key in limit]
    levels = [checks.number(f"{name} at {key} m/s", limit[key], *_LIMITS) for key in limit]
    if len(set(speeds)) < len(speeds):
        raise InputError(f"{name} has a wind speed twice; keep one.")
    return dict(sorted(zip(speeds, levels, strict=True)))
