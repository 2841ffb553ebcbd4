"""Brings layers into one system of metres.

A file's word on its system counts only as far as its numbers bear it out. Each layer has up to two
readings, converted and as it stands, and the frame is the one in which most layers lie together.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._2_geometry.earth import (
    LONGITUDE_LATITUDE,
    System,
    bearing_of_true_north,
    believed,
    is_in_metres,
    is_mirrored,
    is_true_to_scale,
    parsed,
    transformed,
)
from omwflo._4_formats.gis.layer import Layer
from omwflo._4_formats.projection import looks_like_degrees, on_the_globe

_REACH = 100e3  # m from the site, within which a file agrees with it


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
        return bearing_of_true_north(self.system, self.centre)

    def converted_to(self, crs: str, xy: Floats) -> Floats:
        if (target := parsed(crs)) is None:
            raise InputError(f"its system {crs!r:.60} is unknown; correct or remove it.")
        return transformed(xy, self.system, target)

    def holds(self, layer: Layer | None) -> bool:
        return layer is not None and _distance(layer, self.centre) <= _REACH

    def fits(self, layer: Layer) -> bool:
        own = _claimed(layer)
        as_it_stands = not (own and own.is_geographic) and self.holds(layer)
        return as_it_stands or self.holds(_converted(layer, self.system))

    def placed(self, layer: Layer, assume: Callable[[str], None]) -> Layer:
        own = _claimed(layer)
        converted = _converted(layer, self.system)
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
        its = own and own.name
        if own and own.is_geographic:
            its = "longitude and latitude"
        return InputError(
            f"{layer.path}: its coordinates ({its or 'of no stated system'}) lie far from the "
            f"site, at x = {self.centre[0]:.0f} and y = {self.centre[1]:.0f}. Check the file, or "
            "state the site's system: with --crs for omwflo new, and else as the layout's crs."
        )


def common_frame(layers: Sequence[Layer], crs: str | None = None) -> Frame:
    """The first layer says where the site is."""
    first = layers[0]
    stating = [layer for layer in layers if _claimed(layer)]
    as_it_stands = [_centre(first)] * (_claimed(first) is None or _is_suspect(first))
    if crs:
        frames = []
    else:
        frames = [Frame(None, centre) for centre in as_it_stands]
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

    frame = max(frames, key=merit)
    if is_mirrored(frame.system, frame.centre):
        raise InputError(
            f"in the crs {crs!r:.60} the map is a mirror image, by the direction of its axes. "
            "State that system in the files themselves, and leave --crs out or give the UTM zone."
        )
    return frame


def beside_site(
    files: dict[str, Layer], crs: str | None, point: Floats | None, assume: Callable[[str], None]
) -> tuple[dict[str, Layer], str | None]:
    """In the system of a case whose site is at ``point``, which they may reveal. Also that."""
    layers = list(files.values())
    if not any(map(states_a_system, layers)):
        return files, crs
    site = []
    if point is not None:
        site = [Layer.of_points(Path("the case"), [point])]
        crs = believed(crs, point)
    frame = common_frame(site + layers, crs)
    if "boundary" in files and not crs and not frame.fits(files["boundary"]):
        frame = common_frame(layers)  # the farm moves to where its new boundary is
    return {role: frame.placed(layer, assume) for role, layer in files.items()}, crs or frame.crs


def states_a_system(layer: Layer) -> bool:
    return _claimed(layer) is not None


def metric_system(crs: str) -> System:
    system = parsed(crs)
    if system is None or not system.is_projected or not is_in_metres(system):
        raise InputError(
            f"the crs {crs!r:.60} is no projection in metres; give one like EPSG:32632."
        )
    return system


def _described(frame: Frame) -> str:
    name = frame.system.name if frame.system else ""
    return f"{frame.crs} ({name})" if len(frame.crs or "") < 20 else name


def _claimed(layer: Layer) -> System | None:
    """The system that a layer states, or that its numbers betray."""
    stated = parsed(layer.crs) if layer.crs else None
    if layer.crs and stated is None:
        raise InputError(
            f"{layer.path}: its system {layer.crs!r:.60} is unknown; correct or remove it."
        )
    if stated and stated.is_geographic:
        return stated if on_the_globe(layer.xy) else None
    if looks_like_degrees(layer.xy):
        return parsed(LONGITUDE_LATITUDE)
    return stated if stated and stated.is_projected else None


def _is_suspect(layer: Layer) -> bool:
    """Some programs write a plain Mercator over whatever they are given, which is mostly UTM."""
    own = _claimed(layer)
    x, y = _centre(layer)
    if own is None or own.is_geographic or not (1e5 < x < 9e5 and 0.0 < y < 1e7):
        return False
    if own.coordinate_operation:
        method = own.coordinate_operation.method_name
    else:
        method = ""
    return method.startswith("Mercator") and own.to_authority(min_confidence=90) is None


def _natural_system(layer: Layer) -> System | None:
    """Its own if that will do, or else its UTM zone."""
    own: System = _claimed(layer)
    centre = _centre(layer)
    if own.is_projected and is_true_to_scale(own, centre) and not is_mirrored(own, centre):
        return own
    longitude, latitude = transformed(_centre(layer)[None], own, parsed(LONGITUDE_LATITUDE))[0]
    if not abs(latitude) <= 90.0:
        return None
    zone = int((longitude + 180.0) // 6.0) % 60 + 1
    return parsed(f"EPSG:{(32600 if latitude >= 0.0 else 32700) + zone}")


def _converted(layer: Layer, system: System | None) -> Layer | None:
    own = _claimed(layer)
    if (
        own is None
        or system is None
        or not np.isfinite(xy := transformed(layer.xy, own, system)).all()
    ):
        return None
    shapes = shapely.set_coordinates(np.array(layer.geometries), xy)
    features = [f._replace(geometry=g) for f, g in zip(layer.features, shapes, strict=True)]
    return replace(layer, features=features, crs=None)


def _centre(layer: Layer) -> Floats:
    return np.median(np.unique(layer.xy, axis=0), axis=0)


def _distance(layer: Layer, point: Floats) -> float:
    xy = layer.xy
    return float(np.hypot(*(point - np.clip(point, xy.min(axis=0), xy.max(axis=0)))))
