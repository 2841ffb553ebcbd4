"""The site of a windIO plant."""

from typing import Any

import shapely

from omwflo._case.site import Circle, Site, as_polygon
from omwflo._errors import warn
from omwflo._formats.geojson import site_from_geojson
from omwflo._formats.iea37 import paired
from omwflo._formats.node import Node
from omwflo._formats.windio.reading import Reading, warn_of_unread


def site_from(site: Node, area_constraints: Node | None) -> Site:
    regions = _outlines(site["boundaries"])
    if area_constraints and (parcels := _outlines(area_constraints.get("parcels"))):
        areas = (shapely.union_all(list(map(as_polygon, group))) for group in (regions, parcels))
        regions = [part for part in shapely.get_parts(shapely.intersection(*areas)) if part.area]
        if not regions:
            raise area_constraints["parcels"].error("the parcels lie outside the site; move them.")
    with site.located():
        return Site(regions, _exclusions(site, area_constraints))


def with_exclusions(
    given: Site, site: Node, area_constraints: Node | None, reading: Reading
) -> Site:
    """Another boundary lifts no ban: the file's exclusions hold in it too."""
    if area_constraints and "parcels" in area_constraints:
        reading.assume("the given boundary replaces the file's parcels too")
    kept = [zone for zone in _exclusions(site, area_constraints) if zone not in given.exclusions]
    if not kept:
        return given
    reading.assume(f"the file's {len(kept)} exclusions hold in the given boundary too")
    with site.located():
        return Site(given.regions, [*given.exclusions, *kept])


def warn_of_mixed_crs(root: Node) -> None:
    def stated(value: Any) -> set[str]:
        if isinstance(value, dict):
            own = {" ".join(str(value["crs"]).upper().split())} if value.get("crs") else set()
            return own.union(*map(stated, value.values()))
        nested = isinstance(value, list) and value and isinstance(value[0], dict)
        return set().union(*map(stated, value)) if nested else set()

    if len(systems := sorted(stated(root.value))) > 1:
        warn(
            f"{root}: the coordinates state different systems ({' and '.join(systems)}), and are "
            "used as they stand. Unless those are the same, convert them to one."
        )


def _exclusions(site: Node, area_constraints: Node | None) -> list[Any]:
    zones = _outlines(site.get("exclusions"))
    if area_constraints is not None:
        warn_of_unread(area_constraints, ("parcels", "exclusion_zones"))
        zones += _outlines(area_constraints.get("exclusion_zones"))
    return zones


def _outlines(node: Node | None) -> list[Any]:
    if node is None:
        return []
    if "type" in node:  # an included GeoJSON file
        return list(site_from_geojson(node).polygons)
    outlines: list[Any] = []
    if "circle" in node:
        circle, centre = node["circle"], node["circle"]["center"]
        with circle.located():
            outlines.append(
                Circle(centre["x"].number(), centre["y"].number(), circle["radius"].number())
            )
    if "circle" not in node or "polygons" in node:
        for polygon in node["polygons"].items() if node["polygons"].value != [] else []:
            with polygon.located():
                outlines += Site([paired(polygon)]).regions
            warn_of_unread(polygon, ("x", "y", "z", "crs", "name"))
    warn_of_unread(node, ("circle", "polygons", "name", "crs"))
    return outlines
