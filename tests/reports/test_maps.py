"""Labels, the scale bar and a picture beneath the map."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
from matplotlib.figure import Figure
from rasterio.transform import from_bounds
from support import small_case
from user_files import BOX, ROW, X, Y

import omwflo
from omwflo._4_formats.gis.pictures import read_picture
from omwflo._7_drawing.labels import Labels
from omwflo._7_drawing.site import map_size

CASE = small_case(site=omwflo.Site([BOX]), layout=ROW, crs="EPSG:32632")


@pytest.mark.parametrize("count", [10, 200])
def test_every_turbine_is_named_and_no_labels_collide(count):
    rng = np.random.default_rng(0)
    grid = np.array(list(itertools.product(range(20), range(14)))) * 150.0 + (X, Y)
    layout = rng.permutation(grid)[:count] + rng.uniform(0, 40, (count, 2))
    case = replace(CASE, layout=layout, turbine_names=[f"WTG {k}" for k in range(count)])
    figure = Figure(map_size(case), layout="compressed")
    ax = omwflo.plots.plot_layout(case, ax=figure.add_subplot())
    figure.savefig("map.png")
    (labels,) = (artist for artist in ax.artists if isinstance(artist, Labels))
    assert [text.get_text() for text in labels.texts if text.get_visible()] == list(case.names)
    boxes = [text.get_window_extent() for text in labels.texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert not any(box.count_contains(ax.transData.transform(layout)) for box in boxes)
    assert "WGS 84 / UTM zone 32N (EPSG:32632)" in ax.get_xlabel()
    bar = ax.artists[0]
    assert (bar.txt_label.get_text(), bar.size_bar.get_children()[0].get_width()) == ("500 m", 500)


def picture_of_a_red_north_east(name, bounds, **profile):
    colours = np.zeros((3, 200, 200), np.uint8)
    colours[0, :100, 100:] = 255
    place = {"transform": from_bounds(*bounds, 200, 200), "width": 200, "height": 200}
    with rasterio.open(name, "w", count=3, dtype="uint8", **place, **profile) as file:
        file.write(colours)
    return Path(name)


def colour_at(picture, x, y):
    west, east, south, north = picture.box
    rows, columns = picture.colours.shape[:2]
    row, column = rows * (north - y) / (north - south), columns * (x - west) / (east - west)
    return picture.colours[int(row), int(column)].tolist()


@pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
@pytest.mark.parametrize("kind", ["degrees", "world file"])
def test_a_picture_lies_where_it_belongs(kind):
    x, y = X + 1500, Y + 1000
    if kind == "degrees":
        lon, lat = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(x, y)
        bounds = lon - 0.02, lat - 0.01, lon + 0.02, lat + 0.01
        path = picture_of_a_red_north_east("it.tif", bounds, crs="EPSG:4326")
    else:
        bounds = x - 1400, y - 1100, x + 1400, y + 1100
        path = picture_of_a_red_north_east("it.png", bounds, driver="PNG", worldfile="YES")
        Path("it.png.aux.xml").unlink(missing_ok=True)
    picture = read_picture(path, CASE)
    assert colour_at(picture, x + 30, y + 30) == [255, 0, 0, 255]
    assert (
        colour_at(picture, x - 30, y + 30) == colour_at(picture, x + 30, y - 30) == [0, 0, 0, 255]
    )
    assert colour_at(picture, x + 2000, y)[3] == 0
    assert len(omwflo.plots.plot_layout(CASE, background=path).images) == 1


def test_a_picture_of_another_place_is_refused():
    path = picture_of_a_red_north_east("it.tif", (20, 40, 21, 41), crs="EPSG:4326")
    with pytest.raises(omwflo.InputError, match=r"it\.tif: it covers none of the site"):
        read_picture(path, CASE)
