"""A resource that varies over the site, against PyWake, finite differences and plain sums."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import openmdao.api as om
import pytest
import shapely
import windIO
import xarray as xr
from openmdao.utils.assert_utils import assert_check_totals
from pywake_reference import PyWakeFarm, parque_ficticio
from support import SHARED, assert_feasible, needs_shared, real_turbine

import omwflo
from omwflo._2_physics.farm import Farm
from omwflo.drivers._catalogue import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
WIFA = SHARED / "data/windio/wifa"
AXIS, SECTORS = np.arange(0.0, 2001.0, 100.0), np.arange(0.0, 360.0, 45.0)
FEW = [(310.0, 420.0), (730.0, 460.0), (1240.0, 380.0), (560.0, 950.0)]


def hill(**more):
    """The wind is strongest at (1500, 1500), and unknown around (1500, 700)."""
    x, y = np.meshgrid(AXIS, AXIS, indexing="ij")
    bump = np.exp(-((x - 1500) ** 2 + (y - 1500) ** 2) / 700**2)
    scale = 6.0 + (3.0 * bump[..., None]) * (1.0 + 0.2 * np.cos(np.radians(SECTORS)))
    scale[(abs(x - 1500) <= 100) & (abs(y - 700) <= 100)] = np.nan
    weights = 1.0 + (0.3 + 0.4 * bump[..., None]) * np.sin(np.radians(SECTORS))
    tables = weights / weights.sum(axis=2, keepdims=True), scale, 2.0 + 0.4 * bump[..., None]
    if "heights" in more:
        tables = [t[:, :, None] * f for t, f in zip(tables, (1, [[0.9], [1.15]], 1), strict=True)]
    return omwflo.WindMap(AXIS, AXIS, SECTORS, *tables, elevation=200 * bump, **more)


def hill_case(wind_map=None, layout=FEW, model=None):
    rose = omwflo.WindRose.from_map(wind_map or hill(), turbulence_intensity=0.09)
    site = omwflo.Site(shapely.box(0, 0, 2300, 2000))
    return omwflo.Case(site, real_turbine(), rose, layout, model or omwflo.Bastankhah2014())


def test_a_lone_turbine_has_the_integral_of_its_own_distribution():
    case, wind_map = hill_case(layout=[(1400.0, 1300.0)]), hill()
    frequency, scale, shape = (
        table[14, 13, :, None]
        for table in (wind_map.probability, wind_map.weibull_a, wind_map.weibull_k)
    )
    edges = np.linspace(0.0, 30.0, 3001)
    bins = -np.diff(np.exp(-((edges / scale) ** shape))) * frequency
    exact = 8760e-9 * bins.sum(axis=0) @ case.turbine.power_at(edges[1:] - 0.005)
    assert omwflo.assess(case).aep_gwh == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(
    "model", [omwflo.Bastankhah2014(), omwflo.Jensen(), omwflo.TurbOPark(use_effective_ws=True)]
)
def test_parque_ficticio_agrees_with_pywake(model):
    case = replace(parque_ficticio(8), wake_model=model)
    assert omwflo.assess(case).aep_gwh == pytest.approx(PyWakeFarm(case).aep(case.layout), rel=1e-4)


@pytest.mark.parametrize("mode", ["fwd", "rev"])
@pytest.mark.parametrize("blends", [False, True])
def test_totals_pass_through_the_map(blends, mode):
    turbulence = np.linspace(0.06, 0.14, len(AXIS))[:, None, None, None]
    wind_map = hill(heights=[60.0, 140.0], turbulence_intensity=turbulence, blends_sectors=blends)
    case = hill_case(wind_map, model=omwflo.Bastankhah2014(0.004, 0.38))
    problem = om.Problem(omwflo.WindFarmGroup(case=case)).setup(mode=mode)
    problem.run_model()
    inputs = ["x", "y", "hub_height", "rotor_diameter"]
    totals = problem.check_totals(
        ["aep", "wake_loss"], inputs, form="central", step=1e-4, out_stream=None
    )
    assert_check_totals(totals, 2e-6, 2e-3)
    assert Farm(case).aep_and_gradient(case.layout)[1][:, 0] == pytest.approx(
        totals["aep", "x"][f"J_{mode}"].ravel()
    )


@pytest.mark.parametrize("method", METHODS)
def test_every_method_climbs_the_hill_and_stays_on_the_map(method):
    sizes = {
        "anneal": {"sweeps": 60, "polish_iterations": 5},
        "wec": {"max_iterations": 8},
        "debo": {"last_neighborhood": 2.0},
        "gps": {"final_mesh": 1.0, "drafts": 5},
        "cmaes": {"generations": 60},
        "gagb": {"generations": 3, "gradient_runs": 2, "max_iterations": 40},
        "adremog": {"positions": 600},
        "dpa": {"iterations": 60},
    }
    case = hill_case()
    result = omwflo.optimize(case, method, starts=1, workers=1, **sizes.get(method, {}))
    assert_feasible(case, result.layout)
    assert result.layout[:, 0].max() <= 2000 + 1e-6
    assert np.abs(result.layout - (1500, 700)).max(axis=1).min() >= 200 - 1e-6
    assert np.hypot(*(result.layout - 1500).T).mean() < 550


@pytest.mark.parametrize("blends", [False, True])
@pytest.mark.parametrize("most_in_yaml", [50_000, 10])
def test_a_map_is_written_as_valid_windio_and_scores_the_same(blends, most_in_yaml, monkeypatch):
    monkeypatch.setattr("omwflo._4_formats.windio.write._MOST_IN_YAML", most_in_yaml)
    case = hill_case(hill(blends_sectors=blends))
    case = replace(case, wind_rose=replace(case.wind_rose, shear_exponent=0.2, reference_height=60))
    omwflo.save_case(case, "hill.yaml")
    windIO.validate("hill.yaml", "plant/wind_energy_system")
    assert Path("hill-wind.nc").exists() == (most_in_yaml == 10)
    omwflo.save_case(omwflo.load_case("hill.yaml"), "again.yaml")
    again = omwflo.load_case("again.yaml")
    assert omwflo.assess(again).aep_gwh == pytest.approx(omwflo.assess(case).aep_gwh, rel=1e-12)
    assert again.wind_rose.wind_map.ground_at(np.array([(1500.0, 1500.0)])) == pytest.approx(200)


@needs_shared
def test_wifas_map_agrees_with_pywake():
    folder = WIFA / "heterogeneous_wind_rose_map"
    case = omwflo.load_case(folder / "wind_energy_system/system.yaml", binning="pywake")
    with xr.open_dataset(folder / "plant_energy_resource/Stochastic_atHubHeight.nc") as file:
        assert case.wind_rose.wind_map.weibull_a == pytest.approx(file.weibull_a.values[..., :12])
    expected = PyWakeFarm(case).aep(case.layout)
    assert omwflo.assess(case).aep_gwh == pytest.approx(expected, rel=1e-4)


def test_wind_at_the_turbines_scores_them_and_cannot_move_them():
    x, y = np.transpose(FEW)
    scale = np.array([[6.0], [7.0], [8.0], [9.0]]) * np.ones(8)
    case = hill_case(omwflo.WindMap(x, y, SECTORS, 1 / 8, scale, 2.0))
    omwflo.save_case(case, "points.yaml")
    scored = omwflo.assess(omwflo.load_case("points.yaml"))
    unwaked = scored.turbine_aep_gwh / (1 - scored.turbine_wake_loss_percent / 100)
    for energy, own in zip(unwaked, scale, strict=True):
        rose = omwflo.WindRose.from_weibull(SECTORS, np.full(8, 1 / 8), own, 2.0)
        alone = replace(case, wind_rose=rose, layout=FEW[:1])
        assert energy == pytest.approx(omwflo.assess(alone).aep_gwh, rel=2e-3)
    with pytest.raises(omwflo.InputError, match="only at the turbines"):
        omwflo.optimize(case, time_limit=0.1)
