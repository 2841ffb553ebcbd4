"""Any GIS file or table as a layer."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from omwflo._0_base.errors import InputError, located, unknown
from omwflo._1_case import checks
from omwflo._4_formats import known
from omwflo._4_formats.account import quoted
from omwflo._4_formats.choices import Choices, is_same_value
from omwflo._4_formats.gis import esri
from omwflo._4_formats.gis.geojson import read_geojson
from omwflo._4_formats.gis.kml import read_kml
from omwflo._4_formats.gis.layer import Layer
from omwflo._4_formats.gis.point_tables import table_layer
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.wasp.tab import is_wasp_tab

_OF_SEVERAL = {".zip": esri.read_zipped_shapefile, ".gpkg": esri.read_geopackage}
_OF_ONE = {".shp": esri.read_shapefile, ".kml": read_kml, ".kmz": read_kml}


def read_layer(path: Path, choices: Choices, reading: Reading) -> Layer:
    """``FILE#NAME`` picks one of several layers or sheets in a file."""
    path, choices = choices.with_sheet_of(path)
    suffix = path.suffix.lower()
    if suffix != ".tab" or is_wasp_tab(path):  # any other is text with tabs
        known.expect(path, known.SHAPES)
    if suffix in (".geojson", ".json"):
        layer = read_geojson(path, reading)
    else:
        layer = None
    with located(path):
        if suffix in _OF_SEVERAL:
            layer = _OF_SEVERAL[suffix](path, choices.sheet)
        elif suffix in _OF_ONE:
            layer = _OF_ONE[suffix](path)
        layer = layer or table_layer(path, choices, reading)
        if not layer.features:
            raise InputError("it holds no shapes; check that it is the right file.")
        checks.within_limit("features", len(layer.features), checks.MAX_FEATURES)
        checks.points("coordinates", layer.xy)
        if not layer.is_table:
            choices.allow_only("select", *["sheet"] * (suffix in _OF_SEVERAL))
            layer = replace(layer, account=reading.account(path, choices.sheet))
            layer.account.holds(*map(quoted, layer.labels))
            layer = _selected(layer, choices)
            kinds = Counter(feature.geometry.geom_type for feature in layer.features)
            counts = (f"{count:,} of type {kind}" for kind, count in kinds.items())
            layer.account.findings.append(", ".join(counts))
    return layer


def _selected(layer: Layer, choices: Choices) -> Layer:
    for field, wanted in choices.select.items():
        fields = layer.labels
        key = next((key for key in fields if key.casefold() == field.casefold()), None)
        if key is None:
            raise unknown("attribute", field, fields)
        values = [feature.attributes.get(key, "") for feature in layer.features]
        kept = [
            f
            for f, value in zip(layer.features, values, strict=True)
            if is_same_value(value, wanted)
        ]
        if not kept:
            raise unknown(f"value of {key}", wanted, list(dict.fromkeys(values))[:20])
        layer.account.uses(quoted(key), f"only the features with {wanted}")
        layer = replace(layer, features=kept)
    return layer
