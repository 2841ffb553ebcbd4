"""The site, the turbines and the layout of a windIO plant."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from omwflo._arrays import Floats, Ints
from omwflo._case.site import Circle, Site, as_polygon
from omwflo._case.turbine import STANDARD_AIR_DENSITY, CubicPower, Curve, Turbine
from omwflo._formats.geojson import site_from_geojson
from omwflo._formats.iea37 import paired
from omwflo._formats.node import Node
from omwflo._formats.windio.reading import Reading
from omwflo._formats.windio.sections import CUBIC_KEYS


class Fleet(NamedTuple):
    types: tuple[Turbine, ...]
    type_index: Ints | None
    layout: Floats | None


def site_from(site: Node, area_constraints: Node | None) -> Site:
    regions, exclusions = _outlines(site["boundaries"]), _outlines(site.get("exclusions"))
    if area_constraints is not None:
        exclusions += _outlines(area_constraints.get("exclusion_zones"))
        if parcels := _outlines(area_constraints.get("parcels")):
            areas = (
                shapely.union_all(list(map(as_polygon, group))) for group in (regions, parcels)
            )
            regions = [
                part for part in shapely.get_parts(shapely.intersection(*areas)) if part.area
            ]
            if not regions:
                raise area_constraints["parcels"].error(
                    "the parcels lie outside the site; move them."
                )
    with site.blamed():
        return Site(regions, exclusions)


def _outlines(node: Node | None) -> list[Any]:
    if node is None:
        return []
    if "type" in node:  # an included GeoJSON file
        return list(site_from_geojson(node).polygons)
    outlines: list[Any] = []
    if "circle" in node:
        circle, centre = node["circle"], node["circle"]["center"]
        with circle.blamed():
            outlines.append(
                Circle(centre["x"].number(), centre["y"].number(), circle["radius"].number())
            )
    if "circle" not in node or "polygons" in node:
        for polygon in node["polygons"].items() if node["polygons"].value != [] else []:
            with polygon.blamed():
                outlines += Site([paired(polygon)]).regions
    return outlines


def only_layout(layouts: Node, reading: Reading) -> Node:
    if not isinstance(layouts.value, list):
        return layouts
    if len(layouts.value) > 1:
        reading.unsupported(layouts, "several layouts", "the first is used")
        reading.refuse_unsupported()
    return layouts.items()[0]


def fleet_from(farm: Node, air_density: float | None, reading: Reading) -> Fleet:
    layout = only_layout(farm["layouts"], reading) if farm.mapping().get("layouts") else None
    xy = None
    if layout and "coordinates" in layout and layout["coordinates"].mapping().get("x") != []:
        xy = paired(layout["coordinates"])
        if (ground := layout.get("coordinates", "z")) and np.ptp(ground.numbers()) > 0.0:
            reading.unsupported(ground, "terrain", "the ground is taken as flat")
        if (names := layout.get("turbine_identifiers")) and len(names.items()) != len(xy):
            raise names.error(
                f"has {len(names.value)} entries; give one for each of the {len(xy)} turbines."
            )

    catalogue = farm["turbine_types"].children() if "turbine_types" in farm else {}
    by_key = {str(key): node for key, node in catalogue.items()}
    chosen = layout.get("turbine_types") if layout and catalogue else None
    if chosen is None:
        single = farm.get("turbines") or farm.get("turbine")
        if single is None and len(by_key) > 1:
            raise (layout or farm).error(
                "turbine_types is missing from the layout; give each turbine's type."
            )
        single = single or next(iter(by_key.values()), None) or farm["turbines"]
        return Fleet((_turbine(single, air_density, reading),), None, xy)
    for item in chosen.items():
        if str(item.value) not in by_key:
            raise item.error(
                f"there is no turbine type {item.value!r:.40}; choose from {', '.join(by_key)}."
            )
    keys = [str(key) for key in chosen.value]
    used = [key for key in by_key if key in keys]
    types = tuple(_turbine(by_key[key], air_density, reading) for key in used)
    return Fleet(types, np.array([used.index(key) for key in keys]), xy)


def _turbine(node: Node, air_density: float | None, reading: Reading) -> Turbine:
    reading.only(
        node, ("name", "performance", "hub_height", "rotor_diameter", "TSR", "generator_efficiency")
    )
    performance, name = node["performance"], str(node.mapping().get("name", "turbine"))
    reading.only(
        performance, ("power_curve", "Cp_curve", "Ct_curve", "generator_efficiency", *CUBIC_KEYS)
    )
    diameter = node["rotor_diameter"].number(0.1, 1000.0, "m")
    power: CubicPower | Curve
    if "power_curve" in performance:
        power = _curve(performance, "power")
    elif "Cp_curve" in performance:
        given = performance.get("generator_efficiency") or node.get("generator_efficiency")
        efficiency = given.number(0.0, 1.0) if given else 1.0
        rated = (
            performance["rated_power"].number(100.0, 1e9, "W")
            if "rated_power" in performance
            else math.inf
        )
        density = air_density or STANDARD_AIR_DENSITY
        with performance["Cp_curve"].blamed():
            power = _curve(performance, "Cp").power_from_coefficient(
                diameter, density, efficiency, rated
            )
        reading.assume(
            f"{name}: power from Cp at {density:g} kg/m3, with an efficiency of {efficiency:g}"
        )
    else:
        with performance.blamed():
            power = CubicPower(*(performance[key].number() for key in CUBIC_KEYS))
        reading.assume(f"{name}: power cubic from the cut-in to the rated speed")
    if (
        "Cp_curve" not in performance
        and air_density
        and abs(air_density / STANDARD_AIR_DENSITY - 1) > 1e-3
    ):
        reading.unsupported(
            performance, "a correction of the power curve to the site's air density"
        )
    thrust = _curve(performance, "Ct")
    if isinstance(power, Curve):
        power, thrust = _while_running(power, performance), _while_running(thrust, performance)
    with node.blamed():
        return Turbine(diameter, node["hub_height"].number(), power, thrust, name)


def _curve(performance: Node, quantity: str) -> Curve:
    table = performance[f"{quantity}_curve"]
    speeds = table[f"{quantity}_wind_speeds"].numbers()
    values = table[f"{quantity}_values"].numbers(1, 0.0)
    with table.blamed():
        return Curve(speeds, values)


def _while_running(curve: Curve, performance: Node) -> Curve:
    """The part of a table between the cut-in and cut-out speeds, where the file gives those."""
    low, high = curve.speeds[[0, -1]]
    if "cutin_wind_speed" in performance:
        low = max(low, performance["cutin_wind_speed"].number())
    if "cutout_wind_speed" in performance:
        high = min(high, performance["cutout_wind_speed"].number())
    if (low, high) == tuple(curve.speeds[[0, -1]]):
        return curve
    within = (curve.speeds > low) & (curve.speeds < high)
    first, last = np.interp([low, high], curve.speeds, curve.values)
    with performance.blamed():
        return Curve(
            np.r_[low, curve.speeds[within], high], np.r_[first, curve.values[within], last]
        )
