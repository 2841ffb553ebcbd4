"""What a file is by its suffix, so that one in the wrong place can be named."""

from pathlib import Path

from omwflo._0_base.errors import InputError

SHAPES = "outlines or points"
WIND = "wind"
TURBINE = "a turbine"
NETCDF = (".nc", ".nc4")
GEOTIFF = (".tif", ".tiff")
_ADVICE = {
    SHAPES: "Give it as --boundary, --layout or --neighbours, or as --exclude to omwflo new.",
    WIND: "Give it as --resource to omwflo new.",
    TURBINE: "Give it as --turbine to omwflo new.",
}
_READ = {
    ".shp": ("a shapefile", SHAPES),
    ".zip": ("a zip archive, as of a shapefile", SHAPES),
    ".geojson": ("a GeoJSON file", SHAPES),
    ".kml": ("a KML file", SHAPES),
    ".kmz": ("a KMZ file", SHAPES),
    ".gpkg": ("a GeoPackage", SHAPES),
    ".wrg": ("a WAsP resource grid", WIND),
    ".rsf": ("a WAsP resource file", WIND),
    ".tab": ("a WAsP observed wind climate", WIND),
    **dict.fromkeys((".lib", ".gwc"), ("a generalised wind climate", WIND)),
    **dict.fromkeys(NETCDF, ("a netCDF file", WIND)),
    **dict.fromkeys(GEOTIFF, ("a GeoTIFF", WIND)),
    ".srw": ("a wind resource file of SAM", WIND),
    ".wti": ("a WindFarmer table of turbulence", WIND),
    ".wtg": ("a WAsP turbine", TURBINE),
    ".trbx": ("a WindFarmer turbine", TURBINE),
}
_NOT_READ = {
    (".dbf", ".shx", ".prj", ".cpg"): "a part of a shapefile. Give the .shp file beside it.",
    (".xls", ".ods", ".xlsb"): "a spreadsheet that omwflo cannot read. Save it as .xlsx or CSV.",
    (".dxf", ".dwg"): "a CAD drawing. Export it as a shapefile or GeoJSON.",
    (".grd",): "a Surfer grid. Give a ground as --elevation, and export wind as a .wrg file.",
    (".grib", ".grb", ".grib2"): "a GRIB file. Download the data as netCDF or CSV.",
    (".rld", ".rwd", ".windog"): "a logger's or a program's own format. Export it as text.",
    (".7z", ".rar", ".gz", ".tar"): "an archive that omwflo cannot open. Unpack it.",
}


def expect(path: Path, wanted: str) -> None:
    """Refuse a known format that cannot hold what is wanted."""
    suffix = path.suffix.lower()
    for description in (text for suffixes, text in _NOT_READ.items() if suffix in suffixes):
        raise InputError(f"{path}: this is {description}")
    name, holds = _READ.get(suffix, ("", wanted))
    if holds != wanted:
        raise InputError(
            f"{path}: this is {name}, which holds {holds}, not {wanted}. {_ADVICE[holds]}"
        )
