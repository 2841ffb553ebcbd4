"""Annealing with a free number and type of turbines: moves that add, remove and exchange one."""

import itertools
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._4_search import fleets
from omwflo._4_search.context import SearchContext
from omwflo._4_search.evaluator import REJECTED, DesignVector, Score
from omwflo._4_search.fleets import Fleet
from omwflo._4_search.gradient import settle
from omwflo._4_search.space.repair import place
from omwflo._4_search.space.starts import scattered
from omwflo.drivers._annealer import Annealer, Finalists

_BEYOND_THE_BEST = 6  # counts, to each side, that show how flat the optimum is
_COOLING = 250  # sweeps, for a layout that begins anew
_QUENCH = 12  # sweeps
_LEADERS = 2  # fleets, all of whose neighbours are tried
_MOST_KEPT = 200  # fleets


class FleetSearch(NamedTuple):
    """The search for one fleet."""

    search: SearchContext
    annealer: Annealer
    finalists: Finalists

    @property
    def score(self) -> Score:
        return self.finalists.ranked[0][0] if self.finalists.ranked else REJECTED


class FleetAnnealer:
    """Keeps the best designs of each fleet. The estimate makes the moves, and the model ranks them.

    spent  the sweeps since a fleet was last tried for the first time
    """

    def __init__(
        self,
        search: SearchContext,
        make_annealer: Callable[[SearchContext], Annealer],
        hot: float,
        cold: float,
    ) -> None:
        self._search, self._make_annealer, self._hot, self._cold = search, make_annealer, hot, cold
        self._fleets: dict[Fleet, FleetSearch] = {}
        self._tried: set[Fleet] = set()
        self._is_allowed = cache(lambda fleet: fleets.is_allowed(search.problem, fleet))
        choice = search.problem.choice
        assert choice is not None
        most = (np.full(choice.counts[-1], kind) for kind in choice.types)
        self._has_capacity, self.spent = any(map(search.space.fleet_breach, most)), 0.0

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
            search = self._search.with_types(fleets.types_of(fleet), np.zeros((sum(fleet), 2)))
            annealer = self._make_annealer(search)
            self._fleets[fleet] = FleetSearch(search, annealer, Finalists(search, annealer.trial))
        return self._fleets[fleet]

    def survey(self, expired: Callable[[], bool]) -> None:
        """From the start, and with each type alone: one more or fewer, while that pays."""
        problem, start = self._search.problem, self._search.scorer.start
        order = np.argsort(problem.farm.power.type_index, kind="stable")
        modes = None if start.modes is None else start.modes[order]
        first = self._of(fleets.fleet_of(problem))
        if given := first.annealer.adopted(DesignVector(start.xy[order], start.extra, modes)):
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

    def step(self) -> None:
        """Work on one of the best fleets, or now and then on any."""
        rng, ranking = self._search.rng, self._ranking()
        if not ranking:
            self._begin_anew(fleets.fleet_of(self._search.problem))
            return
        for fleet in ranking[:_LEADERS]:
            for untried in (one for one in self._neighbours(fleet) if one not in self._tried):
                self._change(fleet, untried)
                self.spent = 0.0
                return
        rank = rng.integers(len(ranking)) if rng.random() < 0.1 else rng.geometric(0.4) - 1
        fleet, chance = ranking[min(rank, len(ranking) - 1)], rng.random()
        neighbours, own = self._neighbours(fleet), self._of(fleet)
        if chance < 0.05:
            self._begin_anew(fleet)
        elif chance < 0.45 and neighbours:
            self._change(fleet, neighbours[rng.integers(len(neighbours))])
        elif chance < 0.7 and np.count_nonzero(fleet) > 1:
            self._swap(own, fleets.types_of(fleet))
        else:
            self._reheat(own, own.finalists.designs[0])

    def score_each_count(self) -> None:
        """A layout may still break a sum rule by a little. Repair the best of each count."""
        leaders = {len(own.search.space.lower): own for own in reversed(self.ranked)}
        for own in leaders.values() if self._search.space.sums else ():
            if not self._search.budget.is_spent:
                settle(own.search.scorer, own.finalists.designs[0]._replace(modes=None))

    def _neighbours(self, fleet: Fleet) -> list[Fleet]:
        """With one turbine more or fewer, or with one or two exchanged for as many as fit."""
        found, units = [], np.eye(len(fleet), dtype=int)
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
        design, rng = own.finalists.designs[0], self._search.rng
        one = rng.integers(len(types))
        other, xy = rng.choice(np.flatnonzero(types != types[one])), design.xy.copy()
        xy[[one, other]] = xy[[other, one]]
        self.spent += _QUENCH
        placed = place(own.search.space, xy, thorough=False)
        if placed is not None and (
            swapped := own.annealer.adopted(design._replace(xy=placed, modes=None))
        ):
            own.finalists.add(own.annealer.quench(swapped))

    def _begin_anew(self, fleet: Fleet) -> None:
        own, self.spent = self._of(fleet), self.spent + _COOLING
        search = own.search
        if (
            xy := place(search.space, scattered(search.space, search.rng), thorough=False)
        ) is not None:
            search.scorer.start = search.scorer.start.at(xy)  # what a failed repair falls back on
            if design := own.annealer.cool_population(1, _COOLING, self._hot, self._cold):
                own.finalists.add(design)

    def _change(self, old: Fleet, new: Fleet) -> bool:
        """From the best design of one fleet to one of another. False if there is no room."""
        source, types = self._of(old), fleets.types_of(old)
        if new == old or not source.finalists.ranked:
            return False
        design, surplus = source.finalists.designs[0], np.subtract(old, new)
        # A turbine that gives way to another type may just as well be one in a good place.
        is_at_random = surplus.min() < 0 and self._search.rng.random() < 0.5
        temperature = 1e3 * self._hot if is_at_random else self._hot
        gone = np.concatenate(
            [
                source.annealer.least_worthy(
                    design, np.flatnonzero(types == kind), count, temperature
                )
                for kind, count in enumerate(surplus.clip(0))
            ]
        )
        added = fleets.types_of(tuple((-surplus).clip(0)))
        order = np.argsort(np.append(np.delete(types, gone), added), kind="stable")
        xy = np.vstack([np.delete(design.xy, gone, axis=0), np.full((len(added), 2), np.nan)])[
            order
        ]
        modes = (
            None
            if design.modes is None
            else np.append(np.delete(design.modes, gone), 0 * added)[order]
        )
        target = self._of(new)
        changed = target.annealer.inserted(design._replace(xy=xy, modes=modes), self._hot)
        if changed is None:
            self._begin_anew(new)
            return bool(target.finalists.ranked)
        where = np.vstack([changed.xy[np.isnan(xy[:, 0])], design.xy[gone]])[0]
        self._reheat(target, changed, where)
        return True

    def _reheat(self, own: FleetSearch, design: DesignVector, centre: Floats | None = None) -> None:
        design, spent = own.annealer.reheat_patch(design, self._hot, self._cold, centre)
        own.finalists.add(design)
        self.spent += spent
