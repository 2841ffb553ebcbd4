"""Systems of coordinates as pyproj knows them, and grids that say which way is up."""

import numpy as np
import pyproj
import pytest
import rasterio
import xarray
from user_files import BOX, ROW, X, Y, farm, geojson, made, new, table

import omwflo

WIND = table("Direction,Frequency (%),A (m/s),k", [(d, 1, 9, 2.2) for d in range(0, 360, 15)])
WIND = WIND.replace("225,1,", "225,77,")
EAST, NORTH = X - 950.0 + 100 * np.arange(50), Y - 950.0 + 100 * np.arange(40)
SHORE = np.tile(
    (EAST - X - 1200) / 50, (40, 1)
)  # an elevation, which is -20 m at the first turbine


def aep_in(crs, longitude, latitude):
    local = f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +x_0={X} +y_0={Y} +datum=WGS84"
    project = pyproj.Transformer.from_crs(local, crs, always_xy=True).transform
    diagonal = [project(X + 200 + 300 * k, Y + 200 + 300 * k) for k in range(6)]
    geojson("site.geojson", [("Polygon", [[project(*xy) for xy in BOX]], {})], crs=crs)
    geojson("row.geojson", [("Point", xy, {}) for xy in diagonal], crs=crs)
    made(boundary="site.geojson", layout="row.geojson", resource=WIND, crs=None)
    return omwflo.assess(farm()).aep_gwh


OWN = pyproj.crs.ProjectedCRS(
    pyproj.CRS("+proj=tmerc +lon_0=10.25 +x_0=500000").coordinate_operation,
    geodetic_crs=pyproj.CRS("EPSG:4258"),
).to_wkt()


@pytest.mark.parametrize(
    ("crs", "place"),
    [("EPSG:5513", (15, 50)), ("EPSG:2053", (29, -26)), ("EPSG:27572", (2, 47)), (OWN, (10, 51))],
    ids=["mirrored", "upside down", "in grads", "without a code"],
)
def test_a_site_scores_the_same_in_any_system(crs, place):
    assert aep_in("EPSG:4326", *place) == pytest.approx(aep_in(crs, *place), rel=2e-3)
    assert ("EPSG:326" in farm().crs) == (crs == "EPSG:5513")  # only that one is given up


def depths(file, *options):
    outcome = made(*options, bathymetry=file)
    return farm().seabed.at(np.array([ROW[0], ROW[-1]], float))[0], outcome.stderr


def netcdf(name, values, **attributes):
    xarray.Dataset({name: (("y", "x"), values, attributes)}, {"x": EAST, "y": NORTH}).to_netcdf(
        "sea.nc"
    )
    return "sea.nc"


@pytest.mark.parametrize(
    ("name", "sign", "attributes", "options"),
    [
        ("z", 1, {"positive": "up"}, ()),
        ("z", -1, {"positive": "down"}, ()),
        ("elevation", 1, {}, ()),
        ("z", 1, {"standard_name": "height_above_mean_sea_level"}, ()),
        ("z", 1, {}, ("--select", "bathymetry.positive=up")),
    ],
)
def test_hills_do_not_become_water(name, sign, attributes, options):
    found = depths(netcdf(name, sign * SHORE, **attributes), *options)[0]
    assert found == pytest.approx([20, np.nan], nan_ok=True)


def test_a_grid_that_does_not_say_which_way_is_up_gets_a_warning():
    assert "--select bathymetry.positive=up" in depths(netcdf("z", SHORE))[1]
    refusal = new(bathymetry=netcdf("z", SHORE + 100, positive="up"))
    assert refusal.exit_code == 2 and "all of the site is land" in refusal.stderr


def test_land_that_is_stored_as_zero_has_no_depth():
    place = rasterio.transform.from_origin(X - 1000, Y + 3000, 100, 100)
    settings = {"count": 1, "dtype": "float32", "crs": "EPSG:32632", "transform": place}
    with rasterio.open("sea.tif", "w", "GTiff", 50, 40, **settings) as image:
        image.write(np.where(SHORE < 0, -30, 0).astype("float32"), 1)
    found, remarks = depths("sea.tif")
    assert found == pytest.approx([30, np.nan], nan_ok=True) and "is land" in remarks


def test_a_grid_mapping_without_wkt_and_axes_in_kilometres():
    east, north = np.arange(400.0, 1000.0), np.arange(5650.0, 5780.0)
    mapping = pyproj.CRS("EPSG:32631").to_cf()
    del mapping["crs_wkt"]
    depth = ("y", "x"), np.tile(east / 20, (len(north), 1)), {"grid_mapping": "utm"}
    axes = {"x": ("x", east, {"units": "km"}), "y": ("y", north, {"units": "km"})}
    xarray.Dataset({"depth": depth, "utm": ((), 0, mapping)}, axes).to_netcdf("sea.nc")
    expected = pyproj.Transformer.from_crs(32632, 32631).transform(*ROW[0])[0] / 20e3
    assert depths("sea.nc")[0][0] == pytest.approx(expected, abs=1e-3)


def test_wind_at_the_turbines_serves_neighbours_too():
    places = [(x, y + 37 * k * k) for k, (x, y) in enumerate(ROW)]
    sectors = f"{83:4d}{85:4d}{210:5d}" * 12
    with open("own.rsf", "w") as file:  # noqa: PTH123
        for x, y in places:
            file.write(
                f"{'':10}{x:10.1f}{y:10.1f}{40:8.1f}100.0 8.50 2.100{500:15.4f} 12{sectors}\n"
            )
    made(resource="own.rsf", layout=table("x,y", places), neighbours=table("x,y", [(X + 3500, Y)]))
    with pytest.warns(omwflo.InputWarning, match="nearest"):
        assert omwflo.assess(farm()).taken_from_neighbours_gwh > 0.0
