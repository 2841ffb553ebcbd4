"""Annealing in rows. The bearings are chosen by successive halving."""

import math

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case.design import Design
from omwflo._3_terms.rule import TOLERANCE
from omwflo._4_search.context import SearchContext
from omwflo._4_search.estimate.row_moves import RowFrame, each_into_rows
from omwflo._4_search.space.row_starts import Lattice, RowStarts
from omwflo.drivers._annealer import Annealer, Recipe

_FIRST_SWEEPS = 12  # for each lattice that is tried
_FIRST_SHARE = 0.4  # of the sweeps, for that
_KEPT = 0.3  # of the layouts, from one round to the next
_ATTEMPTS = 3000  # at a lattice with room for all turbines
_LEADERS = 4  # lattices, near which the later ones are drawn


class RowAnnealer(Annealer):
    """Each design carries the ``RowFrame`` that its moves keep."""

    def __init__(self, search: SearchContext, recipe: Recipe) -> None:
        super().__init__(search, recipe)
        assert search.space.rows is not None
        self._rule = search.space.rows
        self._starts = RowStarts(search.space, self._rule, search.rng)

    def _frame(self, angles: Floats) -> RowFrame:
        return RowFrame.of(angles, self._starts.spacing, self._rule.even)

    def adopted(self, design: Design) -> Design | None:
        if self._search.space.out_of_rows(design.xy) > TOLERANCE:
            return None
        return design._replace(rows=design.rows or self._frame(self._rule.angles(design.xy)))

    def cool_population(self, size: int, sweeps: float) -> Design | None:
        """Many lattices cool briefly. The best few cool again for longer, until one is left."""
        tried = self._try_lattices(max(round(_FIRST_SHARE * sweeps / _FIRST_SWEEPS), 1))
        if not tried:
            self._search.logbook.warn(
                f"No rows {self._rule.spacing:g} m apart were found that hold "
                f"{len(self.trial.xy)} turbines; the best hold {self._starts.most_placed}. Use "
                "fewer turbines, or narrower lanes."
            )
            return None
        rounds = max(math.ceil(math.log(len(tried)) / -math.log(_KEPT)), 1)
        for _ in range(rounds):
            designs = tried[: max(round(_KEPT * len(tried)), 1)]
            each = (1.0 - _FIRST_SHARE) * sweeps / rounds / len(designs)
            again = [
                max(entry, self._cooled(entry[1], each, self._recipe.hot), key=_worth)
                for entry in designs
            ]
            tried = sorted(again, key=_worth, reverse=True)
        return self.quench(tried[0][1])

    def _cooled(self, design: Design, sweeps: float, hot: float) -> tuple[float, Design]:
        stages = int(np.clip(sweeps / 2, 2, 20))
        design = self._walk(design, sweeps, np.geomspace(hot, self._recipe.cold, stages))
        return self.trial.total, design

    def _try_lattices(self, count: int) -> list[tuple[float, Design]]:
        """The best first. The later half of them are drawn near the best so far."""
        rng = self._search.rng
        budget = self._search.budget
        tried: list[tuple[float, Design, Lattice]] = []
        failures = 0
        while len(tried) < count and failures < _ATTEMPTS and not budget.is_spent:
            is_near = 2 * len(tried) >= count or (tried and failures > _ATTEMPTS // 30)
            lattice = self._starts.drawn(
                tried[rng.integers(min(len(tried), _LEADERS))][2] if is_near else None
            )
            xy = self._starts.layout_on(lattice)
            failures = failures + 1 if xy is None else 0
            if xy is not None:
                design = self._search.scorer.design_at(xy)._replace(
                    rows=self._frame(lattice.angles)
                )
                tried.append((*self._cooled(design, _FIRST_SWEEPS, self._recipe.hot / 2), lattice))
                tried.sort(key=_worth, reverse=True)
        return [entry[:2] for entry in tried]

    def _places_for(self, turbine: int, design: Design) -> Floats:
        points = super()._places_for(turbine, design).copy()
        each_into_rows(self._search.space.limits, design.rows, self.trial.xy, turbine, points)
        return points


def annealer_for(search: SearchContext, recipe: Recipe) -> Annealer:
    if search.space.rows:
        return RowAnnealer(search, recipe)
    return Annealer(search, recipe)


def _worth(entry: tuple[float, Design] | tuple[float, Design, Lattice]) -> float:
    return entry[0]
