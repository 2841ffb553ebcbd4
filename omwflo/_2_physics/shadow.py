"""The minutes in which rotors may shade a point: the astronomical worst case."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.cache import kept_on_disk
from omwflo._0_base.compiled.jit import fingerprint, inline, kernel, subkernel
from omwflo._0_base.memo import remembering
from omwflo._0_base.threads import side_by_side, spare_cores

LOWEST_SUN = 3.0  # degrees; below that, haze and the horizon weaken a shadow
DAYS = 365
_SECTORS = 720  # by the sun's bearing, so that a rotor need only look at those that it covers
_PAIRS_PER_THREAD = 2_000  # of a point and a rotor; fewer are not worth starting one
_Rotor = tuple[float, float, float, float]  # east of a point, north of it, its radius, and above it


class Sun(NamedTuple):
    """Its position in each minute of a year in which it is up, by sector and then by elevation."""

    east: Floats  # the sine and the cosine of its bearing
    north: Floats
    rise: Floats  # the tangent of its elevation
    day: Ints  # from 0, by the local solar time
    minute: Ints  # of that day
    first: Ints  # (sectors + 1,) where each sector begins
    days: int = DAYS

    def sampled(self, days: Ints, minutes: int) -> "Sun":
        """Only on these days, which are then counted anew, and once in so many minutes."""
        kept = np.flatnonzero(np.isin(self.day, days) & (self.minute % minutes == 0))
        position = self.east[kept], self.north[kept], self.rise[kept]
        day = np.searchsorted(days, self.day[kept])
        return Sun(*position, day, self.minute[kept], np.searchsorted(kept, self.first), len(days))


class Fade(NamedTuple):
    """How far a shadow fades to each side of the rotor's rim. That gives it a derivative."""

    metres: float
    per_metre: float = 0.0  # of the distance to the rotor


SHARP = Fade(0.5)
# The sun moves by a quarter of a degree in a minute. Over that width, the minutes add up to the
# shadow's true duration, wherever they fall on the clock.
SMOOTH = Fade(0.0, math.radians(0.25))


class Shadows(NamedTuple):
    """One entry for each minute in which a rotor shades a point."""

    point: Ints
    turbine: Ints
    minute: Ints  # its index in the ``Sun``
    shade: Floats  # from 0 to 1
    derivatives: Floats  # (entries, 4) of that, with respect to the rotor


@lru_cache(4)
def sun_at(longitude: float, latitude: float, bearing_of_north: float) -> Sun:
    """All in degrees. The last is that of true north on the site's grid."""
    place = longitude, latitude, bearing_of_north
    return Sun(*kept_on_disk("sun", (fingerprint(__file__), *place), lambda: _sun_path(*place)))


@lru_cache(4)
def sun_of_a_year(longitude: float, latitude: float, bearing_of_north: float) -> Sun:
    """The same with all minutes on one day, so that the whole year has one sum."""
    sun = sun_at(longitude, latitude, bearing_of_north)
    return sun._replace(day=np.zeros(len(sun.day), np.int64), days=1)


def _sun_path(longitude: float, latitude: float, bearing_of_north: float) -> list[Any]:
    import pandas as pd
    from pvlib.solarposition import ephemeris

    minutes = pd.date_range("2025", "2026", freq="1min", tz="UTC", inclusive="left")
    sun = ephemeris(minutes, latitude, longitude)
    is_up = (sun["elevation"] > LOWEST_SUN).to_numpy()
    bearing = np.radians(sun["azimuth"].to_numpy()[is_up] + bearing_of_north)
    rise = np.tan(np.radians(sun["elevation"].to_numpy()[is_up]))
    day, minute = np.divmod((np.flatnonzero(is_up) + round(4 * longitude)) % len(minutes), 1440)
    sector = np.floor(bearing / (2 * np.pi) * _SECTORS).astype(int) % _SECTORS
    order = np.lexsort([rise, sector])
    first = np.searchsorted(sector[order], np.arange(_SECTORS + 1))
    position = np.sin(bearing[order]), np.cos(bearing[order]), rise[order]
    return [*position, day[order], minute[order], first]


