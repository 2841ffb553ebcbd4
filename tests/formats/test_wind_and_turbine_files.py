"""WAsP's and FLORIS's files and plain tables, as people save them."""

from pathlib import Path

import numpy as np
import py_wake
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SHARED, command, needs_shared, real_turbine

import omwflo
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.turbines import TurbineOptions, read_turbine
from omwflo._4_formats.wind.climate import carried_to_hub
from omwflo._4_formats.wind_files import read_wind, sort_wind_files

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
PYWAKE, ONSHORE = Path(py_wake.__file__).parent / "examples/data", SHARED / "data/onshore"
TAB = """Mäst 1
52.1 8.5 90.0
4 1.0 0.0
10.0 20.0 30.0 40.0
5.0 500.0 250.0 0.0 100.0
10.0 500.0 500.0 400.0 400.0
15.0 0.0 250.0 600.0 500.0
"""
CURVES = """Wind speed [m/s],Power [kW],Ct [-]
3.0,0.0,0.85
8.5,1500.5,0.8
12.0,3000.0,0.5
25.0,3000.0,0.05
"""
WAYS = {
    "as it is": lambda text: text.encode(),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "Windows": lambda text: text.replace("\n", "\r").encode("cp1252"),
    "a title": lambda text: f"Exported for project 12\n\n{text}\n\n".encode("utf-8-sig"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: (
        text.replace(",", "\t") if "," in text else text.replace(" ", "\t")
    ).encode(),
}


def point(x, y, scale, height=90.0, name="GridPoint"):
    """At 100 m, and with A of 10 m/s or more, the columns touch."""
    sectors = "".join(
        f"{f:4d}{round(10 * scale) + k:4d}{210:5d}" for k, f in enumerate((100, 200, 300, 401))
    )
    head = f"{name:10}{x:10.1f}{y:10.1f}{35:8d}{height:5.1f}{scale:5.2f}{2.1:6.3f}{300:15.4f}{4:3d}"
    return head + sectors + "\n"


def grid(height=90.0):
    nodes = [(x, y) for y in (0, 400, 800) for x in (0, 400, 800, 1200)]
    return "4 3 0.0 0.0 400.0\n" + "".join(
        point(x, y, 6 + x / 400 + y / 4000, height) for x, y in nodes
    )


def wind(name, content, *others, shear=None):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    files, reading = sort_wind_files([Path(name), *others]), Reading(False)
    climate = read_wind(files, real_turbine(), Choices("resource"), reading)
    return carried_to_hub(climate, 90.0, shear, Path(name), reading).rose


def energy(rose):
    site = omwflo.Site(omwflo.Circle(400, 400, 300))
    return omwflo.assess(
        omwflo.Case(site, real_turbine(), rose, [(400, 400)], omwflo.Jensen())
    ).aep_gwh


def turbine(name, diameter=None, hub=None, density=None):
    return read_turbine(
        Path(name), TurbineOptions(diameter, hub, density), Choices("turbine"), Reading(False)
    )


@pytest.mark.parametrize("way", WAYS)
def test_a_tab_file_has_the_energy_of_its_histogram(way):
    speeds = np.arange(0.005, 15.0, 0.01)
    density = np.repeat([0.14, 0.43, 0.43], 500) / 500
    rose = wind("mast.tab", WAYS[way](TAB))
    assert energy(rose) == pytest.approx(
        8760e-9 * density @ real_turbine().power_at(speeds), rel=1e-3
    )
    assert rose.probability[230:310].sum() == pytest.approx(0.4 * 80 / 90)


def test_the_wind_is_carried_to_the_hub_by_the_shear_or_a_warning():
    lower = TAB.replace("90.0", "45.0")
    with pytest.warns(omwflo.InputWarning, match="wind at 45 m is used for hubs at 90 m"):
        wind("mast.tab", lower)
    faster = TAB.replace("4 1.0 0.0", f"4 {2**0.2} 0.0")
    assert energy(wind("mast.tab", lower, shear=0.2)) == pytest.approx(
        energy(wind("mast.tab", faster))
    )


@pytest.mark.parametrize("way", WAYS)
def test_a_resource_grid(way):
    wind_map = wind("site.wrg", WAYS[way](grid())).wind_map
    assert (wind_map.x.tolist(), wind_map.y.tolist()) == ([0, 400, 800, 1200], [0, 400, 800])
    assert wind_map.weibull_a[3, 1] == pytest.approx([9.1, 9.2, 9.3, 9.4])
    assert wind_map.probability[0, 0] == pytest.approx(np.array([100, 200, 300, 401]) / 1001)
    assert (wind_map.weibull_k == 2.1).all() and (wind_map.elevation == 35).all()


@given(st.lists(st.floats(3.0, 14.0), min_size=3, max_size=3), st.sampled_from([60.0, 100.0]))
def test_columns_that_touch_and_names_with_numbers(scales, height):
    places = [(10.0, 20.0), (333.0, 710.0), (910.0, 45.0)]
    lines = [
        point(*xy, a, height, f"WTG {k}")
        for k, (xy, a) in enumerate(zip(places, scales, strict=True))
    ]
    wind_map = wind("turbines.rsf", "".join(lines)).wind_map
    assert list(zip(wind_map.x, wind_map.y, strict=True)) == places and not wind_map.is_grid
    assert wind_map.weibull_a[:, 0] == pytest.approx(scales, abs=0.051)


def test_grids_of_two_heights_and_a_point_without_data():
    Path("high.wrg").write_text(grid(120.0).replace("  60  210", "  90  210"))
    empty = point(1200, 800, 9.2)[:72] + "   0   0    0" * 4 + "\n"
    low = grid(60.0).replace(point(1200, 800, 9.2, 60.0), empty.replace(" 90.0", " 60.0"))
    wind_map = wind("low.wrg", low, Path("high.wrg")).wind_map
    local = wind_map.at(np.zeros((1, 2)), np.array([90.0]))
    assert local["weibull_a"].values[0, 0] == pytest.approx(7.5)
    assert wind_map.coverage.area == 5 * 400**2


@pytest.mark.parametrize("way", WAYS)
def test_tables_of_wind(way):
    sectors = (
        "Sector,Direction (deg),Frequency (%),A (m/s),k\n1,0,40.5,7.5,2.1\n2,180,59.5,9.25,2.4\n"
    )
    expected = omwflo.WindRose.from_weibull([0, 180], [40.5, 59.5], [7.5, 9.25], [2.1, 2.4])
    assert energy(wind("wind.csv", WAYS[way](sectors))) == pytest.approx(energy(expected))
    power = 8760e-9 * real_turbine().power_at(np.array([6.5, 9.5]))
    rose = "ws,wd,freq_val\n6.5,0.0,0.25\n9.5,0.0,0.5\n6.5,180.0,0.25\n"
    assert energy(wind("wind.csv", WAYS[way](rose))) == pytest.approx(power.mean())
    series = "Time,WS,WS_std,WD\n01/02/2024,6.5,1,10\nx,9.5,1,200\nx,,1,20\nx,-999,1,20\n"
    with pytest.warns(omwflo.InputWarning, match="2 of 4 rows"):
        assert energy(wind("wind.csv", WAYS[way](series))) == pytest.approx(power.mean())


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", "time,ws_a,ws_b,wd\n1,5,6,20\n", "'ws_a' and 'ws_b' could each be the speed"),
        ("a.csv", "5,20\n6,30\n", "found no header"),
        (
            "a.csv",
            "sector,f,A,k\n" + "".join(f"{n},25,8,2\n" for n in range(4)),
            "numbers the sectors",
        ),
        ("a.tab", TAB.replace("600.0 ", ""), "line 7: give a speed and 4 frequencies"),
        ("a.wrg", grid()[:-20], "line 13: this is no point with 4 sectors"),
        ("a.wrg", grid() + point(0, 0, 7), "listed twice"),
    ],
)
def test_a_fault_in_the_wind_is_named(name, content, message):
    with pytest.raises(omwflo.InputError, match=f"{name}: .*{message}"):
        wind(name, content)


