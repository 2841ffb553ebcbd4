"""Everything that a file says is used, or is harmless, or is named in a message."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import SHARED, command, needs_shared
from windio_system import ANALYSIS, SYSTEM, TABLE, WIND, aep, loaded, round_trip, written

import omwflo

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
PERFORMANCE = "wind_farm.turbines.performance"
EXPANSION = f"{ANALYSIS}.wind_deficit_model.wake_expansion_coefficient"
ONE = {"wind_farm.layouts": {"coordinates": {"x": [500], "y": [500]}}}
SECTORS = {"wind_direction": [0, 120, 240], "weibull_a": [8, 9, 10], "weibull_k": 2}


def scored(*arguments):
    outcome = command("aep", *arguments, "--json")
    return json.loads(outcome.stdout), outcome.stderr


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({WIND: SECTORS | {"sector_probability": [0.2, 0.03, 0.5]}}, "sum to 0.73"),
        ({f"{WIND}.probability.data": (0.9 * np.array(TABLE)).tolist()}, "sum to 0.9"),
        ({f"{PERFORMANCE}.rated_power": 2e6}, "rated_power: the curve has 3e"),
        ({f"{PERFORMANCE}.cutout_wind_speed": 30}, "cutout_wind_speed: the curve has 25"),
        ({f"{PERFORMANCE}.rated_wind_speed": 9}, "rated_wind_speed: the curve has 12"),
        ({f"{PERFORMANCE}.generator_efficiency": 0.9}, "generator_efficiency: not applied"),
        ({f"{PERFORMANCE}.Ct_curve.Ct_wind_speeds": [3, 10, 15]}, "casts no wake"),
        ({f"{WIND}.weibull_a": 9}, "probability is used, and not weibull_a"),
        ({f"{WIND}.wind_direction": [0, 1.57, 3.14, 4.71]}, "radians"),
        ({f"{WIND}.shear": {"alpha": 0.1, "h_ref": 90, "veer": 3}}, "does not read veer"),
        ({"wind_farm.layouts.0.turbine_types": [0, 1, 0]}, "defines no turbine_types"),
        ({"site.boundaries.polygons.0.crs": "EPSG:32631"}, "different systems"),
        ({EXPANSION: {"k_a": 0.5, "k_b": 0.6}}, "0.02 to 0.1 is usual"),
    ],
)
def test_what_is_not_used_as_meant_gets_a_warning(changes, message):
    with pytest.warns(omwflo.InputWarning, match=f"farm.yaml.*{message}"):
        loaded(changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"wind_farm.turbines.rotor_diameter": "100.0"},
        {"site.boundaries.polygons": [{"x": [0, 2000, 2000, 0]}, {"y": [0, 0, 1500, 1500]}]},
        {
            f"{WIND}.wind_direction": [0, 90, 180, 270, 360],
            f"{WIND}.probability.data": [*TABLE, TABLE[0]],
        },
        {f"{WIND}.wind_speed": {"data": [25.2, 39.6], "dims": ["wind_speed"], "units": "km/h"}},
        {EXPANSION: {"k_a": 0.0, "k_b": 0.04}},
    ],
    ids=["quoted", "no braces", "closed circle", "km/h", "as WIFA"],
)
def test_what_can_mean_only_one_thing_is_read_so(changes):
    assert aep(changes) == pytest.approx(aep(), rel=1e-12)
    round_trip(loaded(changes))


def test_weibull_sectors_that_close_the_circle_count_once():
    closed = {"wind_direction": [0, 120, 240, 360], "weibull_a": [8, 9, 10, 8], "weibull_k": 2}
    assert aep({WIND: closed | {"sector_probability": [20, 30, 50, 20]}}) == pytest.approx(
        aep({WIND: SECTORS | {"sector_probability": [20, 30, 50]}})
    )


def test_a_series_in_coarse_steps_blows_only_from_its_own_sectors():
    directions = [80, 90, 100, 200, 260, 270] * 20
    series = {"time": list(range(120)), "wind_direction": directions, "wind_speed": [9] * 120}
    windy = np.flatnonzero(loaded({WIND: series}).wind_rose.probability > 1e-12)
    assert windy.tolist() == [*range(75, 106), *range(195, 206), *range(255, 276)]


def including(dataset):
    dataset.to_netcdf("wind.nc")
    text = Path(written({**ONE, WIND: "INCLUDE"})).read_text()
    Path("farm.yaml").write_text(text.replace('"INCLUDE"', "!include wind.nc "))
    return omwflo.load_case("farm.yaml")


def test_netcdf_units_are_converted_or_refused():
    def series(speed, unit):
        wind = {"wind_speed": ("time", [speed], {"units": unit}), "wind_direction": ("time", [0])}
        return including(xr.Dataset(wind, {"time": [0]}))

    assert omwflo.assess(series(12 * 1800 / 1852, "knots")).aep_gwh == pytest.approx(8.76)
    with pytest.raises(omwflo.InputError, match=r"wind\.nc: wind_speed has the unit 'Bft'"):
        series(4, "Bft")


def test_a_height_profile_is_read_at_each_hub():
    profile = {
        "time": [0],
        "height": [40, 140, 900],
        "wind_speed": {"data": [[5, 7, 30]], "dims": ["time", "height"]},
        "wind_direction": {"data": [[350, 10, 80]], "dims": ["time", "height"]},
    }
    low = SYSTEM["wind_farm"]["turbines"]
    two = {
        WIND: profile,
        "wind_farm.turbines": None,
        "wind_farm.turbine_types": {0: low, 1: low | {"hub_height": 140}},
        "wind_farm.layouts": {
            "coordinates": {"x": [0, 2000], "y": [9, 9]},
            "turbine_types": [0, 1],
        },
    }
    assert loaded(two).wind_rose.directions.tolist() == [0.0]
    assert omwflo.assess(loaded(two)).turbine_aep_gwh == pytest.approx([8.76, 8.76 * 4 / 3])


def test_a_sparse_cp_table_follows_the_cube_law():
    cp = {"Cp_wind_speeds": [3, 25], "Cp_values": [0.45, 0.45]}
    changes = {**ONE, f"{PERFORMANCE}.power_curve": None, f"{PERFORMANCE}.Cp_curve": cp}
    by_hand = 0.45 * 0.6125 * np.pi * 2500 * (0.6 * 7**3 + 0.4 * 11**3) * 8760e-9
    assert aep(changes) == pytest.approx(by_hand)


def test_another_boundary_keeps_the_exclusions_of_both_files():
    zones = "optimisation.constraints.area_constraints.exclusion_zones.circle"
    written({zones: {"center": {"x": 100, "y": 100}, "radius": 70}}, "banned.yaml")
    for case, boundary in [("banned.yaml", written()), (written(), "banned.yaml")]:
        assert scored(case, "--boundary", boundary)[0]["boundary_margin_m"] == -70


def test_another_layout_brings_its_turbine_types():
    def mixed(types, path):
        small = SYSTEM["wind_farm"]["turbines"]
        fleet = {"wind_farm.turbine_types": {0: small, 1: small | {"rotor_diameter": 160}}}
        chosen = {"wind_farm.turbines": None, "wind_farm.layouts.0.turbine_types": types}
        return written(fleet | chosen, path)

    first, second = mixed([0, 0, 1], "a.yaml"), mixed([1, 1, 0], "b.yaml")
    assert scored(first, "--layout", second)[0] == scored(second)[0] != scored(first)[0]
    with pytest.warns(omwflo.InputWarning, match="only the positions"):
        omwflo.load_layout(second)


def test_rows_that_look_like_comments():
    def read(text):
        Path("layout.csv").write_text(text)
        return omwflo.load_layout("layout.csv")

    assert len(read("id,x,y\n#1,100,100\n#2,500,500\nT3,900,900\n")) == 3
    assert len(read("#,x,y\n1,100,100\n2,500,500\n# 2 of 3, as of 2024\n")) == 2
    with pytest.raises(omwflo.InputError, match="line 3, x is '#N/A'"):
        read("x,y\n100,100\n#N/A,#N/A\n900,900\n")
    with pytest.warns(omwflo.InputWarning, match="line 2: left out as a comment"):
        assert len(read("id,x,y\n#T1,100,100\nT3,900,900\n")) == 1
    with pytest.warns(omwflo.InputWarning, match="'hub height' is not used"):
        read("x,y,hub height\n100,100,90\n900,900,120\n")


def test_text_as_other_programs_save_it():
    text = Path(written({"name": "NAME"})).read_text()
    Path("farm.yaml").write_text(text.replace('"hub_height": ', '"hub_height":\u00a0'), "utf-8")
    assert omwflo.load_case("farm.yaml").turbine.hub_height == 90
    Path("farm.yaml").write_text(text.replace("NAME", "Ветропарк"), "cp1251")
    with pytest.warns(omwflo.InputWarning, match="not UTF-8"):
        omwflo.load_case("farm.yaml")


@needs_shared
def test_wifas_profile_is_read_at_the_hub():
    path = SHARED / "data/windio/wifa/HR1/wind_energy_system.yaml"
    case = omwflo.load_case(path, ignore_unsupported=True)
    rose = case.wind_rose
    assert rose.probability.sum(axis=0) @ rose.speeds == pytest.approx(9.96, abs=0.005)
    assert (case.wake_model.k_a, case.wake_model.k_b) == (0.04, 0.0)
