"""GIS files in, through ``omwflo new`` and the options, and out again."""

import json
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import py_wake
import pyproj
import pytest
import shapefile
import shapely
import windIO
from hypothesis import given
from hypothesis import strategies as st
from support import SHARED, command, needs_shared

import omwflo
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.layer import Feature, Layer
from omwflo._4_formats.gis.shapes import ExclusionOptions, exclusions_of
from omwflo._4_formats.reading import Reading

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
V112 = Path(py_wake.__file__).parent / "examples/data/Vestas V112-3.0 MW.wtg"
UTM, DEGREES = "EPSG:32632", "EPSG:4326"
SITE = shapely.box(500_000, 5_700_000, 503_000, 5_702_000)
TURBINES = shapely.points([(500_400, 5_700_300), (501_500, 5_701_700), (502_600, 5_700_900)])
NAMES = ["A1", "<b>08</b>", "=1&2"]
PLAIN_MERCATOR = pyproj.CRS("+proj=merc +ellps=WGS84 +lon_0=0").to_wkt("WKT1_ESRI")


def saved(name, shapes, crs=UTM, stated=None):
    """Shapes that are given in UTM, in any format and system."""
    transformer = pyproj.Transformer.from_crs(UTM, crs, always_xy=True)
    shapes = shapely.transform(np.atleast_1d(shapes), transformer.transform, interleaved=False)
    path, stated, names = Path(name), stated or crs, NAMES[: len(shapes)]
    if path.suffix in (".shp", ".zip"):
        with shapefile.Writer(path.stem) as writer:
            writer.field("Name", "C")
            for shape, label in zip(shapes, names, strict=True):
                writer.shape(json.loads(shapely.to_geojson(shape)))
                writer.record(label)
        path.with_suffix(".prj").write_text(pyproj.CRS(stated).to_wkt("WKT1_ESRI"))
        with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
            for suffix in (".shp", ".dbf", ".prj"):
                archive.write(path.with_suffix(suffix), f"folder/{path.stem}{suffix}")
    elif path.suffix in (".gpkg", ".kml", ".geojson"):
        kind = {"crs": stated, "geometry_type": shapes[0].geom_type, "layer": path.stem}
        kind |= {"driver": "KML"} if path.suffix == ".kml" else {}
        columns = [np.array(names, object)], ["Name"]
        pytest.importorskip("pyogrio").raw.write(path, shapely.to_wkb(shapes), *columns, **kind)
    elif path.suffix == ".kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.write(
                saved(path.with_suffix(".kml"), shapes_in_utm(shapes, crs), crs), "doc.kml"
            )
    else:
        xy = shapely.get_coordinates(shapes).tolist()
        labels = names if len(xy) == len(names) else map(str, range(len(xy)))
        rows = [["Name", "Latitude", "Longitude"] if crs == DEGREES else ["Name", "Y", "X"]]
        rows += [[label, y, x] for label, (x, y) in zip(labels, xy, strict=True)]
        path.write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))
        if path.suffix == ".xlsx":
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
                book.active.cell(book.active.max_row, 1).data_type = "s"
            book.save(path)
    return name


def shapes_in_utm(shapes, crs):
    transformer = pyproj.Transformer.from_crs(crs, UTM, always_xy=True)
    return shapely.transform(shapes, transformer.transform, interleaved=False)


def new(*arguments):
    Path("wind.csv").write_text("direction,frequency,A,k\n0,30,7,2\n120,20,8,2\n240,50,9,2.2\n")
    given = ["--resource", "wind.csv", "--turbine", V112, "--overwrite"]
    return command("new", "farm.yaml", *given, *arguments)


def made(*arguments):
    outcome = new(*arguments)
    assert outcome.exit_code == 0, outcome.stderr
    return omwflo.load_case("farm.yaml")


def assert_is_the_site(case):
    assert shapely.hausdorff_distance(case.site.polygons[0], SITE) < 0.01


