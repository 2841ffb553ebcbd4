"""Telling longitude and latitude from metres."""

from collections.abc import Sequence

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._2_geometry.earth import is_in_metres, parsed


def distinct_systems(names: Sequence[str]) -> list[str]:
    """One name for each system, however it is written."""
    distinct: list[str] = []
    for name in {" ".join(name.upper().split()): name for name in names}.values():
        if not any(_are_one_system(name, other) for other in distinct):
            distinct.append(name)
    return distinct


def _are_one_system(name: str, other: str) -> bool:
    system = parsed(name)
    return system is not None and bool(system.equals(parsed(other), ignore_axis_order=True))


def on_the_globe(xy: Floats) -> bool:
    return bool((np.abs(xy) <= (360.0, 90.0)).all())


def looks_like_degrees(xy: Floats) -> bool:
    """In degrees a farm is a speck, with decimals, away from the origin but within the globe."""
    span = np.ptp(xy, axis=0).max()
    reach = np.abs(xy).max()
    is_speck = 0.0 < span < min(3.0, reach / 3) and (xy % 1.0).any()
    return bool(is_speck and (on_the_globe(xy) or on_the_globe(xy[:, ::-1])))


def require_metres(xy: Floats, crs: object = "") -> None:
    system = parsed(str(crs)) if crs else None
    if (system and system.is_geographic) or looks_like_degrees(xy):
        raise InputError(
            "the coordinates are longitude and latitude. Project them to metres first, as omwflo "
            "new, --boundary and --layout do for GIS files."
        )
    if system and not is_in_metres(system):
        raise InputError(f"the crs {crs!r:.60} is not in metres; convert the coordinates.")
