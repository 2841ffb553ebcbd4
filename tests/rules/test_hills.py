"""Noise, flicker and slopes on a ground, and the further limits of a permit."""

import csv
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hills import AXIS, GROUND, height
from openmdao.utils.assert_utils import assert_check_partials
from permits import HOUSES, flicker, modes_of, noise, village
from scipy.spatial.distance import cdist
from small_searches import SMALL
from support import SHARED, command, farm_problem, real_turbine, referee

import omwflo
from omwflo._2_physics.shadow import SMOOTH, shadows, sun_at
from omwflo._2_physics.shutdown import stopped_minutes
from omwflo._4_search.space.space import Space

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
QUICK = {"starts": 1, "workers": 1, "sweeps": 30, "polish_iterations": 5}


def on_hills(*rules):
    return replace(village(flicker()), ground=GROUND, rules=rules)


def daily(limit=None, minutes=20, **more):
    return replace(flicker(limit), minutes_per_day=minutes, **more)


@pytest.mark.skipif(not SHARED.exists(), reason="the shared sites are absent")
def test_the_referee_agrees_on_real_hills():
    referee("permit_referee")
    judge = referee("terrain_referee")
    judge.write(".")
    assert command(*shlex.split(judge.COMMAND)[1:]).exit_code == 0
    case = omwflo.load_case("hills.yaml", rules="rules.yaml")
    modes = np.arange(16) % 4
    scored = omwflo.assess(case, modes=modes, costs=omwflo.load_costs("costs.yaml"))
    figures = scored.figures()
    roads = list(map(judge.shapely.LineString, scored.appraisal.roads.lines()))
    verdict = judge.score(case.layout, modes, roads)
    assert figures["noise_db"] == pytest.approx(verdict["noise_db"], abs=0.01)
    assert figures["flicker_hours"] == pytest.approx(verdict["flicker_hours"], abs=0.3)
    assert figures["flicker_minutes"] == pytest.approx(verdict["flicker_minutes"], abs=1.0)
    assert figures["slope_degrees"] == pytest.approx(judge.slope(case.layout), abs=1e-4)
    assert figures["road_length"] == pytest.approx(1e3 * verdict["road_km"], rel=1e-3)
    assert verdict["road_km"] < verdict["plain_road_km"]
    assert verdict["steepest_grade"] < 0.11 and not verdict["turbines_without_road"]
    flat = omwflo.assess(replace(case, rules=case.rules[1:], ground=None), modes=modes).figures()
    assert np.abs(np.subtract(flat["flicker_hours"], verdict["flicker_hours"])).max() > 5


@pytest.mark.parametrize(
    "rule",
    [
        omwflo.Slope(4),
        noise({4: 33, 10: 42}, day_limit=44, valley_correction=True),
        daily(8),
        daily(8, shutdown=True),
    ],
    ids=["slope", "noise", "flicker", "shutdown"],
)
def test_partials(rule):
    problem = farm_problem(on_hills(rule), fused=True).setup()
    problem.run_model()
    checks = problem.check_partials(
        out_stream=None, includes=["*_rule", "*shutdown"], step=1e-6, form="central"
    )
    assert checks
    assert_check_partials(checks, 1e-6, 2e-3)


def test_the_day_limit_takes_no_credit_for_modes():
    case = on_hills(noise(60, day_limit=42))
    normal, quiet = (omwflo.assess(case, modes=np.full(8, mode)).figures() for mode in (0, 3))
    assert quiet["day_noise_db"] == pytest.approx(normal["noise_db"])
    assert quiet["noise_db"] == pytest.approx(np.subtract(normal["noise_db"], 6))
    assert quiet["rule_margins"]["day_noise"] == pytest.approx(42 - max(normal["noise_db"]))
    assert "day_noise is over" in quiet["breaches"][0]


