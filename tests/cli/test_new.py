"""What ``omwflo new`` makes of places, turbines and rasters, and what it shows of them."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from scipy.special import gamma
from support import command

import omwflo

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
X, Y = 500_000, 5_700_000
CURVE = [(3, 0, 0.82), (7, 1450, 0.8), (11, 4000, 0.52), (25, 4000, 0.04)]


def table(head, rows):
    return head + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def box(west, south, east, north, x=X, y=Y):
    return list(shapely.box(x + west, y + south, x + east, y + north).exterior.coords)


def geojson(name, *features):
    content = [
        {"type": "Feature", "properties": own, "geometry": json.loads(shapely.to_geojson(shape))}
        for shape, own in features
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32632"}}
    Path(name).write_text(
        json.dumps({"type": "FeatureCollection", "crs": crs, "features": content})
    )
    return name


def new(*more, **files):
    """A text with line ends is saved as the option's file. Gives the case and the outcome."""
    options = {
        "boundary": table("x,y", box(0, 0, 3000, 2000)),
        "layout": table("x,y", [(X + 500, Y + 500), (X + 2500, Y + 1500)]),
        "resource": "Direction,Frequency,A,k\n0,0.1,8,2\n90,0.1,8,2\n180,0.1,8,2\n270,0.7,8,2\n",
        "turbine": "Rotor diameter: 140 m\n" + table("Speed,Power (kW),Ct", CURVE),
    } | files
    arguments = ["--hub-height", 100, "--overwrite", *more]
    for name, value in options.items():
        if "\n" in value:
            Path(f"{name}.csv").write_text(value, encoding="utf-8")
        arguments += [f"--{name}", f"{name}.csv" if "\n" in value else value]
    outcome = command("new", "my farm.yaml", *arguments)
    return omwflo.load_case("my farm.yaml") if outcome.exit_code == 0 else None, outcome


def area(case):
    return sum(polygon.area for polygon in case.site.polygons) / 1e6


def test_it_shows_what_it_understood():
    case, outcome = new("--crs", "EPSG:32632")
    factor = omwflo.assess(case, case.layout[:1]).aep_gwh / (4 * 8.76)
    for text in (
        "'Power (kW)': power in kW",
        "6.00 km² in 1 parcel, at 51.46",
        f"a mean of {8 * gamma(1.5):.2f} m/s at the hub, most often from 270°",
        "4 MW, with a rotor of 140 m",
        f"without wakes: {100 * factor:.1f} %",
    ):
        assert text in outcome.stdout
    assert Path("my farm-overview.png").read_bytes().startswith(b"\x89PNG")


def test_a_rose_is_turned_by_the_grid_convergence():
    x, y = 3_050_000, 3_500_000  # in Ireland
    places = {
        "boundary": table("x,y", box(-1500, -1000, 1500, 1000, x, y)),
        "layout": f"x,y\n{x},{y}\n",
    }
    projection = pyproj.Proj("EPSG:3035")
    longitude, latitude = projection(x, y, inverse=True)
    east, north = np.subtract(projection(longitude, latitude + 1e-4), (x, y))
    for option, turn in (((), np.degrees(np.arctan2(east, north))), (("--north", "grid"), 0.0)):
        rose = new("--crs", "EPSG:3035", *option, **places)[0].wind_rose
        mean = rose.probability.sum(axis=1) @ np.exp(1j * np.radians(rose.directions))
        assert np.angle(mean, deg=True) % 360 == pytest.approx(270 + turn, abs=0.05)


def test_two_parcels_in_one_table_stay_apart():
    case = new(boundary=table("x,y", box(0, 0, 1000, 1000) + box(2000, 1000, 3000, 2000)))[0]
    assert area(case) == pytest.approx(2.0)


def test_a_closed_line_excludes_its_inside_unless_it_is_said_to_be_a_line():
    ring = geojson("ring.geojson", (shapely.LineString(box(1000, 500, 2000, 1500)), {}))
    around = 0.4 + np.pi * 0.01
    assert area(new("--exclude", f"{ring}:100")[0]) == pytest.approx(5 - around, rel=1e-3)
    assert area(new("--exclude", f"{ring}:100:lines")[0]) == pytest.approx(5.64 - around, rel=1e-3)


def test_an_exclusion_beyond_the_site_holds_for_a_larger_one():
    new("--exclude", geojson("house.geojson", (shapely.Point(X + 4000, Y + 1000), {})) + ":500")
    Path("larger.csv").write_text(table("x,y", box(0, 0, 5000, 2000)))
    Path("near.csv").write_text(f"x,y\n{X + 3900},{Y + 1000}\n")
    scored = command(
        "aep", "my farm.yaml", "--boundary", "larger.csv", "--layout", "near.csv", "--json"
    )
    assert json.loads(scored.stdout)["boundary_margin_m"] == pytest.approx(-400, abs=1)


