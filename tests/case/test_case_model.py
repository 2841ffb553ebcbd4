import numpy as np
import pytest
import shapely
from support import L_SHAPE, small_case

import omwflo

SQUARE = [(0, 0), (1000, 0), (1000, 1000), (0, 1000)]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: omwflo.Site([]), "regions is empty"),
        (lambda: omwflo.Site([[(0, 0), (1, 1), (0, 0)]]), r"regions\[0\] has fewer than 3"),
        (lambda: omwflo.Site([[(0, 0), (1, 1), (2, 2)]]), "no area"),
        (
            lambda: omwflo.Site([SQUARE, [(0, 0), (9, 9), (9, 0), (0, 9)]]),
            r"regions\[1\] crosses itself",
        ),
        (lambda: omwflo.Site([[(0, 0), (1, np.nan), (2, 0)]]), r"regions\[0\]\[1\]\[1\] is nan"),
        (lambda: omwflo.Site([shapely.Point(0, 0)]), "is a Point"),
        (lambda: omwflo.Site([SQUARE], [omwflo.Circle(0, 0, 5000)]), "cover all"),
        (lambda: omwflo.Circle(0, 0, -1), "radius is -1"),
        (lambda: omwflo.WindRose([0, 90], [8], [0.5, -0.1]), r"probability\[1\] is -0.1"),
        (lambda: omwflo.WindRose([0, 90], [8], [3, 4]), "sums to 7"),
        (lambda: omwflo.WindRose([0, 90], [8, 9], [0.5, 0.5]), "one row for each of the 2"),
        (lambda: omwflo.WindRose([0, "west"], [8], [0.5, 0.5]), r"directions\[1\] is 'west'"),
        (lambda: omwflo.CubicPower(3e6, 12, 11, 25), "rising order"),
        (lambda: omwflo.CubicPower(3.35, 3, 11, 25), "rated_power is 3.35.* W"),
        (lambda: small_case(layout=[(0, 0, 0)]), "one x, y row"),
        (lambda: small_case(layout=np.zeros((6000, 2))), "limit of 5,000"),
        (lambda: small_case(min_spacing=400), "rotor diameters"),
        (lambda: small_case(site=SQUARE), "give an omwflo.Site"),
    ],
)
def test_bad_values_are_refused_by_name(build, message):
    with pytest.raises(omwflo.InputError, match=message):
        build()


@pytest.mark.parametrize(
    "outline",
    [
        L_SHAPE,
        [L_SHAPE[::-1]],
        [[*L_SHAPE, L_SHAPE[0]]],
        [np.repeat(L_SHAPE, 2, axis=0)],
        shapely.Polygon(L_SHAPE),
        shapely.MultiPolygon([shapely.Polygon(L_SHAPE)]),
    ],
    ids=["bare", "clockwise", "closed", "repeated", "polygon", "multipolygon"],
)
def test_every_spelling_of_an_outline_gives_the_same_margins(outline):
    scored = omwflo.assess(small_case(site=omwflo.Site(outline)), [(100, 300), (1500, 200)])
    assert scored.boundary_margin_m == pytest.approx(-100.0)
    assert omwflo.assess(small_case(site=omwflo.Site(outline))).feasible


def test_a_rose_merges_0_and_360_and_accepts_percent():
    wind = omwflo.WindRose([360, 90, 0, -90], [8], [10, 20, 30, 40])
    assert wind.directions.tolist() == [0, 90, 270]
    assert wind.probability[:, 0] == pytest.approx([0.4, 0.2, 0.4])