def test_a_limit_by_wind_speed_binds_at_its_worst_speed():
    """The turbine is 1 dB quieter for each m/s below 9, and so by 4 dB at 5 m/s."""
    limits = [np.nan] * 4 + [50.0]
    rule = omwflo.Noise(
        omwflo.Receptors(HOUSES, limits), {5: 30, 9: 45}, modes=modes_of(real_turbine())
    )
    case = on_hills(rule)
    loudest = np.array(omwflo.assess(case).figures()["noise_db"])
    expected = np.append(loudest[:4] - 4 - 30, loudest[4] - 50)
    assert rule.excess(omwflo.Design.of(case)) == pytest.approx(expected)
    omwflo.save_case(case, "it.yaml")
    again = omwflo.assess(omwflo.load_case("it.yaml"))
    assert again.rules["noise"].margin == pytest.approx(-expected.max())


@pytest.mark.parametrize(("depth", "added"), [(40.0, 0.0), (60.0, 3.0)])
def test_a_valley_is_warned_of_and_added_on_request(depth, added):
    """The hub is at 90 m and the ear at 4, so the ground must sag by a mean of 17.5 m."""
    profile = -depth * np.interp(AXIS, [0, 350, 700], [0, 1, 0]) * np.ones((len(AXIS), 1))
    rule = omwflo.Noise(omwflo.Receptors([(300.0, 1000.0)]), sound_power=105)
    case = replace(village(rule), layout=[(300.0, 0.0)], ground=omwflo.Ground(AXIS, AXIS, profile))
    plain = omwflo.assess(case)
    corrected = omwflo.assess(replace(case, rules=[replace(rule, valley_correction=True)]))
    difference = corrected.figures()["noise_db"][0] - plain.figures()["noise_db"][0]
    assert difference == pytest.approx(added, abs=1e-9)
    assert any("valley" in text for text in plain.remarks) == bool(added) and not corrected.remarks


def test_the_tables_follow_the_heights():
    steep = omwflo.Ground(AXIS, AXIS, 3 * GROUND.elevation)
    case = replace(on_hills(noise(), daily(30)), ground=steep)
    layout = Space.of(case).sums.loaded_layout()
    layout.reset(case.layout, case.mode_index)
    loads = layout.state.receptors.load
    exact, flat = (omwflo.assess(replace(case, ground=one)).figures() for one in (steep, None))
    assert 41.5 + 10 * np.log10(loads[:5]) == pytest.approx(exact["noise_db"], abs=0.02)
    hours = 31 * loads[5:10] - 1
    minutes = 21 * loads[10:].reshape(5, -1).max(axis=1) - 1
    assert (hours > 0.9 * np.array(exact["flicker_hours"]) - 1).all()
    assert (minutes > np.array(exact["flicker_minutes"]) - 3).all()
    assert hours.sum() > 1.2 * sum(flat["flicker_hours"])


class Glare(omwflo.ReceptorRule):
    """A user's rule: it falls with the square of the distance from the hub to the eye."""

    name = key = figure = "glare"
    receptors = omwflo.Receptors(HOUSES)
    resolution = (400, 4)

    def __init__(self, follows_ground):
        self.follows_ground = follows_ground

    def levels(self, design):
        hubs = np.column_stack([design.xy, height(*design.xy.T) + design.hub_height[0]])
        eyes = np.column_stack([HOUSES, height(*np.transpose(HOUSES))])
        return (1e4 / cdist(eyes, hubs, "sqeuclidean")).sum(axis=1)

    def gradients(self, design):
        raise NotImplementedError

    def limits(self, design):
        return np.ones(len(HOUSES))

    def influence(self, design, kind, offsets):
        raise NotImplementedError

    def influence_at(self, design, kind, offsets, heights):
        return 1e4 / ((offsets**2).sum(axis=1) + (design.hub_height[kind] - heights) ** 2)[:, None]

    def room(self, design):
        return self.limits(design), np.zeros(len(HOUSES))


@pytest.mark.parametrize("follows_ground", [True, False])
def test_a_users_rule_follows_the_ground_or_is_said_not_to(follows_ground):
    case = on_hills(rule := Glare(follows_ground))
    layout = Space.of(case).sums.loaded_layout()
    layout.reset(case.layout, case.mode_index)
    exact = pytest.approx(rule.levels(omwflo.Design.of(case)), rel=2e-3)
    assert (layout.state.receptors.load == exact) == follows_ground
    assert any("flat ground" in text for text in rule.assumptions(case)) != follows_ground


