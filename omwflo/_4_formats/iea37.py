"""The IEA Wind Task 37 YAML files: the dialect of case 1, and that of cases 3 and 4."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.sectors import remark_on_sum
from omwflo._1_case.site import Circle, Site
from omwflo._1_case.turbine import CubicPower, Turbine
from omwflo._1_case.wind_rose import WindRose
from omwflo._4_formats import units
from omwflo._4_formats.node import Node
from omwflo._4_formats.projection import require_metres
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.yaml_file import read_yaml

DESCRIPTIVE = ("title", "description", "input_format_version", "type", "additionalItems")
_CASE_1_RADII = {
    16: 1300.0,
    36: 2000.0,
    64: 3000.0,
}  # m; the study's text has them, its files do not


def layout_from_iea37(root: Node) -> Floats:
    position = root["definitions"]["position"]
    items = position["items"]
    scale = _scale(position, units.METRE)
    with items.located():
        if isinstance(items.value, dict):
            return scale * paired(items, "xc", "yc")
        xy = checks.points("positions", items.numbers(2))
        require_metres(xy)
    return scale * xy


def account_for_layout(root: Node, reading: Reading) -> None:
    definitions = root["definitions"]
    position = definitions["position"]
    reading.account_for(root, (*DESCRIPTIVE, "definitions"))
    reading.account_for(definitions, ("wind_plant", "position", "plant_energy"))
    reading.account_for(position, (*DESCRIPTIVE, "items", "units"))
    if isinstance(position["items"].value, dict):
        reading.account_for(position["items"], ("xc", "yc"))


def _scale(node: Node, unit: str) -> float:
    with node.located():
        return units.factor(node.mapping().get("units") or "", unit, "it")


def paired(node: Node, east: str = "x", north: str = "y") -> Floats:
    """The points whose coordinates are in two lists."""
    x, y = node[east].numbers(), node[north].numbers()
    if len(x) != len(y):
        raise node.error(
            f"{east} has {len(x)} values and {north} has {len(y)}; give as many of each."
        )
    with node.located():
        xy = checks.points("coordinates", np.column_stack([x, y]))
        require_metres(xy, node.mapping().get("crs", ""))
    return xy


def site_from_iea37(root: Node) -> Site:
    outlines = [outline.numbers(2) for outline in root["boundaries"].children().values()]
    with root["boundaries"].located():
        return Site(outlines)


def case_from_iea37(root: Node, site: Site | None) -> Case:
    """From a layout file and the files that it names, with the study's wake model."""
    layout = layout_from_iea37(root)
    definitions = root["definitions"]
    turbine = _turbine(_referenced(definitions["wind_plant"], "turbine")["definitions"])
    wind = _referenced(definitions["plant_energy"], "wind rose")
    assumptions = ["the study's wake model", "a minimum spacing of 2 rotor diameters"]
    if site is None:
        site, origin = _implied_site(root, wind, len(layout))
        assumptions.append(origin)
    rose = _rose(wind["definitions"]["wind_inflow"]["properties"])
    remark_on_sum(wind, rose.probability.sum())
    with root.located():
        return Case(
            site, turbine, rose, layout, name=root.file.stem, assumptions=tuple(assumptions)
        )


def _references(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from [str(value["$ref"])] if "$ref" in value else []
        value = list(value.values())
    for part in value if isinstance(value, list) else []:
        yield from _references(part)


def _referenced(section: Node, what: str) -> Node:
    """Published layouts stand in a folder below the files that they name, so look there too."""
    name = next(
        (name for name in _references(section.value) if name.endswith((".yaml", ".yml"))), None
    )
    if name is None:
        raise section.error(f"no $ref names the {what} file; add one.")
    for folder in (section.file.parent, section.file.parent / ".."):
        if (folder / name).is_file():
            return Node(read_yaml(folder / name), folder / name)
    raise section.error(f"the {what} file {name} is missing; put it beside this file.")


def _implied_site(root: Node, wind: Node, turbines: int) -> tuple[Site, str]:
    """No file of the studies names its boundary."""
    path: Path = wind.file.with_name(wind.file.name.replace("windrose", "boundary"))
    if path != wind.file and path.is_file():
        return site_from_iea37(Node(read_yaml(path), path)), f"the boundary in {path.name}"
    if (
        isinstance(root["definitions"]["position"]["items"].value, dict)
        and turbines in _CASE_1_RADII
    ):
        radius = _CASE_1_RADII[turbines]
        return Site(
            [Circle(0.0, 0.0, radius)]
        ), f"the circle of case study 1, of radius {radius:g} m"
    raise root.error("found no boundary for this layout; give one with --boundary.")


def _turbine(definitions: Node) -> Turbine:
    def default(section: str, name: str, unit: str = units.METRE) -> float:
        node = (definitions[section].get("properties") or definitions[section])[name]
        return node["default"].number() * _scale(node, unit)

    rated = (
        definitions.get("wind_turbine_lookup", "properties", "power")
        or definitions["wind_turbine"]["rated_power"]
    )
    speeds = (
        default("operating_mode", f"{name}_wind_speed", units.SPEED)
        for name in ("cut_in", "rated", "cut_out")
    )
    with definitions.located():
        power = CubicPower(rated["maximum"].number() * _scale(rated, units.WATT), *speeds)
        return Turbine(
            2 * default("rotor", "radius"),
            default("hub", "height"),
            power,
            name=definitions.file.stem,
        )


def _rose(inflow: Node) -> WindRose:
    directions = inflow["direction"]["bins"].numbers() * _scale(inflow["direction"], units.DEGREE)
    speed = inflow["speed"]
    scale = _scale(inflow["speed"], units.SPEED)
    with inflow.located():
        if "bins" not in speed:
            return WindRose(
                directions,
                scale * speed["default"].numbers(),
                inflow["probability"]["default"].numbers(),
            )
        sectors = inflow["direction"]["frequency"].numbers()
        given = speed["frequency"].numbers(2)
        if len(given) != len(sectors):
            raise speed["frequency"].error(
                f"has {len(given)} rows; give one for each of the {len(sectors)} directions."
            )
        return WindRose(directions, scale * speed["bins"].numbers(), sectors[:, None] * given)
