"""A first-order optimiser: L-BFGS on an augmented Lagrangian.

An iteration costs one gradient and little else, however many turbines there are.
"""

import numpy as np
from scipy.optimize import Bounds, minimize

from omwflo._0_base.arrays import Floats
from omwflo._2_geometry.spacing import sum_on_turbines
from omwflo._4_search.program import Halt, Program

_PENALTIES = (8.0, 16.0, 40.0, 120.0, 600.0, 6000.0)
_CONVERGED = 1e-5  # rotor diameters of violation that the repair can take from here


class _Lagrangian:
    """The multipliers, each divided by the penalty: the shift it gives to its constraint."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.penalty = _PENALTIES[0] * program.stage.cost_scale
        # The boundary's is a vector, so that it can hold a turbine in a corner as well.
        self.boundary = np.zeros((len(program.stage.space.movable), 2))
        self.spacing = np.zeros(program.pairs.shape[1])
        self.other = np.zeros(len(program.equalities) - program.site_rows)

    def excesses(self, v: Floats) -> tuple[Floats, ...]:
        """The excess of the three shifted kinds of constraint, and the rest of ``crowding``."""
        program = self.program
        space = self.program.stage.space
        xy = program.design(v).xy
        shifted = xy[space.movable] + program.length * self.boundary
        outside, outward, _ = space.distance(shifted, program.regions)
        shortfall, apart, least = program.crowding(v)
        crowding = shortfall / program.length + self.spacing
        other = program.other_rows(v) + self.other
        other = np.where(program.equalities[program.site_rows :], other, np.maximum(other, 0.0))
        boundary = outward * np.maximum(outside / program.length, 0.0)[:, None]
        return boundary, np.maximum(crowding, 0.0), other, apart, least

    def value_and_gradient(self, v: Floats) -> tuple[float, Floats]:
        program = self.program
        space = self.program.stage.space
        gradient = program.cost_gradient(v)
        boundary, spacing, other, apart, least = self.excesses(v)
        by_xy = sum_on_turbines(program.pairs, -spacing[:, None] * apart, len(space.lower))
        by_xy[space.movable] += boundary
        by_other, by_min_spacing = program.other_derivatives(v)
        pull = program.scaled(np.append(by_xy, 0.0 * program.stage.evaluator.start.extra))
        pull = (pull + (spacing @ least) * by_min_spacing) / program.length + other @ by_other
        squares = (boundary**2).sum() + spacing @ spacing + other @ other
        return program.cost(v) + 0.5 * self.penalty * squares, gradient + self.penalty * pull

    def update(self, v: Floats, penalty: float) -> float:
        """Take the next multipliers and penalty. Returns the largest change in a shift."""
        old = (self.boundary, self.spacing, self.other)
        new = self.excesses(v)[:3]
        self.boundary, self.spacing, self.other = (part * self.penalty / penalty for part in new)
        self.penalty = penalty
        return max(np.abs(a - b).max(initial=0.0) for a, b in zip(old, new, strict=True))


def solve_first_order(program: Program) -> Floats:
    stage = program.stage
    lagrangian = _Lagrangian(program)
    bounded = np.isfinite([program.lower, program.upper]).any()
    iterates = [program.start]

    def keep(v: Floats) -> None:
        iterates[0] = v.copy()

    for round_number, next_penalty in enumerate((*_PENALTIES[1:], _PENALTIES[-1])):
        iterations = max(stage.max_iterations // (2 if round_number == 0 else 8), 3)
        try:
            minimize(
                lagrangian.value_and_gradient,
                iterates[0],
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(program.lower, program.upper) if bounded else None,
                callback=keep,
                options={"maxiter": iterations, "ftol": 0.1 * stage.tolerance, "gtol": 1e-8},
            )
            if lagrangian.update(iterates[0], next_penalty * stage.cost_scale) < _CONVERGED:
                break
        except Halt:  # it takes gradients within a line search, so the latest may be a poor point
            break
    return iterates[0]
