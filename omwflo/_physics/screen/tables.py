"""Builds the tables from which the screen estimates a move."""

import numpy as np

from omwflo._arrays import Floats
from omwflo._compiled.lanes import WIDTH, padded
from omwflo._physics.curves import values
from omwflo._physics.power import Power
from omwflo._physics.screen.kernels import (
    COLUMNS,
    DEEPEST,
    DEGREE,
    MARGIN,
    MOST_HEADINGS,
    RINGS,
    Tables,
)
from omwflo._physics.single_wake import single_wake
from omwflo._physics.wind import GWH_PER_MW, Wind

_ANGULAR_STEP = 0.25  # degrees between table entries
_NEGLIGIBLE = 2e-4  # deficit


def build_tables(power: Power, expansion: float) -> Tables:
    count, offset = _even_headings(power.wind)
    span = padded(count // 2)  # columns in half a turn, as far as a wake can spread
    phases = int(np.ceil(360.0 / count / _ANGULAR_STEP))
    innermost = min(power.case.min_spacing, 2.0) * float(power.sizing.rotor_diameter.max())

    distance = innermost * (RINGS / np.maximum(np.arange(RINGS + 1), 1e-3)) ** 2
    steps = np.arange(span) - (span // 2 - 1) - np.arange(phases + 1)[:, None] / phases
    angle = steps * (2 * np.pi / count)  # (phases + 1, span)
    down, cross = (distance[:, None, None] * part(angle) for part in (np.cos, np.sin))
    types = range(len(power.pieces))
    thrust = [_typical_thrust(power, kind) for kind in types]
    turbulence = np.average(power.wind.turbulence, weights=power.wind.probability)
    deficit = np.array(
        [
            [
                single_wake(power, s, t, down, cross / expansion, thrust[s], turbulence)
                for t in types
            ]
            for s in types
        ]
    )
    deficit[deficit < 1e-9] = 0.0  # its square would be subnormal in single precision

    felt = deficit.max(axis=(0, 1, 3)) > _NEGLIGIBLE  # (rings + 1, span)
    half_width = np.where(felt[:-1] | felt[1:], np.abs(np.arange(span) - (span - 1) / 2), 0).max(
        axis=1
    )
    blocks = np.maximum(np.ceil(2 * half_width / WIDTH), 1).astype(np.int64)

    heading = (np.arange(COLUMNS) - MARGIN) % count
    energy = [
        power.wind.sector_shares(count, offset) @ _energy_fit(power, kind, thrust[kind])
        for kind in types
    ]
    squared = power.case.wake_model.adds_squares
    return Tables(
        wakes=(deficit**2 if squared else deficit).astype(np.float32).ravel(),
        half_window=blocks * (WIDTH // 2),
        energy=np.transpose(energy, (0, 2, 1))[..., heading].astype(np.float32).ravel(),
        types=len(types),
        headings=count,
        phases=phases,
        span=span,
        first_heading=offset / 360.0,
        innermost=innermost,
        squared=squared,
    )


def _even_headings(wind: Wind) -> tuple[int, float]:
    """The coarsest even division of the compass that holds the rose's directions, if any does."""
    offset = float(wind.directions[0])
    for count in range(2 * WIDTH, MOST_HEADINGS, 2):
        position = (wind.directions - offset) * (count / 360.0)
        if np.abs(position - np.round(position)).max() * (360.0 / count) < 0.06:
            return count, offset
    return MOST_HEADINGS, offset


def _typical_thrust(power: Power, kind: int) -> float:
    """The mean thrust coefficient, weighted by the power that a wake would take."""
    free, curve = power.shear[kind] * power.wind.free_speeds, power.pieces[kind]
    at_stake = np.abs(values(curve, free) - values(curve, 0.8 * free)) + 1e-12
    thrust = values(power.thrust_pieces[kind], 0.95 * free)
    return float(np.average(thrust, weights=at_stake * power.wind.probability))


def _energy_fit(power: Power, kind: int, typical_thrust: float) -> Floats:
    """(directions, DEGREE + 1): GWh as a polynomial of the deficit at typical thrust."""
    wind, free = power.wind, power.shear[kind] * power.wind.free_speeds
    thrust = values(power.thrust_pieces[kind], 0.95 * free)
    distance = 7 * power.sizing.rotor_diameter[kind]
    actual, typical = (
        single_wake(power, kind, kind, distance, 0.0, c, wind.turbulence)
        for c in (thrust, typical_thrust)
    )
    strength = actual / np.maximum(typical, 1e-9)  # (directions, speeds)
    deficit = DEEPEST * np.linspace(0.0, 1.0, 48) ** 2  # dense where most deficits are
    energy = [
        (values(power.pieces[kind], free * (1.0 - d * strength)) * wind.probability).sum(axis=1)
        for d in deficit
    ]
    return GWH_PER_MW * np.polynomial.polynomial.polyfit(deficit, energy, DEGREE).T
