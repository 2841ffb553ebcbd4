"""Several farms, neighbours, the reference plants, and a wake model of the user's own."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pytest
import shapely
import windIO
from pywake_reference import PyWakeFarm
from support import PLANTS, SHARED, command, needs_shared, real_case, real_turbine, rose, small_case

import omwflo
from omwflo._2_physics.farm import Farm
from omwflo.drivers._catalogue import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
WIFA = SHARED / "data/windio/wifa"
HALVES = shapely.box(0, 0, 500, 900), shapely.box(500, 0, 2000, 900)


def two_farms():
    """The crowded one would gladly spread into the other."""
    zones = [
        omwflo.Zone(name, omwflo.Site(half), count)
        for name, half, count in zip(("West", "East"), HALVES, (6, 2), strict=True)
    ]
    layout = [(x, y) for x in (100, 400) for y in (100, 400, 700)] + [(800, 200), (1100, 220)]
    return real_case(omwflo.Jensen(), site=omwflo.Site(HALVES), zones=zones, layout=layout)


@pytest.mark.parametrize("method", METHODS)
def test_each_farm_keeps_its_zone_where_zones_touch(method):
    result = omwflo.optimize(two_farms(), method, time_limit=0.4, workers=1)
    assert result.feasible
    assert result.layout[:6, 0].max() <= 500 + 1e-6 and result.layout[6:, 0].min() >= 500 - 1e-6


def test_one_farm_of_two_has_the_other_as_its_neighbour():
    whole = two_farms()
    omwflo.save_case(whole, "two.yaml")
    windIO.validate("two.yaml", "plant/wind_energy_system")
    figures = json.loads(command("aep", "two.yaml", "--farm", "East", "--json").stdout)
    together = omwflo.assess(whole).turbine_aep_gwh
    west, east = (
        omwflo.assess(replace(whole, zones=(), layout=xy)).aep_gwh
        for xy in np.split(whole.layout, [6])
    )
    assert figures["aep_gwh"] == pytest.approx(together[6:].sum())
    assert figures["lost_to_neighbours_gwh"] == pytest.approx(east - together[6:].sum())
    assert figures["taken_from_neighbours_gwh"] == pytest.approx(west - together[:6].sum())


def test_neighbours_of_their_own_type_cast_wakes_and_keep_their_distance():
    large, xy = real_turbine(140.0, 110.0, 6e6), np.array([(-100.0, 300.0), (1500.0, 200.0)])
    case = real_case(omwflo.Bastankhah2014(), neighbours=omwflo.Neighbours(xy, large))
    both = replace(
        case,
        neighbours=None,
        turbine=[case.turbine, large],
        turbine_types=[0] * 8 + [1] * 2,
        layout=np.vstack([case.layout, xy]),
    )
    pywake = PyWakeFarm(both)
    expected = pywake.model(*both.layout.T, **pywake.arguments).aep().sum(["wd", "ws"]).values[:8]
    assert omwflo.assess(case).turbine_aep_gwh == pytest.approx(expected, rel=1e-6)
    layout = omwflo.optimize(case, starts=1, sweeps=40).layout
    assert np.linalg.norm(layout[:, None] - xy, axis=2).min() >= 2 * 140 - 1e-6


def test_a_grid_of_turbines_keeps_clear_of_given_neighbours():
    omwflo.save_case(real_case(omwflo.Jensen()), "farm.yaml")
    grid = omwflo.load_case("farm.yaml", turbines=5).layout
    case = omwflo.load_case("farm.yaml", turbines=5, neighbours=omwflo.Neighbours(grid[:2] + 10.0))
    assert omwflo.assess(case).feasible
    with pytest.raises(omwflo.InputError, match="neighbours"):
        omwflo.load_case("farm.yaml", neighbours=grid)


def test_wakes_that_end_sooner_on_a_fine_rose_change_no_turbine_s_energy():
    case = real_case(
        omwflo.Bastankhah2014(), wind_rose=rose(np.arange(360), (5.3, 7.7, 10.4, 13.1))
    )
    pywake = PyWakeFarm(case)
    expected = pywake.model(*case.layout.T, **pywake.arguments).aep().sum(["wd", "ws"]).values
    assert omwflo.assess(case).turbine_aep_gwh == pytest.approx(expected, rel=5e-7)


@needs_shared
@pytest.mark.parametrize(
    ("name", "published"), [("iea-740-10", 3426.902), ("iea-2200-22", 10491.799)]
)
def test_a_reference_plant_opens_scores_as_published_and_is_written_back(name, published):
    path, options = PLANTS[name]
    plain, case = omwflo.load_case(path), omwflo.load_case(path, **options)
    assert omwflo.assess(case).aep_gwh == pytest.approx(published, rel=1e-6)
    omwflo.save_case(replace(plain, seabed=None), "plant.yaml")
    again = omwflo.load_case("plant.yaml")
    assert omwflo.assess(again).aep_gwh == pytest.approx(omwflo.assess(plain).aep_gwh, rel=1e-12)
    assert again.substations.tolist() == plain.substations.tolist()


@needs_shared
@pytest.mark.parametrize(
    "file",
    [
        "simple_wind_rose/wind_energy_system/system.yaml",
        "KUL_LES/wind_energy_system/system_pywake.yaml",
        "HR1/wind_energy_system.yaml",
    ],
)
def test_wifas_plants_open_and_agree_with_pywake(file):
    assert bool(omwflo.load_case(WIFA / file).wake_model.blockage) == ("HR1" in file)
    case = omwflo.load_case(WIFA / file, blockage="none")
    kind, wind = case.turbine, case.wind_rose
    speeds = np.union1d(kind.power.speeds, kind.thrust.speeds)  # PyWake wants one table for both
    curves = (
        omwflo.Curve(speeds, np.interp(speeds, c.speeds, c.values, 0, 0))
        for c in (kind.power, kind.thrust)
    )
    case = replace(
        case,
        turbine=omwflo.Turbine(kind.rotor_diameter, kind.hub_height, *curves),
        wind_rose=wind.refined(12),
        layout=case.layout[:30],
    )
    assert omwflo.assess(case).aep_gwh == pytest.approx(PyWakeFarm(case).aep(case.layout), rel=1e-5)


@dataclass(frozen=True)
class Parabola(omwflo.WakeModel):
    def deficit(self, wake):
        radius = 0.6 + 0.1 * wake.down
        return 0.2 * wake.thrust / radius**2 * np.maximum(1 - (wake.radial / radius) ** 2, 0) ** 2


def test_a_users_formula_gives_its_own_deficit_and_its_derivatives():
    case = real_case(Parabola(), layout=[(100.0, 100.0), (600.0, 140.0)])
    case = replace(case, wind_rose=omwflo.WindRose([270.0], [8.0], [1.0]))
    thrust = np.interp(8.0, case.turbine.thrust.speeds, case.turbine.thrust.values)
    deficit = 0.2 * thrust / 1.1**2 * (1 - (0.4 / 1.1) ** 2) ** 2
    expected = 8760e-9 * case.turbine.power_at(np.array([8.0, 8.0 * (1 - deficit)]))
    assert omwflo.assess(case).turbine_aep_gwh == pytest.approx(expected)
    farm, steps = Farm(case), 1e-4 * np.eye(4).reshape(4, 2, 2)
    differences = [(farm.aep(case.layout + s) - farm.aep(case.layout - s)) / 2e-4 for s in steps]
    assert farm.aep_and_gradient(case.layout)[1].ravel() == pytest.approx(differences, rel=1e-5)


def test_a_formula_that_cannot_be_compiled_is_told_what_to_use():
    class Branching(omwflo.WakeModel):
        def deficit(self, wake):
            return 0.1 if wake.radial < 1.0 else 0.0

    with pytest.raises(omwflo.InputError, match=r"Branching.deficit: .*np.where"):
        real_case(Branching())


def test_a_gain_that_hides_between_directions_is_reported():
    case = small_case(wind_rose=rose([0.0, 90.0, 180.0, 270.0]))
    with pytest.warns(omwflo.InputWarning, match="directions that the search has not seen"):
        result = omwflo.optimize(case, starts=1, sweeps=50)
    fine = replace(case, wind_rose=case.wind_rose.refined(720))
    gain = omwflo.assess(fine, result.layout).aep_gwh - omwflo.assess(fine).aep_gwh
    assert result.unseen_gain_gwh == pytest.approx(gain, rel=0.01)
    assert not omwflo.optimize(fine, starts=1, sweeps=50).warnings


def test_hiding_between_directions_is_warned_of_whatever_the_start():
    case = small_case(wind_rose=rose(np.arange(0.0, 360.0, 45.0)), layout=[(0, 0)] * 8)
    with pytest.warns(omwflo.InputWarning, match="hide between"):
        result = omwflo.optimize(case, starts=1, sweeps=50)
    fine = replace(case, wind_rose=case.wind_rose.refined(720))
    assert result.unseen_aep_gwh == pytest.approx(
        omwflo.assess(fine, result.layout).aep_gwh, rel=1e-3
    )
