"""The interface through which search code sees a problem."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.wakes.flow import Moves
from omwflo._4_search.frozen_wakes import FrozenWakes
from omwflo._4_search.space.resize import on_a_grid
from omwflo._4_search.space.space import Space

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
class DesignVector:
    """It unpacks as ``xy, extra``."""

    xy: Floats
    extra: Floats = field(default_factory=NOTHING.copy)  # the problem's other design variables
    modes: Ints | None = None  # None leaves it to the scorer, which takes the best for the layout
    rows: Any = None  # the ``RowFrame`` of a layout that a search keeps in rows

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.xy, self.extra))

    def _replace(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def moved(self, step: Floats) -> Self:
        """By a step in the flat layout followed by the extra variables."""
        xy = self.xy + step[: self.xy.size].reshape(-1, 2)
        return replace(self, xy=xy, extra=self.extra + step[self.xy.size :])


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design that has been scored. It unpacks as ``score, xy, extra``."""

    score: Score
    xy: Floats
    extra: Floats
    modes: Ints | None = None
    types: Ints | None = None  # of the turbines, if the search chooses those or their number

    def __iter__(self) -> Iterator[Any]:
        return iter((self.score, self.xy, self.extra))

    def __getitem__(self, index: int) -> Any:
        return tuple(self)[index]

    def at(self, xy: Floats) -> Self:
        return replace(self, xy=xy)

    @property
    def design(self) -> DesignVector:
        return DesignVector(self.xy, self.extra, self.modes)

    def beats(self, other: "Candidate") -> bool:
        """Ties are broken by the coordinates, so the order of arrival never matters."""
        if self.score != other.score:
            return self.score < other.score
        return self.xy.tobytes() + self.extra.tobytes() < other.xy.tobytes() + other.extra.tobytes()


class FleetChoice(NamedTuple):
    """What a search may choose from."""

    counts: range  # of turbines
    types: range  # indices in the case's types


class Response(NamedTuple):
    """What a problem says of a design, apart from the place and pair rules of its ``Space``."""

    cost: float
    excess: Floats  # (constraints,) at most zero where met; equalities must be exactly zero
    min_spacing: float  # m; it follows the rotor if that is a design variable
    turbine_aep: Floats = NOTHING  # GWh; may be left out beside derivatives
    sums: Floats = NOTHING  # the excess of the space's sum rules, which the scorer adds
    modes: Ints | None = None  # at which all this holds, if there are sum rules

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
        return self.excess if self.sums is None else np.vstack([self.excess, self.sums])


class Evaluator(ABC):
    """A layout problem: the whole OpenMDAO model, or the kernels where they answer the same."""

    name: str
    farm: Farm
    space: Space
    start: DesignVector
    extra_bounds: tuple[Floats, Floats] = (NOTHING, NOTHING)
    equalities: Floats = NOTHING  # (constraints,) True where a constraint is one
    why_no_gradients: str = ""
    widens_wakes: bool = True  # in ``relaxed``
    is_reduced: bool = False  # to a smaller rose than the problem's
    maximises_aep: bool = False  # and nothing else counts
    choice: FleetChoice | None = None  # if the number or the types of the turbines are open
    types: Ints | None = None  # those that this evaluator then has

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
    def respond(self, design: DesignVector) -> Response | None:
        """None if the model cannot be evaluated there."""

    @abstractmethod
    def differentiate(self, design: DesignVector) -> tuple[Response, Derivatives] | None:
        """The response with its derivatives, or None as above."""

    @abstractmethod
    def relaxed(self, expansion: float, directions: int | None) -> Self:
        """The problem with wider wakes, on a rose reduced to that many directions if given."""

    def with_types(self, types: Ints, xy: Floats | None = None) -> Self:
        """The problem for these turbines, which start at ``xy`` or else on a grid."""
        other = copy.copy(self)
        other.farm, other.space = self.farm.with_types(types), self.space.with_types(types)
        other.start = DesignVector(on_a_grid(other.space) if xy is None else xy, self.start.extra)
        other.choice, other.types = None, types
        return other

    def remarks(self) -> list[str]:
        """What the user should be told of the derivatives so far."""
        return []

    def smoothly(self) -> AbstractContextManager[None]:
        """Inside, discrete choices such as the cables' routes are kept, for a gradient search."""
        return nullcontext()

    def frozen_wakes(self) -> FrozenWakes | None:
        """If the model can be run without its wakes."""
        return None

    def moves(self, xy: Floats) -> Moves | None:
        """Exact one-turbine moves, where the cost is minus the AEP and nothing else counts."""
        return None
