"""Annealing with a free number and type of turbines: moves that add, remove and exchange one."""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.design import Design
from omwflo._4_search import fleets
from omwflo._4_search.clock import TimeIsUp
from omwflo._4_search.context import SearchContext
from omwflo._4_search.evaluator import REJECTED, Candidate, Score
from omwflo._4_search.fleets import Fleet
from omwflo._4_search.gradient import repair_and_score
from omwflo._4_search.space.repair import assign, place, repair
from omwflo._4_search.space.starts import scattered
from omwflo.drivers._annealer import Annealer, Finalists, Recipe, survey
from omwflo.drivers._row_annealer import annealer_for

_BEYOND_THE_BEST = 6  # counts, to each side, that show how flat the optimum is
_COOLING = 250  # sweeps, for a layout that begins anew
_QUENCH = 12  # sweeps
_LEADERS = 2  # fleets, all of whose neighbours are tried
_MOST_KEPT = 200  # fleets
_RANKING_SHARE = 0.25  # of another method's time, in which the fleets are ranked for it
_RANKING_SWEEPS = 300
_FLEETS_FOR_A_METHOD = 4


class FleetSearch(NamedTuple):
    """The search for one fleet."""

    search: SearchContext
    annealer: Annealer
    finalists: Finalists

    @property
    def score(self) -> Score:
        if self.finalists.ranked:
            return self.finalists.ranked[0][0]
        return REJECTED


