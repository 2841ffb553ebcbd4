"""The files of ``omwflo new`` that hold places, brought into one system of coordinates."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located
from omwflo._1_case import checks
from omwflo._1_case.site import Site
from omwflo._1_case.turbine import Turbine
from omwflo._1_case.wind_map import WindMap
from omwflo._4_formats.gis.frame import Frame, common_frame
from omwflo._4_formats.gis.layer import Layer
from omwflo._4_formats.gis.shapes import Setback, exclusions_of, turbines_of
from omwflo._4_formats.places import Places, read_outlines, read_turbines, warn_of_types
from omwflo._4_formats.projection import LONGITUDE_LATITUDE, require_metres
from omwflo._4_formats.reading import Reading
from omwflo._8_commands.choices import FileOptions


def with_setback(text: str) -> tuple[Path, Setback]:
    """From ``FILE[:METRES[:lines]]``."""
    from_lines = text.endswith(":lines") and not Path(text).exists()
    path, colon, setback = text.removesuffix(":lines" * from_lines).rpartition(":")
    if not colon or Path(text).exists() or re.search(r"[\\/]|\.[A-Za-z]", setback):
        return Path(text), Setback()
    metres = setback.strip().removesuffix("m")
    name = f"--exclude {path}: the setback"
    return Path(path), Setback(checks.number(name, metres, 0.0, 50e3, "m"), from_lines)


class PlaceFiles:
    """``turbine_files`` are the layout and the neighbours, by their role."""

    def __init__(
        self,
        boundary: Path,
        turbine_files: dict[str, Path],
        exclusions: Sequence[tuple[Path, Setback]],
        options: FileOptions,
        reading: Reading,
    ) -> None:
        self._reading = reading
        self._boundary = read_outlines(boundary, options.of("boundary", boundary), reading)
        self._turbines = {
            role: read_turbines(path, options.of(role, path), reading)
            for role, path in turbine_files.items()
        }
        self._exclusions = [
            (read_outlines(path, options.of("exclude", path), reading), setback)
            for path, setback in exclusions
        ]

    def frame(self, crs: str | None, wind: tuple[Path, WindMap] | None = None) -> Frame:
        """A wind map cannot be projected, so the other files come to it."""
        files = [self._boundary, *self._turbines.values(), *(one for one, _ in self._exclusions)]
        layers = [places.layer for places in files]
        if wind:
            path, wind_map = wind
            corners = [(wind_map.x.min(), wind_map.y.min()), (wind_map.x.max(), wind_map.y.max())]
            layers.insert(0, Layer.of_points(path, corners))
            with located(path):
                require_metres(layers[0].xy)
        return common_frame(layers, crs)

    def site(self, frame: Frame) -> Site:
        site = self._placed(self._boundary, frame).as_site()
        excluded = [
            polygon
            for places, setback in self._exclusions
            for polygon in exclusions_of(
                self._placed(places, frame).layer, setback, site, places.choices, self._reading
            )
        ]
        with located("--exclude"):
            return Site(site.regions, [*site.exclusions, *excluded])

    def turbines(self, frame: Frame, kind: Turbine) -> tuple[dict[str, Any], list[str]]:
        """The fields ``layout`` and ``neighbours`` of a case, and the turbines' names."""
        files = {role: self._placed(places, frame) for role, places in self._turbines.items()}
        for places in files.values():
            places.warn_of_attributes([kind])
        fields: dict[str, Any] = {}
        if "neighbours" in files:
            fields["neighbours"] = files["neighbours"].as_neighbours(self._reading.assume)
        if "layout" not in files:
            return fields | {"layout": frame.centre[None]}, []
        warn_of_types(files["layout"].farm)
        xy, names = turbines_of(files["layout"].layer)
        return fields | {"layout": xy}, names

    def substations(self, texts: Sequence[str], frame: Frame) -> Floats | None:
        """Each is in the site's metres or, where those are known, a longitude and a latitude."""
        points = []
        for text in texts:
            with located("--substation"):
                if len(cells := text.split(",")) != 2:
                    raise InputError(f"{text!r:.40} is no position; give X,Y.")
                xy = checks.points("X,Y", [cells])
            crs = LONGITUDE_LATITUDE if frame.system else None
            points.append(self._on_site(Layer.of_points(Path("--substation"), xy, crs), frame).xy)
        return np.vstack(points) if points else None

    def _placed(self, places: Places, frame: Frame) -> Places:
        return places._replace(layer=self._on_site(places.layer, frame))

    def _on_site(self, layer: Layer, frame: Frame) -> Layer:
        if not frame.fits(layer):
            raise frame.misfit(layer)
        return frame.placed(layer, self._reading.assume)