@pytest.mark.parametrize(
    ("suffix", "crs"),
    [
        *(
            (suffix, DEGREES)
            for suffix in (".shp", ".geojson", ".kml", ".kmz", ".gpkg", ".txt", ".xlsx")
        ),
        *((suffix, UTM) for suffix in (".zip", ".geojson", ".gpkg", ".txt")),
        (".shp", "EPSG:3857"),
    ],
)
def test_every_format_gives_the_site_and_the_named_turbines_in_utm(suffix, crs):
    files = saved(f"site{suffix}", SITE, crs), saved(f"wtg{suffix}", TURBINES, crs)
    case = made("--boundary", files[0], "--layout", files[1])
    assert_is_the_site(case)
    assert case.layout == pytest.approx(shapely.get_coordinates(TURBINES), abs=0.01)
    assert case.crs == (None if (suffix, crs) == (".txt", UTM) else UTM)
    assert case.source.document["wind_farm"]["layouts"][0]["turbine_identifiers"] == NAMES


@pytest.mark.parametrize("crs", [DEGREES, "EPSG:32633", "EPSG:23032", "EPSG:31467", "EPSG:3857"])
def test_other_systems_and_datums_come_to_the_boundarys(crs):
    case = made("--boundary", saved("site.shp", SITE), "--layout", saved("wtg.shp", TURBINES, crs))
    assert case.layout == pytest.approx(shapely.get_coordinates(TURBINES), abs=2.0)


def test_crs_chooses_the_system_and_a_wrong_one_is_refused():
    options = ["--boundary", saved("site.kml", SITE, DEGREES), "--turbines", 4, "--crs"]
    assert "to EPSG:25832" in new(*options, "EPSG:25832").stderr
    windIO.validate("farm.yaml", "plant/wind_energy_system")
    assert "not true to scale" in new(*options, "EPSG:32605").stderr
    assert "no projection in metres" in new(*options, DEGREES).stderr


@pytest.mark.parametrize(
    ("layout", "more", "crs"),
    [
        ("wtg.txt", [], None),
        ("wtg.txt", ["--crs", UTM], UTM),
        ("wtg.shp", [], UTM),
        ("wtg.kml", [], UTM),
    ],
)
def test_a_prj_that_lies_leaves_the_numbers_as_they_are(layout, more, crs):
    turbines = saved(layout, TURBINES, DEGREES if "kml" in layout else UTM)
    options = [
        "--boundary",
        saved("site.shp", SITE, UTM, PLAIN_MERCATOR),
        "--layout",
        turbines,
        *more,
    ]
    assert "used as they stand" in new(*options).stderr
    assert_is_the_site(case := omwflo.load_case("farm.yaml"))
    assert case.crs == crs


def test_houses_and_roads_are_excluded_by_their_setback():
    house, road = TURBINES[1], shapely.LineString([(499_000, 5_700_500), (504_000, 5_700_500)])
    files = saved("house.geojson", house, DEGREES), saved("road.shp", road)
    options = ["--boundary", saved("site.shp", SITE), "--turbines", 9]
    case = made(*options, "--exclude", f"{files[0]}:250", "--exclude", f"{files[1]}:80")
    allowed = shapely.MultiPolygon(case.site.polygons)
    assert 250 <= allowed.distance(house) < 250.5 and 80 <= allowed.distance(road) < 80.2
    assert "Add a setback" in new(*options, "--exclude", files[1]).stderr


@given(st.integers(0, 10**6), st.floats(1.0, 300.0))
def test_no_setback_is_cut_short(seed, setback):
    road = shapely.LineString(np.random.default_rng(seed).uniform(0, 1000, (5, 2)))
    site = omwflo.Site(shapely.box(-500, -500, 1500, 1500))
    layer = Layer(Path("r"), [Feature(road, "r")])
    allowed = omwflo.Site(
        site.regions,
        exclusions_of(layer, ExclusionOptions(setback), site, Choices("exclude"), Reading(False)),
    ).polygons
    assert setback <= shapely.MultiPolygon(allowed).distance(road) <= 1.002 * setback


