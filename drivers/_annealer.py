"""Annealing on the estimate: the moves from which ``AnnealDriver`` builds its runs."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._search.context import SearchContext
from omwflo._search.estimate.trial import TrialLayout
from omwflo._search.evaluator import Score
from omwflo._space.starts import scattered

_STAGES = 40  # temperatures of a cooling population
_STEERING = 0.08  # the rate at which a constraint's price follows each walk
_FINALISTS = 30
_COARSEST_TICK = 0.016  # s; on some clocks, less time than that reads as none


class Survey(NamedTuple):
    roughness: float  # the typical change in cost when a turbine of a fair layout moves a diameter
    sweeps_per_second: float


def survey(search: SearchContext) -> Survey:
    """Measure the landscape and the machine, on a random layout that is improved a little."""
    rng, movable = np.random.default_rng(0), search.space.movable
    trial = search.trial_layout(search.starts.layout_at(scattered(search.space, rng)))
    trial.walk(rng, 1, 0.0, 0.3)
    trial.reset(trial.xy)
    sweeps, started = max(3, 1500 // len(movable)), search.budget.elapsed
    trial.walk(rng, sweeps, 0.0, 0.3)
    rate = sweeps / (search.budget.elapsed - started or _COARSEST_TICK)
    trial.reset(trial.xy)
    spreads = []
    for turbine in movable[:100]:
        points = rng.normal(trial.xy[turbine], search.farm.diameter, (24, 2))
        is_open = trial.state.barred.at(points) <= 0.0
        spreads += [trial.gains(turbine, points)[is_open].std()] if is_open.any() else []
    return Survey(float(np.median(spreads or 0.0)), rate)


class Finalists:
    """The best few layouts of a run. Each new leader is proposed to the model."""

    def __init__(self, trial: TrialLayout) -> None:
        self._trial = trial
        self._ranked: list[tuple[Score, Floats]] = []

    @property
    def layouts(self) -> list[Floats]:
        """The best first."""
        return [xy for _, xy in self._ranked]

    def add(self, xy: Floats) -> None:
        self._keep([*self._ranked, (self._trial.rank(xy), xy)])
        if self.layouts[0] is xy and self._trial.propose(xy):
            self._keep([(self._trial.rank(layout), layout) for layout in self.layouts])

    def _keep(self, entries: list[tuple[Score, Floats]]) -> None:
        self._ranked = sorted(entries, key=lambda entry: entry[0])[:_FINALISTS]


class Annealer:
    """Temperatures are in units of ``roughness``. A sweep takes out each turbine about once."""

    def __init__(self, search: SearchContext, jump_share: float, roughness: float) -> None:
        self._search, self._jump_share, self._roughness = search, jump_share, roughness
        self.trial = search.trial_layout(search.starts.given.xy)

    def cool_population(self, size: int, sweeps: float, hot: float, cold: float) -> Floats:
        """Population annealing: random layouts cool together; better ones replace worse ones."""
        search = self._search
        members = [
            search.starts.layout_at(scattered(search.space, search.rng)) for _ in range(size)
        ]
        temperatures, worths = np.geomspace(hot, cold, _STAGES + 1), np.zeros(size)
        for warmer, cooler in pairwise(temperatures):
            # Boltzmann weights keep the population in equilibrium, and so keep it varied.
            weights = np.exp(
                (worths - worths.max()) * (1 / cooler - 1 / warmer) / max(self._roughness, 1e-12)
            )
            picks = np.searchsorted(
                np.cumsum(weights) / weights.sum(), (search.rng.random() + np.arange(size)) / size
            )
            members = [members[min(pick, size - 1)] for pick in picks]
            for index, xy in enumerate(members):
                members[index] = self._walk(xy, sweeps / size / _STAGES, [cooler])
                worths[index] = self.trial.total
            self.trial.steer(_STEERING)
            if search.budget.is_spent:
                break
        return self.quench(members[worths.argmax()])

    def reheat_patch(self, xy: Floats, hot: float, cold: float) -> tuple[Floats, float]:
        """Melt and cool a few neighbours, and let the rest adjust. Also gives the sweeps spent."""
        rng, movable = self._search.rng, self._search.space.movable
        size = rng.integers(min(6, len(movable)), max(min(len(movable) // 2, 30), 6) + 1)
        nearest = movable[np.argsort(np.hypot(*(xy[movable] - xy[rng.choice(movable)]).T))]
        patch, around = nearest[:size], nearest[:100]
        xy = self._walk(xy, 80, np.geomspace(1.2 * hot, 2 * cold, 8), patch)
        xy = self._walk(xy, 15, [2 * cold, 1.5 * cold, cold], around)
        xy = self.quench(xy, around)
        self.trial.steer(_STEERING)
        return xy, (80 * len(patch) + 27 * len(around)) / len(movable)

    def quench(self, xy: Floats, turbines: Ints | None = None) -> Floats:
        """Down to the nearest optimum, in short steps."""
        xy = self._walk(xy, 6, [0.02, 0.006, 0.002], turbines, steps=(0.05, 0.6), jumps=False)
        return self._walk(xy, 6, [0.0], turbines, steps=(0.02, 0.3), jumps=False)

    def _walk(
        self,
        xy: Floats,
        sweeps: float,
        temperatures: Floats | list[float],
        turbines: Ints | None = None,
        steps: tuple[float, float] = (0.3, 6.0),
        jumps: bool = True,
    ) -> Floats:
        self.trial.reset(xy)
        for temperature in np.multiply(temperatures, self._roughness):
            jump_share = self._jump_share * jumps
            self.trial.walk(
                self._search.rng,
                sweeps / len(temperatures),
                temperature,
                jump_share,
                turbines,
                steps,
            )
        return self.trial.xy.copy()
