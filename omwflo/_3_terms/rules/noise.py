"""Sound at receptors stays within their limits."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, unknown
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._1_case.modes import Night, OperatingMode
from omwflo._1_case.receptors import Receptors, checked_limits
from omwflo._2_physics import sound
from omwflo._3_terms.rule import once_per_case
from omwflo._3_terms.rules.emission import Emission, emission_of
from omwflo._3_terms.rules.kinds.sums import (
    Gradients,
    ReceptorRule,
    with_all_sources,
    without_turbines,
)

_METHODS = ("iso9613-2", "interim")
_STEP = 1e-30j  # a complex step gives derivatives that are exact to rounding
_SILENCE = 1e-10  # of sound energy, so that a level is always finite
_PAIRS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Noise(ReceptorRule):
    """The A-weighted sound level at receptors, by ISO 9613-2 in octave bands.

    Each receptor is judged downwind of every turbine, at the wind speed at which it is loudest and
    with the turbines in their modes for the night. Neighbouring turbines count, in mode 0. The
    ground is flat: screening by terrain, reflections, tonality and any margin for uncertainty are
    left out. The output ``noise_db`` has each receptor's level, and ``noise`` its excess in dB.

    Parameters
    ----------
    receptors : Receptors
        Their limits are in dB(A).
    limit : float, optional
        In dB(A), for receptors without their own. Those with neither are only reported.
    height : float, default 4
        Of the receptors above the ground, in metres.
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
    limit: float | None = None
    _: KW_ONLY
    height: float = 4.0
    method: str = "iso9613-2"
    ground: float = 0.5
    temperature: float = 10.0
    humidity: float = 70.0
    modes: Sequence[OperatingMode] | Mapping[str, Sequence[OperatingMode]] | None = None
    sound_power: Any = None
    night_share: float = 1 / 3

    name, key, figure, units = "noise", "noise", "noise_db", "dB"
    sizes, resolution, depends_on_modes = ("hub_height",), (2048, 1), True
    contours = (30.0, 35.0, 40.0, 45.0, 50.0)
    caveat = (
        "At night, downwind of every turbine, and at the loudest wind speed. The ground is flat: "
        "screening by terrain, reflections, tonality and any margin for uncertainty are left out."
    )

    def __post_init__(self) -> None:
        checks.instance("receptors", self.receptors, Receptors)
        if self.method not in _METHODS:
            raise unknown("method", self.method, _METHODS)
        if self.modes is None and self.sound_power is None:
            raise InputError(
                "modes is missing; give the turbine's modes, or its sound_power in dB(A)."
            )
        checks.settle(
            self,
            height=checks.number("height", self.height, 0.0, 500.0, "m"),
            ground=checks.number("ground", self.ground, 0.0, 1.0),
            temperature=checks.number("temperature", self.temperature, -40.0, 55.0, "°C"),
            humidity=checks.number("humidity", self.humidity, 5.0, 100.0, "percent"),
            night_share=checks.number("night_share", self.night_share, 0.0, 1.0, "(a fraction)"),
            _limits=checked_limits(self.receptors, self.limit, 10.0, 100.0, "dB(A)"),
        )

    @once_per_case
    def _emission(self, case: Case) -> Emission:
        return emission_of(case, self.modes, self.sound_power)

    def check(self, case: Case) -> None:
        super().check(case)
        self._emission(case)

    def assumptions(self, case: Case) -> list[str]:
        unlimited = int(np.isinf(self.limits(Design.of(case))).sum())
        only_reported = f"noise is only reported at the {unlimited} receptors that have no limit"
        return self._emission(case).assumptions + [only_reported] * bool(unlimited)

    def night(self, case: Case) -> Night | None:
        turbines = self._emission(case).turbines
        return Night(self.night_share, turbines) if max(map(len, turbines)) > 1 else None

    def limits(self, design: Design) -> Floats:
        return vars(self)["_limits"]

    @cached_property
    def _absorption(self) -> Floats:
        return sound.air_absorption(self.temperature, self.humidity)

    def _transmission(self, distance: Any, hub_height: Any) -> Any:
        """(..., octaves): the share of the sound energy that arrives."""
        ground = None if self.method == "interim" else self.ground
        return sound.energy_of(
            -sound.attenuation(distance, hub_height, self.height, self._absorption, ground)
        )

    def _energy(self, sources: Design, points: Floats) -> Floats:
        """(points, speeds)"""
        emitted = self._emission(sources.case).energy[sources.types, sources.modes]
        distance = np.linalg.norm(points[:, None] - sources.xy, axis=2)
        arriving = self._transmission(distance, sources.hub_height[sources.types])
        return np.tensordot(arriving, emitted, ((1, 2), (0, 2))) + _SILENCE

    def levels_at(self, design: Design, points: Floats) -> Floats:
        sources = with_all_sources(design)
        batches = np.array_split(points, 1 + len(points) * len(sources.xy) // _PAIRS_AT_ONCE)
        return 10 * np.log10(
            np.concatenate([self._energy(sources, one).max(axis=1) for one in batches])
        )

    def levels(self, design: Design) -> Floats:
        return self.levels_at(design, self.receptors.xy)

    def gradients(self, design: Design) -> Gradients:
        energy = self._energy(with_all_sources(design), self.receptors.xy)
        emitted = self._emission(design.case).energy[design.types, design.modes]
        loudest = emitted[:, energy.argmax(axis=1)].swapaxes(0, 1)  # (receptors, turbines, octaves)
        offsets = design.xy - self.receptors.xy[:, None]
        distance, height = np.linalg.norm(offsets, axis=2), design.hub_height[design.types]
        by_distance, by_height = (
            (self._transmission(*stepped).imag * loudest).sum(axis=2)
            * (10 / np.log(10) / _STEP.imag / energy.max(axis=1, keepdims=True))
            for stepped in ((distance + _STEP, height), (distance + 0j, height + _STEP))
        )
        by_xy = offsets * (by_distance / np.maximum(distance, 1e-9))[..., None]
        return Gradients(by_xy, np.zeros(by_height.shape), by_height)

    def influence(self, design: Design, kind: int, offsets: Floats) -> Floats:
        arriving = self._transmission(np.hypot(*offsets.T), design.hub_height[kind])
        return np.einsum("po,mso->pms", arriving, self._emission(design.case).energy[kind]).max(
            axis=2
        )

    def room(self, design: Design) -> tuple[Floats, Floats]:
        return sound.energy_of(self.limits(design)), sound.energy_of(
            self.levels(without_turbines(design))
        )
