"""The ground from each kind of file."""

import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from rasterio.transform import from_origin
from scipy.interpolate import RegularGridInterpolator
from support import SHARED, command
from user_files import ROW, X, Y, new, table

import omwflo

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
EAST, NORTH = X + np.arange(-1000.0, 4001, 100), Y + np.arange(-1000.0, 3001, 100)


def plane(x, y):
    return 300 + 0.03 * (x - X) - 0.05 * (y - Y)


HEIGHTS = plane(EAST, NORTH[::-1, None])


def raster(name, values=HEIGHTS, driver="GTiff", crs="EPSG:32632", corner=None, **more):
    corner = corner or from_origin(EAST[0] - 50, NORTH[-1] + 50, 100, 100)
    shape = *values.shape[::-1], 1
    with rasterio.open(name, "w", driver, *shape, crs, corner, "float32", **more) as file:
        file.write(values.astype("float32"), 1)
    return name


def contours(name):
    """In km from the site's corner and in feet above 100 m, with a line of roughness."""
    lines = ["made up", f"0 0 {X} {Y}", f"1 0 {X + 1000} {Y}", f"0.3048 {100 / 0.3048}"]
    lines += ["0.03 0.1 2", "0 0 1 1"]
    for level in range(50, 550, 20):
        ends = [(x, (300 + 30 * x - level) / 50) for x in np.arange(-2.0, 5.0, 0.5)]
        lines += [f"{(level - 100) / 0.3048} {len(ends)}", " ".join(map(str, np.ravel(ends)))]
    Path(name).write_text("\n".join(lines))
    return name


@pytest.mark.parametrize(
    "write",
    [
        lambda: raster("it.tif"),
        lambda: raster("it.asc", driver="AAIGrid"),
        lambda: raster("it.grd", driver="GSAG", crs=None),
        lambda: raster("it.grd", driver="GSBG", crs=None),
        lambda: raster("it.grd", driver="GS7BG", crs=None),
        lambda: contours("it.map"),
    ],
)
def test_each_format_gives_the_same_plane(write):
    new(elevation=write())
    ground = omwflo.load_case("farm.yaml").ground
    assert ground.at(np.array(ROW, float)) == pytest.approx(plane(*np.transpose(ROW)), abs=1e-3)
    assert ground.gradient_at(np.array(ROW, float))[0] == pytest.approx([0.03, -0.05], abs=1e-5)


def test_a_grid_in_degrees_keeps_its_own_nodes_and_only_the_window_is_kept():
    rough = np.random.default_rng(0).uniform(100, 200, (600, 900)).astype("float32")
    step = 1 / 1200
    new(
        elevation=raster(
            "it.tif", rough, crs="EPSG:4326", corner=from_origin(8.6, 51.7, step, step)
        )
    )
    assert command("aep", "farm.yaml", "--out", "o").exit_code == 0
    for name in ("it.tif", "farm-ground.nc"):
        Path(name).unlink()
    ground = omwflo.load_case("o/system.yaml").ground
    axes = 51.7 - step * (np.arange(600) + 0.5), 8.6 + step * (np.arange(900) + 0.5)
    xy = np.random.default_rng(1).uniform((X - 2000, Y - 2000), (X + 5000, Y + 4000), (200, 2))
    lon, lat = pyproj.Proj("EPSG:32632")(*xy.T, inverse=True)
    assert ground.at(xy) == pytest.approx(
        RegularGridInterpolator(axes, rough)((lat, lon)), abs=0.01
    )
    assert ground.elevation.size < rough.size / 10
    differences = [(ground.at(xy + d) - ground.at(xy - d)) / 2e-3 for d in 1e-3 * np.eye(2)]
    assert ground.gradient_at(xy) == pytest.approx(np.transpose(differences), abs=1e-4)


def test_feet():
    new("--unit", "elevation.height=ft", elevation=raster("it.tif", HEIGHTS / 0.3048))
    assert omwflo.load_case("farm.yaml").ground.at(np.array([(X, Y)])) == pytest.approx([300])


def test_a_void_and_a_house_beyond_the_ground_are_named():
    values = HEIGHTS.copy()
    values[27, 12] = -32768  # under the first turbine
    new()
    Path("slope.yaml").write_text("slope: {most: 10}")
    ground = "--elevation", raster("it.tif", values)
    outcome = command("aep", "farm.yaml", *ground, "--rules", "slope.yaml", "--json")
    assert "it.tif: it has a void" in outcome.stderr and "under 1 turbines (1)" in outcome.stderr
    slopes = json.loads(outcome.stdout)["slope_degrees"]
    assert slopes == pytest.approx(
        [90] + [np.degrees(np.arctan(np.hypot(0.03, 0.05)))] * 5, abs=1e-3
    )

    Path("houses.csv").write_text(table("name,x,y", [("Near", X, Y - 500), ("Mill", X, Y - 1500)]))
    Path("noise.yaml").write_text("noise: {receptors: houses.csv, sound_power: 105}")
    outcome = command("aep", "farm.yaml", *ground, "--rules", "noise.yaml")
    assert outcome.exit_code == 2 and "ends short of the receptor Mill," in outcome.stderr


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("it.txt", "<VRTDataset/>", "this is no GeoTIFF"),
        ("it.map", "title\n0 0 0 0\n1 0 1 0\n1 0\n10 3\n0 0\n", "ends within a contour"),
        ("it.map", "title\n0 0 0 0\n", "holds no contours"),
        ("it.asc", "ncols 3\n", "this grid cannot be read"),
    ],
)
def test_a_faulty_file_gets_a_message(name, text, message):
    new()
    Path(name).write_text(text)
    with pytest.raises(omwflo.InputError, match=f"{name}: .*{message}"):
        omwflo.load_case("farm.yaml", elevation=name)


@pytest.mark.skipif(not SHARED.exists(), reason="the shared sites are absent")
def test_real_contours_pass_through_their_own_points():
    folder = SHARED / "data/onshore/hawaii"
    path = folder / "GIS data/Elevation contours - Hawaii.map"
    new(
        boundary=folder / "Buildable area/Boundary.shp",
        layout=None,
        turbines=3,
        crs=None,
        elevation=path,
    )
    ground = omwflo.load_case("farm.yaml").ground
    rows = iter(path.read_text().splitlines()[4:])
    errors = []
    for head in filter(None, rows):
        level, count = head.split()
        xy = np.array([next(rows).split() for _ in range(int(count))], float)
        errors += list(ground.at(xy[ground.covers(xy)]) - float(level))
    assert len(errors) > 3000 and np.abs(errors).mean() < 0.7


@given(st.integers(0, 999))
def test_the_ground_is_bilinear_on_uneven_axes_in_any_order(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.permutation(np.cumsum(rng.uniform(1, 90, 5))), -np.cumsum(rng.uniform(1, 90, 4))
    values = rng.uniform(0, 99, (5, 4))
    xy = rng.uniform((x.min(), y.min()), (x.max(), y.max()), (9, 2))
    expected = RegularGridInterpolator((np.sort(x), y), values[np.argsort(x)])(xy)
    assert omwflo.Ground(x, y, values).at(xy) == pytest.approx(expected, abs=1e-4)
