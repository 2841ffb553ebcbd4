import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from support import ISLAND, L_SHAPE, assert_feasible, small_case

import omwflo
from omwflo._2_geometry.outline import outline_of, signed_distance
from omwflo._4_search.space.repair import check_capacity, repair
from omwflo._4_search.space.space import Space

seeds = st.integers(0, 2**32 - 1)


def star(rng, vertices, centre, size):
    angles = (np.arange(vertices) + rng.uniform(0, 0.4, vertices)) * 2 * np.pi / vertices
    radii = size * rng.uniform(0.4, 1.0, (vertices, 1))
    return shapely.Polygon(centre + radii * np.column_stack([np.cos(angles), np.sin(angles)]))


def random_site(seed, offset=0.0, vertices=9):
    rng = np.random.default_rng(seed)
    regions = [star(rng, vertices, offset + rng.uniform(0, 2500, 2), 1200) for _ in range(3)]
    return omwflo.Site(regions, [star(rng, 5, offset + rng.uniform(0, 2500, 2), 400)])


@given(seeds, st.sampled_from([0.0, 5.7e6]), st.sampled_from([3, 9, 150]))
def test_signed_distance_matches_shapely(seed, offset, vertices):
    site = random_site(seed, offset, vertices)
    area = shapely.union_all(site.regions).difference(site.exclusions[0])
    xy = offset + np.random.default_rng(seed).uniform(-1500, 4000, (200, 2))
    xy[:20, 1] = np.resize(shapely.get_coordinates(area)[:, 1], 20)  # level with a vertex
    expected = shapely.distance(area.boundary, shapely.points(xy))
    expected[shapely.contains_xy(area, xy)] *= -1
    distance, gradient, _ = signed_distance(outline_of(site), xy)
    assert distance == pytest.approx(expected, abs=1e-6)
    feet = shapely.points(xy - distance[:, None] * gradient)
    assert shapely.distance(area.boundary, feet).max() < 1e-5


def test_distance_to_an_assigned_region():
    outline = outline_of(omwflo.Site([L_SHAPE, ISLAND]))
    distance, _, regions = signed_distance(
        outline, np.array([(100.0, 100.0)] * 2), np.array([0, 1])
    )
    assert distance == pytest.approx([-100.0, np.hypot(800, 800)])
    assert regions.tolist() == [0, 1]


def test_whole_circles_are_exact():
    site = omwflo.Site([omwflo.Circle(10, 20, 1000)], [omwflo.Circle(510, 20, 100)])
    xy = np.array([(10 + 600, 20 + 800), (510 + 30, 20 + 40), (510, 20), (10 - 2000, 20)], float)
    distance, gradient, _ = signed_distance(outline_of(site), xy)
    assert distance == pytest.approx([0.0, 50.0, 100.0, 1000.0], abs=1e-10)
    assert gradient[[0, 1, 3]] == pytest.approx(np.array([(0.6, 0.8), (-0.6, -0.8), (-1, 0)]))


def test_gradient_on_an_edge_and_at_a_vertex_points_out():
    outline = outline_of(omwflo.Site([[(0, 0), (0, 10), (10, 10), (10, 0)]]))
    distance, gradient, _ = signed_distance(
        outline, np.array([(10.0, 4.0), (0.0, 0.0), (10.0, -3.0)])
    )
    assert distance == pytest.approx([0, 0, 3])
    assert gradient == pytest.approx(np.array([(1, 0), (-(0.5**0.5), -(0.5**0.5)), (0, -1)]))


@given(seeds)
def test_smoothed_distance_is_conservative_with_the_right_gradient(seed):
    outline, rng = outline_of(omwflo.Site([L_SHAPE])), np.random.default_rng(seed)
    xy = np.repeat(L_SHAPE, 5, axis=0) + rng.normal(0, 8, (30, 2))
    smooth, gradient, _ = signed_distance(outline, xy, smoothing=5.0)
    exact = signed_distance(outline, xy)[0]
    assert (smooth >= exact).all() and (smooth <= exact + 5.0 * np.log(2) + 1e-6).all()
    step = rng.normal(0, 1e-5, xy.shape)
    ahead, behind = (signed_distance(outline, xy + s * step, smoothing=5.0)[0] for s in (1, -1))
    assert (gradient * step).sum(axis=1) == pytest.approx((ahead - behind) / 2, abs=1e-9)


@given(
    seeds, st.integers(1, 25), st.sampled_from([0.0, 50.0, 5000.0]), st.sampled_from([0.0, 5.7e6])
)
def test_repair_makes_any_start_feasible(seed, count, scatter, offset):
    site = random_site(seed, offset)
    assume(sum(polygon.area for polygon in site.polygons) > count * 200**2 * 1.5)
    xy = offset + 1000 + np.random.default_rng(seed).normal(0, scatter, (count, 2))
    case = small_case(site=site, layout=xy)
    assert_feasible(case, repair(Space.of(case), xy))


def test_repair_leaves_a_feasible_layout_alone_and_moves_a_stray_little():
    case = small_case()
    assert (repair(Space.of(case), case.layout) == case.layout).all()
    case = omwflo.load_case("iea37-cs4")
    repaired = repair(Space.of(case), case.layout)
    assert_feasible(case, repaired)
    assert np.abs(repaired - case.layout).max() < 0.3


def test_repair_fills_a_site_almost_to_its_capacity():
    case = small_case(site=omwflo.Site(omwflo.Circle(0, 0, 1000)), layout=np.zeros((88, 2)))
    assert_feasible(case, repair(Space.of(case), case.layout))


def test_capacity_admits_a_perfect_packing_and_refuses_more():
    triangle = omwflo.Site([[(0, 0), (600, 0), (300, 300 * 3**0.5)]])  # holds exactly ten
    check_capacity(Space.of(small_case(site=triangle, layout=np.zeros((10, 2)))))
    with pytest.raises(omwflo.InputError, match="cannot hold more than 10"):
        check_capacity(Space.of(small_case(site=triangle, layout=np.zeros((11, 2)))))


def test_slight_crowding_is_mended_by_slight_moves():
    row = np.array([(200.0 + 190.0 * k, 250.0) for k in range(6)])
    case = small_case(layout=row)
    repaired = repair(Space.of(case), row, thorough=False)
    assert_feasible(case, repaired)
    assert np.abs(repaired - row).max() < 40.0