def test_options_take_gis_files_and_results_go_back_with_names_as_text():
    made("--boundary", saved("site.shp", SITE), "--layout", saved("wtg.shp", TURBINES))
    smaller, far = SITE.buffer(-300, join_style="mitre"), shapely.Point(504_000, 5_701_000)
    options = ["--boundary", saved("small.kml", smaller, DEGREES), "--time-limit", 0.2]
    options += ["--neighbours", saved("others.geojson", far, DEGREES), "--out", "out"]
    assert command("optimize", "farm.yaml", *options).exit_code == 0
    layout = omwflo.load_layout("out/layout.csv")
    assert shapely.distance(smaller, shapely.points(layout)).max() < 0.01
    for name in ("out/layout.geojson", "out/layout.kml"):
        assert omwflo.load_layout(name, crs=UTM) == pytest.approx(layout, abs=1e-3)
    figures = [
        f["properties"] for f in json.loads(Path("out/layout.geojson").read_text())["features"]
    ]
    summary = json.loads(Path("out/summary.json").read_text())
    assert sum(one["aep_gwh"] for one in figures) == pytest.approx(summary["aep_gwh"])
    marks = ElementTree.parse("out/layout.kml").findall(".//{*}Placemark/{*}name")
    assert [one["name"] for one in figures] == [mark.text for mark in marks] == NAMES
    assert summary["lost_to_neighbours_gwh"] > 0


def test_a_layout_in_degrees_that_misses_the_case_is_refused():
    outcome = command("aep", "iea37-cs3", "--layout", saved("wtg.kml", TURBINES, DEGREES))
    assert outcome.exit_code == 2 and "far from the site" in outcome.stderr


def test_one_of_several_layers_is_chosen_by_name():
    with zipfile.ZipFile("all.zip", "w") as archive:
        archive.write(saved("site.shp", SITE))
        archive.write(saved("wtg.shp", TURBINES))
    assert "all.zip#site" in new("--boundary", "all.zip", "--turbines", 3).stderr
    assert_is_the_site(made("--boundary", "all.zip#site", "--layout", "all.zip#wtg"))


def test_bad_and_oversized_files_get_one_message(monkeypatch):
    whole = Path(saved("site.shp", SITE)).read_bytes()
    Path("cut.shp").write_bytes(whole[:-20])
    Path("entities.kml").write_text('<!DOCTYPE kml [<!ENTITY a "aa">]><kml>&a;</kml>')
    Path("text.gpkg").write_text("<OGRVRTDataSource/>")
    with zipfile.ZipFile("vast.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", b" " * 50_000_001)
    saved("site.gpkg", SITE)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    for file, message in {
        "cut.shp": "not a whole, readable shapefile",
        "entities.kml": "XML entities",
        "text.gpkg": "not a GeoPackage",
        "vast.kmz": "more than the limit",
        "site.gpkg": 'needs the extra "gis"',
        "site.dbf": "Give the .shp file",
        str(V112): "Give it as --turbine",
    }.items():
        outcome = new("--boundary", file, "--turbines", 3)
        assert outcome.exit_code == 2 and file in outcome.stderr and message in outcome.stderr
    assert "Give it as --boundary" in command("aep", "site.shp").stderr
    assert not Path("farm.yaml").exists()


@needs_shared
def test_the_hawaii_sample_in_two_commands():
    folder = SHARED / "data/onshore/hawaii"
    area, wind = folder / "Buildable area", folder / "Tab and wti files/M3_100m.tab"
    options = ["--boundary", area / "Boundary.shp", "--resource", wind, "--turbine", V112]
    options += ["--exclude", area / "exclusion.shp", "--exclude", f"{area / 'road.shp'}:50"]
    options += ["--neighbours", folder / "Turbines/Kohala neighbouring wind farm.txt"]
    assert command("new", "hawaii.yaml", *options, "--turbines", 8).exit_code == 0
    case = omwflo.load_case("hawaii.yaml")
    assert case.site.regions[0].area == pytest.approx(1_620_072, rel=5e-3)  # as its .dbf states
    assert command("optimize", "hawaii.yaml", "--time-limit", 0.3, "--out", "out").exit_code == 0
    assert Path("out/report.html").exists() and Path("out/layout.kml").exists()
