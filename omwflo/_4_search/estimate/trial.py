"""A layout on the estimate, in which turbines can be tried elsewhere."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats, Ints, as_index, as_points
from omwflo._2_geometry.tree import Tree
from omwflo._2_physics.wakes.surrogate.kernels import Tables
from omwflo._2_physics.wakes.surrogate.surrogate import Surrogate
from omwflo._3_terms.rule import TOLERANCE
from omwflo._4_search.estimate import kernels
from omwflo._4_search.estimate.metropolis import Proposals, metropolis
from omwflo._4_search.estimate.row_moves import RowFrame, Shifted, metropolis_in_rows
from omwflo._4_search.estimate.terms import Terms
from omwflo._4_search.evaluator import REJECTED, DesignVector, Score
from omwflo._4_search.frozen_wakes import FrozenWakes
from omwflo._4_search.scorer import Scorer

_TRIALS = 12  # for each time that a turbine is taken out, which costs about three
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
    energy_factor: float = 1.0  # the model's energy over the surrogate's
    frozen_wakes: FrozenWakes | None = None  # if it is quick, and knows more than the terms
    ranks_moves: bool = False  # whether it is close enough for that, until the model has its say
    stands_in: bool = False  # and to rank whole layouts, since the model is slow
    tables: Tables | None = None  # the surrogate's, if they are calibrated
    has_wind_map: bool = False

    @property
    def places_differ(self) -> bool:
        """Whether a place is worth more than another for any reason but the wakes."""
        return self.terms.has_costs or self.has_wind_map

    def for_turbines(self, count: int) -> "Estimate":
        """For another fleet. It still ranks moves, but only the model can rank its layouts."""
        energy = np.tile(self.terms.energy.mean(axis=1, keepdims=True), count)
        terms = self.terms._replace(energy=energy, barring=np.empty((0, 0), int))
        return replace(self, terms=terms, frozen_wakes=None, stands_in=False)

    @classmethod
    def of_wakes(cls, turbines: int) -> "Estimate":
        return cls(Terms.of_energy(np.full(turbines, -1.0)))


class TrialLayout:
    """Worth is in units of the cost, with the opposite sign. A constraint has its price in it."""

    def __init__(self, estimate: Estimate, scorer: Scorer, xy: Floats) -> None:
        """Turbines at NaN are not yet placed."""
        self.estimate, self._scorer, self._space = estimate, scorer, scorer.problem.space
        self.surrogate = scorer.problem.farm.surrogate(xy, estimate.tables)
        terms = estimate.terms
        barred = terms.raster.holding(_BARRED * estimate.scale * terms.raster.values)
        tree = Tree.empty(terms.roots, len(xy))
        self.xy = np.array(xy, float, order="C")
        self.loads = self._space.sums.loaded_layout() if self._space.sums else None
        loads = self.loads.state if self.loads else None
        self.state = kernels.State(
            self.surrogate.state, self.xy, terms.has_costs, barred, barred, 0.0, tree, loads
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
    def design(self) -> DesignVector:
        """A copy of the layout, with each turbine's mode."""
        modes = self.loads.modes.copy() if self.loads else None
        return DesignVector(self.xy.copy(), self._scorer.start.extra, modes)

    @property
    def energy(self) -> Floats:
        """(turbines,) GWh by the surrogate, less what the quieter modes lose."""
        return self.surrogate.turbine_aep - (self.loads.mode_losses if self.loads else 0.0)

    @property
    def penalty(self) -> float:
        return self.loads.penalty if self.loads else 0.0

    @property
    def screen(self) -> Surrogate:
        """The released name of ``surrogate``."""
        return self.surrogate

    def _set_prices(self, multipliers: Floats) -> None:
        terms, self.multipliers = self.estimate.terms, multipliers
        prices = np.append(1.0, multipliers)
        self.surrogate.weight[:] = -prices @ terms.energy
        self.state = self.state._replace(
            place_cost=terms.raster.holding(np.tensordot(prices, terms.place, 1)),
            tree_price=float(prices @ terms.tree_price),
        )
        self.state.tree.size[0] = kernels.STALE

    def reset(self, xy: Floats, modes: Ints | None = None) -> None:
        self.xy[:], self.state.tree.size[0] = as_points(xy, len(self.xy), False), kernels.STALE
        self.surrogate.reset(self.xy)
        self._reset_loads(modes)

    def take_out(self, turbine: int) -> None:
        self.surrogate.take_out(turbine)
        if self.loads:
            self.loads.take_out(turbine)
        self.state.tree.size[0] = kernels.STALE

    def move(self, turbine: int, point: Floats) -> None:
        """Also puts in a turbine that was taken out, or not yet placed."""
        self.take_out(turbine)
        self.surrogate.put(turbine, point)
        if self.loads:
            self.loads.put(turbine, point, self.surrogate.weight[turbine])
        self.xy[turbine] = point

    def worth(self, turbine: int, points: Floats) -> Floats:
        """Of a turbine that has been taken out, at each point."""
        with self._scorer.logbook.counting("estimates", len(points)):
            worth = self.surrogate.worth(turbine, points) - self.costs(points)
            if self.loads:
                worth -= self.loads.costs(turbine, points, self.surrogate.weight[turbine])[0]
            return worth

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
        rows = self.estimate.terms.at(self.xy, self.energy)
        barred = np.maximum(self.state.barred.at(self.xy[self._space.movable]), 0.0).sum()
        return float(-rows[0] - self.multipliers @ rows[1:] - barred - self.penalty)

    def rows(self) -> Floats | None:
        """Those of a ``FrozenWakes``: by a run of one, if it knows more than the terms."""
        estimate = self.estimate
        energy = estimate.energy_factor * self.energy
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
        energy = estimate.energy_factor * self.energy
        terms = estimate.terms.anchored(xy, energy, rows)
        terms.level[0] = estimate.terms.level[0]  # only differences in cost count
        self.estimate = replace(estimate, terms=terms)
        return True

    def steer(self, rate: float) -> None:
        """Raise the price of each constraint that the layout breaks, and lower the others'."""
        terms = self.estimate.terms
        if not (len(self.multipliers) or terms.barring.size) or (rows := self.rows()) is None:
            return
        raised = np.maximum(self.multipliers, self.estimate.least_multipliers) * (1.0 + rate)
        is_broken = rows[terms.rows[1:]] > 0.0
        self._set_prices(np.where(is_broken, raised, self.multipliers / (1.0 + rate)))
        if terms.barring.size and self.estimate.frozen_wakes:  # the map missed these places
            missed = self._space.movable[(rows[terms.barring] > 0.0).any(axis=0)]
            self.state.barred.raise_around(self.xy[missed], 0.1 * _BARRED * self.estimate.scale)

    def walk(
        self,
        rng: np.random.Generator,
        sweeps: float,
        temperature: float,
        jump_share: float,
        turbines: Ints | None = None,
        steps: tuple[float, float] = (0.3, 6.0),
        rows: RowFrame | None = None,
    ) -> None:
        """Metropolis moves, in ``rows`` if given. A sweep takes out each turbine about once.

        Steps are in rotor diameters.
        """
        given = self._space.movable if turbines is None else turbines
        turbines = np.array([as_index(turbine, len(self.xy)) for turbine in given], np.int64)
        if not len(as_points(self.xy[turbines])):  # also refuses those that are not yet placed
            return
        shortest, longest = (step * self._scorer.problem.farm.diameter for step in steps)
        proposals = Proposals(
            turbines,
            self._space.spots,
            self._space.spot_ranges,
            float(jump_share),
            shortest,
            longest,
            _TRIALS,
        )
        moves: Any = partial(metropolis, self.state, self._space.limits, proposals)
        if rows is not None:
            scratch = Shifted(np.empty(len(self.xy), np.int64), *np.empty((2, *self.xy.shape)))
            moves = partial(
                metropolis_in_rows, self.state, self._space.limits, rows, proposals, scratch
            )
        left, logbook = max(round(sweeps * len(turbines)), 1), self._scorer.logbook
        while left and not self._scorer.budget.is_spent:
            removals = min(left, max(_PAIRS_PER_CALL // len(self.xy), 1))
            with logbook.counting("estimates", 0):
                logbook.calls["estimates"] += moves(rng, removals, float(temperature))
            left -= removals

    def settle(self, rng: np.random.Generator, rates: Floats) -> None:
        """Greedy moves, while the constraints find their prices: a few sweeps for each rate."""
        for rate in rates:
            self.walk(rng, 4, 0.0, 0.5)
            self.steer(rate)


def suited(estimate: Estimate, scorer: Scorer, xy: Floats, rng: np.random.Generator) -> Floats:
    """A start made for the wakes alone, moved to where the rest of the problem wants it."""
    if not (estimate.ranks_moves and estimate.places_differ):
        return xy
    trial = TrialLayout(estimate, scorer, xy)
    trial.settle(rng, np.full(12, 0.1))
    return trial.xy
