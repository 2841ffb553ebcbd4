"""How sound fades outdoors, by ISO 9613-1 and ISO 9613-2:1996."""

from typing import Any

import numpy as np

from omwflo._0_base.arrays import Bools, Floats
from omwflo._1_case.ground import Ground
from omwflo._1_case.modes import OCTAVES

# dB, from a total A-weighted level to its octaves. This is the reference spectrum of the German
# LAI (Hinweise zum Schallimmissionsschutz bei Windkraftanlagen, 2016), which ends at 4 kHz. The
# value at 8 kHz is one that is commonly added to it.
GENERIC_SPECTRUM = np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -22.9])
VALLEY = 3.0  # dB that concave ground adds
_PROFILE = 16  # points at which the ground between two places is read
INTERIM_GROUND = -3.0  # dB: the ground attenuation of the German interim method, in every octave


def air_absorption(temperature: float, humidity: float) -> Floats:
    """(octaves,) dB/m at sea-level pressure, from °C and percent: Eqs. 3 to 5 of ISO 9613-1."""
    kelvin = temperature + 273.15
    warmth = kelvin / 293.15
    vapour = humidity * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261)
    oxygen = 24.0 + 4.04e4 * vapour * (0.02 + vapour) / (0.391 + vapour)  # Hz of relaxation
    nitrogen = warmth**-0.5 * (9.0 + 280.0 * vapour * np.exp(-4.17 * (warmth ** (-1 / 3) - 1.0)))
    relaxation = 0.01275 * np.exp(-2239.1 / kelvin) / (oxygen + OCTAVES**2 / oxygen)
    relaxation += 0.1068 * np.exp(-3352.0 / kelvin) / (nitrogen + OCTAVES**2 / nitrogen)
    return 8.686 * OCTAVES**2 * (1.84e-11 * warmth**0.5 + warmth**-2.5 * relaxation)


def attenuation(
    distance: Any,
    source: Any,
    receiver: Any,
    absorption: Floats,
    ground: float | None,
    rise: Any = 0.0,
) -> Any:
    """(..., octaves) dB, from metres along the ground and the two heights. They may be complex.

    ``ground`` is the factor G. None takes the interim method's constant in place of its effect.
    ``rise`` is that of the source's ground above the receiver's. It changes the direct way, and
    the ground's effect stays that of flat land.
    """
    direct = np.sqrt(distance**2 + (rise + source - receiver) ** 2 + 1e-12)[..., None]
    spreading = 20.0 * np.log10(direct) + 11.0  # the geometrical divergence of ISO 9613-2
    if ground is None:
        return spreading + absorption * direct + INTERIM_GROUND
    return spreading + absorption * direct + _ground_effect(distance, source, receiver, ground)


def _ground_effect(distance: Any, source: Any, receiver: Any, ground: float) -> Any:
    """Table 3 of ISO 9613-2: the regions of the source and the receiver, and that between."""
    near = 1.0 - np.exp(-distance / 50.0)
    far = 1.0 - np.exp(-2.8e-6 * distance**2)
    regions = 30.0 * (source + receiver)
    middle = 1.0 - regions / np.where(np.real(distance) > np.real(regions), distance, regions)

    def at_both_ends(width: float, centre: float = 0.0) -> Any:
        return sum(np.exp(-width * (height - centre) ** 2) for height in (source, receiver))

    effect = np.repeat((-3.0 * (1.0 + middle) * (1.0 - ground))[..., None], len(OCTAVES), axis=-1)
    effect[..., 0] = -3.0 * (1.0 + middle)
    effect[..., 1] += ground * (
        3.0 * at_both_ends(0.12, 5.0) * near + 5.7 * at_both_ends(0.09) * far
    )
    effect[..., 2] += ground * 8.6 * at_both_ends(0.09) * near
    effect[..., 3] += ground * 14.0 * at_both_ends(0.46) * near
    effect[..., 4] += ground * 5.0 * at_both_ends(0.9) * near
    return effect


def is_over_a_valley(ground: Ground, sources: Floats, receivers: Floats) -> Bools:
    """For (paths, 3) ends: x, y and the height above the ground.

    The ground is concave if the direct way's mean height above it is at least 1.5 times half the
    difference of those two heights: section 4.3.9 of the Institute of Acoustics' Good Practice
    Guide to ETSU-R-97 (2013).
    """
    under = np.zeros(len(sources))
    for share in (np.arange(_PROFILE) + 0.5) / _PROFILE:
        under += ground.at(sources[:, :2] + share * (receivers - sources)[:, :2]) / _PROFILE
    middle = sum(ground.at(end[:, :2]) + end[:, 2] for end in (sources, receivers)) / 2
    # Flat land would meet that too, if the receiver were a fifth as high as the source.
    return (middle - under >= 1.5 * np.abs(sources[:, 2] - receivers[:, 2]) / 2) & (
        middle - under > (sources[:, 2] + receivers[:, 2]) / 2 + 1.0
    )


def a_weighting(frequencies: Floats) -> Floats:
    """dB to add to unweighted bands: Annex E of IEC 61672-1, at each band's exact middle."""
    squared = (10 ** (np.round(10 * np.log10(frequencies)) / 10)) ** 2
    response = (12194.0 * squared) ** 2 / (squared + 20.6**2) / (squared + 12194.0**2)
    response /= np.sqrt((squared + 107.7**2) * (squared + 737.9**2))
    return np.round(20 * np.log10(response) + 2.0, 1)


def energy_of(level: Any) -> Any:
    return np.exp(np.log(10.0) / 10.0 * level)


def octaves_of(sound_power: Floats) -> Floats:
    """(speeds, octaves) dB(A), from that or from total levels."""
    if sound_power.ndim == 2:
        return sound_power
    return (
        sound_power[:, None] + GENERIC_SPECTRUM - 10 * np.log10(energy_of(GENERIC_SPECTRUM).sum())
    )