@pytest.mark.parametrize("way", WAYS)
def test_a_table_of_a_turbine(way):
    Path("wtg.csv").write_bytes(WAYS[way](CURVES))
    kind = turbine("wtg.csv", 100.0, 90.0)
    assert kind.power.values.tolist() == [0, 1.5005e6, 3e6, 3e6] and kind.thrust.values[2] == 0.5
    with pytest.raises(omwflo.InputError, match="add --rotor-diameter"):
        turbine("wtg.csv")


def test_a_table_may_state_its_sizes_and_leave_out_its_unit():
    Path("wtg.csv").write_text(
        "Rotor diameter (m),100\nHub height (m),90\n" + CURVES.replace(" [kW]", "")
    )
    kind = turbine("wtg.csv")
    assert (kind.rotor_diameter, kind.hub_height, kind.rated_power) == (100, 90, 3e6)


@pytest.mark.parametrize("name", ["Vestas V112-3.0 MW.wtg", "NEG-Micon-2750.wtg"])
def test_a_wtg_file_agrees_with_pywake(name):
    ours = turbine(PYWAKE / name)
    theirs = py_wake.wind_turbines.WindTurbine.from_WAsP_wtg(str(PYWAKE / name))
    speeds = np.linspace(4.0, 25.0, 50)
    assert (ours.rotor_diameter, ours.hub_height) == (theirs.diameter(), theirs.hub_height())
    assert ours.power_at(speeds) == pytest.approx(theirs.power(speeds))
    assert np.interp(speeds, ours.thrust.speeds, ours.thrust.values) == pytest.approx(
        theirs.ct(speeds)
    )


def test_the_air_density_picks_a_table():
    thin, usual = (turbine(PYWAKE / "Vestas V112-3.0 MW.wtg", density=rho) for rho in (1.0, None))
    assert thin.power_at(8.0) / usual.power_at(8.0) == pytest.approx(1.0 / 1.225, rel=0.02)


@needs_shared
def test_floriss_files_and_a_grid_make_a_system():
    Path("site.txt").write_text("0 0\n1000 0\n1000 2000\n0 2000\n")
    options = [
        "--boundary",
        "site.txt",
        "--turbines",
        3,
        "--turbine",
        ONSHORE / "floris/iea_10MW.yaml",
    ]
    for name in ("wrg_example.wrg", "wind_rose.csv"):
        given = "--resource", ONSHORE / "floris" / name, "--overwrite"
        assert command("new", "farm.yaml", *options, *given).exit_code == 0
        case = omwflo.load_case("farm.yaml")
        assert case.turbine.rated_power == pytest.approx(1e7) and omwflo.assess(case).feasible
    table = np.loadtxt(ONSHORE / "floris/wind_rose.csv", delimiter=",", skiprows=1)
    assert case.wind_rose.probability.sum(axis=0) @ case.wind_rose.speeds == pytest.approx(
        table[:, 0] @ table[:, 2]
    )
