"""Annealing on the estimate: the moves from which ``AnnealDriver`` builds its runs."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._3_terms.rule import TOLERANCE
from omwflo._4_search.context import SearchContext
from omwflo._4_search.estimate.trial import TrialLayout
from omwflo._4_search.evaluator import DesignVector, Score
from omwflo._4_search.space.starts import scattered

_STAGES = 40  # temperatures of a cooling population
_STEERING = 0.08  # the rate at which a constraint's price follows each walk
_FINALISTS = 30
_PLACES = 600  # at which a turbine is tried before it is added
_STIFFNESS = 30.0  # of the sum rules' penalty, in roughnesses over the temperature
_STIFFEST_AT = 0.003  # the temperature below which it stays as it is
_CEILING = 0.998  # of their loads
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
    trial.set_penalty(0.0, 1.0)  # the landscape is that of the objective
    spreads = []
    for turbine in movable[:100]:
        points = rng.normal(trial.xy[turbine], search.farm.diameter, (24, 2))
        is_open = trial.state.barred.at(points) <= 0.0
        spreads += [trial.gains(turbine, points)[is_open].std()] if is_open.any() else []
    return Survey(float(np.median(spreads or 0.0)), rate)


class Finalists:
    """The best few designs of a run. Each new leader is proposed to the model."""

    def __init__(self, search: SearchContext, trial: TrialLayout) -> None:
        self._scorer, self._trial = search.scorer, trial
        self.ranked: list[tuple[Score, DesignVector]] = []

    @property
    def designs(self) -> list[DesignVector]:
        """The best first."""
        return [design for _, design in self.ranked]

    def add(self, design: DesignVector) -> None:
        self._keep([*self.ranked, (self._rank(design), design)])
        if self.designs[0] is design and self._trial.propose(design.xy):
            self._keep([(self._rank(other), other) for other in self.designs])

    def _rank(self, design: DesignVector) -> Score:
        """The polish mends a small breach of a sum rule, so that counts only by its penalty."""
        if self._trial.loads is None:
            return self._trial.rank(design.xy)
        response = self._scorer.respond(design)
        score = self._scorer.score(design, response)
        self._trial.reset(design.xy, design.modes)
        breaks_more = response is None or response.excess.max(initial=0.0) > TOLERANCE
        return Score(score.violation if breaks_more else 0.0, score.cost + self._trial.penalty)

    def _keep(self, entries: list[tuple[Score, DesignVector]]) -> None:
        self.ranked = sorted(entries, key=lambda entry: entry[0])[:_FINALISTS]


class Annealer:
    """Temperatures are in units of ``roughness``. A sweep takes out each turbine about once.

    The sum rules are a penalty that stiffens as the layout cools. While it is soft, one turbine can
    grow louder before another is turned down.
    """

    def __init__(self, search: SearchContext, jump_share: float, roughness: float) -> None:
        self._search, self._jump_share, self._roughness = search, jump_share, roughness
        self.trial = search.trial_layout(np.full(search.starts.given.xy.shape, np.nan))
        self._set_penalty(0.0)

    def adopted(self, design: DesignVector) -> DesignVector | None:
        """A design that was made elsewhere, ready for these moves. None if they cannot take it."""
        return design

    def cool_population(
        self, size: int, sweeps: float, hot: float, cold: float
    ) -> DesignVector | None:
        """Population annealing: random layouts cool together; better ones replace worse ones."""
        search = self._search
        members = [
            DesignVector(search.starts.layout_at(scattered(search.space, search.rng)))
            for _ in range(size)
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
            for index, design in enumerate(members):
                members[index] = self._walk(design, sweeps / size / _STAGES, [cooler])
                worths[index] = self.trial.total
            self.trial.steer(_STEERING)
            if search.budget.is_spent:
                break
        return self.quench(members[worths.argmax()])

    def reheat_patch(
        self, design: DesignVector, hot: float, cold: float, centre: Floats | None = None
    ) -> tuple[DesignVector, float]:
        """Melt and cool a few neighbours, and let the rest adjust. Also gives the sweeps spent."""
        rng, movable, xy = self._search.rng, self._search.space.movable, design.xy
        size = rng.integers(min(6, len(movable)), max(min(len(movable) // 2, 30), 6) + 1)
        centre = xy[rng.choice(movable)] if centre is None else centre
        nearest = movable[np.argsort(np.hypot(*(xy[movable] - centre).T))]
        patch, around = nearest[:size], nearest[:100]
        design = self._walk(design, 80, np.geomspace(1.2 * hot, 2 * cold, 8), patch)
        design = self._walk(design, 15, [2 * cold, 1.5 * cold, cold], around)
        design = self.quench(design, around)
        self.trial.steer(_STEERING)
        return design, (80 * len(patch) + 27 * len(around)) / len(movable)

    def inserted(self, design: DesignVector, temperature: float) -> DesignVector | None:
        """With each turbine that is at NaN in about the best free place. None if there is none."""
        space, trial, rng = self._search.space, self.trial, self._search.rng
        trial.reset(design.xy, design.modes)
        self._set_penalty(temperature)
        for turbine in np.flatnonzero(np.isnan(design.xy[:, 0])).tolist():
            points = rng.permutation(self._places_for(turbine, design))
            points = points[space.legal(trial.xy, turbine, points)][:_PLACES]
            if not len(points):
                return None
            trial.move(
                turbine, points[self._about_the_best(trial.worth(turbine, points), temperature)]
            )
        return trial.design._replace(rows=design.rows)

    def _places_for(self, turbine: int, design: DesignVector) -> Floats:
        space = self._search.space
        return space.spots[slice(*space.spot_ranges[turbine])]

    def least_worthy(
        self, design: DesignVector, turbines: Ints, count: int, temperature: float
    ) -> Ints:
        """So many of these turbines, which the layout would miss about the least."""
        trial, chosen = self.trial, list[int]()
        trial.reset(design.xy, design.modes)
        self._set_penalty(temperature)
        for _ in range(count):
            left, worths = [turbine for turbine in turbines.tolist() if turbine not in chosen], []
            for turbine in left:
                trial.take_out(turbine)
                worths.append(trial.worth(turbine, design.xy[[turbine]]).item())
                trial.move(turbine, design.xy[turbine])
            chosen.append(left[self._about_the_best(-np.array(worths), temperature)])
            trial.take_out(chosen[-1])
        return np.array(chosen, int)

    def _about_the_best(self, worths: Floats, temperature: float) -> int:
        """Drawn with Boltzmann's weights."""
        noise = self._search.rng.gumbel(0.0, temperature * self._roughness, len(worths))
        return int((worths + noise).argmax())

    def quench(self, design: DesignVector, turbines: Ints | None = None) -> DesignVector:
        """Down to the nearest optimum, in short steps."""
        design = self._walk(design, 6, [0.02, 0.006, 0.002], turbines, (0.05, 0.6), jumps=False)
        return self._walk(design, 6, [0.0], turbines, (0.02, 0.3), jumps=False)

    def _set_penalty(self, temperature: float) -> None:
        self.trial.set_penalty(
            _STIFFNESS * self._roughness / max(temperature, _STIFFEST_AT), _CEILING
        )

    def _walk(
        self,
        design: DesignVector,
        sweeps: float,
        temperatures: Floats | list[float],
        turbines: Ints | None = None,
        steps: tuple[float, float] = (0.3, 6.0),
        jumps: bool = True,
    ) -> DesignVector:
        self.trial.reset(design.xy, design.modes)
        rng, jump_share, each = (
            self._search.rng,
            self._jump_share * jumps,
            sweeps / len(temperatures),
        )
        for temperature in temperatures:
            self._set_penalty(temperature)
            self.trial.walk(
                rng, each, temperature * self._roughness, jump_share, turbines, steps, design.rows
            )
        return self.trial.design._replace(rows=design.rows)
