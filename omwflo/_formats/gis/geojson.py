"""Outlines and points from GeoJSON in projected metres."""

import json
from collections.abc import Iterator
from pathlib import Path

import shapely

from omwflo._arrays import Floats
from omwflo._case import checks
from omwflo._case.site import Site
from omwflo._errors import InputError, located, unknown, warn
from omwflo._formats.node import Node
from omwflo._formats.projection import check_unit, require_metres
from omwflo._formats.text import read_text

_SHAPES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon")


def read_geojson(path: Path) -> Node:
    with located(path):
        try:
            root = Node(json.loads(read_text(path)), path)
        except json.JSONDecodeError as error:
            raise InputError(
                f"line {error.lineno}: not valid JSON ({error.msg}); correct it."
            ) from None
        except RecursionError:
            raise InputError("lists are nested too deeply; check the brackets.") from None
        check_unit(root.value.get("crs", "") if isinstance(root.value, dict) else "")
    return root


def site_from_geojson(root: Node) -> Site:
    """Polygons and closed lines are regions, or exclusions if their feature says so."""
    outlines: dict[bool, list[shapely.Polygon]] = {False: [], True: []}
    for geometry, is_exclusion in _geometries(root):
        kind, parts = geometry["type"].value, geometry["coordinates"]
        if "Point" in kind:
            if is_exclusion:
                raise geometry.error("a point excludes no area; draw a polygon around it.")
            continue
        for part in parts.items() if kind.startswith("Multi") else [parts]:
            rings = [_positions(ring) for ring in (part.items() if "Polygon" in kind else [part])]
            if "Line" in kind and (rings[0][0] != rings[0][-1]).any():
                raise part.error("this line is open; close it, or draw a polygon.")
            if min(map(len, rings)) < 3:
                raise part.error("an outline has fewer than 3 vertices; add some.")
            with part.located():
                outlines[is_exclusion] += Site(shapely.Polygon(rings[0], rings[1:])).regions
    if not outlines[False]:
        raise root.error("found no polygon that is not an exclusion; add the outline of the site.")
    inner, outer = shapely.STRtree(outlines[False]).query(outlines[False], "within")
    if (inner != outer).any():
        warn(
            f"{root}: a polygon lies inside another, and counts as part of the site. If it is an "
            'exclusion, give its feature the property "kind": "exclusion".'
        )
    with root.located():
        return Site(outlines[False], outlines[True])


def layout_from_geojson(root: Node) -> Floats:
    points = []
    for geometry, _ in _geometries(root):
        kind, parts = geometry["type"].value, geometry["coordinates"]
        if "Point" in kind:
            points += [
                part.numbers()[:2] for part in (parts.items() if kind == "MultiPoint" else [parts])
            ]
    if not points:
        raise root.error("found no points; give one for each turbine.")
    with root.located():
        xy = checks.points("points", points)
        require_metres(xy)
    return xy


def _geometries(node: Node, is_exclusion: bool = False) -> Iterator[tuple[Node, bool]]:
    kind = str(node["type"].value)
    if kind in ("FeatureCollection", "GeometryCollection"):
        for item in node["features" if kind == "FeatureCollection" else "geometries"].items():
            yield from _geometries(item, is_exclusion)
    elif kind == "Feature":
        properties = node["properties"].mapping() if "properties" in node else {}
        labels = [
            str(value).lower()
            for key, value in properties.items()
            if key.lower() in ("kind", "type", "role")
        ]
        if "geometry" in node:
            yield from _geometries(
                node["geometry"], any(label.startswith("exclusion") for label in labels)
            )
    elif kind in _SHAPES:
        yield node, is_exclusion
    else:
        raise node.error(str(unknown("GeoJSON type", kind, _SHAPES)))


def _positions(ring: Node) -> Floats:
    """The numbers tell degrees from metres. GeoJSON's own word cannot: it has none for metres."""
    with ring.located():
        xy = checks.points("positions", ring.numbers(2)[:, :2])
        require_metres(xy)
    return xy
