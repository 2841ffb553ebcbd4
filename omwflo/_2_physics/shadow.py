"""The hours in which rotors may shade a point: the astronomical worst case."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.jit import inline, kernel

LOWEST_SUN = 3.0  # degrees; below that, haze and the horizon weaken a shadow
_SECTORS = 720  # by the sun's bearing, so that a rotor need only look at those that it covers
_EDGE = 0.5  # m to each side of the rotor's rim, over which its shadow fades. That makes it smooth.
_SHADE, _DIFFERENTIATE, _CLEAR = range(3)


class Sun(NamedTuple):
    """Its position in each minute of a year in which it is up, by sector and then by elevation."""

    east: Floats  # the sine and the cosine of its bearing
    north: Floats
    rise: Floats  # the tangent of its elevation
    first: Ints  # (sectors + 1,) where each sector begins


@lru_cache(4)
def sun_at(longitude: float, latitude: float, bearing_of_north: float) -> Sun:
    """All in degrees. The last is that of true north on the site's grid."""
    import pandas as pd
    from pvlib.solarposition import ephemeris

    minutes = pd.date_range("2025", "2026", freq="1min", tz="UTC", inclusive="left")
    sun = ephemeris(minutes, latitude, longitude)
    sun = sun[sun["elevation"] > LOWEST_SUN]
    bearing = np.radians(sun["azimuth"].to_numpy() + bearing_of_north)
    rise = np.tan(np.radians(sun["elevation"].to_numpy()))
    sector = np.floor(bearing / (2 * np.pi) * _SECTORS).astype(int) % _SECTORS
    order = np.lexsort([rise, sector])
    first = np.searchsorted(sector[order], np.arange(_SECTORS + 1))
    return Sun(np.sin(bearing[order]), np.cos(bearing[order]), rise[order], first)


def shaded_hours(
    sun: Sun, points: Floats, rotors: Floats, reach: float, derivatives: Floats | None = None
) -> Floats:
    """(points,) hours a year. Shadows that overlap count once.

    rotors       (turbines, 4): x, y, the diameter, and the hub's height above the points
    derivatives  (points, turbines, 4) zeros, to which those with respect to ``rotors`` are added
    """
    hours, light = np.zeros(len(points)), np.ones(len(sun.rise))
    derivatives = np.empty((0, 0, 4)) if derivatives is None else derivatives
    points, rotors = (np.array(array, float, order="C") for array in (points, rotors))
    _add_up(sun, points, rotors, float(reach), light, hours, derivatives)
    return hours


@kernel
def _add_up(
    sun: Sun,
    points: Floats,
    rotors: Floats,
    reach: float,
    light: Floats,
    hours: Floats,
    derivatives: Floats,
) -> None:
    for point in range(len(points)):
        for task in range(3):
            if task == _DIFFERENTIATE and not len(derivatives):
                continue
            for turbine in range(len(rotors)):
                x, y = rotors[turbine, 0] - points[point, 0], rotors[turbine, 1] - points[point, 1]
                if x * x + y * y <= reach * reach:
                    rotor = x, y, rotors[turbine, 2] / 2, rotors[turbine, 3]
                    hours[point] += _sweep(sun, rotor, task, light, derivatives, point, turbine)


@inline
def _sweep(
    sun: Sun,
    rotor: tuple[float, float, float, float],
    task: int,
    light: Floats,
    derivatives: Floats,
    point: int,
    turbine: int,
) -> float:
    """Visit the minutes in which the sun may be behind one rotor. Gives the hours newly shaded."""
    x, y, radius, height = rotor
    distance, rim, minutes = math.hypot(x, y) + 1e-9, radius + _EDGE, 0.0
    half_angle = math.asin(min(rim / distance, 1.0))
    lowest = (height - rim) / distance
    highest = (height + rim) / max(distance * math.cos(half_angle), 1e-9)
    bearing, per_radian = math.atan2(x, y), _SECTORS / (2 * math.pi)
    for turned in range(
        math.floor((bearing - half_angle) * per_radian),
        math.floor((bearing + half_angle) * per_radian) + 1,
    ):
        stop = sun.first[turned % _SECTORS + 1]
        for minute in range(
            _first_above(sun.rise, sun.first[turned % _SECTORS], stop, lowest), stop
        ):
            east, north, rise = sun.east[minute], sun.north[minute], sun.rise[minute]
            if rise > highest:
                break
            along, across = x * east + y * north, x * north - y * east
            above = along * rise - height
            if task == _CLEAR:
                light[minute] = 1.0
            elif along > 0.0 and across * across + above * above < rim * rim:
                off_centre = math.sqrt(across * across + above * above)
                depth = min((rim - off_centre) / (2 * _EDGE), 1.0)
                shade = depth * depth * (3.0 - 2.0 * depth)
                if task == _SHADE:
                    minutes += light[minute] * shade
                    light[minute] *= 1.0 - shade
                elif shade < 1.0:
                    by_rim = (
                        light[minute] / (1.0 - shade) * 3.0 * depth * (1.0 - depth) / (60 * _EDGE)
                    )
                    outward = by_rim / off_centre
                    derivatives[point, turbine, 0] -= outward * (
                        across * north + above * rise * east
                    )
                    derivatives[point, turbine, 1] -= outward * (
                        above * rise * north - across * east
                    )
                    derivatives[point, turbine, 2] += by_rim / 2
                    derivatives[point, turbine, 3] += outward * above
    return minutes / 60


@inline
def _first_above(values: Floats, low: int, high: int, level: float) -> int:
    while low < high:
        middle = (low + high) // 2
        if values[middle] < level:
            low = middle + 1
        else:
            high = middle
    return low
