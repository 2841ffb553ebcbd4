"""Builds the tables from which the screen estimates a move."""

import numpy as np

from omwflo._arrays import Floats
from omwflo._compiled.lanes import WIDTH, padded
from omwflo._physics.curves import values
from omwflo._physics.power import Power
from omwflo._physics.probe import single_wake
from omwflo._physics.screen_kernels import (
    COLUMNS,
    DEEPEST,
    DEGREE,
    MARGIN,
    MOST_HEADINGS,
    RINGS,
    Tables,
)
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
    thrust = power.case.wake_model._fixed_thrust
    deficit = np.array(
        [
            [single_wake(power, s, t, down, cross / expansion, thrust, 0.0) for t in types]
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
    energy = [power.wind.sector_shares(count, offset) @ _energy_fit(power, kind) for kind in types]
    return Tables(
        wakes=(deficit**2).astype(np.float32).ravel(),
        half_window=blocks * (WIDTH // 2),
        energy=np.transpose(energy, (0, 2, 1))[..., heading].astype(np.float32).ravel(),
        types=len(types),
        headings=count,
        phases=phases,
        span=span,
        first_heading=offset / 360.0,
        innermost=innermost,
        squared=True,
    )


def _even_headings(wind: Wind) -> tuple[int, float]:
    """The coarsest even division of the compass that holds the rose's directions, if any does."""
    offset = float(wind.directions[0])
    for count in range(2 * WIDTH, MOST_HEADINGS, 2):
        position = (wind.directions - offset) * (count / 360.0)
        if np.abs(position - np.round(position)).max() * (360.0 / count) < 0.06:
            return count, offset
    return MOST_HEADINGS, offset


def _energy_fit(power: Power, kind: int) -> Floats:
    """(directions, DEGREE + 1): a turbine's GWh as a polynomial of its deficit."""
    deficit = DEEPEST * np.linspace(0.0, 1.0, 48) ** 2  # dense where most deficits are
    speeds = power.shear[kind] * power.wind.free_speeds * (1.0 - deficit[:, None, None])
    energy = GWH_PER_MW * (values(power.pieces[kind], speeds) * power.wind.probability).sum(axis=2)
    return np.polynomial.polynomial.polyfit(deficit, energy, DEGREE).T
