"""Effective turbulence against IEC 61400-1, summed plainly over fine directions."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import SHARED, command, needs_shared, real_turbine, small_case
from user_files import ROW, farm, levels, made, mast, said, table

import omwflo

DIRECTIONS = np.arange(0, 360, 30)
COAST = np.where(DIRECTIONS < 180, 0.07, 0.15)
LIMIT = 0.14 * (0.75 + 5.6 / 10)  # of category B at 10 m/s
AT_TEN = {"class": "B", "wind_speeds": [10, 10]}
LONE = table("x,y", ROW[:1])


def on_the_coast(**changes):
    weights = 1 + DIRECTIONS / 100
    rose = omwflo.WindRose(DIRECTIONS, [10], weights / weights.sum(), COAST)
    rules = [omwflo.Turbulence("B", wind_speeds=(10, 10))]
    fields = {"turbine": real_turbine(), "wind_rose": rose, "rules": rules}
    return small_case(**fields | changes)


def test_each_direction_enters_the_wohler_mean_with_its_own_turbulence():
    case = on_the_coast()
    angles = np.arange(0.005, 360, 0.01)
    sector = ((angles + 15) // 30 % 12).astype(int)
    thrust = np.interp(10, case.turbine.thrust.speeds, case.turbine.thrust.values)
    expected = []
    for index, own in enumerate(case.layout):
        east, north = (np.delete(case.layout, index, axis=0) - own).T
        off = (angles[:, None] - np.degrees(np.arctan2(east, north)) + 180) % 360 - 180
        distance = np.hypot(east, north) / 100
        added = (np.abs(off) < 10.8) * (distance < 10) / (1.5 + 0.8 * distance / thrust**0.5)
        total = np.hypot(added.max(axis=1), COAST[sector] * 1.256)
        expected.append(np.average(total**10, weights=case.wind_rose.probability[sector, 0]) ** 0.1)
    assert levels(case) * LIMIT == pytest.approx(expected, rel=1e-3)


def test_gradients_and_influence_know_the_sectors():
    case = on_the_coast()
    rule, design = case.rules[0], omwflo.Design.of(case)
    step = 1e-3 * np.random.default_rng(0).normal(size=(8, 2))
    ahead, behind = (rule.levels(design._replace(xy=design.xy + s)) for s in (step, -step))
    slopes = np.einsum("rtc,tc->r", rule.gradients(design).by_xy, step)
    assert (ahead - behind) / 2 == pytest.approx(slopes, rel=1e-4)
    for offset in ([300.0, 20.0], [-75.0, 300.0], [75.0, -300.0]):  # the last two span the shore
        pair = on_the_coast(layout=[(0, 0), offset])
        share = (1 + rule.influence(design, 0, np.array([offset]))) / rule.room(design)[0]
        assert share[0, 0] ** 0.1 == pytest.approx(levels(pair)[1])


@pytest.mark.parametrize(
    ("design_class", "cut_out", "highest"),
    [("IIIB", 20, 15), ("IIB", 25, 17), ("IB", 25, 20), ("IB", 18, 18), ("B", 22, 22)],
)
def test_the_speeds_follow_the_class_and_the_cut_out(design_class, cut_out, highest):
    kind = real_turbine()
    kind = replace(kind, power=kind.power.between(3, cut_out))
    rules = [omwflo.Turbulence(design_class, 0.112)]
    case = on_the_coast(turbine=kind, layout=[(0, 0)], rules=rules)
    assert levels(case) == pytest.approx(0.112 * 1.256 / (0.14 * (0.75 + 5.6 / highest)))


def test_each_type_is_held_to_its_own_class():
    types = [replace(real_turbine(), name=name) for name in "ab"]
    rules = [omwflo.Turbulence({"a": "IIIA", "b": "IC"}, 0.1, standard_deviation=0.0)]
    layout = [(0, 0), (5000, 0)]
    case = on_the_coast(turbine=types, turbine_types=[1, 0], layout=layout, rules=rules)
    limits = 0.12 * (0.75 + 5.6 / 20), 0.16 * (0.75 + 5.6 / 15)
    assert levels(case) * limits == pytest.approx([0.1, 0.1])


def test_a_mast_gives_the_mean_and_the_deviation_of_each_sector():
    def deviation(directions, speeds):
        scatter = np.random.default_rng(2).normal(0.0, 0.01, len(speeds))
        return speeds * (COAST[(directions + 15) // 30 % 12] + scatter)

    made(resource=table(*mast(12_000, **{"Speed STDev": deviation})), layout=LONE)
    expected = np.mean((COAST + 1.28 * 0.01) ** 10) ** 0.1 / LIMIT
    case = farm(turbulence=AT_TEN)
    assert levels(case) == pytest.approx(expected, rel=0.015)
    calm = replace(case, wind_rose=replace(case.wind_rose, turbulence_intensity=0.05))
    assert levels(calm) == pytest.approx(0.05 * 1.256 / LIMIT)


def test_the_deviation_wins_over_an_intensity_that_disagrees():
    columns = {"Speed SD": lambda _, v: 0.14 * v, "TI30": lambda _, v: 0.08 + 0 * v}
    assert "disagree" in made(resource=table(*mast(**columns))).stderr
    rose = farm().wind_rose
    assert np.average(rose.turbulence_intensity, weights=rose.probability) == pytest.approx(0.14)


def test_a_wti_file_beside_a_tab_file_far_below_the_hub():
    bins = "".join(f"{speed}" + " 100" * 12 + "\n" for speed in range(2, 22, 2))
    Path("m.tab").write_text("Mast\n0 0 40\n12 1 0\n" + " 8.333" * 12 + "\n" + bins)
    means = "".join(f"{v}\t" + "\t".join(map(str, 100 * COAST)) + "\n" for v in range(1, 25))
    sigmas = "".join(f"{v}" + "\t0.3" * 12 + "\n" for v in range(1, 25))
    Path("m.wti").write_text(f"#Made up\n12\n\n{means}\n#Sigma Sigma\n{sigmas}")
    outcome = made("--resource", "m.wti", resource="m.tab", layout=LONE)
    case = farm(turbulence=AT_TEN)
    assert levels(case) == pytest.approx(np.mean((COAST + 1.28 * 0.03) ** 10) ** 0.1 / LIMIT)
    assert all("measured at 40 m holds far above" in text for text in (outcome.stderr, said(case)))


@needs_shared
def test_the_hawaii_files_as_they_are():
    hawaii = SHARED / "data/onshore/hawaii"
    turbine = hawaii / "Turbine types/Hawaii 2.0 MW.trbx"
    made(
        *("--resource", hawaii / "Tab and wti files/M3_100.wti"),
        resource=hawaii / "Tab and wti files/M3_100m.tab",
        boundary=hawaii / "Buildable area/Boundary.shp",
        layout=hawaii / "Turbines/My wind farm.shp",
        turbine=turbine,
        rotor_diameter=None,
        hub_height=None,
        crs=None,
    )
    houses = str(hawaii / "Receptors/Receptors.shp")
    case = farm(noise={"receptors": houses, "modes": str(turbine)}, turbulence={"class": "IIA"})
    assert (case.types[0].rotor_diameter, case.types[0].rated_power) == (80, 2.001e6)
    assert case.rules[0].modes[0].sound_power[0, 3] == 101.62
    assert (
        "turbulence_ratio" in command("aep", "farm.yaml", "--rules", "rules.yaml", "--json").stdout
    )
