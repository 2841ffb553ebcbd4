"""Turbines and their sound, read as IEC 61400-11 and IEC 61400-12-1 have it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from user_files import CURVE, X, Y, farm, levels, made, said, table, trbx
from windio_system import WIND, loaded, round_trip

import omwflo

OCTAVES = 63, 125, 250, 500, 1000, 2000, 4000, 8000
WEIGHTED = np.array([86.0, 93.5, 97.0, 99.5, 99.0, 97.0, 92.0, 80.0])  # 104.9 dB(A) in all
FLAT = WEIGHTED - [-26.2, -16.1, -8.6, -3.2, 0.0, 1.2, 1.0, -1.1]  # as IEC 61672-1 tabulates it
HOUSE = {"x": [X + 1500], "y": [Y + 1100]}
CURVES = "Speed (m/s),Power (kW),Ct"
TO_HUB = np.log(100 / 0.05) / np.log(10 / 0.05)
SPEEDS, POWER, THRUST = np.transpose(CURVE)


def bands(form="LwA {} Hz", octaves=OCTAVES):
    return ",".join(map(form.format, octaves))


def with_sheet(header, rows, notes=""):
    Path("sheet.csv").write_text(notes + table(header, rows))
    return farm(noise={"receptors": HOUSE, "modes": "sheet.csv"})


def with_sound(header, cells, notes=""):
    return with_sheet(f"{CURVES},{header}", [(*row, *cells) for row in CURVE], notes)


@pytest.fixture
def right(_in_a_temporary_folder):
    made()
    return levels(farm(noise={"receptors": HOUSE, "sound_power": WEIGHTED.tolist()}))


@pytest.mark.parametrize(
    ("notes", "header", "cells"),
    [
        ("Octave levels are not A-weighted\n", bands("Lw {} Hz"), FLAT),
        ("Octave levels are unweighted\n", bands("Lw {} Hz"), FLAT),
        ("Linear interpolation is allowed\n", bands("Lw {} Hz"), WEIGHTED),
        ("", bands("Lw(Z) {} Hz"), FLAT),
        ("", bands("LwLin {} Hz"), FLAT),
        ("", bands("{} Hz dB(L)"), FLAT),
        ("", bands("Lw {} Hz (dB)") + ",LwA", [*FLAT, 104.9]),
        ("", bands("Lw {} Hz (dB)") + ",LwA", [*WEIGHTED, 104.9]),
        ("", f"{bands()},{bands('Lp {} Hz dB(A)')}", [*WEIGHTED, *WEIGHTED - 50]),
    ],
)
def test_octaves_get_the_weighting_that_they_lack(right, notes, header, cells):
    assert levels(with_sound(header, cells, notes)) == pytest.approx(right, abs=1e-6)


@pytest.mark.parametrize(
    ("notes", "header", "cells", "message"),
    [
        ("", bands("LwC {} Hz"), FLAT, "not A-weighted"),
        ("", "Lw dB(Z)", [115], "not A-weighted"),
        ("All levels are unweighted\n", bands(), FLAT, "by its notes they are not"),
        ("", f"{bands()},LwA", [*WEIGHTED, 110], "add up to -5.1 dB beside 'LwA'"),
    ],
)
def test_a_doubtful_weighting_is_refused(right, notes, header, cells, message):
    with pytest.raises(omwflo.InputError, match=message):
        with_sound(header, cells, notes)


def test_sound_for_fewer_speeds_and_octaves(right):
    rows = [(*row, *(WEIGHTED if 5 <= row[0] <= 14 else [""] * 8)) for row in CURVE]
    assert levels(with_sheet(f"{CURVES},{bands()}", rows)) == pytest.approx(right)
    case = with_sound(bands(octaves=OCTAVES[:7]), WEIGHTED[:7])
    assert levels(case) == pytest.approx(right, abs=0.01) and "8000 Hz follows" in said(case)


@pytest.mark.parametrize(
    ("notes", "speed"),
    [
        ("", "Wind speed at 10 m (m/s)"),
        ("", "Standardised wind speed"),
        ("Wind speeds refer to 10 m height\n", "Speed (m/s)"),
    ],
)
def test_standardised_speeds_are_carried_to_the_hub(notes, speed):
    rows = [(v / TO_HUB, *rest, 105) for v, *rest in CURVE]
    made(turbine=notes + table(f"{speed},Power (kW),Ct,LwA", rows))
    case = farm(noise={"receptors": HOUSE, "modes": "turbine.csv"})
    assert case.types[0].power.speeds == pytest.approx(SPEEDS)
    assert case.rules[0].modes[0].speeds == pytest.approx(SPEEDS)


def test_a_quantity_that_is_given_twice_is_compared():
    force = 0.5 * 1.225 * np.pi * 70**2 * SPEEDS**2
    header = f"{CURVES},Thrust (kN),Cp,Speed at 10 m"
    twice = np.array([THRUST * force / 1e3, 1e3 * POWER / force / SPEEDS, SPEEDS / TO_HUB]).T
    for factor, count in ((1.0, 0), (1.3, 3)):
        outcome = made(turbine=table(header, np.hstack([CURVE, factor * twice])))
        assert outcome.stderr.count("disagree") == count and "not used" not in outcome.output


def two_types():
    made()
    case = farm()
    large = replace(case.types[0], name="large")
    small = replace(large, name="small", rotor_diameter=90.0)
    omwflo.save_case(replace(case, turbine=[small, large], turbine_types=[0, 1] * 3), "farm.yaml")


def test_a_thrust_force_counts_with_the_rotor_of_its_own_type():
    two_types()
    force = THRUST * 0.5 * 1.225 * np.pi * 45**2 * SPEEDS**2 / 1e3
    rows = zip(SPEEDS, POWER, force, [105] * 7, strict=True)
    Path("sheet.csv").write_text(table("Speed (m/s),Power (kW),Thrust (kN),LwA", rows))
    case = farm(noise={"receptors": HOUSE, "modes": {"small": "sheet.csv"}, "sound_power": 100})
    assert case.rules[0].modes["small"][0].thrust == pytest.approx(THRUST)


def test_a_misspelt_type_is_refused_and_a_spare_one_is_named():
    two_types()
    with pytest.raises(omwflo.InputError, match=r"noise\.modes: .*'smal'.*'small'"):
        farm(noise={"receptors": HOUSE, "modes": {"smal": "sheet.csv"}, "sound_power": 100})
    loudness = {"small": 100, "large": 102, "huge": 110}
    assert "'huge'" in said(farm(noise={"receptors": HOUSE, "sound_power": loudness}))


@pytest.mark.parametrize("density", [1.05, 1.3])
def test_curves_and_modes_are_corrected_to_the_air_density(density):
    rows = [(mode, v, p * (1 - mode / 10), ct, 105) for mode in (0, 1) for v, p, ct in CURVE]
    sheet = table(f"Mode,{CURVES},LwA", rows)
    made("--select", "turbine.Mode=0", turbine=sheet, air_density=density)
    case = farm(noise={"receptors": HOUSE, "modes": "turbine.csv"})
    at = np.array([4.0, 6.0, 8.0, 10.5, 13.0, 24.9])
    normalised = at * (density / 1.225) ** (1 / 3)
    expected = 1e3 * np.interp(normalised, SPEEDS, POWER)
    omwflo.save_case(case, "saved.yaml")
    for normal, quiet in (one.night.turbines[0] for one in (case, omwflo.load_case("saved.yaml"))):
        assert normal.power_at(at) == pytest.approx(expected) and normal.speed_range[1] == 25.0
        assert quiet.power_at(at) == pytest.approx(0.9 * expected)
        thrust = np.interp(at, normal.thrust.speeds, normal.thrust.values)
        assert thrust[:-1] == pytest.approx(np.interp(normalised, SPEEDS, THRUST)[:-1])


def test_a_windio_density_corrects_a_power_curve_once():
    case = loaded({f"{WIND}.density": {"data": 1.0, "dims": []}})
    expected = np.interp(8 / 1.225 ** (1 / 3), [3, 12], [0, 3e6])
    assert case.types[0].power_at(8.0) == pytest.approx(expected)
    round_trip(case)
    round_trip(replace(case, turbine=replace(case.types[0], hub_height=95.0)))


def test_a_windfarmer_turbine_with_its_sound_and_its_regulation(right):
    tags = "DB63", "DB125", "DB250", "DB500", "DB1K", "DB2K", "DB4K", "DB8K"
    octaves = "".join(f"<{tag}>{db}</{tag}>" for tag, db in zip(tags, WEIGHTED, strict=True))
    sound = (
        "<TurbineNoise><IsNoiseSpecifiedInOctaveBands>true</IsNoiseSpecifiedInOctaveBands>"
        f"<TurbineNoiseOctaveBands>{octaves}</TurbineNoiseOctaveBands></TurbineNoise>"
    )
    Path("t.trbx").write_text(trbx(1.2, "Stall", sound))
    made(turbine="t.trbx", rotor_diameter=None, hub_height=None, air_density=1.08)
    case = farm(noise={"receptors": HOUSE, "modes": "t.trbx"})
    kind = case.types[0]
    assert (kind.name, kind.rotor_diameter, kind.hub_height) == ("Made up", 140, 100)
    assert kind.power_at(SPEEDS) == pytest.approx(900 * POWER)
    assert levels(case) == pytest.approx(right)
