"""Annealing on the wake screen: the moves from which ``AnnealDriver`` builds its runs."""

import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._geometry.starts import scattered
from omwflo._search.estimate.metropolis import Proposals, metropolis
from omwflo._search.search import Search

_TRIALS = 12  # for each time that a turbine is taken out, which costs about three
_STAGES = 40  # temperatures of a cooling population
_PAIRS_PER_CALL = 50_000  # keeps a call of the kernel to about 20 ms


class Survey(NamedTuple):
    roughness: float  # GWh: the typical change when a turbine of a fair layout moves by a diameter
    sweeps_per_second: float


def survey(search: Search) -> Survey:
    """Measure the landscape and the machine, on a random layout that is improved a little."""
    search = copy.copy(search)
    search.rng = np.random.default_rng(0)
    annealer, movable = Annealer(search, jump_share=0.3, roughness=0.0), search.space.movable
    xy = annealer.walk(search.starts.layout_at(scattered(search.space, search.rng)), 1, [0.0])
    sweeps, started = max(3, 1500 // len(movable)), search.budget.elapsed
    xy = annealer.walk(xy, sweeps, [0.0])
    rate = sweeps / (search.budget.elapsed - started)
    screen, spreads = search.farm.screen(xy), []
    for turbine in movable[:100]:
        screen.take_out(turbine)
        spreads.append(
            screen.worth(
                turbine, search.rng.normal(xy[turbine], search.farm.diameter, (24, 2))
            ).std()
        )
        screen.put(turbine, xy[turbine])
    return Survey(float(np.median(spreads)), rate)


class Annealer:
    """Temperatures are in units of ``roughness``. A sweep takes out each turbine about once."""

    def __init__(self, search: Search, jump_share: float, roughness: float) -> None:
        self._search, self._jump_share, self._roughness = search, jump_share, roughness
        self._screen = search.farm.screen(search.start)

    def cool_population(self, size: int, sweeps: float, hot: float, cold: float) -> Floats:
        """Population annealing: random layouts cool together; better ones replace worse ones."""
        search = self._search
        members = [
            search.starts.layout_at(scattered(search.space, search.rng)) for _ in range(size)
        ]
        temperatures, energies = np.geomspace(hot, cold, _STAGES + 1), np.zeros(size)
        for warmer, cooler in pairwise(temperatures):
            # Boltzmann weights keep the population in equilibrium, and so keep it varied.
            weights = np.exp(
                (energies - energies.max())
                * (1 / cooler - 1 / warmer)
                / max(self._roughness, 1e-12)
            )
            picks = np.searchsorted(
                np.cumsum(weights) / weights.sum(), (search.rng.random() + np.arange(size)) / size
            )
            members = [members[min(pick, size - 1)] for pick in picks]
            for index, xy in enumerate(members):
                members[index] = self.walk(xy, sweeps / size / _STAGES, [cooler])
                energies[index] = self._screen.aep
            if search.out_of_time:
                break
        return self.quench(members[energies.argmax()])

    def reheat_patch(self, xy: Floats, hot: float, cold: float) -> tuple[Floats, float]:
        """Melt and cool a few neighbours, and let the rest adjust. Also gives the sweeps spent."""
        rng, movable = self._search.rng, self._search.space.movable
        size = rng.integers(min(6, len(movable)), max(min(len(movable) // 2, 30), 6) + 1)
        nearest = movable[np.argsort(np.hypot(*(xy[movable] - xy[rng.choice(movable)]).T))]
        patch, around = nearest[:size], nearest[:100]
        xy = self.walk(xy, 80, np.geomspace(1.2 * hot, 2 * cold, 8), patch)
        xy = self.walk(xy, 15, [2 * cold, 1.5 * cold, cold], around)
        return self.quench(xy, around), (80 * len(patch) + 27 * len(around)) / len(movable)

    def quench(self, xy: Floats, turbines: Ints | None = None) -> Floats:
        """Down to the nearest optimum, in short steps."""
        xy = self.walk(xy, 6, [0.02, 0.006, 0.002], turbines, steps=(0.05, 0.6), jumps=False)
        return self.walk(xy, 6, [0.0], turbines, steps=(0.02, 0.3), jumps=False)

    def walk(
        self,
        xy: Floats,
        sweeps: float,
        temperatures: Floats | list[float],
        turbines: Ints | None = None,
        steps: tuple[float, float] = (0.3, 6.0),
        jumps: bool = True,
    ) -> Floats:
        search, xy = self._search, np.array(xy, order="C")
        turbines = search.space.movable if turbines is None else turbines
        proposals = self._proposals(turbines, *steps, self._jump_share if jumps else 0.0)
        self._screen.reset(xy)
        for temperature in temperatures:
            left = max(round(sweeps * len(turbines) / len(temperatures)), 1)
            while left and not search.out_of_time:
                removals = min(left, max(_PAIRS_PER_CALL // len(xy), 1))
                with search.logbook.counting("estimates", 0):
                    search.calls["estimates"] += metropolis(
                        self._screen.state,
                        search.space.limits,
                        proposals,
                        xy,
                        search.rng,
                        removals,
                        float(temperature * self._roughness),
                    )
                left -= removals
        return xy

    def _proposals(
        self, turbines: Ints, shortest: float, longest: float, jumps: float
    ) -> Proposals:
        diameter, spots = self._search.farm.diameter, self._search.space.spots
        return Proposals(
            turbines.copy(), spots, float(jumps), shortest * diameter, longest * diameter, _TRIALS
        )
