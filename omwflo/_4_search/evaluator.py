"""The interface through which search code sees a problem."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._1_case.design import Design, flat
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.wakes.flow import Moves
from omwflo._4_search.frozen_wakes import FrozenWakes
from omwflo._4_search.space.resize import on_a_grid
from omwflo._4_search.space.space import Space
from omwflo._released import ReleasedCandidate

NOTHING: Floats = np.empty(0)
_DIAMETERS_PER_SPAN = 16.0  # a step this long moves an extra variable across its range


class Score(NamedTuple):
    """Lower is better, and scores compare as tuples: any feasible design beats any other."""

    violation: float  # of the worst constraint; exactly zero if the design is feasible
    cost: float  # the objective, scaled so that it is minimised

    @property
    def feasible(self) -> bool:
        return self.violation == 0.0


REJECTED = Score(math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class Candidate(ReleasedCandidate):
    """A design that has been scored."""

    score: Score
    design: Design
    seconds: float = 0.0  # into the search, when it was found

    @property
    def xy(self) -> Floats:
        return self.design.xy

    @property
    def extra(self) -> Floats:
        return self.design.extra

    @property
    def modes(self) -> Ints | None:
        return self.design.modes

    @property
    def types(self) -> Ints:
        return self.design.types

    def at(self, xy: Floats) -> Self:
        return replace(self, design=self.design._replace(xy=xy))

    def beats(self, other: "Candidate") -> bool:
        """Ties are broken by the coordinates, so the order of arrival never matters."""
        if self.score != other.score:
            return self.score < other.score
        return flat(self.design).tobytes() < flat(other.design).tobytes()

    def __reduce__(self) -> tuple[Any, ...]:
        """Other processes have the case already, which may be large or hold a user's classes."""
        return Candidate, (self.score, self.design._replace(case=None), self.seconds)


class FleetChoice(NamedTuple):
    """What a search may choose from."""

    counts: range  # of turbines
    types: range  # indices in the case's types
    kept: Ints = np.empty(0, int)  # the types of the first turbines, which stay as they are


class Response(NamedTuple):
    """What a problem says of a design, apart from the place and pair rules of its ``Space``."""

    cost: float
    excess: Floats  # (constraints,) at most zero where met; equalities must be exactly zero
    min_spacing: float  # m; it follows the rotor if that is a design variable
    turbine_aep: Floats = NOTHING  # GWh; may be left out beside derivatives
    sums: Floats = NOTHING  # the excess of the space's sum rules, which the scorer adds
    modes: Ints | None = None  # at which all this holds, if there are sum rules
    further_aep: Floats = NOTHING  # as ``turbine_aep``, for each further Group in turn

    @property
    def energies(self) -> Floats:
        return np.append(self.turbine_aep, self.further_aep)

    @property
    def rows(self) -> Floats:
        """All constraints, as ``Evaluator.row_is_equality`` lists them."""
        return np.append(self.excess, self.sums)


class Derivatives(NamedTuple):
    """Of each part of a ``Response``, to the flat layout followed by the extra variables."""

    cost: Floats  # (variables,)
    excess: Floats  # (constraints, variables)
    min_spacing: Floats  # (variables,)
    sums: Floats | None = None  # (rows, variables)

    @property
    def rows(self) -> Floats:
        if self.sums is None:
            return self.excess
        return np.vstack([self.excess, self.sums])


class Evaluator(ABC):
    """A layout problem: the whole OpenMDAO model, or the kernels where they answer the same."""

    name: str
    farm: Farm
    further_farms: Sequence[Farm] = ()  # of other Groups on the same layout
    space: Space
    start: Design
    extra_bounds: tuple[Floats, Floats] = (NOTHING, NOTHING)
    equalities: Floats = NOTHING  # (constraints,) True where a constraint is one
    why_no_gradients: str = ""
    widens_wakes: bool = True  # in ``relaxed``
    is_reduced: bool = False  # to a smaller rose than the problem's
    maximises_aep: bool = False  # and nothing else counts
    choice: FleetChoice | None = None  # if the number or the types of the turbines are open
    is_one_of_several_fleets: bool = False  # which the search chooses from

    @property
    def farms(self) -> list[Farm]:
        return [self.farm, *self.further_farms]

    @property
    def chooses_fleet(self) -> bool:
        return self.choice is not None or self.is_one_of_several_fleets

    @property
    def sets_layout(self) -> bool:
        """False if the model computes the layout, so that there are only extra variables."""
        return len(self.start.xy) > 0

    @property
    def row_is_equality(self) -> Bools:
        """For the problem's own constraints, and then the rows of the sum rules."""
        sums = self.space.sums
        return np.append(self.equalities, np.zeros(sums.size if sums else 0)).astype(bool)

    @property
    def steps(self) -> Floats:
        """For the flat design: a rotor diameter or its equal, and zero for what is fixed."""
        steps = np.append(np.full(self.start.xy.size, self.farm.diameter), self.extra_steps)
        return steps * np.append(self.space.lower < self.space.upper, np.less(*self.extra_bounds))

    @property
    def extra_spans(self) -> Floats:
        """The range of each extra variable, or its size where it has no bounds."""
        lower, upper = self.extra_bounds
        return np.where(
            np.isfinite(upper - lower), upper - lower, np.maximum(np.abs(self.start.extra), 1.0)
        )

    @property
    def extra_steps(self) -> Floats:
        """The change in each extra variable that counts as a turbine's move by one diameter."""
        return self.extra_spans / _DIAMETERS_PER_SPAN

    @property
    def extra_ranges(self) -> tuple[Floats, Floats]:
        """The bounds or, where there is none, a span from the start."""
        around = self.start.extra - self.extra_spans, self.start.extra + self.extra_spans
        lower, upper = np.where(np.isfinite(self.extra_bounds), self.extra_bounds, around)
        return lower, upper

    @abstractmethod
    def respond(self, design: Design) -> Response | None:
        """None if the model cannot be evaluated there."""

    @abstractmethod
    def differentiate(self, design: Design) -> tuple[Response, Derivatives] | None:
        """The response with its derivatives, or None as above."""

    @abstractmethod
    def relaxed(self, expansion: float, directions: int | None) -> Self:
        """The problem with wider wakes, on a rose reduced to that many directions if given."""

    def with_types(self, types: Ints, xy: Floats | None = None) -> Self:
        """The problem for these turbines, which start at ``xy`` or else on a grid."""
        other = copy.copy(self)
        other.farm = self.farm.with_types(types)
        other.space = self.space.with_types(types)
        xy = on_a_grid(other.space) if xy is None else xy
        other.start = self.start._replace(xy=xy, types=types, modes=None)
        other.choice = None
        other.is_one_of_several_fleets = True
        return other

    def holding_extras(self, design: Design) -> "Evaluator":
        """The problem of the layout alone, from this design and with its extra variables."""
        raise NotImplementedError

    def remarks(self) -> list[str]:
        """What the user should be told of the derivatives so far."""
        return []

    def smoothly(self) -> AbstractContextManager[None]:
        """Inside, discrete choices such as the cables' routes are kept, for a gradient search."""
        return nullcontext()

    def weighted_rose(self, design: Design) -> Callable[[float], Floats] | None:
        """If some winds earn more than others: weights to take for the rose's probabilities.

        They are a function of a farm's capacity, over that of this design.
        """
        return None

    def frozen_wakes(self) -> FrozenWakes | None:
        """If the model can be run without its wakes."""
        return None

    def moves(self, xy: Floats) -> Moves | None:
        """Exact one-turbine moves, where the cost is minus the AEP and nothing else counts."""
        return None