def test_a_loop_from_digitising_is_left_out():
    corners = [
        (0, 0),
        (3000, 0),
        (3000.05, 0.05),
        (3000.05, -0.05),
        (2999.95, 0.05),
        (3000, 2000),
        (0, 2000),
    ]
    assert area(new(boundary=table("x,y", np.add(corners, (X, Y))))[0]) == pytest.approx(
        6.0, rel=1e-3
    )


@pytest.mark.parametrize(
    ("head", "longitude"),
    [("Longitude (W),Latitude", "{}"), ("xlong,ylat", "-{}"), ("lon,lat", "{} W")],
)
def test_a_site_in_the_west(head, longitude):
    corners = [
        (longitude.format(x), y) for x, y in shapely.box(9.0, 53.0, 9.04, 53.02).exterior.coords
    ]
    assert (
        "9.0200° W" in new(boundary=table(head, corners), layout="lon,lat\n-9.02,53.01\n")[1].stdout
    )


def test_a_layout_on_a_second_sheet_and_its_unused_attributes():
    book = openpyxl.Workbook()
    book.active.append(["Project", "made up"])
    sheet = book.create_sheet("Positions")
    for row in (
        ["Name", "X", "Y", "Hub height"],
        ["# 1", X + 500, Y + 500, 140],
        ["# 2", X + 900, Y + 500, 140],
    ):
        sheet.append(row)
    book.save("layout.xlsx")
    case, outcome = new(layout="layout.xlsx")
    assert (
        case.layout[:, 0].tolist() == [X + 500, X + 900]
        and "'Hub height' is not used" in outcome.stderr
    )


def test_a_thrust_force_and_a_rotor_in_feet():
    force = [(v, p, ct * 0.6125 * np.pi * 70**2 * v**2 / 1e6) for v, p, ct in CURVE]
    case = new(
        turbine="Rotor diameter: 459.32 ft\n" + table("Speed,Power (kW),Thrust (MN)", force)
    )[0]
    assert case.turbine.rotor_diameter == pytest.approx(140.0, abs=0.01)
    assert case.turbine.thrust.values == pytest.approx([row[2] for row in CURVE], rel=1e-3)


def test_a_curve_that_ends_at_rated_speed():
    short = {"turbine": "Rotor diameter: 140\n" + table("Speed,Power (kW),Ct", CURVE[:3])}
    assert "--cut-out" in new(**short)[1].stderr
    assert new("--cut-out", 25, **short)[0].turbine.power_at(np.array([24.0, 26.0])).tolist() == [
        4e6,
        0,
    ]


def geotiff(name, values_at):
    """In longitude and latitude, with the values that a function gives in UTM."""
    longitude, latitude = 8.95 + 0.002 * (np.arange(75) + 0.5), 51.5 - 0.002 * (np.arange(40) + 0.5)
    values = values_at(*pyproj.Proj("EPSG:32632")(*np.meshgrid(longitude, latitude)))
    place = rasterio.Affine(0.002, 0, 8.95, 0, -0.002, 51.5)
    with rasterio.open(name, "w", "GTiff", 75, 40, 1, "EPSG:4326", place, "float64") as image:
        image.write(values, 1)
    return name


def test_a_geotiff_scales_the_rose():
    raster = geotiff("speed_100m.tif", lambda x, y: 6.0 + (x - X) / 1500)
    wind_map = new("--resource", raster, "--crs", "EPSG:32632")[0].wind_rose.wind_map
    local = wind_map.at(np.array([[X + 0.0, Y], [X + 3000.0, Y]]), np.full(2, 100.0))
    assert local["weibull_a"].values[:, 0] * gamma(1.5) == pytest.approx([6.0, 8.0], rel=1e-3)


@pytest.mark.parametrize("name", ["seabed.tif", "seabed.nc"])
def test_bathymetry(name):
    geotiff("seabed.tif", lambda x, y: -20.0 - (y - Y) / 100)
    x, y = X + np.arange(-1000.0, 4001, 250), Y + np.arange(3000.0, -1001, -250)
    feet = (20.0 + (y[:, None] - Y) / 100 + 0 * x) / 0.3048
    xr.Dataset({"depth": (("y", "x"), feet, {"units": "ft"})}, {"x": x, "y": y}).to_netcdf(
        "seabed.nc"
    )
    case = new("--bathymetry", name, "--crs", "EPSG:32632")[0]
    assert case.seabed.at(case.layout)[0] == pytest.approx([25.0, 35.0], abs=0.01)
