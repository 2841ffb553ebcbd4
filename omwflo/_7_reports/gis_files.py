"""A result for the GIS: GeoJSON and KML, in longitude and latitude."""

import json
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import warn
from omwflo._1_case.design import Design
from omwflo._3_terms.rules.kinds.sums import ReceptorRule
from omwflo._4_formats.gis.frame import believed, to_longitude_latitude
from omwflo._4_formats.text import write_text
from omwflo._4_formats.windio.write import turbine_names
from omwflo._6_studies.optimize import Result
from omwflo._7_reports.rule_report import turbine_columns

_NOT_IN_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_gis_files(result: Result, folder: Path) -> None:
    """Where the case's system is known."""
    case = result.case
    if case.crs is None:
        return
    if believed(case.crs, result.layout.mean(axis=0)) is None:
        warn(f"No GeoJSON or KML is written, since the site cannot be in the crs {case.crs!r:.60}.")
        return
    turbines = _features(case.crs, result.layout, turbine_figures(result))
    for name, features in (("layout", turbines), ("receptors", _receptors(result, case.crs))):
        if features:
            collection = {"type": "FeatureCollection", "name": case.name, "features": features}
            write_text(folder / f"{name}.geojson", json.dumps(collection, indent=1) + "\n")
            write_text(folder / f"{name}.kml", _kml(case.name, features))


def turbine_figures(result: Result) -> dict[str, Any]:
    """A column for each thing that is known of the turbines."""
    case, wind_map = result.design, result.case.wind_rose.wind_map
    kinds = [case.types[index] for index in case.type_index]
    columns = {
        "name": turbine_names(case),
        "turbine_type": [kind.name for kind in kinds],
        "hub_height_m": [kind.hub_height for kind in kinds],
        "x": result.layout[:, 0],
        "y": result.layout[:, 1],
        "aep_gwh": result.turbine_aep_gwh,
        "wake_loss_percent": result.turbine_wake_loss_percent,
        "elevation_m": wind_map and wind_map.ground_at(result.layout),
        "depth_m": result.appraisal and result.appraisal.depth_m,
        **turbine_columns(result),
    }
    return {name: column for name, column in columns.items() if column is not None}


def _receptors(result: Result, crs: str) -> list[dict[str, Any]]:
    """Rules that have the same receptors share their points."""
    tables, design = dict[bytes, dict[str, Any]](), Design.of(result.design)
    for rule in result.case.rules:
        if isinstance(rule, ReceptorRule):
            xy = rule.receptors.xy
            own = tables.setdefault(
                xy.tobytes(), {"name": rule.receptors.names, "x": xy[:, 0], "y": xy[:, 1]}
            )
            own[rule.figure] = result.rules[rule.name].figures[rule.figure]
            own[f"{rule.name}_limit"] = rule.limits(design)
    places = (_features(crs, np.column_stack([own["x"], own["y"]]), own) for own in tables.values())
    return [feature for features in places for feature in features]


def _features(crs: str, xy: Floats, columns: dict[str, Any]) -> list[dict[str, Any]]:
    """JSON has neither NaN nor infinity, so those are left out."""
    places, rows = (
        to_longitude_latitude(crs, xy).round(9).tolist(),
        zip(*columns.values(), strict=True),
    )
    return [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": place},
            "properties": {
                k: v
                for k, v in zip(columns, row, strict=True)
                if isinstance(v, str) or np.isfinite(v)
            },
        }
        for place, row in zip(places, rows, strict=True)
    ]


def _kml(title: str, features: list[dict[str, Any]]) -> str:
    """Viewers read a description, and any data in a balloon, as HTML. So data are only numbers."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = title
    for feature in features:
        mark, figures = SubElement(document, "Placemark"), feature["properties"]
        SubElement(mark, "name").text = figures["name"]
        data = SubElement(mark, "ExtendedData")
        for name in (name for name, value in figures.items() if not isinstance(value, str)):
            SubElement(SubElement(data, "Data", name=name), "value").text = f"{figures[name]:.3f}"
        place = ",".join(map(str, feature["geometry"]["coordinates"]))
        SubElement(SubElement(mark, "Point"), "coordinates").text = place
    indent(root)
    text = _NOT_IN_XML.sub(" ", tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'
