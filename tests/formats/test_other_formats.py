"""Layout CSV, GeoJSON and the IEA37 files."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SHARED, command, needs_shared, referee, small_case

import omwflo
from omwflo._4_formats.layout_csv import write_layout_csv

XY = [[500123.5, 5700000.25], [500900.0, 5700410.0], [501800.75, 5701000.5]]
CLEAN = "x,y\n" + "".join(f"{x},{y}\n" for x, y in XY)
BODY = CLEAN[4:]
EUROPEAN = BODY.replace(",", ";").replace(".", ",")


def read(content, encoding="utf-8"):
    Path("layout.csv").write_bytes(content.encode(encoding))
    return omwflo.load_layout("layout.csv").tolist()


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp1250", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    assert read(f"Windpark Süd\n\n{CLEAN}".replace("\n", line_end), encoding) == XY


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        "X , Y\n" + BODY,
        "Easting,Northing\n" + BODY,
        '"x [m]","y [m]"\n' + BODY,
        "x,y\nm,m\n" + BODY,
        "# x,y\n# made by hand\n" + BODY,
        "sep=;\nRechtswert;Hochwert\n" + EUROPEAN,
        EUROPEAN.replace(";", " "),
        "x [m]   y [m]\n" + BODY.replace(",", "   "),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("\n", ",,\n,,,\n"),
        "Layout of 2026,,\n" + CLEAN,
        "name,x,y\n" + "".join(f"T,{x},{y}\n" for x, y in XY) + "Total,1502824.25,17101410.75",
        "name,n,UTM_Y,UTM_X,hub\n"
        + "".join(f'"T{k}, row 1",{k},{y},{x},90\n' for k, (x, y) in enumerate(XY)),
        "".join(f"{k + 1},{x},{y},90\n" for k, (x, y) in enumerate(XY)),
        "x;y\n500.123,5;5.700.000,25\n500.900;5.700.410\n501.800,75;5.701.000,5",
        'x,y\n"500,123.5","5,700,000.25"\n500900,5.70041E+06\n501 800.75,5701000.5',
        "x (km),y (km)\n" + "".join(f"{x / 1000},{y / 1000}\n" for x, y in XY),
    ],
    ids=range(18),
)
def test_layouts_as_people_save_them(text):
    assert np.array(read(text)) == pytest.approx(np.array(XY), abs=1e-8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "NaN,3\n", "line 5, x is 'NaN'"),
        (CLEAN + "700,\n", "line 5, y is ''"),
        ("nan,5\n" + BODY, "line 1: .* neither a position nor a known header"),
        ("x;y\n1.234;5.678\n2.500;7.100", "line 2, x is 1.234, which could be a decimal or"),
        ("x;y\n100,5;200.5", "another decimal mark"),
        ("x,y\n100,5,200,5\n", "line 2 has 4 cells"),
        ("100,200,31\n400,500,36\n700,90,32", "more than two columns"),
        ("x_old,x_new,y\n1,2,3", "'x_old' and 'x_new'"),
        ("lon,lat\n3.01,151.7\n3.02,151.8", "beyond the globe"),
        ("x,y\n", "no turbines|no rows"),
        ("", "empty"),
        ("PK\x03\x04\x00\x00 a spreadsheet", "not a text file"),
        ("x,y\n" + "100,200\n" * 5001, "limit of 5,000"),
    ],
    ids=range(13),
)
def test_what_is_wrong_or_ambiguous_names_the_place(text, message):
    with pytest.raises(omwflo.InputError, match=f"^layout.csv: .*({message})"):
        read(text)


@pytest.mark.parametrize("rows", ["0,0\n0.5,0\n1,0", "50,50\n51,50", "100.5,100\n101,100"])
def test_a_huddle_near_the_origin_is_not_taken_for_degrees(rows):
    assert len(read(rows)) == rows.count(",")


def test_an_oversized_file_is_refused_unread():
    with Path("huge.csv").open("wb") as file:
        file.truncate(10**9)
    with pytest.raises(omwflo.InputError, match="limit of 50 MB"):
        omwflo.load_layout("huge.csv")


@given(st.lists(st.tuples(st.floats(400, 1e7), st.floats(-1e7, 1e7)), min_size=1, max_size=5))
def test_a_written_layout_reads_back_exactly(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "exact.csv"
    write_layout_csv(path, replace(small_case(), layout=rows))
    assert omwflo.load_layout(path).tolist() == [list(row) for row in rows]


@given(st.text('xy0123456789,;.\t\n "-e#', max_size=40))
def test_any_text_gives_a_finite_layout_or_a_message(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text)
    try:
        xy = omwflo.load_layout(path)
    except omwflo.InputError as error:
        assert "any.csv" in str(error)
    else:
        assert xy.shape[1] == 2 and np.isfinite(xy).all()


def geojson(*features):
    listed = [
        {"type": "Feature", "properties": p, "geometry": {"type": k, "coordinates": c}}
        for k, c, p in features
    ]
    Path("site.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": listed}), "utf-8-sig"
    )
    return "site.geojson"


def square(low, high):
    return [[low, low, 0], [high, low, 0], [high, high, 0], [low, high, 0], [low, low, 0]]


def test_geojson_gives_regions_holes_exclusions_and_layouts():
    path = geojson(
        ("MultiPolygon", [[square(0, 3000), square(500, 600)]], None),
        ("LineString", square(4000, 5000), {}),
        ("Polygon", [square(1000, 1200)], {"kind": "Exclusion"}),
        ("Point", [1100, 1100], {}),
        ("MultiPoint", [[4500, 4500]], {}),
    )
    assert [polygon.area for polygon in omwflo.load_site(path).polygons] == [9e6 - 1e4 - 4e4, 1e6]
    figures = json.loads(
        command("aep", "iea37-cs1-16", "--boundary", path, "--layout", path, "--json").stdout
    )
    assert (figures["boundary_margin_m"], figures["turbines_per_region"]) == (-100, [1, 1])


def test_geojson_in_degrees_is_projected_to_its_utm_zone():
    with pytest.warns(omwflo.InputWarning, match="site.geojson is projected .* to EPSG:32631"):
        site = omwflo.load_site(geojson(("Polygon", [square(3.0, 3.2)], {})))
    assert site.polygons[0].area == pytest.approx(22_230 * 22_110, rel=2e-3)


@needs_shared
@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("cs1/iea37-par4-opt16.yaml", "iea37-cs1-16"),
        ("cs1/iea37-ex64.yaml", "iea37-cs1-64"),
        ("cs3/iea37-ex-opt3.yaml", "iea37-cs3"),
        ("cs4/published/debo.yaml", "iea37-cs4"),
    ],
)
def test_iea37_files_as_layouts_and_as_whole_cases(file, name):
    path = SHARED / "data/iea37" / file
    verdict = referee().score(name, referee().read_layout(path))
    for scored in (
        omwflo.assess(omwflo.load_case(path)),
        omwflo.assess(omwflo.load_case(name), omwflo.load_layout(path)),
    ):
        assert scored.aep_gwh == pytest.approx(verdict["aep_gwh"], rel=1e-9)
        assert max(-scored.boundary_margin_m, 0) == pytest.approx(verdict["outside_m"], abs=1e-9)


@pytest.mark.skipif(
    not Path("/proc/self").is_dir(), reason="needs a folder that even root cannot write to"
)
def test_a_read_only_working_directory(tmp_path):
    os.chdir("/proc")
    quick = ("optimize", "iea37-cs1-16", "--set", "starts=1", "--set", "sweeps=10")
    assert command(*quick, "--out", tmp_path / "run").exit_code == 0
    refused = command(*quick)
    assert refused.exit_code == 2 and "give a writable folder with --out" in refused.stderr
