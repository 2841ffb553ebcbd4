"""What a plant holds beside its own turbines: zones, neighbours and cables."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
import shapely

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.site import Site
from omwflo._1_case.turbine import Turbine

Bends = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Zone:
    """One of several farms that are laid out together.

    Parameters
    ----------
    name : str
        For messages and reports.
    site : Site
        The area that its turbines stay in.
    turbines : int
        How many it has.
    """

    name: str
    site: Site
    turbines: int

    def __post_init__(self) -> None:
        checks.instance("site", self.site, Site)
        checks.store(self, turbines=int(checks.number("turbines", self.turbines, 1)))


def zone_numbers(zones: Sequence[Zone]) -> Ints:
    """Of each turbine."""
    return np.repeat(np.arange(len(zones)), [zone.turbines for zone in zones])


def substations_of(zones: Sequence[Zone], substations: Floats) -> Bools:
    """(zones, substations): those that are nearer to it than to any other, or else its nearest."""
    areas = np.array([shapely.MultiPolygon(zone.site.polygons) for zone in zones])
    away = shapely.distance(areas[:, None], shapely.points(substations))
    serves = away <= away.min(axis=0)
    lacking = ~serves.any(axis=1)
    serves[lacking, away[lacking].argmin(axis=1)] = True
    return serves


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Turbines that cast wakes and keep their distance, but never move and earn nothing.

    Parameters
    ----------
    layout : array_like of shape (neighbours, 2)
        In metres east and north.
    turbine : Turbine or sequence of Turbine, optional
        Their type or types. By default the case's first.
    turbine_types : array_like of shape (neighbours,), optional
        With several types, each one's index among them.
    """

    layout: Floats
    turbine: Turbine | Sequence[Turbine] | None = None
    turbine_types: Ints | None = None

    def __post_init__(self) -> None:
        checks.store(self, layout=checks.points("neighbours", self.layout))


@dataclass(frozen=True)
class CableType:
    """A type of array cable.

    Parameters
    ----------
    turbines : int, optional
        How many it can carry. Give this, ``megawatts`` or ``amperes``.
    price : float, optional
        For each metre, installed.
    megawatts : float, optional
        The rated power that it can carry.
    amperes : float, optional
        The current that it can carry. Its power is √3 × voltage × current, at a power factor of 1.
    voltage : float, optional
        In kV between phases. ``amperes`` and ``resistance`` need it.
    resistance : float, optional
        Of one phase, in Ω/km. With it, the cable's losses count.
    """

    turbines: int | None = None
    price: float | None = None
    _: KW_ONLY
    megawatts: float | None = None
    amperes: float | None = None
    voltage: float | None = None
    resistance: float | None = None

    def __post_init__(self) -> None:
        if [self.turbines, self.megawatts, self.amperes].count(None) != 2:
            raise InputError("give its capacity once: as turbines, megawatts or amperes.")
        for name in ("amperes", "resistance"):
            if getattr(self, name) is not None and self.voltage is None:
                raise InputError(f"{name} needs the voltage; add it in kV between phases.")
        ranges = {
            "megawatts": (0.01, 2e3, "MW"),
            "amperes": (1, 1e4, "A"),
            "voltage": (0.1, 550, "kV"),
            "resistance": (0.002, 5.0, "Ω/km"),
        }
        for name, allowed in ranges.items():
            if getattr(self, name) is not None:
                checks.store(self, **{name: checks.number(name, getattr(self, name), *allowed)})
        if self.turbines is not None:
            if (count := checks.number("turbines", self.turbines, 1, 1000)) % 1:
                raise InputError(f"turbines is {count:g}; give a whole number.")
            checks.store(self, turbines=int(count))
        if self.price is not None:
            checks.store(self, price=checks.number("price", self.price, 1e-9))


def megawatts_of(kind: CableType) -> float:
    """Of a type whose capacity is not given in turbines."""
    return kind.megawatts or math.sqrt(3) * (kind.voltage or 0.0) * (kind.amperes or 0.0) / 1e3


def in_turbines(types: Sequence[CableType], rated_power: float) -> tuple[CableType, ...]:
    """As windIO has them, for turbines of so many MW."""

    def counted(kind: CableType) -> CableType:
        count = int(megawatts_of(kind) / rated_power + 1e-9)
        if kind.turbines:
            return kind
        voltage = kind.voltage if kind.resistance else None
        count = min(max(count, 1), 1000)
        return CableType(count, kind.price, voltage=voltage, resistance=kind.resistance)

    return tuple(map(counted, types))


class Cable(NamedTuple):
    """Turbines count from 0, and substation k is -1 - k."""

    start: int
    end: int
    kind: int  # its index among the cable types
    via: Bends = ()


def cable_paths(cables: Sequence[Cable], xy: Floats, substations: Floats) -> list[Floats]:
    nodes = np.vstack([xy, substations[::-1]])
    return [np.array([nodes[cable.start], *cable.via, nodes[cable.end]]) for cable in cables]
