"""Jobs that are too large for their time: many receptors, many slots and illegal starts."""

import signal
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from permits import modes_of, noise, turbulence, village
from support import counted_clock, real_turbine, small_case

import omwflo
from omwflo._0_base.deadline import is_overdue, overdue_when
from omwflo._4_search.space import relief
from omwflo._4_search.space.loaded_layout import LoadedLayout
from omwflo._4_search.space.repair import place
from omwflo._4_search.space.space import Space
from omwflo._8_commands.optimize import _saving_the_best

pytestmark = pytest.mark.filterwarnings("ignore:The search gained nothing")
COSTS = omwflo.Costs(
    discount_rate=0.07, lifetime=25, turbine_cost=4e6, operating_cost=1e5, energy_price=60.0
)


def among_houses(count=1500, limit=38.0):
    rng = np.random.default_rng(0)
    angle, away = rng.uniform(0, 2 * np.pi, count), rng.uniform(1400, 2500, count)
    houses = (750, 700) + away[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
    return village(omwflo.Noise(omwflo.Receptors(houses), limit, modes=modes_of(real_turbine(), 2)))


def test_a_working_set_is_small_holds_the_worst_receptor_and_keeps_its_loads_exact():
    case = among_houses()
    sums, modes = Space.of(case).sums, np.zeros(8, int)
    some, every = sums.loaded_layout(), sums.loaded_layout()
    some.reset(case.layout, modes)
    every.reset(case.layout, modes, watches_above=-1.0)
    assert some.watched <= 256 and every.watched == 1500
    assert some.all_loads.max() == every.all_loads.max()
    for layout in (some, every):
        layout.set_penalty(0.0, 1.0)
        layout.take_out(3)
        layout.put(3, (1200.0, 1200.0), 1.0)
    is_watched = some.all_loads > 0.0
    assert is_watched.sum() == some.watched
    np.testing.assert_allclose(some.all_loads[is_watched], every.all_loads[is_watched])
    assert some.all_loads.max() > 0.97 * every.all_loads.max()  # on another side of the site


def test_a_search_among_many_receptors_ends_at_the_limit_of_the_loudest_of_all():
    case = among_houses(limit=37.0)
    assert not omwflo.assess(case, modes=np.ones(8, int)).feasible
    result = omwflo.optimize(case, starts=1, sweeps=40, polish_iterations=0, workers=1)
    loudest = max(result.figures()["noise_db"])
    assert result.feasible and 36.5 < loudest <= 37.0 + 1e-6


def test_a_relief_makes_up_for_tables_that_miss_a_breach():
    class Louder(omwflo.Noise):
        def _influence_between(self, *arguments):
            return 0.85 * super()._influence_between(*arguments)

    plain = noise(limit=None, modes=None, sound_power=104.0)
    loudest = plain.levels(Space.of(village(plain)).design).max()
    space = Space.of(village(Louder(plain.receptors, loudest - 0.1, sound_power=104.0)))
    moved = relief.relieve(space, space.design.xy)
    assert space.sums.excess(moved, np.zeros(8, int)).max() <= 0.0


def test_the_repair_of_a_start_heeds_the_time_limit(monkeypatch):
    spent = counted_clock(monkeypatch, LoadedLayout, costs=0.05)
    result = omwflo.optimize(village(noise(30.0)), time_limit=1.0, workers=1)
    assert spent and result.search_seconds < 6.0 and not result.feasible


def test_ctrl_c_ends_that_repair_and_the_least_bad_layout_is_on_disk(monkeypatch):
    moves, move = [], relief._move

    def interrupted(*arguments):
        moves.append(signal.raise_signal(signal.SIGINT) if not moves else None)
        return move(*arguments)

    monkeypatch.setattr(relief, "_move", interrupted)
    saving = _saving_the_best(lambda state: None, Path("layout.csv"))
    result = omwflo.optimize(village(noise(30.0)), workers=1, on_progress=saving)
    assert len(moves) == 1 and result.interrupted and not result.feasible
    np.testing.assert_array_equal(omwflo.load_layout("layout.csv"), result.layout)


def test_placing_gives_up_when_it_is_overdue():
    space = Space.of(small_case(layout=np.tile([700.0, 200.0], (36, 1))))
    assert place(space, space.design.xy) is not None
    with overdue_when(lambda: False), overdue_when(lambda: True):
        assert is_overdue()
        late = place(Space.of(small_case(layout=np.zeros((60, 2)))), np.zeros((60, 2)))
    assert late is None and not is_overdue()


def test_no_more_counts_are_tried_than_the_site_holds():
    with pytest.warns(omwflo.InputWarning, match=r"cannot hold more than (\d+) .* above \1 are"):
        result = omwflo.optimize(
            small_case(), objective="npv", costs=COSTS, turbines=(1, 500), time_limit=0.0
        )
    assert result.feasible


def test_setting_up_a_rule_for_many_slots_works_out_no_derivative(monkeypatch):
    monkeypatch.setattr(omwflo.Turbulence, "gradients", None)
    case = village(turbulence())
    problem = omwflo.build_problem(case, objective="npv", costs=COSTS, turbines=(1, 500)).setup()
    problem.run_model()
    np.testing.assert_allclose(
        problem["turbulence_ratio"][:8], omwflo.assess(case).figures()["turbulence_ratio"]
    )


def test_a_count_that_does_not_fit_is_told_one_that_does():
    with pytest.raises(omwflo.InputError, match=r"found holds (\d+)") as refusal:
        omwflo.optimize(small_case(layout=np.zeros((200, 2))))
    count = int(str(refusal.value).partition("found holds ")[2].partition(".")[0])
    space = Space.of(small_case(layout=np.zeros((count, 2))))
    assert count > 30 and place(space, space.design.xy) is not None


def test_rows_that_do_not_fit_are_told_a_count_that_does():
    site = omwflo.Site([[(0, 0), (1000, 0), (1000, 1000), (0, 1000)]])
    rows = omwflo.Rows(spacing=900.0, bearings=[0.0])
    case = replace(small_case(site=site, layout=np.zeros((14, 2))), rules=[rows])
    with pytest.warns(omwflo.InputWarning, match="the best hold 10\\."):
        omwflo.optimize(case, starts=1, sweeps=5, workers=1)
