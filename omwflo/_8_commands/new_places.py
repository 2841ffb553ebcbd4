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
from omwflo._2_geometry.earth import LONGITUDE_LATITUDE
from omwflo._4_formats.gis.frame import Frame, common_frame
from omwflo._4_formats.gis.layer import Layer
from omwflo._4_formats.gis.shapes import ExclusionOptions, exclusions_of
from omwflo._4_formats.places import Places, read_outlines, read_turbines, warn_of_types
from omwflo._4_formats.projection import require_metres
from omwflo._4_formats.reading import Reading
from omwflo._8_commands.choices import FileOptions


def with_setback(text: str) -> tuple[Path, ExclusionOptions]:
    """From ``FILE[:METRES[:lines]][:cables|:towers]``."""
    words = set()
    while not Path(text).exists() and text.rpartition(":")[2] in ("lines", "cables", "towers"):
        text, _, word = text.rpartition(":")
        words.add(word)
    if {"cables", "towers"} <= words:
        raise InputError(f"--exclude {text}: give :cables or :towers, and not both.")
    bars_cables = "cables" in words if words - {"lines"} else None
    path, colon, setback = text.rpartition(":")
    if not colon or Path(text).exists() or re.search(r"[\\/]|\.[A-Za-z]", setback):
        if "lines" in words:
            raise InputError(f"--exclude {text}: :lines needs a setback, as in {text}:50:lines.")
        return Path(text), ExclusionOptions(bars_cables=bars_cables)
    metres = setback.strip().removesuffix("m")
    distance = checks.number(f"--exclude {path}: the setback", metres, 0.0, 50e3, "m")
    return Path(path), ExclusionOptions(distance, "lines" in words, bars_cables)


class PlaceFiles:
    """``turbine_files`` are the layout and the neighbours, by their role."""

    def __init__(
        self,
        boundary: Path,
        turbine_files: dict[str, Path],
        exclusions: Sequence[tuple[Path, ExclusionOptions]],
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

    def site(self, frame: Frame, has_cables: bool) -> Site:
        site = self._placed(self._boundary, frame).as_site()
        excluded = list(site.exclusions)
        barred = list(site.exclusions)
        for places, setback in self._exclusions:
            layer = self._placed(places, frame).layer
            polygons = exclusions_of(layer, setback, site, places.choices, self._reading)
            excluded += polygons
            if setback.bars_cables or (setback.bars_cables is None and not setback.metres):
                barred += polygons
            elif setback.bars_cables is None and has_cables:
                self._reading.assume(
                    f"the setback from {layer.path.name} is for towers, and cables may cross it; "
                    f"to bar them, write {layer.path.name}:{setback.metres:g}:cables"
                )
        with located("--exclude"):
            return Site(site.regions, excluded, None if barred == excluded else barred)

    def turbines(self, frame: Frame, kind: Turbine, theirs: Turbine | None) -> dict[str, Any]:
        """A case's fields for its own turbines and for the neighbours, whose type may be given."""
        files = {role: self._placed(places, frame) for role, places in self._turbines.items()}
        fields: dict[str, Any] = {"layout": frame.centre[None]}
        if "layout" in files:
            fields = {"layout": files["layout"].as_layout(), **files["layout"].revision()}
            files["layout"].warn_of_attributes([kind])
            warn_of_types(files["layout"].farm)
        if "neighbours" in files:
            files["neighbours"].warn_of_attributes([theirs or kind])
            fields["neighbours"] = files["neighbours"].as_neighbours(self._reading.assume, theirs)
        return fields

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
