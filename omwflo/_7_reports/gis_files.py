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
from omwflo._2_geometry.earth import believed, to_longitude_latitude
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rules.catalogue import declared_rules
from omwflo._4_formats.text import write_text
from omwflo._7_reports.report import Report
from omwflo._7_reports.turbine_report import turbine_figures

_NOT_IN_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_gis_files(report: Report, folder: Path) -> None:
    """Where the case's system is known."""
    case = report.case
    if case.crs is None:
        return
    if believed(case.crs, case.layout.mean(axis=0)) is None:
        warn(f"No GeoJSON or KML is written, since the site cannot be in the crs {case.crs!r:.60}.")
        return
    turbines = _features(case.crs, case.layout, turbine_figures(report))
    for name, features in (("layout", turbines), ("receptors", _receptors(report, case.crs))):
        if features:
            collection = {"type": "FeatureCollection", "name": case.name, "features": features}
            write_text(folder / f"{name}.geojson", json.dumps(collection, indent=1) + "\n")
            write_text(folder / f"{name}.kml", _kml(case.name, features))


def _receptors(report: Report, crs: str) -> list[dict[str, Any]]:
    """Rules that have the same receptors share their points."""
    tables = dict[bytes, dict[str, Any]]()
    design = Design.of(report.case)
    for rule in FastForms.of(declared_rules(report.case)).at_receptors:
        xy = rule.receptors.xy
        own = tables.setdefault(
            xy.tobytes(), {"name": rule.receptors.names, "x": xy[:, 0], "y": xy[:, 1]}
        )
        own[rule.figure] = report.scored.rules[rule.name].figures[rule.figure]
        own[f"{rule.name}_limit"] = rule._judged(design)[1]
        own[f"{rule.name}_height"] = np.asarray(rule.receptors.heights)
    places = (_features(crs, np.column_stack([own["x"], own["y"]]), own) for own in tables.values())
    return [feature for features in places for feature in features]


def _features(crs: str, xy: Floats, columns: dict[str, Any]) -> list[dict[str, Any]]:
    """JSON has neither NaN nor infinity, so those are left out."""
    places = to_longitude_latitude(crs, xy).round(9).tolist()
    rows = zip(*columns.values(), strict=True)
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
        mark = SubElement(document, "Placemark")
        figures = feature["properties"]
        SubElement(mark, "name").text = figures["name"]
        data = SubElement(mark, "ExtendedData")
        for name in (name for name, value in figures.items() if not isinstance(value, str)):
            SubElement(SubElement(data, "Data", name=name), "value").text = f"{figures[name]:.3f}"
        points = np.reshape(feature["geometry"]["coordinates"], (-1, 2)).tolist()
        shape = SubElement(mark, feature["geometry"]["type"])
        SubElement(shape, "coordinates").text = " ".join(f"{x},{y}" for x, y in points)
    indent(root)
    text = _NOT_IN_XML.sub(" ", tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


def write_roads(report: Report, folder: Path) -> None:
    """Without a known system, the GeoJSON file is in the site's metres."""
    priced = report.scored.appraisal
    if priced is None or priced.roads is None:
        return
    crs = believed(report.case.crs, report.case.layout.mean(axis=0))
    features = [
        {
            "type": "Feature",
            "geometry": {
                "type": "LineString",
                "coordinates": (to_longitude_latitude(crs, line) if crs else line)
                .round(9)
                .tolist(),
            },
            "properties": {
                "name": f"Road {number}",
                "length_m": float(np.hypot(*np.diff(line, axis=0).T).sum()),
            },
        }
        for number, line in enumerate(priced.roads.lines(), 1)
    ]
    collection = {"type": "FeatureCollection", "name": report.case.name, "features": features}
    write_text(folder / "roads.geojson", json.dumps(collection) + "\n")
    if crs:
        write_text(folder / "roads.kml", _kml(report.case.name, features))
