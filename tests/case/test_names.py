"""New names continue the pattern, and old ones go to the nearest places."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from omwflo._1_case.names import NEW, continued, matched


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["T01", "T09"], ["T10", "T11"]),
        (["WEA 7 (neu)", "WEA 2 (neu)", "Mast 80"], ["WEA 8 (neu)", "WEA 9 (neu)"]),
        (["A-1-009", "A-1-010"], ["A-1-011", "A-1-012"]),
        (["Anna", "Berta"], ["New 1", "New 2"]),
    ],
)
def test_new_names_continue_the_commonest_pattern(names, expected):
    assert continued(names, 2) == expected


@given(st.lists(st.text("T01 -", min_size=1, max_size=4), max_size=8))
def test_no_new_name_is_an_old_one(names):
    new = continued(names, 3)
    assert len(set(new)) == 3 and not set(new) & set(names)


@given(st.integers(0, 999), st.integers(1, 5), st.integers(0, 2))
def test_places_are_paired_by_least_total_distance(seed, count, added):
    rng = np.random.default_rng(seed)
    old, new = rng.uniform(0, 1000, (count, 2)), rng.uniform(0, 1000, (count + added, 2))
    sources = matched(old, new)
    total = np.hypot(*(new[sources != NEW] - old[sources[sources != NEW]]).T).sum()
    orders = map(list, itertools.permutations(range(len(new)), count))
    assert total == pytest.approx(min(np.hypot(*(new[order] - old).T).sum() for order in orders))
    assert sorted(sources) == [NEW] * added + list(range(count))
