"""The table of yaw angles, and layouts for a farm that steers."""

import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import command, needs_shared, real_case, referee, rose

import omwflo

MODEL = omwflo.Bastankhah2014(superposition="linear", use_effective_ws=True)
EXACT = omwflo.Steering(direction_spread=0)
ROW = [(100.0, 100.0), (500.0, 100.0), (900.0, 100.0)]
SPEEDS = (6.1, 8.2, 9.3, 22.0)


def row(directions):
    return real_case(MODEL, layout=ROW, wind_rose=rose(directions, SPEEDS))


def scored(case, yaw, steering=None):
    return omwflo.assess(case, yaw=yaw, steering=steering).steered.aep_gwh


@pytest.mark.parametrize("direction", [270, 268, 275])
def test_the_table_beats_a_grid_of_all_angles_also_from_the_saddle(direction):
    case = row([direction])
    found = omwflo.assess(case, steering=EXACT)
    tried = itertools.product(np.linspace(-25, 25, 5), repeat=2)
    tables = (np.reshape([*pair, 0], (3, 1, 1)) * [1, 1, 1, 0] for pair in tried)
    assert found.steered.aep_gwh >= max(scored(case, one) for one in tables) > found.aep_gwh
    assert np.abs(found.steered.yaw).max() <= 25
    assert not found.steered.yaw[2].any() and not found.steered.yaw[..., 3].any()


def test_a_spread_is_a_table_that_is_read_a_little_off():
    case = row(np.arange(0, 360, 2))
    settings = omwflo.Steering(direction_spread=3, yaw_limit=20)
    robust, sharp = (
        omwflo.assess(case, steering=replace(settings, direction_spread=spread)).steered
        for spread in (3, 0)
    )
    shifts = np.arange(-4, 5)
    weights = np.exp(-0.5 * (2 * shifts / 3) ** 2)
    misread = [scored(case, np.roll(robust.yaw, shift, axis=1)) for shift in shifts]
    assert robust.aep_gwh == pytest.approx(np.average(misread, weights=weights), rel=1e-9)
    assert robust.aep_gwh_without_spread == pytest.approx(misread[4], rel=1e-12)
    assert scored(case, sharp.yaw, settings) < robust.aep_gwh < robust.aep_gwh_without_spread
    assert robust.aep_gwh_without_spread < sharp.aep_gwh
    assert np.abs(robust.yaw).max() == 20


def test_a_layout_for_steering_differs_and_steers_better():
    """Of two bad places behind a fixed turbine, one is in a wake's edge, which yaw can clear."""
    spots = [omwflo.Circle(0, 0, 1), omwflo.Circle(500, 65, 1), omwflo.Circle(1500, 0, 1)]
    wind = rose([270], SPEEDS)
    case = real_case(MODEL, site=omwflo.Site(spots), layout=[(0, 0), (1500, 0)], wind_rose=wind)
    case = replace(case, fixed=[True, False])
    budget = {"starts": 2, "sweeps": 40, "workers": 1}
    plain = omwflo.optimize(replace(case, layout=[(0, 0), (500, 65)]), **budget)
    steering = omwflo.optimize(case, steering=EXACT, **budget)
    assert plain.layout[1, 0] > 1400 and steering.layout[1, 0] < 600
    assert steering.steered.aep_gwh > omwflo.assess(plain.design, steering=EXACT).steered.aep_gwh
    assert steering.aep_gwh == omwflo.assess(steering.design).aep_gwh < plain.aep_gwh
    assert steering.design.wake_model == MODEL


@pytest.fixture
def farm():
    omwflo.save_case(row(np.arange(250, 290, 2.5)), "farm.yaml")
    return "farm.yaml"


@pytest.mark.pixels
def test_the_table_that_is_written_is_read_back(farm):
    found = json.loads(command("aep", farm, "--steer", "--json").stdout)
    [folder] = Path("results").iterdir()
    table = pd.read_csv(folder / "yaw.csv")
    assert list(table) == ["turbine", "direction", "speed", "yaw"] and table.turbine.min() == 0
    assert (folder / "yaw.png").stat().st_size > 1e4
    page = (folder / "report.html").read_text(encoding="utf-8")
    for name in ("steered_aep_gwh", "steered_aep_gwh_without_spread"):
        assert found["aep_gwh"] < found[name] and f"{found[name]:.3f}" in page
    again = json.loads(command("aep", farm, "--yaw", folder / "yaw.csv", "--json").stdout)
    assert again["steered_aep_gwh"] == found["steered_aep_gwh_without_spread"]


def test_optimize_says_what_is_lost_without_steering(farm):
    budget = "--set", "starts=1", "--set", "sweeps=20", "--set", "polish_iterations=2"
    said = command("optimize", farm, "--steer", "--turbines", 12, *budget, "--out", "out").stdout
    summary = json.loads(Path("out/summary.json").read_text())
    lost = summary["steered_aep_gwh"] - summary["aep_gwh"]
    assert lost > 0 and f"If steering is not used, it loses {lost:.3f} GWh" in said
    assert omwflo.load_case("out/system.yaml").wake_model == MODEL and Path("out/yaw.csv").exists()


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("3,270,8.2,10", [], "yaw.csv: line 2: the case has no turbine 3; count the turbines from"),
        ("0,271,8.2,10", [], "the case has no direction 271"),
        ("0,270,8,10", [], "the case has no speed 8"),
        ("0,270,8.2,260", [], "a yaw of 260° is beyond the limit of 25°"),
        ("0,270,8.2,1\n0,-90,8.2,2", [], "line 3 repeats"),
        ("0,270,8.2,left", [], "give a number"),
        ("0,270,8.2,1", ["--steer"], "leave one out"),
        ("0,270,8.2,1", ["--yaw-limit", 90], "--yaw-limit: yaw_limit is 90; give a value from 1"),
        (None, ["--direction-spread", 2], "add --steer"),
    ],
)
def test_a_wrong_table_gets_one_message(farm, rows, options, message):
    if rows:
        Path("yaw.csv").write_text(f"turbine,direction,speed,yaw\n{rows}\n")
        options = [*options, "--yaw", "yaw.csv"]
    outcome = command("aep", farm, *options)
    assert outcome.exit_code == 2 and outcome.stderr.count("Error") == 1
    assert message in outcome.stderr


def test_angles_of_the_wrong_shape_are_refused():
    with pytest.raises(omwflo.InputError, match=r"shape \(3,\); give \(3, 1, 4\)"):
        omwflo.assess(row([270]), yaw=[10, 10, 0])


@needs_shared
def test_lillgrund_gains_what_its_referee_says():
    judge = referee("yield_referee")
    judge.write("farm")
    options = "--steer", "--direction-spread", 0, "--json", "--out", "out"
    ours = json.loads(command("aep", "farm/lillgrund.yaml", *options).stdout)["steered_aep_gwh"]
    theirs = judge.aep(judge.LAYOUT, judge.read_yaw("out/yaw.csv", 48))
    assert theirs > 421.6 and ours == pytest.approx(theirs, rel=2e-4)
