"""The sum rules of a problem together, for one list of turbines."""

import copy
from functools import cached_property, reduce
from typing import Self

import numpy as np

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._0_base.memo import remembering
from omwflo._1_case.design import Design
from omwflo._1_case.ground import elevation_at
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import TOLERANCE
from omwflo._3_terms.rules.kinds.sums import ReceptorRule
from omwflo._4_search.space.loaded_layout import LoadedLayout, LoadTables
from omwflo._4_search.space.mode_choice import greedy_modes, optimal_modes
from omwflo._4_search.space.receptor_tables import rows_of_loads

_NEGLIGIBLE = 1e-3  # of a level; any further turbine adds a little noise everywhere
_WORSENING = 1e3  # so that adding to their breach is worse than any breach of the other turbines
_TABLE_MARGIN = 1.005  # so that the given design's load is just below one
_PAIRS_AT_ONCE = 8_000  # so that their arrays stay in the processor's cache
_MISSED_LOAD = 1.03  # that a receptor is given if it is over its limit, whatever the tables say


class Sums:
    """Their exact rows, the best operating modes for a layout, and its loads for quick moves.

    mode_bounds  (2, turbines): each one's lowest and highest mode. By default all are free.
    """

    def __init__(
        self, forms: FastForms, design: Design, extent: Floats, mode_bounds: Floats | None
    ) -> None:
        self._forms = forms
        self._rules = forms.sums
        self._extent = extent
        self._with_modes = [
            (rule, *rule.room(design)) for rule in forms.at_receptors if rule.depends_on_modes
        ]
        night = design.case.night
        if night:
            self._loss_by_type = night.losses(design.case.wind_rose)
        else:
            self._loss_by_type = np.zeros((len(design.case.types), 1))
        self._hold(design, mode_bounds)
        self._allowances = [np.zeros(len(rule.limits(design))) for rule in self._rules]
        self._load_scales: tuple[Floats, Floats] | None = None
        if (design.case.move_radius == 0.0).any():
            self._allow_for_fixed_turbines()

    def _allow_for_fixed_turbines(self) -> None:
        """A limit that they break by themselves becomes the level that the given design has."""
        case = self._design.case
        is_old = np.ones(case.turbine_count, bool)
        if case.previous_layout is not None:
            is_old = ~np.isnan(case.previous_layout[:, 0])
        is_fixed = case.move_radius == 0.0
        given, fixed = (self._part_of_case(rows) for rows in (is_old, is_fixed))
        fixed = fixed._replace(modes=self.for_turbines(fixed, None).best_modes(fixed.xy))

        for index, rule in enumerate(self._rules):
            limits = rule.limits(Design.of(case))
            alone, before = np.zeros((2, len(limits)))  # their excess
            is_by_turbine = rule in self._forms.at_turbines
            alone[is_fixed if is_by_turbine else ...] = np.subtract(*rule._judged(fixed))
            before[is_old if is_by_turbine else ...] = np.subtract(*rule._judged(given))
            is_lost = alone > TOLERANCE
            self._allowances[index][is_lost] = np.maximum(
                before[is_lost], alone[is_lost] + _NEGLIGIBLE * (limits[is_lost] + alone[is_lost])
            )
        if not any(map(np.any, self._allowances)):
            return

        # The tables and the choice of modes have their own measure of the same rows.
        loads = self._loads_of(fixed, is_fixed), self._loads_of(given, is_old)
        at_receptors, at_turbines = (
            np.where(own > 1.0, 1.0 / np.maximum(np.maximum(own, its), 1.0) / _TABLE_MARGIN, 1.0)
            for own, its in zip(*loads, strict=True)
        )
        self._load_scales = at_receptors, at_turbines
        for index, (rule, limit, background) in enumerate(self._with_modes):
            added = self._influences(rule, given)[np.arange(len(given.xy)), :, given.modes]
            is_lost = self._allowances[self._rules.index(rule)] > 0.0
            raised = np.where(is_lost, np.maximum(background + added.sum(axis=0), limit), limit)
            self._with_modes[index] = rule, raised, background

    def _part_of_case(self, rows: Bools) -> Design:
        case = self._design.case
        return self._design._replace(
            xy=case.layout[rows], types=case.type_index[rows], modes=case.mode_index[rows]
        )

    def _loads_of(self, design: Design, rows: Bools) -> tuple[Floats, Floats]:
        """At the receptors, and at each of the case's turbines, of which these rows stand."""
        layout = self.for_turbines(design, None).loaded_layout()
        layout.reset(design.xy, design.modes, watches_above=-1.0)
        at_turbines = np.zeros((len(rows), layout.state.turbines.load.shape[1]))
        at_turbines[rows] = layout.state.turbines.load[: len(design.xy)]
        return layout.state.receptors.load, at_turbines

    def _hold(self, design: Design, mode_bounds: Floats | None) -> None:
        self._design = design
        self.mode_loss = self._loss_by_type[design.types]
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
        allowance = self._allowance(design)
        excess = np.concatenate([rule.excess(design) for rule in self._rules])
        return (excess - allowance) * np.where(allowance > 0.0, _WORSENING, 1.0)

    def _allowance(self, design: Design) -> Floats:
        """(rows,) The fixed turbines are the first, whatever their number is."""
        if not any(map(np.any, self._allowances)):
            return np.zeros(self.size)
        rows = []
        for rule, allowance in zip(self._rules, self._allowances, strict=True):
            binds = np.isfinite(rule.limits(design))
            rows.append(np.pad(allowance, (0, len(binds)))[: len(binds)][binds])
        return np.concatenate(rows)

    def jacobian(self, xy: Floats, modes: Ints) -> Floats:
        """(rows, flat layout)"""
        design = self._design._replace(xy=xy, modes=modes)
        rows = [rule.partials(design).by_xy.reshape(-1, xy.size) for rule in self._rules]
        return np.vstack(rows) * np.where(self._allowance(design) > 0.0, _WORSENING, 1.0)[:, None]

    @remembering(4)
    def best_modes(self, xy: Floats) -> Ints:
        """By a greedy choice, which is quick enough for every layout that is scored."""
        if not self.has_choice or not np.isfinite(xy).all():
            return self.mode_loss.argmin(axis=1)
        return greedy_modes(*self._shares_and_room(xy), self.mode_loss)

    def optimal_modes(self, xy: Floats, seconds: float) -> Ints | None:
        if self.has_choice:
            return optimal_modes(*self._shares_and_room(xy), self.mode_loss, seconds)
        return None

    def _shares_and_room(self, xy: Floats) -> tuple[Floats, Floats]:
        """Of those rows that some choice of modes would break."""
        shares = [np.empty((*self.mode_loss.shape, 0))]
        rooms = [np.empty(0)]
        for rule, limit, background in self._with_modes:
            added = self._influences(rule, self._design._replace(xy=xy))
            # This is quicker than a maximum along so short an axis.
            loudest = reduce(np.maximum, np.moveaxis(added, 2, 0))
            can_break = loudest.sum(axis=0) + background > limit
            shares.append(added[:, can_break].swapaxes(1, 2) / limit[can_break])
            rooms.append(1.0 - background[can_break] / limit[can_break])
        return np.concatenate(shares, axis=2), np.concatenate(rooms)

    def _influences(self, rule: ReceptorRule, design: Design) -> Floats:
        """(turbines, receptors, modes)"""
        places = rule.receptors.xy
        added = np.empty((len(design.xy), len(places), self.mode_loss.shape[1]))
        ground = design.case.ground
        rises = elevation_at(ground, design.xy)[:, None] - elevation_at(ground, places)
        for kind in np.unique(design.types):
            turbines = np.flatnonzero(design.types == kind)
            batches = min(1 + len(turbines) * len(places) // _PAIRS_AT_ONCE, len(turbines))
            for own in np.array_split(turbines, batches):
                offsets = (places - design.xy[own, None]).reshape(-1, 2)
                rows = np.tile(np.arange(len(places)), len(own))
                influence = rule._influence_between(design, kind, offsets, rises[own].ravel(), rows)
                added[own] = influence.reshape(len(own), len(places), -1)
            if (factors := rule._factors(design, kind, design.xy[turbines])) is not None:
                added[turbines] *= factors[..., None]
        return added

    @cached_property
    def _tables(self) -> LoadTables:
        return LoadTables(self._forms, self._design, self.mode_loss.shape[1], self._extent)

    def tighten(self, layout: LoadedLayout, xy: Floats, modes: Ints, excess: Floats) -> None:
        """Raise the loads of the receptors at which the tables have missed this exact excess."""
        sizes = [np.isfinite(rule.limits(self._design)).sum() for rule in self._rules]
        first_rows = dict(zip(self._rules, np.cumsum([0, *sizes]).tolist(), strict=False))
        layout.reset(xy, modes, watches_above=-1.0)
        at = layout.state.receptors
        rows = rows_of_loads(at, self._forms.at_receptors, self._design, first_rows)
        highest = np.zeros(len(excess))  # of a row's conditions
        np.maximum.at(highest, rows, at.load)
        is_missed = (excess > TOLERANCE) & (highest < _MISSED_LOAD)
        factors = np.where(is_missed, _MISSED_LOAD / np.maximum(highest, 0.5), 1.0)
        layout.scale(factors[rows], np.ones((0, 1)))

    def loaded_layout(self) -> LoadedLayout:
        """With no turbine placed yet."""
        layout = LoadedLayout(self._tables, self._design, self.mode_loss)
        if self._load_scales:
            layout.scale(*self._load_scales)
        return layout
