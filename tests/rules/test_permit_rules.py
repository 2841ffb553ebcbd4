"""Noise, effective turbulence and flicker, against published values, PyWake and brute force."""

from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openmdao.utils.assert_utils import assert_check_partials, assert_check_totals
from permits import HOUSES, SPECTRUM, flicker, modes_of, noise, poland, turbulence, village
from support import farm_problem, needs_shared, real_turbine, referee

import omwflo
from omwflo._2_physics.sound import air_absorption
from omwflo._4_search.space.repair import place
from omwflo._4_search.space.space import Space
from omwflo._4_search.space.starts import scattered

MODES = np.array([0, 1, 2, 3, 0, 2, 1, 0])


def levels_of_one_source(**settings):
    receptors = omwflo.Receptors([(500, 0), (0, 1000), (-2000, 0)])
    rule = omwflo.Noise(receptors, **{"sound_power": SPECTRUM} | settings)
    case = replace(village(rule), layout=[(0, 0)], turbine=real_turbine(hub_height=100.0))
    return omwflo.assess(case).figures()["noise_db"], case


def test_the_check_values_of_iso_9613():
    assert levels_of_one_source()[0] == pytest.approx([39.869, 32.874, 25.071], abs=1e-3)


def test_the_interim_method_by_hand():
    per_km = np.array([0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 117.0])  # Table 2 of ISO 9613-2
    assert 1e3 * air_absorption(10, 70) == pytest.approx(per_km, abs=0.06, rel=0.015)
    distance = np.hypot([500, 1000, 2000], 96)[:, None]
    bands = SPECTRUM - 20 * np.log10(distance) - 11 - per_km * distance / 1e3 + 3
    expected = 10 * np.log10((10 ** (bands / 10)).sum(axis=1))
    assert levels_of_one_source(method="interim", ground=1)[0] == pytest.approx(expected, abs=0.06)


def test_a_total_sound_power_gets_the_generic_spectrum_and_says_so():
    levels, case = levels_of_one_source(sound_power=105)
    lai = 105 + np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -22.9])
    assert levels == pytest.approx(levels_of_one_source(sound_power=lai)[0], abs=0.03)
    assert any("generic spectrum" in text for text in case.assumptions)


def test_each_receptor_is_judged_at_its_own_loudest_speed():
    turbine, low, high = real_turbine(), SPECTRUM.copy(), SPECTRUM.copy()
    low[0], high[5] = 104, 114  # the first carries far, and the second does not
    sound = np.where(turbine.power.speeds[:, None] < 9, low, high)
    mode = replace(modes_of(turbine)[0], sound_power=sound)
    both = levels_of_one_source(sound_power=None, modes=[mode])[0]
    each = np.array([levels_of_one_source(sound_power=one)[0] for one in (low, high)])
    assert both == pytest.approx(each.max(axis=0))
    assert set(each.argmax(axis=0)) == {0, 1}


def test_the_night_has_its_share_of_the_energy():
    case, turbine = village(noise(night_share=0.25)), real_turbine()
    kinds = [
        replace(
            turbine, power=omwflo.Curve(m.speeds, m.power), thrust=omwflo.Curve(m.speeds, m.thrust)
        )
        for m in modes_of(turbine)
    ]
    day = omwflo.assess(replace(case, rules=())).turbine_aep_gwh
    night = omwflo.assess(
        replace(case, rules=(), turbine=kinds, turbine_types=MODES)
    ).turbine_aep_gwh
    scored = omwflo.assess(case, modes=MODES)
    assert scored.turbine_aep_gwh == pytest.approx(0.75 * day + 0.25 * night, rel=1e-7)
    assert scored.lost_to_modes_gwh == pytest.approx(0.25 * (day - night).sum(), rel=1e-5)
    problem = farm_problem(case).setup()
    problem["mode"] = MODES
    problem.run_model()
    assert problem["turbine_aep"] == pytest.approx(scored.turbine_aep_gwh)
    assert problem["wake_loss"] == pytest.approx(scored.wake_loss_percent)
    assert problem["noise_db"] == pytest.approx(scored.figures()["noise_db"])


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_turbulence_against_a_sum_over_fine_directions(seed):
    rng = np.random.default_rng(seed)
    rule = omwflo.Turbulence(
        "IIB", 0.09, standard_deviation=0.01, wohler_exponent=4, wind_speeds=(13, 13)
    )
    case = village(rule, mixed=True, layout=rng.uniform(0, 1400, (8, 2)))
    directions = np.arange(0.01, 360, 0.02)
    weights = case.wind_rose.probability[np.rint(directions / 10).astype(int) % 36, 3]
    expected = []
    for target in case.layout:
        added = np.zeros(len(directions))
        for (east, north), kind in zip(case.layout - target, case.type_index, strict=True):
            source = case.types[kind]
            distance = np.hypot(east, north) / source.rotor_diameter
            off = (directions - np.degrees(np.arctan2(east, north)) + 180) % 360 - 180
            thrust = np.interp(13, source.thrust.speeds, source.thrust.values)
            wake = (0 < distance < 10) * (np.abs(off) < 10.8) / (1.5 + 0.8 * distance / thrust**0.5)
            added = np.maximum(added, wake)
        effective = np.average(np.hypot(added, 0.1028) ** 4, weights=weights) ** 0.25
        expected.append(effective / (0.14 * (0.75 + 5.6 / 13)))
    assert omwflo.assess(case).figures()["turbulence_ratio"] == pytest.approx(expected, rel=1e-3)


