"""A layout problem as a smooth nonlinear program, scaled for a gradient optimiser."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.design import Design, flat, unflat
from omwflo._4_search.evaluator import Derivatives, Evaluator, Response
from omwflo._4_search.scorer import Scorer
from omwflo._4_search.space.space import Space

_FAILED = 1e6  # the scaled cost of a point that the model rejects: a line search backs away
_BACK_OFF = 1e-4  # keeps the problem's own inequalities met when the repair nudges the layout


class Stage(NamedTuple):
    """One gradient optimisation."""

    evaluator: Evaluator  # the problem's own, or a relaxed one
    space: Space  # the site, or a hull of it
    tolerance: float  # on the scaled cost
    max_iterations: int
    expired: Callable[[], bool]
    smoothing: float = 0.0  # m, of the boundary constraint
    # Per sensitivity. At 0.5 the curvature is about one, as quasi-Newton methods first assume.
    # More makes their first steps overshoot, which carries them past shallow optima.
    cost_scale: float = 0.5
    holds_layout: bool = False  # so that only the extra variables move


class Halt(Exception):
    """Leaves an optimiser that has no other way to be stopped."""


class Program:
    """Minimise ``cost(v)`` with ``rows(v) <= 0``, or ``== 0`` where ``equalities``.

    The variables are the free coordinates, as steps from the start in rotor diameters, then the
    extra design variables. The rows are the boundary of each movable turbine's own region, the
    spacing of ``pairs``, the problem's other constraints, and the sum rules.
    """

    def __init__(self, scorer: Scorer, stage: Stage, start: Design, pairs: Ints) -> None:
        self.scorer = scorer
        self.stage = stage
        self.pairs = pairs
        space = stage.space
        evaluator = stage.evaluator
        self.length = scorer.problem.farm.diameter
        self._start = start
        self._origin = flat(start)
        lower = np.concatenate([space.lower.ravel(), evaluator.extra_bounds[0]])
        upper = np.concatenate([space.upper.ravel(), evaluator.extra_bounds[1]])
        if stage.holds_layout:
            lower[: start.xy.size] = upper[: start.xy.size] = start.xy.ravel()
        self.free = np.flatnonzero(lower < upper)
        self.regions = space.outside(start.xy)[2]
        self._coordinates = start.xy.size
        self._is_equality = evaluator.row_is_equality
        self._at: Floats | None = None
        self._response: Response | None = None
        self._derivatives: Derivatives | None = None

        self._cost_unit = scorer.sensitivity / stage.cost_scale
        self._cost_level = 0.0
        self._units = np.full(len(self.free), self.length)
        self._row_units = np.ones(len(self._is_equality))
        self.start: Floats = np.zeros(len(self.free))
        self.latest: Floats = self.start
        # Finding the sensitivity may have taken the time that was left.
        with suppress(Halt):
            self._derivatives_at(self.start)
        self.failed = self._derivatives is None
        self._balance()
        self.lower = (lower - self._origin)[self.free] / self._units
        self.upper = (upper - self._origin)[self.free] / self._units
        self.site_rows = len(space.movable) + pairs.shape[1]
        self.equalities = np.append(np.zeros(self.site_rows), self._is_equality).astype(bool)

    def _balance(self) -> None:
        """Scale the extra variables and the other constraints by their derivatives at the start."""
        if self._derivatives is None or self._response is None:
            return
        self._cost_level = self._response.cost
        extra = self.free >= self._coordinates
        span = np.append(np.ones(self._coordinates), self.stage.evaluator.extra_spans)[self.free]
        steepness = np.maximum(np.abs(self._derivatives.cost[self.free]), 1e-300)
        balanced = np.sqrt(0.1 * span * self._cost_unit / steepness)
        self._units[extra] = np.minimum(balanced, 0.1 * span)[extra]
        norms = np.linalg.norm(self._derivatives.rows[:, self.free] * self._units, axis=1)
        self._row_units = np.where(norms > 0.0, norms, 1.0)
        # A sum rule's row may be flat at the start and steep later, so these keep a common floor.
        of_sums = self._row_units[len(self.stage.evaluator.equalities) :]
        np.maximum(of_sums, 1e-3 * np.abs(self._response.sums), out=of_sums)

    def solved_by(self, solver: Callable[["Program"], Floats]) -> tuple[Design, float]:
        """The design that it ends at, or has reached when time is up, and its minimum spacing."""
        try:
            end = solver(self)
        except Halt:
            end = self.latest
        for v in (end, self.latest):
            if response := self._response if self._is_at(v) else self._respond(v):
                return self.design(v), response.min_spacing
        return self.design(self.latest), self.stage.space.min_spacing

    def _check_time(self) -> None:
        """Every optimiser is stopped from here, before each evaluation and after each gradient."""
        if self.stage.expired():
            raise Halt

    def design(self, v: Floats) -> Design:
        values = self._origin.copy()
        values[self.free] += v * self._units
        return unflat(self._start, values)

    def cost(self, v: Floats) -> float:
        response = self.response_at(v)
        if response is None:
            return _FAILED
        return (response.cost - self._cost_level) / self._cost_unit

    def cost_gradient(self, v: Floats) -> Floats:
        derivatives = self._derivatives_at(v)
        self._check_time()  # the optimiser's next subproblem may be slow too
        if derivatives is None:
            return np.zeros(len(v))
        return self.scaled(derivatives.cost) / self._cost_unit

    def scaled(self, derivatives: Floats) -> Floats:
        """Derivatives with respect to the flat design, as derivatives with respect to the
        variables.
        """
        return derivatives[..., self.free] * self._units

    def rows(self, v: Floats) -> Floats:
        xy = self.design(v).xy
        space = self.stage.space
        outside = space.distance(xy[space.movable], self.regions, self.stage.smoothing)[0]
        if self.stage.holds_layout:  # no variable could mend a turbine that is a hair outside
            outside = np.full(len(outside), -self.length)
        crowding = self.crowding(v)[0]
        return np.concatenate([outside / self.length, crowding / self.length, self.other_rows(v)])

    def crowding(self, v: Floats) -> tuple[Floats, Floats, Floats]:
        """Each pair's shortfall in metres, the way that parts it, and its least distance.

        The last is in minimum spacings, since it grows with them.
        """
        space = self.stage.space
        least, distance, apart = space.pairs.measure(self.design(v).xy, self.pairs)
        least = least / space.min_spacing
        return least * self.min_spacing(v) - distance, apart, least

    def min_spacing(self, v: Floats) -> float:
        response = self.response_at(v)
        if response is None:
            return self.stage.space.min_spacing
        return response.min_spacing

    def other_rows(self, v: Floats) -> Floats:
        response = self.response_at(v)
        if response is None:
            return np.ones(len(self._row_units))
        return response.rows / self._row_units + np.where(self._is_equality, 0, _BACK_OFF)

    def other_derivatives(self, v: Floats) -> tuple[Floats, Floats]:
        """The (rows, variables) derivatives of ``other_rows``, and those of the minimum spacing."""
        derivatives = self._derivatives_at(v)
        if derivatives is None:
            return np.zeros((len(self._row_units), len(v))), np.zeros(len(v))
        return self.scaled(derivatives.rows) / self._row_units[:, None], self.scaled(
            derivatives.min_spacing
        )

    def jacobian(self, v: Floats) -> tuple[Ints, Ints, Floats]:
        """Row numbers, column numbers and values. The first two are the same at every ``v``."""
        xy = self.design(v).xy
        space = self.stage.space
        column_of = np.full(len(self._origin), -1)
        column_of[self.free] = np.arange(len(v))
        outward = space.distance(xy[space.movable], self.regions, self.stage.smoothing)[1]
        _, apart, least = self.crowding(v)
        boundary_rows = np.arange(len(space.movable))
        pair_rows = np.arange(len(boundary_rows), self.site_rows)
        other, by_spacing = self.other_derivatives(v)
        extras = np.flatnonzero(self.free >= self._coordinates)

        def of(turbines: Ints) -> Ints:
            return column_of[2 * turbines[:, None] + np.arange(2)]

        blocks = [
            (boundary_rows, of(space.movable), outward),
            (pair_rows, of(self.pairs[0]), -apart),
            (pair_rows, of(self.pairs[1]), apart),
            (pair_rows, extras, np.outer(least, by_spacing[extras]) / self.length),
            (self.site_rows + np.arange(len(other)), np.arange(len(v)), other),
        ]
        full = [
            np.broadcast_arrays(rows[:, None], columns, values) for rows, columns, values in blocks
        ]
        rows, columns, values = (
            np.concatenate([a.ravel() for a in part]) for part in zip(*full, strict=True)
        )
        kept = columns >= 0
        return rows[kept], columns[kept], values[kept]

    def response_at(self, v: Floats) -> Response | None:
        if not self._is_at(v):
            self._move_to(v)
            self._response = self._respond(v)
        return self._response

    def _respond(self, v: Floats) -> Response | None:
        is_finite = np.isfinite(v).all()
        if is_finite:
            return self.scorer.respond(self.design(v), self.stage.evaluator)
        return None

    def _derivatives_at(self, v: Floats) -> Derivatives | None:
        if self._derivatives is None or not self._is_at(v):
            if self._is_at(v) and self._response:  # a line search has ended here
                self.latest = v.copy()
            self._move_to(v)
            is_finite = np.isfinite(v).all()
            if is_finite:
                both = self.scorer.differentiate(self.design(v), self.stage.evaluator)
            else:
                both = None
            if both:
                self._response, self._derivatives = both
                self.latest = v.copy()  # optimisers ask for derivatives only at points they accept
        return self._derivatives

    def _is_at(self, v: Floats) -> bool:
        return self._at is not None and bool((v == self._at).all())

    def _move_to(self, v: Floats) -> None:
        self._check_time()
        self._at = v.copy()
        self._response = None
        self._derivatives = None
