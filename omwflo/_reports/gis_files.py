"""A result for the GIS: GeoJSON and KML, in longitude and latitude."""

import json
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from omwflo._errors import warn
from omwflo._formats.gis.frame import believed, to_longitude_latitude
from omwflo._formats.text import write_text
from omwflo._formats.windio.write import turbine_names
from omwflo._optimization.optimize import Result

_NOT_IN_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_gis_files(result: Result, folder: Path) -> None:
    """Where the case's system is known."""
    case = result.case
    if case.crs is None:
        return
    if believed(case.crs, result.layout.mean(axis=0)) is None:
        warn(f"No GeoJSON or KML is written, since the site cannot be in the crs {case.crs!r:.60}.")
        return
    places = to_longitude_latitude(case.crs, result.layout).round(9).tolist()
    features: list[dict[str, Any]] = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": place}, "properties": own}
        for place, own in zip(places, _figures(result), strict=True)
    ]
    collection = {"type": "FeatureCollection", "name": case.name, "features": features}
    write_text(folder / "layout.geojson", json.dumps(collection, indent=1) + "\n")
    write_text(folder / "layout.kml", _kml(case.name, features))


def _figures(result: Result) -> list[dict[str, Any]]:
    case, wind_map = result.case, result.case.wind_rose.wind_map
    kinds = [case.types[index] for index in case.type_index]
    columns = {
        "name": turbine_names(result.design),
        "turbine_type": [kind.name for kind in kinds],
        "hub_height_m": [kind.hub_height for kind in kinds],
        "x": result.layout[:, 0],
        "y": result.layout[:, 1],
        "aep_gwh": result.turbine_aep_gwh,
        "wake_loss_percent": result.turbine_wake_loss_percent,
        "elevation_m": wind_map and wind_map.ground_at(result.layout),
        "depth_m": result.appraisal and result.appraisal.depth_m,
    }
    given: dict[str, Any] = {name: column for name, column in columns.items() if column is not None}
    rows = zip(*given.values(), strict=True)
    # NaN is no JSON.
    return [{k: v for k, v in zip(given, row, strict=True) if v == v} for row in rows]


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
