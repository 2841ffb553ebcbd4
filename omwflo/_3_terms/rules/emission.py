"""The sound power of each turbine type of a case, its neighbours' too, in each operating mode."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located
from omwflo._1_case import checks
from omwflo._1_case.case import Case, with_neighbours
from omwflo._1_case.modes import MAX_MODES, OCTAVES, OperatingMode
from omwflo._1_case.turbine import Turbine
from omwflo._2_physics.sound import energy_of, octaves_of

_SAME_CURVE = 0.03  # of the rated power; more than an air density makes of it on average
_Table = tuple[Floats, Floats]  # speeds, and the total or the octave levels at each


class Emission(NamedTuple):
    energy: Floats  # (types, modes, speeds, octaves), at the speeds that can be the loudest
    turbines: tuple[tuple[Turbine, ...], ...]  # the case's own types in each of their modes
    assumptions: list[str]
    speeds: Floats


def emission_of(case: Case, modes: Any, sound_power: Any, knots: Sequence[float] = ()) -> Emission:
    """Both settings are as ``Noise`` takes them. ``knots`` are the speeds of its limits."""
    tables = list[list[_Table]]()
    turbines = []
    assumptions = []
    for kind, key in zip(case.types, case.keys_of_types, strict=True):
        own_modes, level = (_setting_of(given, kind.name, key) for given in (modes, sound_power))
        if own_modes is None and level is None:
            raise InputError(
                f"neither modes nor sound_power has anything for the turbine type {kind.name!r}, "
                f"only for {', '.join(map(str, [*(modes or ()), *(sound_power or ())]))}. "
                "Add that type by its name."
            )
        tables.append(_tables(own_modes, level))
        turbines.append(_in_each_mode(kind, own_modes) if own_modes else (kind,))
    for kind in with_neighbours(case).types[len(case.types) :]:
        named = [
            _setting_of(g, kind.name) if isinstance(g, Mapping) else None
            for g in (modes, sound_power)
        ]
        alike = [number for number, own in enumerate(case.types) if _is_alike(own, kind)]
        if any(setting is not None for setting in named):
            tables.append(_tables(*named)[:1])
            continue
        tables.append(tables[alike[0] if alike else 0][:1])
        if not alike:
            assumptions.append(
                f"the neighbours of the type {kind.name!r} are as loud as {case.types[0].name!r}; "
                "if not, give their sound_power by that name"
            )
    if any(levels.ndim == 1 for own in tables for _, levels in own):
        assumptions.append("a total sound power has the generic spectrum of the German LAI")
    speeds, energy = _at_common_speeds(tables, knots)
    return Emission(energy, tuple(turbines), assumptions, speeds)


def _setting_of(given: Any, *names: str) -> Any:
    if not isinstance(given, Mapping):
        return given
    by_name = {str(key): value for key, value in given.items()}
    return next((by_name[name] for name in names if name in by_name), None)


def _tables(modes: Any, level: Any) -> list[_Table]:
    if modes is not None:
        if not isinstance(modes, list | tuple) or not modes:
            raise InputError("modes must be a list of one omwflo.OperatingMode or more.")
        checks.within_limit("modes", len(modes), MAX_MODES)
        for mode in modes:
            checks.instance("modes", mode, OperatingMode)
        return [(mode.speeds, mode.sound_power) for mode in modes]
    levels = checks.numbers("sound_power", level, 1, 40.0, 140.0, "dB(A)")
    if len(levels) not in (1, len(OCTAVES)):
        raise InputError(
            f"sound_power has {len(levels)} values; give the total level, or the 8 octaves from "
            "63 Hz to 8 kHz."
        )
    return [(np.zeros(1), levels if len(levels) == 1 else levels[None])]


def _in_each_mode(kind: Turbine, modes: Any) -> tuple[Turbine, ...]:
    """By day a turbine has its own curves, so mode 0 must be the same machine."""
    normal = modes[0]
    low, high = kind.speed_range
    runs = (normal.speeds >= low) & (normal.speeds <= high)
    difference = np.abs(normal.power - kind.power_at(normal.speeds))[runs]
    if not runs.any() or difference.mean() > _SAME_CURVE * kind.rated_power:
        raise InputError(
            f"modes: the first mode reaches {normal.power.max() / 1e6:.4g} MW, and its power curve "
            f"is not that of the turbine type {kind.name!r} with {kind.rated_power / 1e6:.4g} MW. "
            "Put normal operation first, or give each type its own modes, as in "
            f"modes: {{{kind.name}: FILE}}."
        )
    with located("modes"):
        return kind, *(mode.applied_to(kind) for mode in modes[1:])


def _is_alike(one: Turbine, other: Turbine) -> bool:
    sizes = [(kind.rotor_diameter, kind.rated_power) for kind in (one, other)]
    return bool(np.allclose(sizes[0], sizes[1], rtol=0.01))


def _at_common_speeds(tables: list[list[_Table]], knots: Sequence[float]) -> tuple[Floats, Floats]:
    """A table's ends hold beyond it, and a type's last mode stands in for those that it lacks."""
    speeds = np.unique(np.concatenate([knots, *(speeds for own in tables for speeds, _ in own)]))
    count = max(map(len, tables))
    levels = [
        [[np.interp(speeds, at, octave) for octave in octaves_of(table).T] for at, table in own]
        for own in (own + own[-1:] * (count - len(own)) for own in tables)
    ]
    by_speed = np.moveaxis(np.array(levels), 3, 0)
    if knots:  # any speed may then be the nearest to its limit
        return speeds, energy_of(np.moveaxis(by_speed, 0, 2))
    by_speed, first = np.unique(by_speed, axis=0, return_index=True)
    flat = by_speed.reshape(len(by_speed), -1)
    can_be_loudest = [(flat >= row).all(axis=1).sum() == 1 for row in flat]
    return speeds[first][can_be_loudest], energy_of(np.moveaxis(by_speed[can_be_loudest], 0, 2))
