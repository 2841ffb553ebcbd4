"""Any GIS file or table as a layer."""

from pathlib import Path

from omwflo._case import checks
from omwflo._errors import InputError, located
from omwflo._formats import known
from omwflo._formats.gis import esri
from omwflo._formats.gis.geojson import read_geojson
from omwflo._formats.gis.kml import read_kml
from omwflo._formats.gis.layer import Layer
from omwflo._formats.layout_csv import table_layer
from omwflo._formats.wasp.tab import is_wasp_tab

_OF_SEVERAL = {".zip": esri.read_zipped_shapefile, ".gpkg": esri.read_geopackage}
_OF_ONE = {".shp": esri.read_shapefile, ".kml": read_kml, ".kmz": read_kml}


def read_layer(path: Path) -> Layer:
    """``FILE#LAYER`` picks one of several in a file."""
    file, mark, wanted = str(path).rpartition("#")
    path, wanted = (
        (Path(file), wanted) if mark and Path(file).suffix.lower() in _OF_SEVERAL else (path, "")
    )
    suffix = path.suffix.lower()
    if suffix != ".tab" or is_wasp_tab(path):  # any other is text with tabs
        known.expect(path, known.SHAPES)
    layer = read_geojson(path) if suffix in (".geojson", ".json") else None
    with located(path):
        if suffix in _OF_SEVERAL:
            layer = _OF_SEVERAL[suffix](path, wanted)
        elif layer is None:
            layer = _OF_ONE.get(suffix, table_layer)(path)
        if not layer.features:
            raise InputError("it holds no shapes; check that it is the right file.")
        checks.within_limit("features", len(layer.features), checks.MAX_FEATURES)
        checks.points("coordinates", layer.xy)
    return layer
