"""Annealing on the estimate: the moves from which ``AnnealDriver`` builds its runs."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.deadline import overdue_when
from omwflo._1_case.design import Design
from omwflo._3_terms.rule import TOLERANCE
from omwflo._4_search.context import SearchContext
from omwflo._4_search.estimate.moves import Move
from omwflo._4_search.estimate.trial import TrialLayout
from omwflo._4_search.evaluator import Score
from omwflo._4_search.space.starts import scattered

_STAGES = 40  # temperatures of a cooling population
_STAGES_BETWEEN_SCORES = 8
_SURVEY_SHARE = 0.02  # of the time limit, at most
_RANKINGS_FOR_PROGRESS = 100  # a model that has time for fewer scores no unfinished layouts
_STEERING = 0.08  # the rate at which a constraint's price follows each walk
_FINALISTS = 30
_PLACES = 600  # at which a turbine is tried before it is added
_STIFFNESS = 30.0  # of the sum rules' penalty, in roughnesses over the temperature
_STIFFEST_AT = 0.003  # the temperature below which it stays as it is
_COARSEST_TICK = 0.016  # s; on some clocks, less time than that reads as none


class Recipe(NamedTuple):
    """Temperatures are in units of ``roughness``."""

    roughness: float  # the typical change in cost when a turbine of a fair layout moves a diameter
    sweeps_per_second: float
    hot: float = 0.42
    cold: float = 0.025
    jump_share: float = 0.3
    further_moves: Sequence[Move] = ()
    ceiling: float = 0.998  # of the sum rules' loads


def survey(search: SearchContext) -> Recipe:
    """Measure the landscape and the machine, on a random layout that is improved a little."""
    rng = np.random.default_rng(0)
    movable = search.space.movable
    trial = search.trial_layout(search.starts.layout_at(scattered(search.space, rng)))
    trial.walk(rng, min(1.0, 100 / len(movable)), 0.0, 0.3)
    trial.reset(trial.xy, trial.design.modes)
    started = search.budget.elapsed
    with overdue_when(search.budget.after_share(_SURVEY_SHARE)):
        sweeps = trial.walk(rng, max(3, 1500 // len(movable)), 0.0, 0.3)
    rate = sweeps / (search.budget.elapsed - started or _COARSEST_TICK)
    trial.reset(trial.xy, trial.design.modes)
    trial.set_penalty(0.0, 1.0)  # the landscape is that of the objective
    spreads = []
    for turbine in movable[:100]:
        points = rng.normal(trial.xy[turbine], search.farm.diameter, (24, 2))
        is_open = trial.state.barred.at(points) <= 0.0
        spreads += [trial.gains(turbine, points)[is_open].std()] if is_open.any() else []
    return Recipe(float(np.median(spreads or 0.0)), rate)


class Finalists:
    """The best few designs of a run. Each new leader is proposed to the model."""

    def __init__(self, search: SearchContext, trial: TrialLayout) -> None:
        self._scorer = search.scorer
        self._trial = trial
        self.ranked: list[tuple[Score, Design]] = []

    @property
    def designs(self) -> list[Design]:
        """The best first."""
        return [design for _, design in self.ranked]

    def add(self, design: Design) -> None:
        self._keep([*self.ranked, (self._rank(design), design)])
        if self.designs[0] is design and self._trial.propose(design.xy):
            self._keep([(self._rank(other), other) for other in self.designs])

    def _rank(self, design: Design) -> Score:
        """The polish mends a small breach of a sum rule, so that counts only by its penalty."""
        if self._trial.loads is None:
            return self._trial.rank(design.xy)
        response = self._scorer.respond(design)
        score = self._scorer.score(design, response)
        self._trial.reset(design.xy, design.modes)
        breaks_more = response is None or response.excess.max(initial=0.0) > TOLERANCE
        return Score(score.violation if breaks_more else 0.0, score.cost + self._trial.penalty)

    def _keep(self, entries: list[tuple[Score, Design]]) -> None:
        self.ranked = sorted(entries, key=lambda entry: entry[0])[:_FINALISTS]


class Annealer:
    """A sweep takes out each turbine about once.

    The sum rules are a penalty that stiffens as the layout cools. While it is soft, one turbine can
    grow louder before another is turned down.
    """

    def __init__(self, search: SearchContext, recipe: Recipe) -> None:
        self._search = search
        self._recipe = recipe
        self._roughness = recipe.roughness
        self.trial = search.trial_layout(np.full(search.starts.given.xy.shape, np.nan))
        self._set_penalty(0.0)

    def adopted(self, design: Design) -> Design | None:
        """A design that was made elsewhere, ready for these moves. None if they cannot take it."""
        return design

    def cool_population(self, size: int, sweeps: float) -> Design | None:
        """Population annealing: random layouts cool together; better ones replace worse ones."""
        search = self._search
        members = [
            search.scorer.design_at(search.starts.layout_at(scattered(search.space, search.rng)))
            for _ in range(size)
        ]
        temperatures = np.geomspace(self._recipe.hot, self._recipe.cold, _STAGES + 1)
        worths = np.zeros(size)
        is_quick = search.scorer.seconds_per_evaluation * _RANKINGS_FOR_PROGRESS < (
            search.budget.limit or np.inf
        )
        shows_progress = is_quick and not search.problem.chooses_fleet
        for stage, (warmer, cooler) in enumerate(pairwise(temperatures), 1):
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
            if stage % _STAGES_BETWEEN_SCORES == 0 and shows_progress:
                search.scorer.propose(members[worths.argmax()].xy)  # so that progress shows
            if search.budget.is_spent:
                break
        return self.quench(members[worths.argmax()])

    def reheat_patch(self, design: Design, centre: Floats | None = None) -> tuple[Design, float]:
        """Melt and cool a few neighbours, and let the rest adjust. Also gives the sweeps spent."""
        rng = self._search.rng
        movable = self._search.space.movable
        xy = design.xy
        hot = self._recipe.hot
        cold = self._recipe.cold
        size = rng.integers(min(6, len(movable)), max(min(len(movable) // 2, 30), 6) + 1)
        centre = xy[rng.choice(movable)] if centre is None else centre
        nearest = movable[np.argsort(np.hypot(*(xy[movable] - centre).T))]
        patch = nearest[:size]
        around = nearest[:100]
        design = self._walk(design, 80, np.geomspace(1.2 * hot, 2 * cold, 8), patch)
        design = self._walk(design, 15, [2 * cold, 1.5 * cold, cold], around)
        design = self.quench(design, around)
        self.trial.steer(_STEERING)
        return design, (80 * len(patch) + 27 * len(around)) / len(movable)

    def inserted(self, design: Design, temperature: float) -> Design | None:
        """With each turbine that is at NaN in about the best free place. None if there is none."""
        space = self._search.space
        trial = self.trial
        rng = self._search.rng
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

    def _places_for(self, turbine: int, design: Design) -> Floats:
        space = self._search.space
        return space.spots[slice(*space.spot_ranges[turbine])]

    def least_worthy(self, design: Design, turbines: Ints, count: int, temperature: float) -> Ints:
        """So many of these turbines, which the layout would miss about the least."""
        trial = self.trial
        chosen = list[int]()
        trial.reset(design.xy, design.modes)
        self._set_penalty(temperature)
        for _ in range(count):
            left = [turbine for turbine in turbines.tolist() if turbine not in chosen]
            worths = []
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

    def quench(self, design: Design, turbines: Ints | None = None) -> Design:
        """Down to the nearest optimum, in short steps."""
        design = self._walk(design, 6, [0.02, 0.006, 0.002], turbines, (0.05, 0.6), jumps=False)
        return self._walk(design, 6, [0.0], turbines, (0.02, 0.3), jumps=False)

    def _set_penalty(self, temperature: float) -> None:
        self.trial.set_penalty(
            _STIFFNESS * self._roughness / max(temperature, _STIFFEST_AT), self._recipe.ceiling
        )

    def _walk(
        self,
        design: Design,
        sweeps: float,
        temperatures: Floats | list[float],
        turbines: Ints | None = None,
        steps: tuple[float, float] = (0.3, 6.0),
        jumps: bool = True,
    ) -> Design:
        self.trial.reset(design.xy, design.modes)
        for temperature in temperatures:
            self._set_penalty(temperature)
            self.trial.walk(
                self._search.rng,
                sweeps / len(temperatures),
                temperature * self._roughness,
                self._recipe.jump_share * jumps,
                turbines,
                steps,
                design.rows,
                self._recipe.further_moves,
            )
        return self.trial.design._replace(rows=design.rows)
