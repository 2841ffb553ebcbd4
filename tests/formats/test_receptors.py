"""A receptor's own limit and height keep their units."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from permits import HOUSES, modes_of, village
from support import real_turbine
from user_files import X, Y, farm, geojson, levels, made, said, table

import omwflo
from omwflo._4_search.space.space import Space

HOUSE = X + 1500, Y + 1000
NOISE = {"receptors": "houses.csv", "sound_power": 105, "ground": 1}
FLICKER = {"receptors": "./houses.csv", "limit": 8}


@pytest.fixture(autouse=True)
def _farm(_in_a_temporary_folder):
    made()


def houses(header, *cells):
    Path("houses.csv").write_text(table(f"x,y,{header}", [(*HOUSE, *cells)]))


def limits(case):
    return [rule.limits(omwflo.Design.of(case))[0] for rule in case.rules]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("limit", [45], [45, 8]),
        ("limit", ["45 dB(A)"], [45, 8]),
        ("limit (h/a)", [30], [np.inf, 30]),
        ("limit", ["30 h"], [np.inf, 30]),
        ("flicker limit (min)", [1800], [np.inf, 30]),
        ("shadow_limit", ["1800 min/year"], [np.inf, 30]),
        ("flicker limit (min/day)", [30], [np.inf, 8]),
        ("Day limit dB,Night limit dB", [55, 40], [40, 8]),
        ("flicker_limit_h,flicker_limit_min", [30, 1800], [np.inf, 30]),
    ],
)
def test_a_limit_goes_to_the_rule_of_its_unit(header, cells, expected):
    houses(header, *cells)
    assert limits(farm(noise=NOISE, flicker=FLICKER)) == expected
    assert limits(farm(flicker=FLICKER, noise=NOISE)) == expected[::-1]


def test_decibels_are_no_hours_even_without_a_noise_rule():
    houses("limit", "45 dB(A)")
    case = farm(flicker=FLICKER)
    assert limits(case) == [8] and "'limit' is not used" in said(case)


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("noise limit (h)", [40], "given in hours"),
        ("flicker_limit", ["45 dB"], "hours a year"),
        ("limit dB(C)", [60], "is in dB.A."),
        ("limit (m)", [500], "given in m"),
        ("flicker_limit", ["30 min/day"], "min/day"),
        ("flicker_limit_h,flicker_limit_min", [30, 30], "differ at"),
        ("height (floors)", [2], "height in metres"),
    ],
)
def test_a_unit_of_the_wrong_kind_is_refused(header, cells, message):
    houses(header, *cells)
    with pytest.raises(omwflo.InputError, match=f"houses.csv: .*{message}"):
        farm(noise=NOISE, flicker=FLICKER)


@pytest.mark.parametrize(
    ("header", "cell", "height"),
    [
        ("Z (m)", 1.5, 1.5),
        ("Height above ground", 1.5, 1.5),
        ("height (ft)", 10, 3.048),
        ("height", "10 ft", 3.048),
        ("height", "", 4),
        ("flicker_height", 1.5, 4),
        ("Z", 312, 4),
        ("Ground height", 12, 4),
    ],
)
def test_a_receptor_is_judged_at_its_own_height(header, cell, height):
    houses("name", "Mill")
    expected = levels(farm(noise=NOISE | {"height": height}))
    houses(header, cell)
    case = farm(noise=NOISE)
    assert levels(case) == pytest.approx(expected) and (repr(header) in said(case) or cell == "")
    omwflo.save_case(case, "saved.yaml")
    assert levels(omwflo.load_case("saved.yaml")) == pytest.approx(expected)


def test_a_house_without_a_place_is_named():
    geojson("houses.geojson", [("Point", [], {"name": "Clinic"}), ("Point", HOUSE, {})])
    assert "Clinic" in said(farm(noise=NOISE | {"receptors": "houses.geojson"}))


@pytest.mark.parametrize("kind", [omwflo.Noise, omwflo.Flicker])
def test_levels_and_the_searchs_tables_follow_each_height(kind):
    heights = [1.5, 40.0, np.nan, 10.0, 60.0]
    settings = {"ground": 1.0, "modes": modes_of(real_turbine())}
    settings = settings if kind is omwflo.Noise else {"latitude": 52.0}
    case = village(kind(omwflo.Receptors(HOUSES, heights=heights), 45.0, height=5.0, **settings))
    alone = [
        levels(village(kind(omwflo.Receptors([xy]), height=height, **settings)))[0]
        for xy, height in zip(HOUSES, np.nan_to_num(heights, nan=5.0), strict=True)
    ]
    assert levels(case) == pytest.approx(alone)
    design = omwflo.Design.of(case)
    moved = replace(case, layout=case.layout + np.eye(8, 2) * [0.01, 0.0])
    slopes = case.rules[0].gradients(design).by_xy[:, 0, 0]
    assert (levels(moved) - levels(case)) / 0.01 == pytest.approx(slopes, rel=0.02, abs=1e-4)
    if kind is omwflo.Noise:
        loaded = Space.of(case).sums.loaded_layout()
        loaded.reset(case.layout, case.mode_index)
        assert sorted(45 + 10 * np.log10(loaded.all_loads)) == pytest.approx(
            sorted(alone), abs=0.01
        )