class FleetAnnealer:
    """Keeps the best designs of each fleet. The estimate makes the moves, and the model ranks them.

    spent  the sweeps since a fleet was last tried for the first time
    """

    def __init__(self, search: SearchContext, recipe: Recipe) -> None:
        self._search = search
        self._recipe = recipe
        self._hot = recipe.hot
        self._fleets: dict[Fleet, FleetSearch] = {}
        self._tried: set[Fleet] = set()
        self._kept = len(fleets.kept_types(search.problem))
        self._types_of = partial(fleets.types_of, search.problem)
        self._is_allowed = cache(lambda fleet: fleets.is_allowed(search.problem, fleet))
        choice = search.problem.choice
        assert choice is not None
        most = (np.full(choice.counts[-1], kind) for kind in choice.types)
        self._has_capacity = any(map(search.space.fleet_breach, most))
        self.spent = 0.0

    @property
    def ranked(self) -> list[FleetSearch]:
        """Those that have a layout, the best first."""
        return [self._fleets[fleet] for fleet in self._ranking()]

    def _ranking(self) -> list[Fleet]:
        found = [fleet for fleet, own in self._fleets.items() if own.finalists.ranked]
        return sorted(found, key=lambda fleet: self._fleets[fleet].score)

    def _of(self, fleet: Fleet) -> FleetSearch:
        if fleet not in self._fleets:
            for worst in self._ranking()[_MOST_KEPT:]:
                del self._fleets[worst]
            self._tried.add(fleet)
            search = self._search.with_types(self._types_of(fleet), np.zeros((sum(fleet), 2)))
            annealer = annealer_for(search, self._recipe)
            self._fleets[fleet] = FleetSearch(search, annealer, Finalists(search, annealer.trial))
        return self._fleets[fleet]

    def run(self, sweeps: float, ends: float) -> None:
        """Until no new fleet has been tried for so many sweeps, or until that time."""
        budget = self._search.budget

        def expired() -> bool:
            return budget.is_spent or budget.elapsed > ends

        self._survey(expired)
        self.spent = 0.0
        while self.spent < sweeps and not expired():
            self._step()

    def _survey(self, expired: Callable[[], bool]) -> None:
        """From the start, and with each type alone: one more or fewer, while that pays."""
        problem = self._search.problem
        start = self._search.scorer.start
        order = fleets.in_fleet_order(problem, problem.farm.power.type_index)
        modes = None if start.modes is None else start.modes[order]
        first = self._of(fleets.fleet_of(problem))
        in_order = first.search.scorer.design_at(start.xy[order])._replace(modes=modes)
        if given := first.annealer.adopted(in_order):
            first.finalists.add(given)
        self._begin_anew(fleets.fleet_of(problem))
        for kind in problem.choice.types if problem.choice else ():
            if counts := fleets.allowed_counts(problem, kind):
                count = min(counts, key=lambda count: abs(count - len(start.xy)))
                self._survey_counts(kind, count, expired)

    def _survey_counts(self, kind: int, first: int, expired: Callable[[], bool]) -> None:
        def fleet(count: int) -> Fleet:
            return fleets.of_one_type(self._search.problem, kind, count)

        if not (expired() or self._of(fleet(first)).finalists.ranked):
            self._begin_anew(fleet(first))
        best = first
        for way in (1, -1):
            count = first
            while way * (count - best) < _BEYOND_THE_BEST and not expired():
                if not (
                    self._is_allowed(fleet(count + way))
                    and self._change(fleet(count), fleet(count + way))
                ):
                    break
                count += way
                best = min(best, count, key=lambda one: self._of(fleet(one)).score)

    def _step(self) -> None:
        """Work on one of the best fleets, or now and then on any."""
        rng = self._search.rng
        ranking = self._ranking()
        if not ranking:
            self._begin_anew(fleets.fleet_of(self._search.problem))
            return
        for fleet in ranking[:_LEADERS]:
            for untried in (one for one in self._neighbours(fleet) if one not in self._tried):
                self._change(fleet, untried)
                self.spent = 0.0
                return
        if rng.random() < 0.1:
            rank = int(rng.integers(len(ranking)))
        else:
            rank = rng.geometric(0.4) - 1
        fleet = ranking[min(rank, len(ranking) - 1)]
        chance = rng.random()
        neighbours = self._neighbours(fleet)
        own = self._of(fleet)
        if chance < 0.05:
            self._begin_anew(fleet)
        elif chance < 0.45 and neighbours:
            self._change(fleet, neighbours[rng.integers(len(neighbours))])
        elif chance < 0.7 and len(set(self._types_of(fleet)[self._kept :])) > 1:
            self._swap(own, self._types_of(fleet))
        else:
            self._reheat(own, own.finalists.designs[0])

    def score_each_count(self) -> None:
        """A layout may still break a sum rule by a little. Repair the best of each count."""
        leaders = {len(own.search.space.lower): own for own in reversed(self.ranked)}
        for own in leaders.values() if self._search.space.sums else ():
            if not self._search.budget.is_spent:
                repair_and_score(own.search.scorer, own.finalists.designs[0]._replace(modes=None))

    def _neighbours(self, fleet: Fleet) -> list[Fleet]:
        """With one turbine more or fewer, or with one or two exchanged for as many as fit."""
        found = []
        units = np.eye(len(fleet), dtype=int)
        changes = [*units, *-units]
        for more, fewer in itertools.permutations(units, 2):
            changes += [more - fewer, 2 * more - fewer, more - 2 * fewer]
            # As where three of one type take the capacity that two of another leave.
            changes += [3 * more - 2 * fewer, 2 * more - 3 * fewer] * self._has_capacity
        for change in changes:
            found += [other] if self._is_allowed(other := tuple((fleet + change).tolist())) else []
        return found

    def _swap(self, own: FleetSearch, types: Ints) -> None:
        """Two turbines of different types change places, if both may stand there."""
        design = own.finalists.designs[0]
        rng = self._search.rng
        one = rng.integers(self._kept, len(types))
        other = self._kept + rng.choice(np.flatnonzero(types[self._kept :] != types[one]))
        xy = design.xy.copy()
        xy[[one, other]] = xy[[other, one]]
        self.spent += _QUENCH
        placed = place(own.search.space, xy, thorough=False)
        if placed is not None and (
            swapped := own.annealer.adopted(design._replace(xy=placed, modes=None))
        ):
            own.finalists.add(own.annealer.quench(swapped))

    def _begin_anew(self, fleet: Fleet) -> None:
        own = self._of(fleet)
        self.spent = self.spent + _COOLING
        search = own.search
        points = assign(search.space, scattered(search.space, search.rng))
        if (xy := place(search.space, points, thorough=False)) is not None:
            search.scorer.start = search.scorer.start.at(xy)  # what a failed repair falls back on
            if design := own.annealer.cool_population(1, _COOLING):
                own.finalists.add(design)

    def _change(self, old: Fleet, new: Fleet) -> bool:
        """From the best design of one fleet to one of another. False if there is no room."""
        source = self._of(old)
        types = self._types_of(old)
        if new == old or not source.finalists.ranked:
            return False
        design = source.finalists.designs[0]
        surplus = np.subtract(old, new)
        # A turbine that gives way to another type may just as well be one in a good place.
        is_at_random = surplus.min() < 0 and self._search.rng.random() < 0.5
        temperature = 1e3 * self._hot if is_at_random else self._hot
        gone = np.concatenate(
            [
                source.annealer.least_worthy(
                    design,
                    self._kept + np.flatnonzero(types[self._kept :] == kind),
                    count,
                    temperature,
                )
                for kind, count in enumerate(surplus.clip(0))
            ]
        )
        added = np.repeat(np.arange(len(new)), (-surplus).clip(0))
        order = fleets.in_fleet_order(
            self._search.problem, np.append(np.delete(types, gone), added)
        )
        xy = np.vstack([np.delete(design.xy, gone, axis=0), np.full((len(added), 2), np.nan)])[
            order
        ]
        if design.modes is None:
            modes = None
        else:
            modes = np.append(np.delete(design.modes, gone), 0 * added)[order]
        target = self._of(new)
        changed = target.annealer.inserted(design._replace(xy=xy, modes=modes), self._hot)
        if changed is None:
            self._begin_anew(new)
            return bool(target.finalists.ranked)
        where = np.vstack([changed.xy[np.isnan(xy[:, 0])], design.xy[gone]])[0]
        self._reheat(target, changed, where)
        return True

    def _reheat(self, own: FleetSearch, design: Design, centre: Floats | None = None) -> None:
        design, spent = own.annealer.reheat_patch(design, centre)
        own.finalists.add(design)
        self.spent += spent


def on_the_best_fleets(
    search: SearchContext, method: Callable[..., object], *settings: Any
) -> None:
    """For a method that keeps its fleet: the annealer ranks the fleets, and it lays out the best.

    The annealer's own layouts do not count, so the result is the method's.
    """
    budget = search.budget
    search.learn_estimate()
    annealer = FleetAnnealer(search.unheard(), survey(search))
    annealer.run(_RANKING_SWEEPS, budget.elapsed + _RANKING_SHARE * budget.remaining)
    best = [own.finalists.designs[0].types for own in annealer.ranked[:_FLEETS_FOR_A_METHOD]]
    seconds = None
    if budget.limit is not None and best:
        seconds = budget.remaining / math.ceil(len(best) / budget.workers)

    def lay_out(task: SearchContext) -> None:
        own = task.with_types(best[task.index], seconds=seconds)
        xy = repair(own.space, own.problem.start.xy)
        if xy is not None:
            with suppress(TimeIsUp):
                own.scorer.start = Candidate(own.scorer.evaluate(xy), own.scorer.design_at(xy))
                method(own, *settings)
                own.scorer.score_proposal()

    search.map(lay_out, len(best))
