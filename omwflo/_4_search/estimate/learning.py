"""Builds the estimate for a problem, and measures how well it predicts the model."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.deadline import overdue_when
from omwflo._1_case.design import Design
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.wakes.surrogate.kernels import Tables
from omwflo._4_search.estimate.sampling import Rejected, Sampler
from omwflo._4_search.estimate.terms import Terms
from omwflo._4_search.estimate.trial import Estimate, TrialLayout
from omwflo._4_search.evaluator import Response
from omwflo._4_search.frozen_wakes import FrozenWakes, Untrusted
from omwflo._4_search.scorer import Scorer
from omwflo._4_search.space.starts import scattered
from omwflo._4_search.starts import Starts

_GOOD_FIT = 0.8  # the share of the variance that an estimate must explain to stand in
_CAPACITY_STEP = 1.06  # farms that differ by less share their weights of the winds
_TRIAL_MOVES = 16
_FEWEST_TRIAL_MOVES = 3
_QUICK = 3000  # runs within the time limit, for runs with frozen wakes to judge single moves
_RANKINGS = 50  # evaluations within the time limit, for the model to rank whole layouts
Report = dict[str, Any]


def learn(scorer: Scorer) -> tuple[Estimate, Report | None]:
    """The estimate, and what the result says of it."""
    problem = scorer.problem
    start = scorer.start.design
    of_wakes = replace(
        Estimate.of_wakes(len(start.xy)), has_wind_map=bool(problem.farm.wind.wind_map)
    )
    if problem.sets_layout and (weights := problem.weighted_rose(start)):
        tables_for = _weighted_tables(scorer, weights)
        of_wakes = replace(of_wakes, tables=tables_for(problem.farm), tables_for=tables_for)
    elif problem.sets_layout:
        of_wakes = replace(of_wakes, tables=_calibrated_tables(scorer, problem.farm))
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


def _calibrated_tables(scorer: Scorer, farm: Farm) -> Tables | None:
    if farm.power.speeds_share_wakes:
        return None
    xy = _typical_layout(scorer)
    with scorer.logbook.counting("evaluations"):
        return farm.calibrated_tables(xy)


def _typical_layout(scorer: Scorer) -> Floats:
    """A random one that is improved a little, whatever the start is like."""
    rng = np.random.default_rng(0)
    space = scorer.problem.space
    xy = Starts(scorer, 0, rng).layout_at(scattered(space, rng))
    trial = TrialLayout(Estimate.of_wakes(len(xy)), scorer, xy)
    with overdue_when(scorer.budget.after_share(0.02)):
        trial.walk(rng, min(10.0, 1000 / len(xy)), 0.0, 0.3)
    return trial.xy


def _weighted_tables(
    scorer: Scorer, weights: Callable[[float], Floats]
) -> Callable[[Farm], Tables]:
    """For a wind in which each case counts by what it earns. Moves then cost no more than usual.

    An export limit cuts off more of a larger farm's power, so the tables go by the capacity.
    """
    first = scorer.problem.farm
    xy = _typical_layout(scorer)

    @cache
    def of_size(steps: int) -> Tables:
        wind = replace(first.wind, probability=weights(_CAPACITY_STEP**steps))
        return first.in_wind(wind, first.expansion).calibrated_tables(xy)

    return lambda farm: of_size(round(math.log(farm.capacity / first.capacity, _CAPACITY_STEP)))


def _with_frozen_wakes(
    scorer: Scorer, of_wakes: Estimate, start: Design, response: Response
) -> tuple[Estimate, Report] | None:
    frozen_wakes = scorer.problem.frozen_wakes()
    if frozen_wakes is None:
        return None
    sampler = Sampler(scorer, frozen_wakes, start.xy, response.energies)
    is_quick = sampler.seconds_per_run * _QUICK < scorer.budget.remaining + scorer.budget.elapsed
    terms = sampler.terms()
    is_constrained = len(terms.rows) > 1 or terms.barring.size > 0
    has_unknown_constraints = frozen_wakes.has_unknown_constraints and is_constrained
    knows_more = frozen_wakes.has_unknown_parts or has_unknown_constraints
    further = [_calibrated_tables(scorer, farm) for farm in scorer.problem.further_farms]
    estimate = replace(of_wakes, terms=terms, further_tables=further)
    estimate = _scaled(scorer, estimate, start.xy, response.energies)
    if is_quick and knows_more:
        estimate = replace(estimate, frozen_wakes=frozen_wakes)
    if is_quick and further:
        estimate = replace(estimate, weighs_groups=frozen_wakes)

    # Derivatives and prices that hold at a good layout serve a search better than those at its
    # start.
    trial = TrialLayout(estimate, scorer, start.xy)
    with overdue_when(scorer.budget.after_share(0.1 if is_constrained else 0.05)):
        rates = np.geomspace(1.0, 0.1, 30 if is_constrained else 5)
        trial.find_prices(np.random.default_rng(0), rates)
    estimate = replace(estimate, multipliers=trial.multipliers)
    better = trial.design
    if (there := scorer.respond(better)) is not None:
        estimate = replace(estimate, terms=sampler.terms_at(better.xy, there.energies))
        _verify(scorer, frozen_wakes, start.xy, response)
        start = better
        response = there

    # A router's result jumps by as much as a move gains. The model would judge moves no better.
    fit = _fit(*_trial_moves(scorer, estimate, start, response, sampler.routing_noise))
    ranks_moves = fit >= _GOOD_FIT and not start.extra.size
    # The sum rules' tables cannot tell feasibility. And where only energy counts, good layouts
    # differ by less than the surrogate's error, so the model ranks them if there is time for that.
    is_of_energy = not (knows_more or frozen_wakes.known)
    has_time = scorer.seconds_per_evaluation * _RANKINGS < scorer.budget.remaining
    stands_in = ranks_moves and not scorer.problem.space.sums and not (is_of_energy and has_time)
    report = {"terms": sampler.findings, "fit": fit, "ranks_moves": ranks_moves}
    return replace(estimate, ranks_moves=ranks_moves, stands_in=stands_in), report


def _verify(scorer: Scorer, frozen_wakes: FrozenWakes, xy: Floats, plain: Response) -> None:
    """The model must stand at another layout, so that an output which is left stale shows."""
    with scorer.logbook.counting("wakeless_evaluations"):
        rows = frozen_wakes.run(xy, plain.energies)
    if rows is None or not np.allclose(rows, np.append(plain.cost, plain.excess), 1e-5, 1e-9):
        raise Untrusted


def _scaled(scorer: Scorer, estimate: Estimate, xy: Floats, energy: Floats) -> Estimate:
    """With each constraint's first price, from how much it and the cost vary over the site."""
    space = scorer.problem.space
    terms = estimate.terms
    tables = estimate.tables, *estimate.further_tables
    surrogates = list(map(Farm.surrogate, scorer.problem.farms, [xy] * len(tables), tables))
    estimated = np.maximum([own.turbine_aep.sum() for own in surrogates], 1e-300)
    factors = energy.reshape(len(tables), -1).sum(axis=1) / estimated
    energy_factor = np.repeat(factors, len(xy))
    surrogate = surrogates[0]
    spots = space.spots[:: max(len(space.spots) // 500, 1)]
    turbine = space.movable[0]
    surrogate.take_out(turbine)
    spreads = np.abs(terms.energy).sum(axis=1) / len(xy) * surrogate.worth(turbine, spots).std()
    spreads += [terms.raster.holding(place).at(spots).std() for place in terms.place]
    spreads += np.abs(terms.tree_prices).sum(axis=1) * space.pitch / 2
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
    design: Design,
    response: Response,
    noise: Callable[[Floats], float] = lambda xy: 0.0,
) -> tuple[Floats, Floats]:
    """The change in cost by the estimate and by the model, for some jumps and some steps."""
    rng = np.random.default_rng(0)
    space = scorer.problem.space
    budget = scorer.budget
    trial = TrialLayout(estimate, scorer, design.xy)
    changes = list[tuple[float, float]]()
    trial.reset(design.xy, design.modes)
    trial.set_penalty(0.0, 1.0)  # so that all turbines go to their cheapest mode, and stay there
    if trial.loads:
        for turbine in range(len(design.xy)):
            trial.move(turbine, design.xy[turbine])
        design = trial.design
        response = scorer.respond(design) or response
    before = trial.score().cost
    ends = budget.elapsed + 0.05 * budget.remaining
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
    if squares:
        return max(1.0 - float(np.sum((predicted - actual) ** 2)) / squares, 0.0)
    return 0.0
