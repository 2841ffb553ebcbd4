"""GeoJSON, in longitude and latitude or, against its standard, in metres."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located, unknown
from omwflo._1_case import checks
from omwflo._2_geometry.earth import LONGITUDE_LATITUDE
from omwflo._4_formats.gis.layer import Feature, Layer, features_of
from omwflo._4_formats.node import Node
from omwflo._4_formats.projection import on_the_globe
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.text import read_text

_MEMBERS = ("type", "geometry", "properties", "bbox")
_SHAPES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon")


def read_geojson(path: Path, reading: Reading) -> Layer:
    with located(path):
        try:
            root = Node(json.loads(read_text(path)), path)
        except json.JSONDecodeError as error:
            raise InputError(
                f"line {error.lineno}: not valid JSON ({error.msg}); correct it."
            ) from None
        except RecursionError:
            raise InputError("lists are nested too deeply; check the brackets.") from None
    reading.account_for(root, (*_MEMBERS, "features", "geometries", "coordinates", "crs", "name"))
    return geojson_layer(root)


def geojson_layer(root: Node) -> Layer:
    layer = Layer.of_features(root.file, list(_features(root, {})))
    crs = root.mapping().get("crs")
    if isinstance(crs, dict) and isinstance(crs.get("properties"), dict):
        crs = crs["properties"].get("name")
    if not crs and on_the_globe(layer.xy) and (layer.xy % 1.0).any():
        crs = LONGITUDE_LATITUDE
    return replace(layer, crs=str(crs) if crs else None)


def _features(node: Node, properties: dict[str, Any]) -> Iterator[Feature]:
    kind = str(node["type"].value)
    if kind in ("FeatureCollection", "GeometryCollection"):
        for item in node["features" if kind == "FeatureCollection" else "geometries"].items():
            yield from _features(item, properties)
    elif kind == "Feature":
        # A feature may have members of its own beside its properties, such as an id.
        own = {key: value for key, value in node.mapping().items() if key not in _MEMBERS}
        own |= node["properties"].mapping() if "properties" in node else {}
        if "geometry" in node:
            yield from _features(node["geometry"], own)
        else:
            yield from features_of(None, node, own)
    elif kind in _SHAPES and node.mapping().get("coordinates") == []:
        yield from features_of(None, node, properties)
    elif kind in _SHAPES:
        parts = node["coordinates"]
        for part in parts.items() if kind.startswith("Multi") else [parts]:
            shape = _shape(kind, part)
            z = part.numbers()[2:].tolist() if "Point" in kind else []
            yield from features_of(shape, part, properties, z)
    else:
        raise node.error(str(unknown("GeoJSON type", kind, _SHAPES)))


def _shape(kind: str, part: Node) -> shapely.Geometry:
    if "Point" in kind:
        with part.located():
            return shapely.Point(checks.points("position", [part.numbers()[:2]])[0])
    if "Line" in kind:
        return shapely.LineString(_positions(part, 2))
    outer, *holes = (_positions(ring, 3) for ring in part.items())
    return shapely.Polygon(outer, holes)


def _positions(line: Node, fewest: int) -> Floats:
    with line.located():
        xy = checks.points("positions", line.numbers(2)[:, :2])
    if len(xy) < fewest:
        raise line.error(f"it has fewer than {fewest} vertices; add some.")
    return xy
