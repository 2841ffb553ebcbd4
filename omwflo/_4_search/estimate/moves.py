"""The moves that take a turbine to a new place anywhere in the site.

A compiled move is a named tuple with ``trials`` and two methods, which the Metropolis loop calls:

choose   lists the turbines that move together with a given one, and returns their number
propose  writes new places for them, and returns whether those are inside the site
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.jit import inline
from omwflo._1_case.design import Design
from omwflo._4_search.space.limits import Limits, project

TRIALS = 12  # for each time that a turbine is taken out, which costs as much as about three


class Move(ABC):
    """A way to change a layout that the annealer tries beside its own. ``add_move`` takes it.

    The annealer takes the new places into the site, checks the spacing, and then keeps or undoes
    the whole change by the Metropolis criterion.

    Attributes
    ----------
    share : float
        How often it is tried, for each time that the annealer tries a move of its own.
    """

    share: float = 0.1

    @abstractmethod
    def propose(self, design: Design, turbine: int, rng: np.random.Generator) -> Mapping[int, Any]:
        """Propose new places for some turbines.

        Parameters
        ----------
        design : Design
            The turbines as they stand.
        turbine : int
            The one whose turn it is.
        rng : numpy.random.Generator
            The search's own, so that a seed decides the result.

        Returns
        -------
        mapping
            From a turbine's index to its new x and y in metres. It may be empty.
        """


class Proposal(NamedTuple):
    """Its first rows are those of the turbines that are being moved."""

    turbines: Ints
    now: Floats  # (turbines, 2) where they stand, or the last places that were accepted
    new: Floats

    @classmethod
    def empty(cls, turbines: int) -> Self:
        return cls(np.empty(turbines, np.int64), np.empty((turbines, 2)), np.empty((turbines, 2)))


class Steps(NamedTuple):
    """How a new point is drawn: by a jump to anywhere, or by a step of random length."""

    spots: Floats  # (spots, 2) where a jump may land
    spot_ranges: Ints  # (turbines, 2) those in each one's zone
    jump_share: float
    shortest: float  # m
    log_range: float  # of the longest step over the shortest


@inline
def step_length(steps: Steps, rng: np.random.Generator) -> float:
    return steps.shortest * math.exp(steps.log_range * rng.random())


@inline
def drawn_point(steps: Steps, proposal: Proposal, rng: np.random.Generator) -> tuple[float, float]:
    if rng.random() < steps.jump_share:
        first, stop = steps.spot_ranges[proposal.turbines[0]]
        spot = first + int(rng.random() * (stop - first))
        return steps.spots[spot, 0], steps.spots[spot, 1]
    length = step_length(steps, rng)
    x = proposal.now[0, 0] + length * rng.standard_normal()
    y = proposal.now[0, 1] + length * rng.standard_normal()
    return x, y


class Relocation(NamedTuple):
    """One turbine steps or jumps."""

    steps: Steps
    trials: int = TRIALS

    def choose(self, limits: Limits, xy: Floats, proposal: Proposal, rng: Any) -> int:
        return 1

    def propose(self, limits: Limits, xy: Floats, proposal: Proposal, rng: Any) -> bool:
        x, y = drawn_point(self.steps, proposal, rng)
        # Points outside land on the border, where much of a good layout stands.
        x, y, is_inside = project(limits, proposal.turbines[0], x, y)
        proposal.new[0, 0], proposal.new[0, 1] = x, y
        return is_inside


class Prepared(NamedTuple):
    """The proposal is filled in already, as by a user's ``Move``."""

    turbines: int
    trials: int = 1

    def choose(self, limits: Limits, xy: Floats, proposal: Proposal, rng: Any) -> int:
        return self.turbines

    def propose(self, limits: Limits, xy: Floats, proposal: Proposal, rng: Any) -> bool:
        are_inside = True
        for index in range(self.turbines):
            x, y = proposal.new[index]
            x, y, is_inside = project(limits, proposal.turbines[index], x, y)
            proposal.new[index, 0], proposal.new[index, 1] = x, y
            are_inside &= is_inside
        return are_inside
