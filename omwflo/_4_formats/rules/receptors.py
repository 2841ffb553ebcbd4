"""Receptors from any GIS file or table, or as a rules file lists them in place."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located
from omwflo._1_case.case import Case
from omwflo._1_case.receptors import Receptors
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.files import read_layer
from omwflo._4_formats.gis.frame import beside_site
from omwflo._4_formats.gis.layer import Layer
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.rules.receptor_attributes import own_heights, own_limits


def read_receptor_layer(
    path: Path, case: Case, choices: Choices, reading: Reading
) -> tuple[Layer, str | None]:
    """In the case's coordinates, which the file may reveal; also those."""
    found = {"receptors": read_layer(path, choices, reading)}
    centre = np.array(case.site.polygons[0].centroid.coords[0])
    placed, crs = beside_site(found, case.crs, centre, reading.assume)
    layer = placed["receptors"]
    kinds = {geometry.geom_type for geometry in layer.geometries}
    if not kinds <= {"Point", "Polygon"}:
        raise InputError(f"{path}: it holds lines; give a point or an outline for each receptor.")
    if "Polygon" in kinds:
        reading.assume(f"each outline in {path.name} is one receptor at its centre")
    if len({id(feature.attributes) for feature in layer.features}) < len(layer.features):
        reading.assume(f"each part of a feature in {path.name} is a receptor of its own")
    return layer, crs


def receptors_in(layer: Layer, rule: str, of_noise: Floats | None, reading: Reading) -> Receptors:
    """``of_noise`` are the limits that the noise rule has read, if any."""
    with located(layer.path):
        return Receptors(
            shapely.get_coordinates(shapely.centroid(layer.geometries)),
            own_limits(layer, rule, of_noise, reading.assume),
            layer.names(),
            own_heights(layer, rule, reading.assume),
        )


def listed_receptors(node: Node) -> Receptors:
    node.only(("x", "y", "limit", "name", "height"))
    x, y = node["x"].numbers(), node["y"].numbers()
    if len(x) != len(y):
        raise node.error(f"there are {len(x)} x and {len(y)} y; give as many of each.")
    if "name" in node:
        names = [item.value for item in node["name"].items()]
    else:
        names = []
    with node.located():
        given = node.mapping()
        return Receptors(np.column_stack([x, y]), given.get("limit"), names, given.get("height"))


def receptors_document(receptors: Receptors) -> dict[str, Any]:
    document = {
        "name": list(receptors.names),
        "x": receptors.xy[:, 0].tolist(),
        "y": receptors.xy[:, 1].tolist(),
    }
    for key, given in (("limit", receptors.limits), ("height", receptors.heights)):
        values = np.asarray(given)
        if not np.isnan(values).all():
            document[key] = [None if np.isnan(value) else value for value in values.tolist()]
    return document
