"""Builds the tables from which the surrogate estimates a move."""

import numpy as np
import scipy

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.expression import evaluate
from omwflo._0_base.compiled.simd import WIDTH, padded
from omwflo._2_physics.curves import Pieces, values
from omwflo._2_physics.power import Power
from omwflo._2_physics.wakes.models.effect import is_top_hat, named_effect, turbulence_superposition
from omwflo._2_physics.wakes.single_wake import single_wake
from omwflo._2_physics.wakes.surrogate.kernels import (
    COLUMNS,
    DEEPEST,
    DEGREE,
    MARGIN,
    MOST_HEADINGS,
    RINGS,
    Tables,
)
from omwflo._2_physics.wind import GWH_PER_MW, Wind

_ANGULAR_STEP = 0.25  # degrees between table entries
_NEGLIGIBLE = 2e-4  # deficit


def build_tables(power: Power, expansion: float) -> Tables:
    types = range(len(power.pieces))
    thrust = [_typical_thrust(power, kind) for kind in types]
    turbulence = [_typical_turbulence(power, kind, thrust[kind]) for kind in types]
    most = _headings_to_resolve(power, thrust[0], turbulence[0], expansion)
    count, offset = _even_headings(power.wind, most)
    span = padded(count // 2)  # columns in half a turn, as far as a wake can spread
    phases = int(np.ceil(360.0 / count / _ANGULAR_STEP))
    innermost = min(power.case.min_spacing, 2.0) * float(power.all_sizing.rotor_diameter.max())

    distance = innermost * (RINGS / np.maximum(np.arange(RINGS + 1), 1e-3)) ** 2
    steps = np.arange(span) - (span // 2 - 1) - np.arange(phases + 1)[:, None] / phases
    angle = steps * (2 * np.pi / count)  # (phases + 1, span)
    down, cross = (distance[:, None, None] * part(angle) for part in (np.cos, np.sin))
    deficit = np.array(
        [
            [
                single_wake(power, s, t, down, cross / expansion, thrust[s], turbulence[s])
                for t in types
            ]
            for s in types
        ]
    )
    model = power.case.wake_model
    if is_top_hat(model) and len(power.wind.directions) > count:
        deficit = _over_each_heading(deficit)
    if model.use_effective_ws:  # each wake takes its share of what the others leave
        deficit = -np.log1p(-np.minimum(deficit, 0.9))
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
    squared = power.case.wake_model.superposition == "squared"
    return Tables(
        wakes=(deficit**2 if squared else deficit).astype(np.float32).ravel(),
        half_window=blocks * (WIDTH // 2),
        energy=np.transpose(energy, (0, 2, 1))[..., heading].astype(np.float32).ravel(),
        chain=np.zeros(COLUMNS, np.float32),
        is_chained=False,
        types=len(types),
        headings=count,
        phases=phases,
        span=span,
        first_heading=offset / 360.0,
        innermost=innermost,
        squared=squared,
    )


def _over_each_heading(deficit: Floats) -> Floats:
    """A sharp edge would let turbines hide between the headings, which a finer rose does not."""
    phases = deficit.shape[-2] - 1
    by_angle = np.flip(deficit[..., :-1, :], -2).swapaxes(-1, -2).reshape(*deficit.shape[:-2], -1)
    if phases % 2 == 0:
        window = np.convolve(np.ones(phases), [0.5, 0.5])
    else:
        window = np.ones(phases)
    smooth = scipy.ndimage.convolve1d(by_angle, window / phases, mode="constant")
    rows = np.flip(smooth.reshape(*deficit.shape[:-2], -1, phases).swapaxes(-1, -2), -2)
    return np.concatenate([rows, np.roll(rows[..., :1, :], 1, axis=-1)], axis=-2)


def _typical_turbulence(power: Power, kind: int, thrust: float) -> float:
    """Where wakes add to it, that of a turbine half in a wake from seven diameters away."""
    wind = power.wind
    model = power.case.wake_model
    free = power.shear[kind] * wind.free_speeds
    curve = power.pieces[kind]
    ambient = float(np.average(wind.turbulence, weights=_at_stake(curve, free) * wind.probability))
    behind = {"down": 7.0, "cross": 0.0, "rise": 0.0, "radius": 0.5, "thrust": thrust}
    added = evaluate(
        named_effect(model, 0.5).added_turbulence,
        behind | {"turbulence": ambient, "ambient": ambient},
    )
    if turbulence_superposition(model) == "linear":
        waked = ambient + added
    else:
        waked = np.hypot(ambient, added)
    return float(ambient + waked) / 2


def _at_stake(curve: Pieces, free: Floats) -> Floats:
    """The power that a wake would take."""
    return np.abs(values(curve, free) - values(curve, 0.8 * free)) + 1e-12


def _headings_to_resolve(power: Power, thrust: float, turbulence: float, expansion: float) -> int:
    """Half as many are faster, unless a far wake is so narrow that it would slip between them."""
    down = 30.0 * power.all_sizing.rotor_diameter[0]
    cross = down * np.radians([0.0, 720.0 / MOST_HEADINGS]) / expansion
    centre, beside = single_wake(power, 0, 0, down, cross, thrust, turbulence)
    return MOST_HEADINGS if beside < 0.5 * centre else MOST_HEADINGS // 2


def _even_headings(wind: Wind, most: int) -> tuple[int, float]:
    """The coarsest even division of the compass that holds the rose's directions, if any does."""
    offset = float(wind.directions[0])
    for count in range(2 * WIDTH, most, 2):
        position = (wind.directions - offset) * (count / 360.0)
        if np.abs(position - np.round(position)).max() * (360.0 / count) < 0.06:
            return count, offset
    return most, offset


def _typical_thrust(power: Power, kind: int) -> float:
    """The mean thrust coefficient, weighted by the power that a wake would take."""
    free = power.shear[kind] * power.wind.free_speeds
    curve = power.pieces[kind]
    thrust = values(power.thrust_pieces[kind], 0.95 * free)
    return float(np.average(thrust, weights=_at_stake(curve, free) * power.wind.probability))


def _energy_fit(power: Power, kind: int, typical_thrust: float) -> Floats:
    """(directions, DEGREE + 1): GWh as a polynomial of the deficit at typical thrust."""
    wind = power.wind
    free = power.shear[kind] * power.wind.free_speeds
    thrust = values(power.thrust_pieces[kind], 0.95 * free)
    distance = 7 * power.all_sizing.rotor_diameter[kind]
    actual, typical = (
        single_wake(power, kind, kind, distance, 0.0, c, wind.turbulence)
        for c in (thrust, typical_thrust)
    )
    strength = actual / np.maximum(typical, 1e-9)  # (directions, speeds)
    deficit = DEEPEST * np.linspace(0.0, 1.0, 48) ** 2  # dense where most deficits are
    multiplies = power.case.wake_model.use_effective_ws
    remaining = (np.exp(-d * strength) if multiplies else 1.0 - d * strength for d in deficit)
    energy = [
        (values(power.pieces[kind], free * left) * wind.probability).sum(axis=1)
        for left in remaining
    ]
    return GWH_PER_MW * np.polynomial.polynomial.polyfit(deficit, energy, DEGREE).T
