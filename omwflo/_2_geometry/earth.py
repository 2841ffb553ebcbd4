"""Where a system of coordinates lies on the Earth, as pyproj knows it."""

from functools import cache
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats

LONGITUDE_LATITUDE = "EPSG:4326"
_DISTORTION = 0.01  # of lengths, beyond which a system is no use for wakes and spacings
System = Any  # pyproj's CRS, which is imported only when a file states one


@cache
def parsed(crs: str) -> System | None:
    """None if pyproj does not know it."""
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs).to_2d()
    except pyproj.exceptions.CRSError:
        return None


def is_in_metres(system: System) -> bool:
    return not system.is_geographic and system.axis_info[0].unit_conversion_factor == 1.0


def believed(crs: str | None, point: Floats) -> str | None:
    """``crs``, if a site at that point can be in it."""
    system = parsed(crs) if crs else None
    if system and system.is_projected and is_true_to_scale(system, point):
        return crs
    return None


def place_on_earth(crs: str | None, point: Floats) -> tuple[float, float, float] | None:
    """A point's longitude, latitude and bearing of true north, if it can be in that system."""
    if crs is None or believed(crs, point) is None:
        return None
    longitude, latitude = to_longitude_latitude(crs, point[None])[0].tolist()
    return longitude, latitude, bearing_of_true_north(parsed(crs), point)


def to_longitude_latitude(crs: str, xy: Floats) -> Floats:
    return transformed(xy, parsed(crs), parsed(LONGITUDE_LATITUDE))


def metres_from(place: Any, others: Any) -> Floats:
    """Over the Earth, from one longitude and latitude to each of (others, 2)."""
    system: System = parsed(LONGITUDE_LATITUDE)
    starts, ends = np.broadcast_arrays(place, others)
    return np.array(system.get_geod().inv(*starts.T.tolist(), *ends.T.tolist())[2])


def _steps_on_earth(system: System, point: Floats) -> tuple[Floats, Floats]:
    """The bearings in degrees and the lengths in metres of 100 units along x, and along y."""
    steps = point + np.array([(0, 0), (0, 0), (100.0, 0), (0, 100.0)])
    geographic = system.geodetic_crs
    degrees_per_unit = np.degrees(geographic.axis_info[0].unit_conversion_factor)  # some use grads
    start, end = np.split(degrees_per_unit * transformed(steps, system, geographic), 2)
    return system.get_geod().inv(*start.T, *end.T)[::2]


def is_true_to_scale(system: System, point: Floats) -> bool:
    lengths = _steps_on_earth(system, point)[1]
    return bool((np.abs(lengths / 100.0 - 1.0) < _DISTORTION).all())


def is_mirrored(crs: System | str, point: Floats) -> bool:
    """Whether y lies clockwise from x, as where x points south and y west."""
    system = parsed(crs) if isinstance(crs, str) else crs
    if system is None or not system.is_projected:
        return False
    of_x, of_y = _steps_on_earth(system, point)[0]
    return bool(0.0 < (of_y - of_x) % 360.0 < 180.0)


def transformed(xy: Floats, source: System, target: System) -> Floats:
    return np.column_stack(_transformer(source, target).transform(*xy.T.tolist()))


@cache
def _transformer(source: System, target: System) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def bearing_of_true_north(system: System, point: Floats) -> float:
    """In degrees clockwise from the grid's north: minus the grid convergence."""
    geographic = system.geodetic_crs
    here = transformed(point[None], system, geographic)
    northward = transformed(here + np.array([(0, 0), (0, 1e-4)]), geographic, system)
    east, north = northward[1] - northward[0]
    return float(np.degrees(np.arctan2(east, north)))
