"""The Metropolis loop, which takes any move: Metropolis et al., J. Chem. Phys. 21, 1087 (1953)."""

import math
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.jit import inline, kernel, method_of_argument
from omwflo._4_search.estimate.kernels import TrialState, put, take_out, worth
from omwflo._4_search.estimate.moves import Prepared, Proposal, Relocation
from omwflo._4_search.estimate.row_moves import RelocationInRows, RowShift
from omwflo._4_search.space.limits import Limits, is_clear

# numba compiles the loop once for each, and again when one of their files has changed.
CompiledMove = Relocation | RelocationInRows | RowShift | Prepared


@method_of_argument
def choose(move: CompiledMove, limits: Limits, xy: Floats, proposal: Proposal, rng: Any) -> int:
    raise NotImplementedError


@method_of_argument
def propose(move: CompiledMove, limits: Limits, xy: Floats, proposal: Proposal, rng: Any) -> bool:
    raise NotImplementedError


@kernel
def metropolis(
    state: TrialState,
    limits: Limits,
    move: CompiledMove,
    proposal: Proposal,
    turbines: Ints,
    rng: np.random.Generator,
    turns: int,
    temperature: float,
) -> int:
    """Give the turn to random ones of ``turbines``. Returns the number of points estimated."""
    estimates = 0
    for _ in range(turns):
        proposal.turbines[0] = turbines[int(rng.random() * len(turbines))]
        count = choose(move, limits, state.xy, proposal, rng)
        if count == 0:
            continue

        # The worth of several turbines is the sum of each one's, as they are taken out in turn.
        present = 0.0
        for index in range(count):
            turbine = proposal.turbines[index]
            x, y = state.xy[turbine]
            proposal.now[index, 0], proposal.now[index, 1] = x, y
            _lift(state, turbine)
            present += worth(state, turbine, x, y)

        for _ in range(move.trials):
            if not propose(move, limits, state.xy, proposal, rng):
                continue
            proposed = _worth_at_new_places(state, limits, proposal, count)
            if proposed == -math.inf:
                continue
            estimates += count
            # A loss L is accepted with the probability exp(-L / temperature).
            if proposed - present > -temperature * rng.standard_exponential():
                present = proposed
                for index in range(count):
                    proposal.now[index, 0], proposal.now[index, 1] = proposal.new[index]

        # This applies the move or, if none was accepted, undoes it.
        for index in range(count):
            put(state, proposal.turbines[index], proposal.now[index, 0], proposal.now[index, 1])
    return estimates


@inline
def _lift(state: TrialState, turbine: int) -> None:
    take_out(state, turbine)
    state.xy[turbine, 0] = math.nan  # so that it is no obstacle either


@inline
def _worth_at_new_places(
    state: TrialState, limits: Limits, proposal: Proposal, count: int
) -> float:
    """Minus infinity if one would stand too near another. All are left out of the layout."""
    total = 0.0
    placed = 0
    for index in range(count):
        turbine = proposal.turbines[index]
        x, y = proposal.new[index]
        if not is_clear(limits, state.xy, turbine, x, y):
            total = -math.inf
            break
        total += worth(state, turbine, x, y)
        if index + 1 < count:
            put(state, turbine, x, y)
            placed += 1
    for index in range(placed):
        _lift(state, proposal.turbines[index])
    return total
