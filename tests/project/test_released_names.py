"""Whatever a release offered is still there."""

from pathlib import Path

import numpy as np
import pytest
from benchmark_objective import plant_problem
from public_names import entries
from small_searches import CASE

import omwflo


@pytest.mark.parametrize("release", ["c758e49", "960090a", "0541c0a"])
def test_each_name_member_option_and_argument(release):
    offered = (Path(__file__).parent / f"released/{release}.txt").read_text().splitlines()
    assert len(offered) > 500
    assert set(offered) - set(entries()) == set()


def test_start_is_chosen_is_the_warm_start():
    driver = omwflo.GPSDriver()
    assert not driver.start_is_chosen
    driver.start_is_chosen = True
    assert driver.options["warm_start"]


def test_known_costs_are_on_a_grid():
    model = plant_problem(CASE, None).setup().model
    (cables,), (foundations,) = model.cables.known_costs(), model.foundations.known_costs()
    assert (cables.output, cables.tree_price, cables.by_place) == ("cable_length", 1.0, None)
    prices = foundations.by_place(np.array([0.0, 750.0, 1500.0]), np.array([0.0, 1400.0]))
    assert prices.shape == (3, 2)
    assert prices[2, 0] - prices[0, 0] == pytest.approx(25 * 2e5)
