"""Builds the estimate for a problem, and measures how well it predicts the model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._2_physics.wakes.surrogate.kernels import Tables
from omwflo._4_search.estimate.sampling import Rejected, Sampler
from omwflo._4_search.estimate.terms import Terms
from omwflo._4_search.estimate.trial import Estimate, TrialLayout
from omwflo._4_search.evaluator import DesignVector, Response
from omwflo._4_search.frozen_wakes import FrozenWakes, Untrusted
from omwflo._4_search.scorer import Scorer
from omwflo._4_search.space.starts import scattered
from omwflo._4_search.starts import Starts

_GOOD_FIT = 0.8  # the share of the variance that an estimate must explain to stand in
_TRIAL_MOVES, _FEWEST_TRIAL_MOVES = 16, 3
_QUICK = 3000  # runs within the time limit, for runs with frozen wakes to judge single moves
Report = dict[str, Any]


def learn(scorer: Scorer) -> tuple[Estimate, Report | None]:
    """The estimate, and what the result says of it."""
    problem, start = scorer.problem, scorer.start.design
    of_wakes = replace(
        Estimate.of_wakes(len(start.xy)), has_wind_map=bool(problem.farm.wind.wind_map)
    )
    if problem.sets_layout and not problem.farm.power.speeds_share_wakes:
        of_wakes = replace(of_wakes, tables=_calibrated_tables(scorer))
    if problem.maximises_aep or not problem.sets_layout:
        scale = 1e-2 * float(
            problem.farm.unwaked_turbine_aep(start.xy if problem.sets_layout else None).mean()
        )
        return replace(of_wakes, scale=scale, ranks_moves=problem.maximises_aep), None
    response = scorer.respond(start)
    if response is None:
        return of_wakes, None
    try:
        if (learnt := _with_frozen_wakes(scorer, of_wakes, start, response)) is not None:
            return learnt
    except Rejected:
        pass
    except Untrusted:
        scorer.logbook.warn(
            "This model cannot be run with its wakes frozen, as under a solver around the farm, so "
            "the whole model judges each move. That is slower."
        )
    # The wakes cannot be told from the rest, so only their scale in the objective is learnt.
    predicted, actual = _trial_moves(scorer, of_wakes, start, response)
    slope = float(actual @ predicted) / max(float(predicted @ predicted), 1e-300)
    fit = _fit(slope * predicted, actual)
    if fit < 0.3:
        slope = float(np.linalg.norm(actual)) / max(float(np.linalg.norm(predicted)), 1e-300) or 1.0
    scaled = replace(of_wakes, terms=Terms.of_energy(np.full(len(start.xy), -slope)))
    return scaled, {"terms": ["the surrogate"], "fit": fit, "ranks_moves": False}


def _calibrated_tables(scorer: Scorer) -> Tables:
    """On a random layout that is improved a little, whatever the start is like."""
    rng, space = np.random.default_rng(0), scorer.problem.space
    xy = Starts(scorer, 0, rng).layout_at(scattered(space, rng))
    trial = TrialLayout(Estimate.of_wakes(len(xy)), scorer, xy)
    trial.walk(rng, min(10.0, 1000 / len(xy)), 0.0, 0.3)
    with scorer.logbook.counting("evaluations"):
        return scorer.problem.farm.calibrated_tables(trial.xy)


def _with_frozen_wakes(
    scorer: Scorer, of_wakes: Estimate, start: DesignVector, response: Response
) -> tuple[Estimate, Report] | None:
    frozen_wakes = scorer.problem.frozen_wakes()
    if frozen_wakes is None:
        return None
    sampler = Sampler(scorer, frozen_wakes, start.xy, response.turbine_aep)
    is_quick = sampler.seconds_per_run * _QUICK < scorer.budget.remaining + scorer.budget.elapsed
    knows_more = frozen_wakes.has_unknown_parts or frozen_wakes.has_unknown_constraints
    estimate = _scaled(
        scorer, replace(of_wakes, terms=sampler.terms()), start.xy, response.turbine_aep
    )
    estimate = replace(estimate, frozen_wakes=frozen_wakes if is_quick and knows_more else None)

    # Derivatives and prices that hold at a good layout serve a search better than those at its
    # start.
    trial = TrialLayout(estimate, scorer, start.xy)
    trial.settle(
        np.random.default_rng(0),
        np.geomspace(1.0, 0.1, 30 if frozen_wakes.has_unknown_constraints else 5),
    )
    estimate, better = replace(estimate, multipliers=trial.multipliers), trial.design
    if (there := scorer.respond(better)) is not None:
        estimate = replace(estimate, terms=sampler.terms_at(better.xy, there.turbine_aep))
        _verify(scorer, frozen_wakes, start.xy, response)
        start, response = better, there

    # A router's result jumps by as much as a move gains. The model would judge moves no better.
    fit = _fit(*_trial_moves(scorer, estimate, start, response, sampler.routing_noise))
    ranks_moves = fit >= _GOOD_FIT and not start.extra.size
    stands_in = (
        ranks_moves and not scorer.problem.space.sums
    )  # their tables cannot tell feasibility
    report = {"terms": sampler.findings, "fit": fit, "ranks_moves": ranks_moves}
    return replace(estimate, ranks_moves=ranks_moves, stands_in=stands_in), report


def _verify(scorer: Scorer, frozen_wakes: FrozenWakes, xy: Floats, plain: Response) -> None:
    """The model must stand at another layout, so that an output which is left stale shows."""
    with scorer.logbook.counting("wakeless_evaluations"):
        rows = frozen_wakes.run(xy, plain.turbine_aep)
    if rows is None or not np.allclose(rows, np.append(plain.cost, plain.excess), 1e-5, 1e-9):
        raise Untrusted


def _scaled(scorer: Scorer, estimate: Estimate, xy: Floats, energy: Floats) -> Estimate:
    """With each constraint's first price, from how much it and the cost vary over the site."""
    space, terms = scorer.problem.space, estimate.terms
    surrogate = scorer.problem.farm.surrogate(xy, estimate.tables)
    energy_factor = energy.sum() / max(surrogate.turbine_aep.sum(), 1e-300)
    spots, turbine = space.spots[:: max(len(space.spots) // 500, 1)], space.movable[0]
    surrogate.take_out(turbine)
    spreads = np.abs(terms.energy).mean(axis=1) * surrogate.worth(turbine, spots).std()
    spreads += [terms.raster.holding(place).at(spots).std() for place in terms.place]
    spreads += np.abs(terms.tree_price) * space.pitch / 2
    scale = float(spreads[0]) or 1.0
    least = 0.05 * scale / np.where(spreads[1:] > 0.0, spreads[1:], np.inf)
    return replace(
        estimate,
        scale=scale,
        multipliers=0.0 * least,
        least_multipliers=least,
        energy_factor=energy_factor,
    )


def _trial_moves(
    scorer: Scorer,
    estimate: Estimate,
    design: DesignVector,
    response: Response,
    noise: Callable[[Floats], float] = lambda xy: 0.0,
) -> tuple[Floats, Floats]:
    """The change in cost by the estimate and by the model, for some jumps and some steps."""
    rng, space, budget = np.random.default_rng(0), scorer.problem.space, scorer.budget
    trial, changes = TrialLayout(estimate, scorer, design.xy), list[tuple[float, float]]()
    trial.reset(design.xy, design.modes)
    trial.set_penalty(0.0, 1.0)  # so that all turbines go to their cheapest mode, and stay there
    if trial.loads:
        for turbine in range(len(design.xy)):
            trial.move(turbine, design.xy[turbine])
        design = trial.design
        response = scorer.respond(design) or response
    before, ends = trial.score().cost, budget.elapsed + 0.05 * budget.remaining
    for number, turbine in enumerate(np.resize(rng.permutation(space.movable), _TRIAL_MOVES)):
        if len(changes) >= _FEWEST_TRIAL_MOVES and budget.elapsed > ends:
            break
        steps = rng.normal(design.xy[turbine], 2 * scorer.problem.farm.diameter, (20, 2))
        jumps = rng.choice(space.spots[slice(*space.spot_ranges[turbine])], 200)
        points = space.project(turbine, steps if number % 2 else jumps)
        is_legal = space.legal(design.xy, turbine, points)
        if not is_legal.any():  # no search makes such a move, and the surrogate does not cover it
            continue
        trial.move(turbine, points[is_legal.argmax()])
        if after := scorer.respond(design._replace(xy=trial.xy.copy())):
            actual = after.cost - response.cost - noise(trial.xy)
            changes.append((trial.score().cost - before, actual))
        trial.move(turbine, design.xy[turbine])
    by_estimate, by_model = np.nan_to_num(np.reshape(changes, (-1, 2)).T, posinf=0.0, neginf=0.0)
    return by_estimate, by_model


def _fit(predicted: Floats, actual: Floats) -> float:
    """The share of the changes' mean square that is explained."""
    squares = float(actual @ actual)
    return max(1.0 - float(np.sum((predicted - actual) ** 2)) / squares, 0.0) if squares else 0.0
