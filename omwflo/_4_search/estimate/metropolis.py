"""Metropolis moves of one turbine at a time, on the estimate."""

import math
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.jit import kernel
from omwflo._4_search.estimate.kernels import State, put, take_out, worth
from omwflo._4_search.space.limits import Limits, is_clear, project


class Proposals(NamedTuple):
    turbines: Ints  # those that may move
    spots: Floats  # (spots, 2) where a jump may land
    spot_ranges: Ints  # (turbines, 2) those in each one's zone
    jump_share: float
    shortest_step: float  # m
    longest_step: float
    trials: int  # for each time that a turbine is taken out


@kernel
def metropolis(
    state: State,
    limits: Limits,
    proposals: Proposals,
    rng: np.random.Generator,
    removals: int,
    temperature: float,
) -> int:
    """Take out random turbines and let each wander. Returns the number of points estimated."""
    estimates, xy = 0, state.xy
    step_range = math.log(proposals.longest_step / proposals.shortest_step)
    for _ in range(removals):
        turbine = proposals.turbines[int(rng.random() * len(proposals.turbines))]
        x, y = xy[turbine, 0], xy[turbine, 1]
        take_out(state, turbine)
        present = worth(state, turbine, x, y)
        for _ in range(proposals.trials):
            if rng.random() < proposals.jump_share:
                first, stop = proposals.spot_ranges[turbine]
                spot = first + int(rng.random() * (stop - first))
                new_x, new_y = proposals.spots[spot, 0], proposals.spots[spot, 1]
            else:
                step = proposals.shortest_step * math.exp(step_range * rng.random())
                new_x, new_y = x + step * rng.standard_normal(), y + step * rng.standard_normal()
            # Points outside land on the border, where much of a good layout stands.
            new_x, new_y, inside = project(limits, turbine, new_x, new_y)
            if not (inside and is_clear(limits, xy, turbine, new_x, new_y)):
                continue
            estimates += 1
            proposed = worth(state, turbine, new_x, new_y)
            if proposed - present > -temperature * rng.standard_exponential():
                x, y, present = new_x, new_y, proposed
        put(state, turbine, x, y)
    return estimates
