"""What a plant holds beside its own turbines: zones, neighbours and cables."""

from collections.abc import Sequence
from dataclasses import dataclass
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
        checks.settle(self, turbines=int(checks.number("turbines", self.turbines, 1)))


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
        checks.settle(self, layout=checks.points("neighbours", self.layout))


@dataclass(frozen=True)
class CableType:
    """A type of array cable.

    Parameters
    ----------
    turbines : int
        How many it can carry.
    price : float, optional
        For each metre, installed.
    """

    turbines: int
    price: float | None = None

    def __post_init__(self) -> None:
        if (count := checks.number("turbines", self.turbines, 1, 1000)) % 1:
            raise InputError(f"turbines is {count:g}; give a whole number.")
        checks.settle(self, turbines=int(count))
        if self.price is not None:
            checks.settle(self, price=checks.number("price", self.price, 1e-9))


class Cable(NamedTuple):
    """Turbines count from 0, and substation k is -1 - k."""

    start: int
    end: int
    kind: int  # its index among the cable types
    via: Bends = ()


def cable_paths(cables: Sequence[Cable], xy: Floats, substations: Floats) -> list[Floats]:
    nodes = np.vstack([xy, substations[::-1]])
    return [np.array([nodes[cable.start], *cable.via, nodes[cable.end]]) for cable in cables]
