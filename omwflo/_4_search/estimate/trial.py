"""A layout on the estimate, in which turbines can be tried elsewhere."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats, Ints, as_index, as_points
from omwflo._0_base.deadline import is_overdue
from omwflo._0_base.errors import located
from omwflo._1_case.design import Design
from omwflo._2_geometry.tree import forest
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.wakes.surrogate.kernels import Tables
from omwflo._3_terms.rule import TOLERANCE
from omwflo._4_search.estimate import kernels
from omwflo._4_search.estimate.metropolis import CompiledMove, metropolis
from omwflo._4_search.estimate.moves import Move, Prepared, Proposal, Relocation, Steps
from omwflo._4_search.estimate.row_moves import (
    SHIFT_SHARE,
    RelocationInRows,
    RowFrame,
    RowShift,
)
from omwflo._4_search.estimate.terms import Terms
from omwflo._4_search.evaluator import NOTHING, REJECTED, Score
from omwflo._4_search.frozen_wakes import FrozenWakes
from omwflo._4_search.scorer import Scorer
from omwflo._released import ReleasedTrialLayout

_PAIRS_PER_CALL = 50_000  # keeps a call of the kernel to about 20 ms
_STIFF = 1e5  # times a turbine's usual worth, for a whole limit of a sum rule
_SAFE_LOAD = 0.99  # allows for the error of the tables
_BARRED = 1e3  # times a turbine's usual worth, for one standard deviation into barred places


@dataclass(frozen=True)
class Estimate:
    """What a search knows of its objective without running the model. Tasks share it."""

    terms: Terms
    scale: float = 1.0  # how much a turbine's worth varies over the site
    multipliers: Floats = field(default_factory=lambda: np.empty(0))  # of the constraints' rows
    least_multipliers: Floats = field(default_factory=lambda: np.empty(0))
    energy_factor: Floats | float = 1.0  # the model's energies over the surrogates'
    frozen_wakes: FrozenWakes | None = None  # if it is quick, and knows more than the terms
    ranks_moves: bool = False  # whether it is close enough for that, until the model has its say
    stands_in: bool = False  # and to rank whole layouts, since the model is slow
    tables: Tables | None = None  # the surrogate's, if they are calibrated
    further_tables: Sequence[Tables | None] = ()  # one for each further Group that is estimated
    weighs_groups: FrozenWakes | None = None  # tells what the energy of each of those is worth
    has_wind_map: bool = False
    tables_for: Callable[[Farm], Tables] | None = None  # if they depend on the farm's capacity

    @property
    def places_differ(self) -> bool:
        """Whether a place is worth more than another for any reason but the wakes."""
        return self.terms.has_costs or self.has_wind_map

    def for_farm(self, farm: Farm) -> "Estimate":
        """For another fleet. It still ranks moves, but only the model can rank its layouts."""
        energy = np.tile(self.terms.energy.mean(axis=1, keepdims=True), len(farm.power.kind))
        terms = self.terms._replace(energy=energy, barring=np.empty((0, 0), int))
        factor = float(np.mean(self.energy_factor))
        other = replace(self, terms=terms, energy_factor=factor, frozen_wakes=None, stands_in=False)
        return replace(other, tables=self.tables_for(farm)) if self.tables_for else other

    @classmethod
    def of_wakes(cls, turbines: int) -> "Estimate":
        return cls(Terms.of_energy(np.full(turbines, -1.0)))


class TrialLayout(ReleasedTrialLayout):
    """Worth is in units of the cost, with the opposite sign. A constraint has its price in it."""

    def __init__(self, estimate: Estimate, scorer: Scorer, xy: Floats) -> None:
        """Turbines at NaN are not yet placed."""
        self.estimate = estimate
        self._scorer = scorer
        self._space = scorer.problem.space
        tables = estimate.tables, *estimate.further_tables
        self._surrogates = [
            farm.surrogate(xy, own) for farm, own in zip(scorer.problem.farms, tables, strict=False)
        ]
        self.surrogate = self._surrogates[0]
        terms = estimate.terms
        barred = terms.raster.holding(_BARRED * estimate.scale * terms.raster.values)
        trees = forest(terms.roots, len(xy))
        self._proposal = Proposal.empty(len(xy))
        self.xy = np.array(xy, float, order="C")
        sums = self._space.sums
        self.loads = sums.loaded_layout() if sums else None
        loads = self.loads.state if self.loads else None
        self.state = kernels.TrialState(
            surrogate=self.surrogate.state,
            xy=self.xy,
            has_costs=terms.has_costs,
            place_cost=barred,  # the prices set these two
            tree_prices=NOTHING,
            barred=barred,
            trees=trees,
            loads=loads,
            further=tuple(own.state for own in self._surrogates[1:]) or None,
        )
        self._set_prices(estimate.multipliers)
        self.set_penalty(_STIFF * estimate.scale, _SAFE_LOAD)
        self._reset_loads(None)

    def set_penalty(self, stiffness: float, ceiling: float) -> None:
        """For the sum rules. At first it is so stiff that they hold."""
        if self.loads:
            self.loads.set_penalty(stiffness, ceiling)

    def _reset_loads(self, modes: Ints | None) -> None:
        if self.loads and self._space.sums:
            self.loads.reset(
                self.xy, self._space.sums.best_modes(self.xy) if modes is None else modes
            )

    @property
    def design(self) -> Design:
        """A copy of the layout, with each turbine's mode."""
        modes = self.loads.modes.copy() if self.loads else None
        return self._scorer.start.design._replace(xy=self.xy.copy(), modes=modes)

    @property
    def energy(self) -> Floats:
        """(turbines,) GWh by the surrogate, less what the quieter modes lose."""
        return self.surrogate.turbine_aep - (self.loads.mode_losses if self.loads else 0.0)

    @property
    def energies(self) -> Floats:
        """Likewise for each Group in turn, as the terms take them."""
        losses = self.loads.mode_losses if self.loads else 0.0
        return np.concatenate([own.turbine_aep - losses for own in self._surrogates])

    @property
    def penalty(self) -> float:
        return self.loads.penalty if self.loads else 0.0

    def _set_prices(self, multipliers: Floats) -> None:
        terms = self.estimate.terms
        self.multipliers = multipliers
        prices = np.append(1.0, multipliers)
        weights = np.split(-prices @ terms.energy, len(self._surrogates))
        for own, weight in zip(self._surrogates, weights, strict=True):
            own.weight[:] = weight
        self.state = self.state._replace(
            place_cost=terms.raster.holding(np.tensordot(prices, terms.place, 1)),
            tree_prices=prices @ terms.tree_prices,
        )
        self.state.trees.size[:] = kernels.STALE

    def reset(self, xy: Floats, modes: Ints | None = None) -> None:
        self.xy[:] = as_points(xy, len(self.xy), finite=False)
        self.state.trees.size[:] = kernels.STALE
        for own in self._surrogates:
            own.reset(self.xy)
        self._reset_loads(modes)

    def take_out(self, turbine: int) -> None:
        kernels.take_out(self.state, as_index(turbine, len(self.xy)))

    def move(self, turbine: int, point: Floats) -> None:
        """Also puts in a turbine that was taken out, or not yet placed."""
        self.take_out(turbine)
        kernels.put(self.state, as_index(turbine, len(self.xy)), *as_points([point])[0])

    def worth(self, turbine: int, points: Floats) -> Floats:
        """Of a turbine that has been taken out, at each point."""
        worths = np.empty(len(points))
        turbine = as_index(turbine, len(self.xy))
        with self._scorer.logbook.counting("estimates", len(points)):
            kernels.worth_at_each(self.state, turbine, as_points(points), worths)
        return worths

    def costs(self, points: Floats) -> Floats:
        """What one more turbine would cost at each point, apart from the energy."""
        costs = np.zeros(len(points))
        if self.state.has_costs:
            kernels.cost_at_each(self.state, as_points(points), costs)
        return costs

    def place_worth(self, turbine: int, points: Floats) -> Floats:
        """What a turbine that has been taken out would be worth at each point, without wakes."""
        return self.surrogate.weight[turbine] * self.surrogate.unwaked(
            turbine, points
        ) - self.costs(points)

    def gains(self, turbine: int, points: Floats) -> Floats:
        """By moving a turbine to each point."""
        self.take_out(turbine)
        worth = self.worth(turbine, np.vstack([points, self.xy[turbine]]))
        self.move(turbine, self.xy[turbine])
        return worth[:-1] - worth[-1]

    @property
    def merits(self) -> Floats:
        """Each turbine's energy and place, as worth. What turbines share is left out."""
        state = self.state
        merits = self.surrogate.weight * self.energy
        return merits - state.place_cost.at(self.xy) - np.maximum(state.barred.at(self.xy), 0.0)

    @property
    def total(self) -> float:
        """The worth of the whole layout, up to a constant."""
        rows = self.estimate.terms.at(self.xy, self.energies)
        barred = np.maximum(self.state.barred.at(self.xy[self._space.movable]), 0.0).sum()
        return float(-rows[0] - self.multipliers @ rows[1:] - barred - self.penalty)

    def rows(self) -> Floats | None:
        """Those of a ``FrozenWakes``: by a run of one, if it knows more than the terms."""
        estimate = self.estimate
        energy = estimate.energy_factor * self.energies
        if estimate.frozen_wakes is not None:
            with self._scorer.logbook.counting("wakeless_evaluations"):
                return estimate.frozen_wakes.run(self.xy, energy)
        rows = np.zeros(estimate.terms.rows.max() + 1)
        rows[estimate.terms.rows] = estimate.terms.at(self.xy, energy)
        return np.append(rows, estimate.terms.raster.at(self.xy[self._space.movable]))

    def score(self) -> Score:
        """Estimated. Such scores compare with each other, and not with the model's."""
        self._scorer.budget.check()
        rows = self.rows()
        if rows is None:
            return REJECTED
        excess = np.maximum(rows[1:], 0.0).sum()  # so that mending any one constraint counts
        return Score(float(excess) if excess > TOLERANCE else 0.0, float(rows[0]) + self.penalty)

    def rank(self, xy: Floats) -> Score:
        """A layout's score by the estimate if that stands in for the model, else by the model."""
        if not self.estimate.stands_in:
            return self._scorer.evaluate(xy)
        self.reset(xy)
        return self.score()

    def propose(self, xy: Floats) -> bool:
        """Have the model score a layout that ``rank`` has found good, unless it has already.

        True if the constraints' terms were set right by its answer, which outdates earlier ranks.
        """
        estimate = self.estimate
        answer = self._scorer.propose(xy) if estimate.stands_in else None
        response = answer[1] if answer else None
        if response is None or estimate.frozen_wakes or not len(self.multipliers):
            return False
        self.reset(xy)
        rows = np.append(response.cost, response.excess)
        energy = estimate.energy_factor * self.energies
        terms = estimate.terms.anchored(xy, energy, rows)
        terms.level[0] = estimate.terms.level[0]  # only differences in cost count
        self.estimate = replace(estimate, terms=terms)
        return True

    def steer(self, rate: float) -> None:
        """Raise the price of each constraint that the layout breaks, and lower the others'."""
        if self.estimate.weighs_groups:
            self._weigh_groups(self.estimate.weighs_groups, rate)
        terms = self.estimate.terms
        if not (len(self.multipliers) or terms.barring.size) or (rows := self.rows()) is None:
            return
        raised = np.maximum(self.multipliers, self.estimate.least_multipliers) * (1.0 + rate)
        is_broken = rows[terms.rows[1:]] > 0.0
        self._set_prices(np.where(is_broken, raised, self.multipliers / (1.0 + rate)))
        if terms.barring.size and self.estimate.frozen_wakes:  # the map missed these places
            missed = self._space.movable[(rows[terms.barring] > 0.0).any(axis=0)]
            self.state.barred.raise_around(self.xy[missed], 0.1 * _BARRED * self.estimate.scale)

    def _weigh_groups(self, model: FrozenWakes, rate: float) -> None:
        """Bring each Group's weight nearer to the model's derivative at this layout.

        Under a worst case, the weights then balance between the Groups that take turns as worst.
        """
        terms = self.estimate.terms
        energies = self.estimate.energy_factor * self.energies
        of_group = np.repeat(np.eye(len(self._surrogates)), len(self.xy), axis=1)
        step = 1e-6 * energies.mean()
        with self._scorer.logbook.counting("wakeless_evaluations", 1 + len(of_group)):
            runs: list[Any] = [model.run(self.xy, energies + step * one) for one in (0, *of_group)]
        if any(rows is None for rows in runs):
            return
        differences = (np.array(runs[1:]) - runs[0])[:, terms.rows].T / step  # (rows, Groups)
        change = (differences - terms.energy @ of_group.T) @ of_group / len(self.xy)
        terms = terms._replace(
            energy=terms.energy + rate * change, level=terms.level - rate * change @ energies
        )
        self.estimate = replace(self.estimate, terms=terms)
        self._set_prices(self.multipliers)

    def walk(
        self,
        rng: np.random.Generator,
        sweeps: float,
        temperature: float,
        jump_share: float,
        turbines: Ints | None = None,
        steps: tuple[float, float] = (0.3, 6.0),
        rows: RowFrame | None = None,
        further_moves: Sequence[Move] = (),
    ) -> float:
        """Metropolis moves, in ``rows`` if given. A sweep takes out each turbine about once.

        Steps are in rotor diameters. Gives the sweeps that there was time for.
        """
        given = self._space.movable if turbines is None else turbines
        turbines = np.array([as_index(turbine, len(self.xy)) for turbine in given], np.int64)
        if not len(as_points(self.xy[turbines])):  # also refuses those that are not yet placed
            return 0.0
        space = self._space
        shortest, longest = np.multiply(steps, self._scorer.problem.farm.diameter).tolist()
        drawn = Steps(
            space.spots,
            space.spot_ranges,
            float(jump_share),
            shortest,
            math.log(longest / shortest),
        )
        moves = _compiled_moves(drawn, rows)
        left = planned = max(round(sweeps * len(turbines)), 1)
        pairs_per_turn = len(self.xy) + (self.loads.watched if self.loads else 0)
        while left and not (self._scorer.budget.is_spent or is_overdue()):
            turns = min(left, max(_PAIRS_PER_CALL // pairs_per_turn, 1))
            left -= turns
            for share, move in moves:
                self._metropolis(move, turbines, rng, math.ceil(share * turns), temperature)
            for own in further_moves:
                for turbine in rng.choice(turbines, rng.poisson(own.share * turns)).tolist():
                    self._try(own, turbine, rng, temperature)
        return (planned - left) / len(turbines)

    def _metropolis(
        self, move: CompiledMove, turbines: Ints, rng: Any, turns: int, temperature: float
    ) -> None:
        logbook = self._scorer.logbook
        problem = self.state, self._space.limits, move, self._proposal
        with logbook.counting("estimates", 0):
            estimates = metropolis(*problem, turbines, rng, turns, float(temperature))
        logbook.calls["estimates"] += estimates

    def _try(self, move: Move, turbine: int, rng: np.random.Generator, temperature: float) -> None:
        """A user's move proposes in Python, and the compiled loop judges that."""
        places = move.propose(self.design, turbine, rng)
        if not places:
            return
        with located(f"{type(move).__name__}.propose"):
            new = {as_index(key, len(self.xy)): as_points([xy])[0] for key, xy in places.items()}
        turbines = np.array(list(new), np.int64)
        if not self._space.pairs.movable[turbines].all():
            return
        self._proposal.turbines[: len(new)] = turbines
        self._proposal.new[: len(new)] = list(new.values())
        before = self.xy.copy()
        self._metropolis(Prepared(len(new)), turbines[:1], rng, 1, temperature)
        if (before != self.xy).any() and self._space.out_of_rows(self.xy) > TOLERANCE:
            self.reset(before)

    def find_prices(self, rng: np.random.Generator, rates: Floats) -> None:
        """Greedy moves, while the constraints find their prices: a few sweeps for each rate."""
        for rate in rates:
            self.walk(rng, 4, 0.0, 0.5)
            self.steer(rate)


def _compiled_moves(steps: Steps, rows: RowFrame | None) -> list[tuple[float, CompiledMove]]:
    """Each with its share of the turns."""
    if rows is None:
        return [(1.0, Relocation(steps))]
    if rows.is_even:
        return [(1.0, RelocationInRows(steps, rows))]
    return [
        (1.0 - SHIFT_SHARE, RelocationInRows(steps, rows)),
        (SHIFT_SHARE, RowShift(steps, rows)),
    ]


def suited(estimate: Estimate, scorer: Scorer, xy: Floats, rng: np.random.Generator) -> Floats:
    """A start made for the wakes alone, moved to where the rest of the problem wants it."""
    if not (estimate.ranks_moves and estimate.places_differ):
        return xy
    trial = TrialLayout(estimate, scorer, xy)
    trial.find_prices(rng, np.full(12, 0.1))
    return trial.xy
