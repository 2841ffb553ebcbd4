"""Brings layers into one system of metres.

A file's word on its system counts only as far as its numbers bear it out. Each layer has up to two
readings, converted and as it stands, and the frame is the one in which most layers lie together.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._4_formats.gis.layer import Layer
from omwflo._4_formats.projection import LONGITUDE_LATITUDE, looks_like_degrees, on_the_globe

_REACH = 100e3  # m from the site, within which a file agrees with it
_DISTORTION = 0.01  # of lengths, beyond which a system is no use for wakes and spacings
System = Any  # pyproj's CRS, which is imported only when a file states one


class Frame(NamedTuple):
    """The site's coordinates. ``system`` is None where no file reveals it."""

    system: System
    centre: Floats

    @property
    def crs(self) -> str | None:
        if self.system is None:
            return None
        code = self.system.to_authority(min_confidence=70)
        return ":".join(code) if code else str(self.system.to_wkt())

    @property
    def longitude_latitude(self) -> tuple[float, float] | None:
        """Of the site, if its system is known."""
        if self.system is None:
            return None
        longitude, latitude = self.converted_to(LONGITUDE_LATITUDE, self.centre[None])[0]
        return float(longitude), float(latitude)

    @property
    def bearing_of_true_north(self) -> float:
        """At the site, in degrees clockwise from the grid's north: minus the grid convergence."""
        geographic = self.system.geodetic_crs
        here = _transformed(self.centre[None], self.system, geographic)
        east, north = np.diff(
            _transformed(here + np.array([(0, 0), (0, 1e-4)]), geographic, self.system), axis=0
        )[0]
        return float(np.degrees(np.arctan2(east, north)))

    def converted_to(self, crs: str, xy: Floats) -> Floats:
        if (target := _parsed(crs)) is None:
            raise InputError(f"its system {crs!r:.60} is unknown; correct or remove it.")
        return _transformed(xy, self.system, target)

    def holds(self, layer: Layer | None) -> bool:
        return layer is not None and _distance(layer, self.centre) <= _REACH

    def fits(self, layer: Layer) -> bool:
        own = _claimed(layer)
        as_it_stands = not (own and own.is_geographic) and self.holds(layer)
        return as_it_stands or self.holds(_converted(layer, self.system))

    def placed(self, layer: Layer, assume: Callable[[str], None]) -> Layer:
        own, converted = _claimed(layer), _converted(layer, self.system)
        if own is None:
            return layer
        if not self.holds(converted) and not own.is_geographic and self.holds(layer):
            warn(
                f"{layer.path}: it states the system {own.name}, which its numbers do not bear "
                "out. They are used as they stand."
            )
            return layer
        if converted is None or not self.holds(converted):
            if own.is_geographic or not is_true_to_scale(own, _centre(layer)):
                raise self.misfit(layer)
            converted = converted or layer
        if np.abs(converted.xy - layer.xy).max() <= 1e-3:
            return layer
        name = "longitude and latitude" if own.is_geographic else own.name
        assume(f"{layer.path.name} is projected from {name} to {_described(self)}")
        return converted

    def misfit(self, layer: Layer) -> InputError:
        own = _claimed(layer)
        its = "longitude and latitude" if own and own.is_geographic else own and own.name
        return InputError(
            f"{layer.path}: its coordinates ({its or 'of no stated system'}) lie far from the "
            f"site, at x = {self.centre[0]:.0f} and y = {self.centre[1]:.0f}. Check the file, or "
            "state the site's system: with --crs for omwflo new, and else as the layout's crs."
        )


def common_frame(layers: Sequence[Layer], crs: str | None = None) -> Frame:
    """The first layer says where the site is."""
    first, stating = layers[0], [layer for layer in layers if _claimed(layer)]
    as_it_stands = [_centre(first)] * (_claimed(first) is None or _is_suspect(first))
    frames = [] if crs else [Frame(None, centre) for centre in as_it_stands]
    for system in [metric_system(crs)] if crs else map(_natural_system, stating):
        converted = _converted(first, system)
        centres = ([_centre(converted)] if converted else []) + as_it_stands
        frames += [Frame(system, c) for c in centres if system and is_true_to_scale(system, c)]
    if not frames:
        raise InputError(
            f"{first.path}: it lies where {crs or 'its system'} is not true to scale. Check the "
            "file, or choose the site's UTM zone with --crs."
        )

    def merit(frame: Frame) -> tuple[int, int]:
        trusted = [layer for layer in stating if not _is_suspect(layer)]
        confirming = sum(frame.holds(_converted(layer, frame.system)) for layer in trusted)
        return sum(map(frame.fits, layers)), confirming

    return max(frames, key=merit)