@pytest.mark.parametrize("method", ["anneal", "wec", "pg"])
def test_a_search_keeps_the_slope_and_all_limits(method):
    rules = omwflo.Slope(5), noise({4: 37, 9: 42}, day_limit=44), daily(minutes=45)
    case = on_hills(*rules)
    assert len(omwflo.assess(case).breaches) >= 2
    result = omwflo.optimize(case, method, **{"starts": 1, "workers": 1} | SMALL[method])
    assert result.feasible and result.aep_gwh > 1.05 * result.baseline.aep_gwh
    assert result.rules.keys() == {"slope", "noise", "day_noise", "flicker", "flicker_per_day"}


def test_one_stop_serves_two_houses_in_one_shadow():
    sun = sun_at(0.0, 52.0, 0.0)
    rotor = np.array([(600.0, 0.0, 100.0, 90.0)])
    stopped = []
    for houses in (1, 2):
        found = shadows(sun, np.tile((0.0, 0.0, 2.0), (houses, 1)), rotor, 2000.0, SMOOTH)
        limits = np.full((houses, 365), np.inf), np.full(houses, 480.0)
        stopped.append(stopped_minutes(sun, found, *limits, np.ones(1))[0].item())
    assert stopped == pytest.approx([found.shade.sum() / 2 - 480] * 2) and stopped[0] > 300


def test_shutdown_costs_energy_in_place_of_a_breach():
    one_house = omwflo.Flicker(omwflo.Receptors([(-300.0, 200.0)]), 8, latitude=52.0, shutdown=True)
    case = replace(on_hills(one_house), layout=[(200.0, 200.0)])
    costs = omwflo.Costs(
        discount_rate=0.0, lifetime=1, turbine_cost=0, operating_cost=0, energy_price=1e-3
    )
    figures = omwflo.assess(case, costs=costs).figures()
    (hours,) = figures["flicker_hours_without_shutdown"]
    assert figures["feasible"] and hours > 20 and figures["flicker_hours"] == [8]
    lost = figures["aep_gwh"] * (hours - 8) / 8760
    assert figures["lost_to_shutdown_gwh"] == pytest.approx(lost, rel=0.01)
    assert figures["npv"] == pytest.approx(figures["aep_gwh"] - figures["lost_to_shutdown_gwh"])


def test_a_search_sees_the_energy_that_shutdown_takes():
    """A lone turbine has no wakes, so only its shadow can move it."""
    rule = omwflo.Flicker(omwflo.Receptors([(300.0, 500.0)]), 0, latitude=52.0, shutdown=True)
    result = omwflo.optimize(replace(on_hills(rule), layout=[(300.0, 300.0)]), **QUICK)
    assert result.baseline.lost_to_shutdown_gwh > 0.1 and result.lost_to_shutdown_gwh < 0.01


def test_a_comparison_goes_by_the_energy_after_shutdown():
    """A lone turbine has the same AEP everywhere, so all its gain is in the shutdown."""
    rule = omwflo.Flicker(omwflo.Receptors([(300.0, 500.0)]), 0, latitude=52.0, shutdown=True)
    case = replace(on_hills(rule), layout=[(300.0, 300.0)])
    omwflo.save_case(case, "it.yaml")
    settings = [
        word for name in ("starts", "sweeps") for word in ("--set", f"{name}={QUICK[name]}")
    ]
    done = command(
        "compare", "it.yaml", "--methods", "anneal", "--workers", 1, "--out", "out", *settings
    )
    start = omwflo.assess(case)
    [row] = csv.DictReader(Path("out/comparison.csv").read_text().splitlines())
    gain = 100 * start.lost_to_shutdown_gwh / start.net_aep_gwh
    assert float(row["gain_percent"]) == pytest.approx(gain, rel=0.1)
    assert "AEP after shutdown" in done.output
    assert "aep_after_shutdown_gwh" in Path("out/runs.csv").read_text()
