"""The sum rules of a problem together, for one list of turbines."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.design import Design
from omwflo._3_terms.rules.kinds.sums import ReceptorRule, SumRule
from omwflo._4_search.space.loaded_layout import LoadedLayout, LoadTables
from omwflo._4_search.space.mode_choice import greedy_modes, optimal_modes


class Sums:
    """Their exact rows, the best operating modes for a layout, and its loads for quick moves.

    mode_bounds  (2, turbines): each one's lowest and highest mode. By default all are free.
    """

    def __init__(
        self, rules: Sequence[SumRule], design: Design, extent: Floats, mode_bounds: Floats | None
    ) -> None:
        self._rules, self._extent = rules, extent
        self._with_modes = [
            (rule, *rule.room(design))
            for rule in rules
            if rule.depends_on_modes and isinstance(rule, ReceptorRule)
        ]
        night = design.case.night
        self._loss_by_type = (
            night.losses(design.case.wind_rose) if night else np.zeros((len(design.case.types), 1))
        )
        self._hold(design, mode_bounds)

    def _hold(self, design: Design, mode_bounds: Floats | None) -> None:
        self._design, self.mode_loss = design, self._loss_by_type[design.types]
        if mode_bounds is not None:
            modes = np.arange(self.mode_loss.shape[1])
            self.mode_loss[
                (modes < mode_bounds[0, :, None]) | (modes > mode_bounds[1, :, None])
            ] = np.inf
        self.size = sum(int(np.isfinite(rule.limits(design)).sum()) for rule in self._rules)
        self.has_choice = bool((np.isfinite(self.mode_loss).sum(axis=1) > 1).any())

    def for_turbines(self, design: Design, mode_bounds: Floats | None) -> Self:
        """For another number of them, or other types. The tables are shared."""
        self._tables  # noqa: B018
        other = copy.copy(self)
        other._hold(design, mode_bounds)  # noqa: SLF001
        return other

    def excess(self, xy: Floats, modes: Ints) -> Floats:
        design = self._design._replace(xy=xy, modes=modes)
        return np.concatenate([rule.excess(design) for rule in self._rules])

    def jacobian(self, xy: Floats, modes: Ints) -> Floats:
        """(rows, flat layout)"""
        design = self._design._replace(xy=xy, modes=modes)
        return np.vstack([rule.partials(design).by_xy.reshape(-1, xy.size) for rule in self._rules])

    def best_modes(self, xy: Floats) -> Ints:
        """By a greedy choice, which is quick enough for every layout that is scored."""
        if not self.has_choice or not np.isfinite(xy).all():
            return self.mode_loss.argmin(axis=1)
        return greedy_modes(*self._shares_and_room(xy), self.mode_loss)

    def optimal_modes(self, xy: Floats, seconds: float) -> Ints | None:
        return (
            optimal_modes(*self._shares_and_room(xy), self.mode_loss, seconds)
            if self.has_choice
            else None
        )

    def _shares_and_room(self, xy: Floats) -> tuple[Floats, Floats]:
        """Of those rows that some choice of modes would break."""
        types, shares, rooms = (
            self._design.types,
            [np.empty((*self.mode_loss.shape, 0))],
            [np.empty(0)],
        )
        for rule, limit, background in self._with_modes:
            offsets, added = (
                rule.receptors.xy - xy[:, None],
                np.empty((len(xy), len(limit), self.mode_loss.shape[1])),
            )
            for kind in np.unique(types):
                influence = rule.influence(
                    self._design, kind, offsets[types == kind].reshape(-1, 2)
                )
                added[types == kind] = influence.reshape(-1, len(limit), influence.shape[1])
            can_break = added.max(axis=2).sum(axis=0) + background > limit
            shares.append(added[:, can_break].swapaxes(1, 2) / limit[can_break])
            rooms.append(1.0 - background[can_break] / limit[can_break])
        return np.concatenate(shares, axis=2), np.concatenate(rooms)

    @cached_property
    def _tables(self) -> LoadTables:
        return LoadTables(self._rules, self._design, self.mode_loss.shape[1], self._extent)

    def loaded_layout(self) -> LoadedLayout:
        """With no turbine placed yet."""
        return LoadedLayout(self._tables, self._design, self.mode_loss)