def shaded_minutes(
    sun: Sun,
    points: Floats,
    rotors: Floats,
    reach: float,
    fade: Fade,
    derivatives: Floats | None = None,
) -> Floats:
    """(points, days). Shadows that overlap count once.

    points       (points, 3): x, y and the height
    rotors       (turbines, 4): x, y, the diameter, and the hub's height
    derivatives  (points, turbines, 4) zeros, to which those of each point's worst day are added
    """
    points, rotors = (np.array(array, float, order="C") for array in (points, rotors))
    totals = np.zeros((len(points), sun.days))
    if derivatives is None:
        derivatives = np.empty((0, 0, 4))

    def add_up(own: slice) -> None:
        size = len(sun.rise)
        scratch = np.ones(size), np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
        sums = totals[own], derivatives[own]
        _add_up(sun, points[own], rotors, float(reach), fade, scratch, *sums)

    threads = min(spare_cores(), 1 + len(points) * len(rotors) // _PAIRS_PER_THREAD)
    ends = np.linspace(0, len(points), threads + 1).astype(int)
    side_by_side(add_up, [slice(*pair) for pair in pairwise(ends)])
    return totals


def most_shaded_minutes(
    sun: Sun, points: Floats, rotors: Floats, reach: float, fade: Fade, derivatives: Floats | None
) -> Floats:
    """(points,) on each one's worst day."""
    if derivatives is None:
        return _on_the_worst_day(sun, points, rotors, reach, fade)
    return shaded_minutes(sun, points, rotors, reach, fade, derivatives).max(axis=1)


@remembering(12)
def _on_the_worst_day(sun: Sun, points: Floats, rotors: Floats, reach: float, fade: Fade) -> Floats:
    return shaded_minutes(sun, points, rotors, reach, fade).max(axis=1)


def shadows(sun: Sun, points: Floats, rotors: Floats, reach: float, fade: Fade) -> Shadows:
    """With the arguments of ``shaded_minutes``."""
    points, rotors = (np.array(array, float, order="C") for array in (points, rotors))
    scratch = np.empty(len(sun.rise), np.int64), np.empty(len(sun.rise))
    count = 0
    for _ in ("counting", "filling"):
        point, turbine, minute = np.empty((3, count), np.int64)
        found = Shadows(point, turbine, minute, np.empty(count), np.empty((count, 4)))
        count = _list(sun, points, rotors, float(reach), fade, scratch, found)
    return found


@kernel
def _add_up(
    sun: Sun,
    points: Floats,
    rotors: Floats,
    reach: float,
    fade: Fade,
    scratch: tuple[Floats, Ints, Ints, Floats],
    totals: Floats,
    derivatives: Floats,
) -> None:
    light, dimmed, minutes, shades = scratch
    for point in range(len(points)):
        count = 0
        for turbine in range(len(rotors)):
            rotor = _seen_from(points, point, rotors, turbine)
            for entry in range(_cover(sun, rotor, reach, fade, minutes, shades)):
                minute = minutes[entry]
                left = light[minute] * (1.0 - shades[entry])
                if light[minute] == 1.0 and left < 1.0:
                    dimmed[count] = minute
                    count += 1
                totals[point, sun.day[minute]] += light[minute] - left
                light[minute] = left

        worst = 0
        for day in range(totals.shape[1] if len(derivatives) else 0):
            if totals[point, day] > totals[point, worst]:
                worst = day
        for turbine in range(len(rotors) if len(derivatives) else 0):
            rotor = _seen_from(points, point, rotors, turbine)
            for entry in range(_cover(sun, rotor, reach, fade, minutes, shades)):
                minute = minutes[entry]
                if sun.day[minute] == worst and shades[entry] < 1.0:
                    others_let_through = light[minute] / (1.0 - shades[entry])
                    for axis, value in enumerate(_derivatives(sun, minute, rotor, fade)):
                        derivatives[point, turbine, axis] += others_let_through * value
        for entry in range(count):
            light[dimmed[entry]] = 1.0


@kernel
def _list(
    sun: Sun,
    points: Floats,
    rotors: Floats,
    reach: float,
    fade: Fade,
    scratch: tuple[Ints, Floats],
    found: Shadows,
) -> int:
    """Fills ``found`` as far as it has room, and gives the number of all entries."""
    minutes, shades = scratch
    count = 0
    for point in range(len(points)):
        for turbine in range(len(rotors)):
            rotor = _seen_from(points, point, rotors, turbine)
            for entry in range(_cover(sun, rotor, reach, fade, minutes, shades)):
                if count < len(found.shade):
                    found.point[count] = point
                    found.turbine[count] = turbine
                    found.minute[count] = minutes[entry]
                    found.shade[count] = shades[entry]
                    for axis, value in enumerate(_derivatives(sun, minutes[entry], rotor, fade)):
                        found.derivatives[count, axis] = value
                count += 1
    return count


@inline
def _seen_from(points: Floats, point: int, rotors: Floats, turbine: int) -> _Rotor:
    east = rotors[turbine, 0] - points[point, 0]
    north = rotors[turbine, 1] - points[point, 1]
    return east, north, rotors[turbine, 2] / 2, rotors[turbine, 3] - points[point, 2]


@subkernel
def _cover(sun: Sun, rotor: _Rotor, reach: float, fade: Fade, minutes: Ints, shades: Floats) -> int:
    """List the minutes in which the sun is behind one rotor, and give their number."""
    x, y, radius, height = rotor
    if not x * x + y * y <= reach * reach:
        return 0
    distance = math.hypot(x, y) + 1e-9
    edge = fade.metres + fade.per_metre * distance
    rim = radius + edge
    core = max(radius - edge, 0.0)
    half_angle = math.asin(min(rim / distance, 1.0))
    lowest = (height - rim) / distance
    highest = (height + rim) / max(distance * math.cos(half_angle), 1e-9)
    bearing = math.atan2(x, y)
    per_radian = _SECTORS / (2 * math.pi)
    count = 0
    for turned in range(
        math.floor((bearing - half_angle) * per_radian),
        math.floor((bearing + half_angle) * per_radian) + 1,
    ):
        start, stop = sun.first[turned % _SECTORS], sun.first[turned % _SECTORS + 1]
        for minute in range(_first_above(sun.rise, start, stop, lowest), stop):
            if sun.rise[minute] > highest:
                break
            along, across, above = _ray(sun, minute, rotor)
            squared = across * across + above * above
            if along > 0.0 and squared < rim * rim:
                minutes[count] = minute
                shades[count] = 1.0
                if squared > core * core:
                    depth = min((rim - math.sqrt(squared)) / (2 * edge), 1.0)
                    shades[count] = depth * depth * (3.0 - 2.0 * depth)
                count += 1
    return count


@inline
def _ray(sun: Sun, minute: int, rotor: _Rotor) -> tuple[float, float, float]:
    """How far the ray to the sun runs to the rotor's plane, and where it passes the hub there."""
    x, y, _, height = rotor
    along = x * sun.east[minute] + y * sun.north[minute]
    return along, x * sun.north[minute] - y * sun.east[minute], along * sun.rise[minute] - height


@subkernel
def _derivatives(sun: Sun, minute: int, rotor: _Rotor, fade: Fade) -> _Rotor:
    """Of a shade, with respect to the rotor's x, y, diameter and height."""
    x, y, radius, _ = rotor
    east, north, rise = sun.east[minute], sun.north[minute], sun.rise[minute]
    _, across, above = _ray(sun, minute, rotor)
    distance = math.hypot(x, y) + 1e-9
    edge = fade.metres + fade.per_metre * distance
    off_centre = math.sqrt(across * across + above * above) + 1e-12
    depth = min(0.5 + (radius - off_centre) / (2 * edge), 1.0)
    by_radius = 3.0 * depth * (1.0 - depth) / edge
    outward = by_radius / off_centre
    widening = by_radius * (radius - off_centre) / edge * fade.per_metre / distance
    return (
        -outward * (across * north + above * rise * east) - widening * x,
        -outward * (above * rise * north - across * east) - widening * y,
        by_radius / 2,
        outward * above,
    )


@inline
def _first_above(values: Floats, low: int, high: int, level: float) -> int:
    while low < high:
        middle = (low + high) // 2
        if values[middle] < level:
            low = middle + 1
        else:
            high = middle
    return low
