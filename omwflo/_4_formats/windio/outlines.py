"""The site of a windIO plant."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._1_case import checks
from omwflo._1_case.plant import Zone
from omwflo._1_case.site import Circle, Site, as_polygon, barred_to_cables
from omwflo._2_geometry.earth import is_mirrored
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.geojson import geojson_layer
from omwflo._4_formats.gis.shapes import site_of
from omwflo._4_formats.iea37 import paired
from omwflo._4_formats.node import Node
from omwflo._4_formats.projection import distinct_systems, require_metres
from omwflo._4_formats.reading import Reading, warn_of_unread
from omwflo._4_formats.windio import extension
from omwflo._4_formats.windio.plant import Layout


def site_from(site: Node, area_constraints: Node | None, reading: Reading) -> Site:
    regions = _outlines(site["boundaries"])
    if area_constraints and (parcels := _outlines(area_constraints.get("parcels"))):
        areas = (shapely.union_all(list(map(as_polygon, group))) for group in (regions, parcels))
        regions = [part for part in shapely.get_parts(shapely.intersection(*areas)) if part.area]
        if not regions:
            raise area_constraints["parcels"].error("the parcels lie outside the site; move them.")
    with site.located():
        return Site(regions, _exclusions(site, area_constraints), _cable_exclusions(site, reading))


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
    barred = _cable_exclusions(site, reading)
    if barred is not None or given.cable_exclusions is not None:
        barred = [*barred_to_cables(given), *(kept if barred is None else barred)]
    with site.located():
        return Site(given.regions, [*given.exclusions, *kept], barred)


def zones_from(site: Node, whole: Site, layouts: list[Layout], reading: Reading) -> list[Zone]:
    """Each farm has the outline that holds most of it, and those of which it holds the most."""
    outlines = _outlines(site["boundaries"])
    shapes = np.array(list(map(as_polygon, outlines)))
    held = np.array(
        [
            shapely.dwithin(shapes[:, None], shapely.points(farm.xy), 1.0).sum(axis=1)
            for farm in layouts
        ]
    )
    for farm in (farm for farm, counts in zip(layouts, held, strict=True) if not counts.any()):
        raise site["boundaries"].error(f"no outline holds a turbine of {farm.name}; add its own.")
    owns = (held == held.max(axis=0)) & (held > 0)
    owns[np.arange(len(layouts)), held.argmax(axis=1)] = True
    if not owns.any(axis=0).all():
        reading.assume("the outlines that hold no turbine belong to no farm")
    area = shapely.union_all(list(map(as_polygon, whole.regions)))
    zones = []
    for farm, own in zip(layouts, owns, strict=True):
        regions = [outline for outline, is_own in zip(outlines, own, strict=True) if is_own]
        if not area.buffer(0.1).covers(shapely.union_all(shapes[own])):  # parcels narrow it
            regions = [
                p for p in shapely.get_parts(area & shapely.union_all(shapes[own])) if p.area
            ]
        with site.located():
            zones.append(Zone(farm.name, replace(whole, regions=regions), len(farm.turbines)))
    return zones


def _stated_systems(value: Any) -> list[str]:
    """Each ``crs`` in a document, once."""
    if isinstance(value, dict):
        if value.get("crs") and isinstance(value["crs"], str):
            own = [value["crs"]]
        else:
            own = []
        found = own + [crs for part in value.values() for crs in _stated_systems(part)]
        return distinct_systems(found)
    is_nested = isinstance(value, list) and not all(isinstance(v, int | float) for v in value[:1])
    if is_nested:
        return [crs for part in value for crs in _stated_systems(part)]
    return []


def crs_of(root: Node) -> str | None:
    """The system of a document, if it states just one."""
    systems = _stated_systems(root.value)
    return systems[0] if len(systems) == 1 else None


def warn_of_systems(root: Node) -> None:
    systems = _stated_systems(root.value)
    point = place_of(root)
    if len(systems) == 1 and point is not None and is_mirrored(systems[0], point):
        warn(
            f"{root}: in its system {systems[0]!r:.40} the map is a mirror image, so east and west "
            "change places for the wind and the sun. Make the case anew with omwflo new."
        )
    if len(systems) > 1:
        warn(
            f"{root}: the coordinates state different systems ({' and '.join(sorted(systems))}), "
            "and are used as they stand. Unless those are the same, convert them to one."
        )


def place_of(root: Node) -> Floats | None:
    """A point of a system's site, or else of its layout, if it has one."""

    def first(value: Any) -> Floats | None:
        if isinstance(value, dict) and {"x", "y"} <= value.keys():
            with suppress(InputError):
                return np.array([checks.numbers(axis, value[axis])[0] for axis in "xy"])
        if isinstance(value, dict):
            parts = list(value.values())
        elif isinstance(value, list):
            parts = value
        else:
            parts = []
        return next((point for point in map(first, parts) if point is not None), None)

    return first([root["site"].mapping().get("boundaries"), root.value.get("wind_farm")])


def _exclusions(site: Node, area_constraints: Node | None) -> list[Any]:
    zones = _outlines(site.get("exclusions"))
    if area_constraints is not None:
        warn_of_unread(area_constraints, ("parcels", "exclusion_zones"))
        zones += _outlines(area_constraints.get("exclusion_zones"))
    return zones


def _cable_exclusions(site: Node, reading: Reading) -> list[Any] | None:
    """None if all exclusions bar cables."""
    node = extension.own_keys(site, ("cable_exclusions", "ground"), reading).get("cable_exclusions")
    return None if node is None else _outlines(node)


def _outlines(node: Node | None) -> list[Any]:
    if node is None:
        return []
    if "type" in node:  # an included GeoJSON file
        layer = geojson_layer(node)
        with node.located():
            require_metres(layer.xy)
        return list(site_of(layer, Choices("boundary")).polygons)
    outlines: list[Any] = []
    if "circle" in node:
        circle = node["circle"]
        centre = node["circle"]["center"]
        with circle.located():
            outlines.append(
                Circle(centre["x"].number(), centre["y"].number(), circle["radius"].number())
            )
        warn_of_unread(circle, ("center", "radius"))
        warn_of_unread(centre, ("x", "y", "z", "crs"))
    if "circle" not in node or "polygons" in node:
        for polygon in node["polygons"].items() if node["polygons"].value != [] else []:
            _join_decimal_commas(polygon)
            with polygon.located():
                outlines += Site([paired(polygon)]).regions
            warn_of_unread(polygon, ("x", "y", "z", "crs", "name"))
    warn_of_unread(node, ("circle", "polygons", "name", "crs"))
    return outlines


def _join_decimal_commas(polygon: Node) -> None:
    """``[-90, 3834,3]`` has a value too many. Mend it where that can be done in just one way."""
    x, y = (polygon[axis].value for axis in "xy")
    if not (isinstance(x, list) and isinstance(y, list)) or len(x) == len(y):
        return
    values = max(x, y, key=len)
    is_whole = [type(value) is int for value in values]
    tails = [
        k
        for k in range(1, len(values))
        if is_whole[k - 1] and is_whole[k] and 0 < values[k] < min(10, abs(values[k - 1]) / 10)
    ]
    if len(tails) == abs(len(x) - len(y)):
        for k in reversed(tails):
            values[k - 1 : k + 1] = [float(f"{values[k - 1]}.{values[k]}")]
        warn(
            f"{polygon}: x and y differ in length, so its commas are read as decimal: "
            f"{values!r:.80}."
        )
