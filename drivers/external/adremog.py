"""Add-remove-move greedy, on the pre-averaged model: section 2.6 of Thomas et al."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._2_physics.preaveraged import TOO_CLOSE, PreAveragedModel
from omwflo._4_search.context import SearchContext
from omwflo._4_search.settings import Settings, setting

__all__ = ["ADREMOGSettings", "adremog"]

_TABLE_BYTES = 256_000_000  # for each worker
_PROPOSALS = 200  # near positions, and as many anywhere, among which the objective chooses


@dataclass(frozen=True, kw_only=True)
class ADREMOGSettings(Settings):
    positions: int = setting(8200, "About how many possible positions to lay out.", 10, 1_000_000)
    border_density: float = setting(
        2.0, "Positions on the border for each step of the grid.", 0.1, 100.0
    )
    rings: int = setting(64, "Distances in the pre-averaged model's polar grid.", 2, 1000)
    sectors: int = setting(360, "Bearings in that grid.", 4, 3600)
    max_sweeps: int = setting(30, "Passes of the readjustment stage.", low=0)


class Builder:
    """Builds layouts on a fixed set of positions.

    A table of all pairs of positions would take 540 MB for the paper's 8,200, and 80 GB for 10⁵.
    Its rows are interpolated when they are needed, and only the latest are kept.
    """

    def __init__(self, search: SearchContext, settings: ADREMOGSettings) -> None:
        space = search.space
        count = max(settings.positions, 20 * len(space.movable))
        step = max(
            np.sqrt(space.area.area / count), space.area.length * settings.border_density / count
        )
        by_zone = [
            np.vstack([part.grid(step, (0.5, 0.5)), part.border(step / settings.border_density)])
            for part in space.parts
        ]
        self.positions = np.vstack(by_zone)
        self._ranges = [slice(*ends) for ends in space.ranges(by_zone)[space.movable]]
        farthest = math.hypot(*np.ptp(np.vstack([*space.extent, search.starts.given.xy]), axis=0))
        self._model = PreAveragedModel(
            search.farm, space.min_spacing, farthest, settings.rings, settings.sectors
        )
        self._pairs = space.pairs
        self._row = lru_cache(_TABLE_BYTES // (8 * len(self.positions)))(self._losses_from)
        fixed = np.delete(search.starts.given.xy, space.movable, axis=0)
        self._from_fixed = np.zeros(len(self.positions))
        for point in fixed:
            self._from_fixed += self._losses_around(point)
        # What a place lacks in wind, neighbours' wakes and costs, in GWh. Cables come in later.
        trial = search.trial_layout(np.full(search.starts.given.xy.shape, np.nan))
        if (per_gwh := trial.surrogate.weight.mean()) > 0.0:
            state = trial.state
            costs = state.place_cost.at(self.positions) + state.barred.at(self.positions).clip(0.0)
            costs -= trial.surrogate.worth(space.movable[0], self.positions)
            self._from_fixed += np.minimum((costs - costs.min()) / per_gwh, TOO_CLOSE / 8)
        self._first_positions = search.rng.permutation(
            self._ranges[0].start
            + np.flatnonzero(self._from_fixed[self._ranges[0]] < TOO_CLOSE / 2)
        )
        self._max_sweeps = settings.max_sweeps

    def _losses_from(self, position: int) -> Floats:
        return self._losses_around(self.positions[position])

    def _losses_around(self, point: Floats) -> Floats:
        losses = self._model.losses(point, self.positions)
        if len(self._pairs.metrics) > 1:  # the model itself knows only the round spacing
            losses[~self._pairs.are_clear_of(point, self.positions)] = TOO_CLOSE
        return losses

    def build(self, search: SearchContext) -> Floats | None:
        """One constructive stage and its readjustment. None if the positions ran out."""
        losses = self._from_fixed.copy()
        chosen: list[int] = []
        with search.logbook.counting("lookups", len(search.space.movable) * len(self.positions)):
            for own in self._ranges:
                if losses[own].min(initial=np.inf) > TOO_CLOSE / 2:
                    return None
                first = self._first_positions[search.index % len(self._first_positions)]
                chosen.append(int(own.start + losses[own].argmin() if chosen else first))
                losses += self._row(chosen[-1])
        for _ in range(self._max_sweeps):
            with search.logbook.counting("lookups", len(chosen) * len(self.positions)):
                moved = self._readjust(chosen, losses)
            if not moved or search.budget.is_spent:
                break
        return self.positions[chosen]

    def _readjust(self, chosen: list[int], losses: Floats) -> bool:
        """Take each turbine out, and put it back at its greediest position."""
        before = chosen.copy()
        for turbine, position in enumerate(before):
            losses -= self._row(position)
            own = self._ranges[turbine]
            greediest = int(own.start + losses[own].argmin())
            if losses[greediest] < losses[position] - 1e-8:
                chosen[turbine] = greediest
            losses += self._row(chosen[turbine])
        return chosen != before


def adremog(search: SearchContext, settings: ADREMOGSettings | None = None) -> None:
    """Make many builds from random first positions, and rank them by the true objective.

    Parameters
    ----------
    search : Search
        It scores the layouts, and keeps the best.
    settings : ADREMOGSettings, optional
        The options that ``docs/methods/adremog.md`` lists.
    """
    settings = settings or ADREMOGSettings()
    search.multistart(
        partial(_one_start, builder=Builder(search, settings), settings=settings), default=200
    )


def _one_start(search: SearchContext, builder: Builder, settings: ADREMOGSettings) -> None:
    def generate() -> Floats:
        points = builder.build(search)
        if points is None:
            search.logbook.warn(
                "ADREMOG's construction ran out of positions on this crowded site, so those runs "
                "were a local search from the start instead. The method anneal suits such a site."
            )
        return search.starts.layout_at(points)

    xy = search.starts.opening(generate)
    if search.problem.maximises_aep and not np.array_equal(xy, search.starts.given.xy):
        search.scorer.evaluate(xy)
    else:
        _readjust_by_objective(search, xy, builder.positions, settings.max_sweeps)


def _readjust_by_objective(
    search: SearchContext, xy: Floats, positions: Floats, sweeps: int
) -> None:
    """For an objective that the pre-averaged model cannot judge, or a layout not of its making."""
    mover = search.mover(xy, drafting=True)
    for _ in range(sweeps):
        moved = False
        for turbine in search.space.movable:
            nearest = np.argsort(np.hypot(*(positions - mover.xy[turbine]).T))[:_PROPOSALS]
            anywhere = search.rng.integers(len(positions), size=_PROPOSALS)
            moved |= mover.improve(turbine, positions[np.append(nearest, anywhere)], shortlist=8)
        mover.submit()
        if not moved or search.budget.is_spent:
            return
