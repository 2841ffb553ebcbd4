"""KML and KMZ, which are always in longitude and latitude."""

from pathlib import Path
from xml.etree.ElementTree import Element

import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located, warn
from omwflo._1_case import checks
from omwflo._2_geometry.earth import LONGITUDE_LATITUDE
from omwflo._4_formats.containers import parse_xml, read_zip
from omwflo._4_formats.gis.layer import Layer, features_of
from omwflo._4_formats.tables.numerals import looks_numeric
from omwflo._4_formats.text import read_bytes


def read_kml(path: Path) -> Layer:
    if path.suffix.lower() == ".kmz":
        files = [data for name, data in read_zip(path).items() if name.lower().endswith(".kml")]
    else:
        files = [read_bytes(path)]
    roots = [parse_xml(data, path) for data in files]
    features = []
    if any(root.find(".//NetworkLink") is not None for root in roots):
        warn(f"{path}: its network links are not followed.")
    folders = {
        mark: folder.findtext("name")
        for root in roots
        for folder in root.iter("Folder")
        for mark in folder.findall("Placemark")
    }
    for number, mark in enumerate((m for root in roots for m in root.iter("Placemark")), 1):
        properties: dict[str | None, str | None] = {"folder": folders.get(mark)}
        properties |= {data.get("name"): data.text for data in mark.iter("SimpleData")}
        properties |= {data.get("name"): data.findtext("value") for data in mark.iter("Data")}
        properties |= {"name": name.strip()} if (name := mark.findtext("name")) else {}
        with located(place := f"placemark {number}"):
            shapes = shapely.GeometryCollection(_shapes(mark))
        altitudes = (mark.findtext(".//Point/coordinates") or "").split(",")[2:3]
        z = [float(text) for text in altitudes if looks_numeric(text.strip())]
        features += features_of(shapes, f"{path}: {place}", properties, z)
    return Layer.of_features(path, features, LONGITUDE_LATITUDE)


def _shapes(mark: Element) -> list[shapely.Geometry]:
    shapes = [shapely.Point(_positions(point, 1)[0]) for point in mark.iter("Point")]
    if not shapes:  # a turbine that is drawn in 3D may have a pin too
        places = [
            [place.findtext(angle) for angle in ("longitude", "latitude")]
            for place in mark.findall(".//Model/Location")[:1]
        ]
        shapes += list(shapely.points(checks.points("Location", places))) if places else []
    lines = [*mark.iter("LineString"), *mark.findall("LinearRing")]
    shapes += [shapely.LineString(_positions(line, 2)) for line in lines]
    for polygon in mark.iter("Polygon"):
        holes = [_positions(ring, 3) for ring in polygon.findall("innerBoundaryIs/LinearRing")]
        shapes.append(shapely.Polygon(_positions(polygon, 3, "outerBoundaryIs"), holes))
    return shapes


def _positions(shape: Element, fewest: int, within: str = ".") -> Floats:
    text = ",".join(map(str.strip, (shape.findtext(f"{within}//coordinates") or "").split(",")))
    tuples = [triple.split(",") for triple in text.split()]
    if len(tuples) < fewest or any(len(triple) not in (2, 3) for triple in tuples):
        raise InputError(f"a {shape.tag} needs {fewest} or more of longitude,latitude; correct it.")
    return checks.points("coordinates", [triple[:2] for triple in tuples])
