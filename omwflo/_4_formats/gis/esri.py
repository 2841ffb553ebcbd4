"""Shapefiles, loose or zipped, and GeoPackages."""

import io
import warnings
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._4_formats.containers import read_zip
from omwflo._4_formats.gis.layer import Layer, chosen_layer, features_of
from omwflo._4_formats.text import decoded, read_bytes

_PARTS = (".shp", ".dbf", ".prj", ".cpg")


def read_shapefile(path: Path) -> Layer:
    parts = {".shp": read_bytes(path)}
    for beside in path.parent.iterdir():
        if beside.stem == path.stem and beside.suffix.lower() in _PARTS[1:]:
            parts[beside.suffix.lower()] = read_bytes(beside)
    return _shapefile_layer(path, parts)


def read_zipped_shapefile(path: Path, wanted: str) -> Layer:
    members = {PurePosixPath(name): data for name, data in read_zip(path).items()}
    names = [str(name.with_suffix("")) for name in members if name.suffix.lower() == ".shp"]
    stem = PurePosixPath(chosen_layer(names, wanted, path))
    own = (name for name in members if name.parent / name.stem == stem)
    return _shapefile_layer(path, {name.suffix.lower(): members[name] for name in own})


def _shapefile_layer(path: Path, parts: dict[str, bytes]) -> Layer:
    import shapefile

    files = {name: io.BytesIO(parts[f".{name}"]) for name in ("shp", "dbf") if f".{name}" in parts}
    if b"UTF" in parts.get(".cpg", b"").upper():
        encoding = "utf-8"
    else:
        encoding = "cp1252"
    try:
        if 2 * int.from_bytes(parts[".shp"][24:28]) > len(parts[".shp"]):
            raise EOFError
        with warnings.catch_warnings(action="ignore"):
            reader = shapefile.Reader(**files, encoding=encoding, encodingErrors="replace")
            stored = reader.shapes()
            shapes = [shape(one) if one.shapeType else None for one in stored]
            z = [list(getattr(one, "z", ())) for one in stored]
            if "dbf" in files:
                records = [r.as_dict() for r in reader.iterRecords()]
            else:
                records = []
    except Exception:  # pyshp passes on whatever its parsers raise
        raise InputError("this is not a whole, readable shapefile; export it again.") from None
    if records and len(records) != len(shapes):
        raise InputError(
            f"it has {len(shapes)} shapes and {len(records)} records; export it again."
        )
    if parts.get(".prj", b"").strip():
        crs = decoded(parts[".prj"], path)
    else:
        crs = None
    return _layer(path, shapes, records or [{}] * len(shapes), z, crs)


def read_geopackage(path: Path, wanted: str) -> Layer:
    # GDAL would take any other format too, among them some that fetch further files.
    if not read_bytes(path).startswith(b"SQLite format 3\0"):
        raise InputError("this is not a GeoPackage; export it again.")
    try:
        import pyogrio
    except ImportError:
        raise InputError(
            'a GeoPackage needs the extra "gis": run pip install ".[gis]" in omwflo\'s clone. Or '
            "export a shapefile."
        ) from None
    try:
        names = [name for name, kind in pyogrio.list_layers(path) if kind]
        about, _, shapes, columns = pyogrio.raw.read(
            path, chosen_layer(names, wanted, path), max_features=checks.MAX_FEATURES + 1
        )
        geometries = list(shapely.from_wkb(shapes))
    except (RuntimeError, shapely.errors.ShapelyError):
        raise InputError("this is not a readable GeoPackage; export it again.") from None
    records = [dict(zip(about["fields"], row, strict=True)) for row in zip(*columns, strict=True)]
    z = [np.nan_to_num(shapely.get_coordinates(one, include_z=True)[:, 2]) for one in geometries]
    return _layer(path, geometries, records or [{}] * len(geometries), z, about["crs"])


def _layer(
    path: Path, shapes: list[Any], records: list[Any], z: list[Any], crs: str | None
) -> Layer:
    checks.within_limit("features", len(shapes), checks.MAX_FEATURES)
    features = []
    for number, (geometry, record, own_z) in enumerate(zip(shapes, records, z, strict=True), 1):
        features += features_of(geometry, f"{path}: feature {number}", record, own_z)
    return Layer.of_features(path, features, crs)
