"""Sites and roses on which other tools are reported to fail, each with every method."""

import numpy as np
import pytest
import shapely
from small_searches import SMALL
from support import L_SHAPE, assert_feasible, plain_turbine_aep, rose, small_case

import omwflo

UTM = np.array([484_178.5, 5_716_513.5])
ANGLES = np.linspace(0, 2 * np.pi, 150, endpoint=False)
WAVY = (800 + 120 * np.sin(7 * ANGLES))[:, None] * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
BOX = shapely.box(0, 0, 1200, 800)
SITES = {  # the changes to the small case, and the number of regions that result
    "UTM": ({"site": omwflo.Site(UTM + L_SHAPE), "layout": UTM + small_case().layout}, 1),
    "150 vertices": ({"site": omwflo.Site(WAVY)}, 1),
    "touching": (
        {
            "site": omwflo.Site(
                [BOX, shapely.box(1200, 0, 1600, 500), shapely.box(1600, 500, 1900, 900)]
            )
        },
        2,
    ),
    "overlapping": (
        {"site": omwflo.Site([BOX, shapely.box(900, 300, 1700, 1200), omwflo.Circle(0, 0, 300)])},
        1,
    ),
    "sliver": ({"site": omwflo.Site([BOX, [(0, 1500), (1500, 1800), (1500, 1800.01)]])}, 2),
    "cut in two": (
        {
            "site": omwflo.Site(
                BOX, [shapely.box(500, -10, 650, 900), omwflo.Circle(1200, 800, 150)]
            )
        },
        2,
    ),
    "100 directions": ({"wind_rose": rose(np.arange(100) * 3.6)}, 2),
    "two turbines": ({"layout": [(100, 100), (310, 110)]}, 2),
}


@pytest.mark.parametrize("method", SMALL)
@pytest.mark.parametrize("name", SITES)
def test_feasible_and_better(name, method):
    changes, regions = SITES[name]
    case = small_case(**changes)
    result = omwflo.optimize(case, method, starts=1, workers=1, **SMALL[method])
    assert_feasible(case, result.layout)
    assert len(result.turbines_per_region) == regions
    assert result.aep_gwh == pytest.approx(plain_turbine_aep(case, result.layout).sum(), rel=1e-8)
    assert result.aep_gwh > result.baseline.aep_gwh


def test_the_seam_between_touching_regions_is_not_a_border():
    case = small_case(site=SITES["touching"][0]["site"], layout=[(1200, 250)])
    assert omwflo.assess(case).boundary_margin_m == pytest.approx(250)