def states_a_system(layer: Layer) -> bool:
    return _claimed(layer) is not None


def metric_system(crs: str) -> System:
    system = _parsed(crs)
    if system is None or not system.is_projected or system.axis_info[0].unit_conversion_factor != 1:
        raise InputError(
            f"the crs {crs!r:.60} is no projection in metres; give one like EPSG:32632."
        )
    return system


def believed(crs: str | None, point: Floats) -> str | None:
    """``crs``, if a site at that point can be in it."""
    system = _parsed(crs) if crs else None
    return crs if system and system.is_projected and is_true_to_scale(system, point) else None


def place_on_earth(crs: str | None, point: Floats) -> tuple[float, float, float] | None:
    """A point's longitude, latitude and bearing of true north, if it can be in that system."""
    if crs is None or believed(crs, point) is None:
        return None
    frame = Frame(_parsed(crs), point)
    longitude, latitude = to_longitude_latitude(crs, point[None])[0].tolist()
    return longitude, latitude, frame.bearing_of_true_north


def to_longitude_latitude(crs: str, xy: Floats) -> Floats:
    return _transformed(xy, _parsed(crs), _parsed(LONGITUDE_LATITUDE))


def kilometres_between(first: Sequence[float], second: Sequence[float]) -> float:
    """Two places, each a longitude and a latitude."""
    system: System = _parsed(LONGITUDE_LATITUDE)
    return float(system.get_geod().inv(*first, *second)[2]) / 1e3


def is_true_to_scale(system: System, point: Floats) -> bool:
    steps = point + np.array([(0, 0), (0, 0), (100.0, 0), (0, 100.0)])
    start, end = np.split(_transformed(steps, system, system.geodetic_crs), 2)
    lengths = system.get_geod().inv(*start.T, *end.T)[2]
    return bool((np.abs(lengths / 100.0 - 1.0) < _DISTORTION).all())


def _described(frame: Frame) -> str:
    name = frame.system.name if frame.system else ""
    return f"{frame.crs} ({name})" if len(frame.crs or "") < 20 else name


@cache
def _parsed(crs: str) -> System | None:
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs).to_2d()
    except pyproj.exceptions.CRSError:
        return None


def _claimed(layer: Layer) -> System | None:
    """The system that a layer states, or that its numbers betray."""
    stated = _parsed(layer.crs) if layer.crs else None
    if layer.crs and stated is None:
        raise InputError(
            f"{layer.path}: its system {layer.crs!r:.60} is unknown; correct or remove it."
        )
    if stated and stated.is_geographic:
        return stated if on_the_globe(layer.xy) else None
    if looks_like_degrees(layer.xy):
        return _parsed(LONGITUDE_LATITUDE)
    return stated if stated and stated.is_projected else None


def _is_suspect(layer: Layer) -> bool:
    """Some programs write a plain Mercator over whatever they are given, which is mostly UTM."""
    own, (x, y) = _claimed(layer), _centre(layer)
    if own is None or own.is_geographic or not (1e5 < x < 9e5 and 0.0 < y < 1e7):
        return False
    method = own.coordinate_operation.method_name if own.coordinate_operation else ""
    return method.startswith("Mercator") and own.to_authority(min_confidence=90) is None


def _natural_system(layer: Layer) -> System | None:
    """Its own if that will do, or else its UTM zone."""
    own: System = _claimed(layer)
    if own.is_projected and is_true_to_scale(own, _centre(layer)):
        return own
    longitude, latitude = _transformed(_centre(layer)[None], own, _parsed(LONGITUDE_LATITUDE))[0]
    if not abs(latitude) <= 90.0:
        return None
    zone = int((longitude + 180.0) // 6.0) % 60 + 1
    return _parsed(f"EPSG:{(32600 if latitude >= 0.0 else 32700) + zone}")


def _converted(layer: Layer, system: System | None) -> Layer | None:
    own = _claimed(layer)
    if (
        own is None
        or system is None
        or not np.isfinite(xy := _transformed(layer.xy, own, system)).all()
    ):
        return None
    shapes = shapely.set_coordinates(np.array(layer.geometries), xy)
    features = [f._replace(geometry=g) for f, g in zip(layer.features, shapes, strict=True)]
    return layer._replace(features=features, crs=None)


def _transformed(xy: Floats, source: System, target: System) -> Floats:
    return np.column_stack(_transformer(source, target).transform(*xy.T.tolist()))


@cache
def _transformer(source: System, target: System) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def _centre(layer: Layer) -> Floats:
    return np.median(np.unique(layer.xy, axis=0), axis=0)


def _distance(layer: Layer, point: Floats) -> float:
    xy = layer.xy
    return float(np.hypot(*(point - np.clip(point, xy.min(axis=0), xy.max(axis=0)))))