def test_shadows_fall_away_from_the_sun_and_overlap_once():
    receptors = omwflo.Receptors([(0, 300), (0, -300), (600, 0), (1600, 0)])

    def hours(layout, latitude):
        case = replace(
            village(omwflo.Flicker(receptors, latitude=latitude, reach=1500)), layout=layout
        )
        return np.array(omwflo.assess(case).figures()["flicker_hours"])

    north, south = hours([(0, 0)], 52), hours([(0, 0)], -52)
    assert north[0] > 50 and north[1] == 0 == south[0] and south[1] > 50
    assert 5 < north[2] < 30 and north[3] == 0
    assert hours([(0, 0), (0, 0.01)], 52) == pytest.approx(north, rel=0.015)


@needs_shared
@pytest.mark.parametrize(("seed", "count"), [(0, 20), (1, 9)])
def test_the_permit_referee_agrees(seed, count):
    rng, judge = np.random.default_rng(seed), referee("permit_referee")
    space = Space.of(poland())
    xy, modes = place(space, scattered(space, rng))[:count], rng.integers(0, 7, count)
    figures = omwflo.assess(poland(), xy, modes=modes).figures()
    assert figures["noise_db"] == pytest.approx(judge.noise(xy, modes), abs=1e-3)
    assert figures["turbulence_ratio"] == pytest.approx(judge.turbulence(xy), rel=1e-3)
    assert figures["flicker_hours"] == pytest.approx(judge.flicker(xy), rel=0.02, abs=0.04)
    assert figures["aep_gwh"] == pytest.approx(
        judge.aep(xy, 0 * modes) * 2 / 3 + judge.aep(xy, modes) / 3, rel=3e-4
    )


@pytest.mark.parametrize("method", ["iso9613-2", "interim"])
def test_the_components_have_exact_partials(method):
    by_type = {"0": modes_of(real_turbine(70.0, 65.0, 1.5e6)), "1": modes_of(real_turbine())}
    rules = noise(method=method, modes=by_type), turbulence(), flicker(30)
    case = village(*rules, mixed=True, neighbours=omwflo.Neighbours([(-200.0, -100.0)]))
    problem = farm_problem(replace(case, turbine_modes=MODES)).setup()
    problem.run_model()
    checks = problem.check_partials(
        out_stream=None, includes=["*_rule", "*energy"], step=1e-6, form="central"
    )
    assert len(checks) == 4
    assert np.abs(checks["farm.flicker_rule"]["flicker_hours", "x"]["J_fwd"]).max() > 0.01
    assert_check_partials(checks, atol=2e-5, rtol=1e-4)


@pytest.mark.parametrize("options", [{"mode": "rev"}, {"mode": "fwd"}, {"matrix_free": False}])
def test_the_energy_in_quiet_modes_has_exact_totals(options):
    problem = farm_problem(
        replace(village(noise()), turbine_modes=MODES), matrix_free=options.get("matrix_free")
    )
    problem.setup(mode=options.get("mode", "auto")).run_model()
    wrt = ["x", "rotor_diameter", "hub_height", "rated_power"]
    checks = problem.check_totals(
        ["aep", "wake_loss"], wrt, out_stream=None, step=1e-5, form="central"
    )
    assert_check_totals(checks, atol=1e-6, rtol=1e-4)


def test_a_rule_without_a_limit_is_a_component_of_its_levels():
    case = village()
    problem = om.Problem()
    problem.model.add_subsystem("shade", omwflo.RuleComp(case=case, rule=case.rules[2]), ["*"])
    problem.setup().run_model()
    assert problem["flicker_hours"] == pytest.approx(omwflo.assess(case).figures()["flicker_hours"])
    assert len(problem["flicker_hours"]) == len(HOUSES)
