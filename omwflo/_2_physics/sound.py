"""How sound fades outdoors over flat ground, by ISO 9613-1 and ISO 9613-2:1996."""

from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case.modes import OCTAVES

# dB, from a total A-weighted level to its octaves. This is the reference spectrum of the German
# LAI (Hinweise zum Schallimmissionsschutz bei Windkraftanlagen, 2016), which ends at 4 kHz. The
# value at 8 kHz is one that is commonly added to it.
GENERIC_SPECTRUM = np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -22.9])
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
    distance: Any, source: Any, receiver: float, absorption: Floats, ground: float | None
) -> Any:
    """(..., octaves) dB, from metres along the ground and the two heights. They may be complex.

    ``ground`` is the factor G. None takes the interim method's constant in place of its effect.
    """
    direct = np.sqrt(distance**2 + (source - receiver) ** 2 + 1e-12)[..., None]
    spreading = 20.0 * np.log10(direct) + 11.0
    if ground is None:
        return spreading + absorption * direct + INTERIM_GROUND
    return spreading + absorption * direct + _ground_effect(distance, source, receiver, ground)


def _ground_effect(distance: Any, source: Any, receiver: float, ground: float) -> Any:
    """Table 3 of ISO 9613-2: the regions of the source and the receiver, and that between."""
    near, far = 1.0 - np.exp(-distance / 50.0), 1.0 - np.exp(-2.8e-6 * distance**2)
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


def energy_of(level: Any) -> Any:
    return np.exp(np.log(10.0) / 10.0 * level)


def octaves_of(sound_power: Floats) -> Floats:
    """(speeds, octaves) dB(A), from that or from total levels."""
    if sound_power.ndim == 2:
        return sound_power
    return (
        sound_power[:, None] + GENERIC_SPECTRUM - 10 * np.log10(energy_of(GENERIC_SPECTRUM).sum())
    )
