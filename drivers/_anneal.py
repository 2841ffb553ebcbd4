"""Simulated annealing with a gradient polish: omwflo's own method, and the default."""

import math
from dataclasses import dataclass, replace
from functools import partial

from omwflo._0_base.arrays import Floats
from omwflo._2_physics.wakes.models.effect import has_useful_gradient
from omwflo._4_search.context import SearchContext
from omwflo._4_search.evaluator import DesignVector
from omwflo._4_search.gradient import Solver, refine
from omwflo._4_search.gradient_check import doubt_about_gradient
from omwflo._4_search.in_rows import InRows
from omwflo._4_search.lagrangian import solve_first_order
from omwflo._4_search.optimizers import own_solver
from omwflo._4_search.program import Stage
from omwflo._4_search.settings import Settings, setting
from omwflo.drivers._annealer import Annealer, Finalists, Survey, survey
from omwflo.drivers._fleet_annealer import FleetAnnealer
from omwflo.drivers._problem.driver import LayoutDriver
from omwflo.drivers._row_annealer import annealer_for

_GROWTH = 6.0  # under a time limit, a run lasts this many times as long as all before it
_COOLING_SHARE = 0.65  # of a run's sweeps; patches get the rest
_POLISH_SHARE = 0.25  # of a run's time, at most
_FLEET_POLISH_SHARE = 0.15  # likewise, where the fleet is open
_FLEET_SWEEPS = 10  # times the sweeps of a run with one fleet
_POLISHED_FLEETS = 3
_SHORTEST_POLISH = 2  # iterations: scaling the objective, and the first gradient
_FINALISTS_SHARE = 0.08  # of a long run's time, to polish its best few layouts


@dataclass(frozen=True, kw_only=True)
class AnnealSettings(Settings):
    sweeps: int = setting(
        600, "Sweeps of one run. A time limit alone makes later runs longer.", low=1
    )
    population: int | None = setting(
        None, "Layouts that cool together. None: more in longer runs.", 1, 10_000
    )
    hot: float = setting(
        0.42, "First temperature, in units of the landscape's roughness.", 1e-6, 100.0
    )
    cold: float = setting(0.025, "Last temperature, in the same units.", 1e-6, 100.0)
    jump_share: float = setting(0.3, "Share of trial moves that go anywhere in the site.", 0.0, 1.0)
    model_sweeps: int = setting(
        100, "Sweeps that the model judges, where the estimate is not enough.", low=0
    )
    polish_iterations: int = setting(120, "Gradient iterations that end a run; 0 for none.", low=0)


def anneal(search: SearchContext, settings: AnnealSettings) -> None:
    if settings.polish_iterations and (reason := _why_no_polish(search)):
        search.logbook.warn(f"The gradient polish is skipped. {reason}")
        settings = replace(settings, polish_iterations=0)
    search.learn_estimate()
    run, starts = (_one_run, 8) if search.problem.choice is None else (_one_run_over_fleets, 2)
    search.multistart(partial(run, settings=settings, measured=survey(search)), default=starts)


def _why_no_polish(search: SearchContext) -> str:
    problem, wakes = search.problem, search.farm.case.wake_model
    if problem.why_no_gradients:
        return f"There are no gradients, since {problem.why_no_gradients}."
    if problem.maximises_aep and not has_useful_gradient(wakes):
        return "Gradients do not see the edge of a top-hat wake, unless averaging is overlap."
    return doubt_about_gradient(search.scorer)


def _one_run(search: SearchContext, settings: AnnealSettings, measured: Survey) -> None:
    budget, annealer = search.budget, annealer_for(search, settings.jump_share, measured.roughness)
    stretches = budget.is_open_ended and search.index >= budget.workers
    seconds = budget.remaining
    if stretches and seconds > 2 * _GROWTH * budget.elapsed:
        seconds = _GROWTH * budget.elapsed
    polishing = _polish_seconds(search, settings.polish_iterations, _POLISH_SHARE * seconds)
    polishing += _FINALISTS_SHARE * seconds if stretches and polishing else 0.0
    now = budget.elapsed
    ends = now + seconds - polishing
    affordable = measured.sweeps_per_second * (ends - now)

    share = _estimate_share(search)
    sweeps = share * affordable if stretches else min(settings.sweeps, share * affordable)
    finalists = _anneal_estimate(
        search, annealer, settings, sweeps, now + share * (ends - now), stretches
    )
    if not finalists:
        return
    if share < 1.0:
        stands_in = search.estimate.stands_in
        leader = finalists[0].xy
        start = leader if stands_in else search.starts.opening(lambda: leader)
        hot = (
            2 * settings.cold * measured.roughness if stands_in else 0.1 * search.scorer.sensitivity
        )
        finalists.insert(
            0, DesignVector(_anneal_model(search, settings, start, hot, ends, stretches))
        )
    search.scorer.settle_proposal()
    if polishing:
        _polish(search, settings, finalists, ends + polishing if stretches else -math.inf)


def _one_run_over_fleets(search: SearchContext, settings: AnnealSettings, measured: Survey) -> None:
    """Under a time limit alone, each worker makes one long run."""
    budget = search.budget
    share = _FLEET_POLISH_SHARE if settings.polish_iterations else 0.02
    ends = budget.elapsed + (1.0 - share) * budget.remaining
    sweeps = math.inf if budget.is_open_ended else _FLEET_SWEEPS * settings.sweeps
    make_annealer = partial(
        annealer_for, jump_share=settings.jump_share, roughness=measured.roughness
    )
    annealer = FleetAnnealer(search, make_annealer, settings.hot, settings.cold)

    def expired() -> bool:
        return budget.is_spent or budget.elapsed > ends

    annealer.survey(expired)
    annealer.spent = 0.0
    while annealer.spent < sweeps and not expired():
        annealer.step()
    annealer.score_each_count()
    best = annealer.ranked[: _POLISHED_FLEETS if settings.polish_iterations else 0]
    for number, (own, _, finalists) in enumerate(best):
        until = budget.elapsed + budget.remaining / min(len(best) - number, 2)
        stage = Stage(
            own.problem,
            own.space,
            1e-6,
            settings.polish_iterations,
            lambda until=until: budget.is_spent or budget.elapsed > until,  # type: ignore[misc]
        )
        if not budget.is_spent:
            _refine(own, stage, finalists.designs[0], own_solver(len(own.space.movable)))


def _estimate_share(search: SearchContext) -> float:
    """Of a run's time, for moves on the estimate alone. In the rest the model judges each."""
    estimate = search.estimate
    if search.space.rows or (estimate.ranks_moves and estimate.frozen_wakes is None):
        return 1.0
    return 0.7 if estimate.stands_in else 0.4


def _polish(
    search: SearchContext, settings: AnnealSettings, finalists: list[DesignVector], ends: float
) -> None:
    """The best layout briefly. Until ``ends``, one after another to convergence."""

    def expired() -> bool:
        return search.budget.is_spent or search.budget.elapsed > ends

    iterations = settings.polish_iterations
    stage = Stage(search.problem, search.space, 1e-6, iterations, lambda: search.budget.is_spent)
    solver = own_solver(len(search.space.movable))
    # Under sum rules or in rows many constraints bind, which a first-order method is slow to meet.
    is_tight = search.space.sums or search.space.rows
    _refine(search, stage, finalists[0], solver if is_tight else solve_first_order)
    stage = stage._replace(tolerance=1e-10, max_iterations=3 * iterations, expired=expired)
    for design in finalists:
        if not expired():
            _refine(search, stage, design, solver)


def _refine(search: SearchContext, stage: Stage, design: DesignVector, solver: Solver) -> None:
    if design.rows:
        stage = stage._replace(evaluator=InRows(search.problem, design.rows, design.xy))
    refine(search.scorer, stage, design, solver)


def _polish_seconds(search: SearchContext, iterations: int, allowed: float) -> float:
    """Judged by the time of an evaluation. Zero if a polish would end before its first step."""
    each = 1e-3 + 4 * search.scorer.seconds_per_evaluation
    return min(iterations * each, allowed) if allowed >= _SHORTEST_POLISH * each else 0.0


def _anneal_estimate(
    search: SearchContext,
    annealer: Annealer,
    settings: AnnealSettings,
    sweeps: float,
    ends: float,
    until_the_end: bool,
) -> list[DesignVector]:
    """Cool a population, then melt patches of the best layout. Gives the best few, in order."""
    design, left = (
        annealer.adopted(search.scorer.start.design) if search.starts.is_warm else None,
        sweeps,
    )
    if design is None:
        cooling, left = _COOLING_SHARE * max(sweeps, 0.0), (1 - _COOLING_SHARE) * sweeps
        size = settings.population or max(round(math.sqrt(cooling / 120)), 1)
        design = annealer.cool_population(size, cooling, settings.hot, settings.cold)
    if design is None:
        return []
    finalists = Finalists(search, annealer.trial)
    finalists.add(design)
    while (
        (left > 0 or until_the_end) and search.budget.elapsed < ends and not search.budget.is_spent
    ):
        trial, spent = annealer.reheat_patch(finalists.designs[0], settings.hot, settings.cold)
        finalists.add(trial)
        left -= spent
    return finalists.designs


def _anneal_model(
    search: SearchContext,
    settings: AnnealSettings,
    xy: Floats,
    hot: float,
    ends: float,
    until_the_end: bool,
) -> Floats:
    """Metropolis moves that the model judges, without its wakes if the estimate stands in."""
    space, rng, mover = search.space, search.rng, search.mover(xy, drafting=True)
    steps = math.inf if until_the_end else settings.model_sweeps * len(space.movable)
    budget = search.budget
    schedule = budget.schedule(
        (ends - budget.elapsed) / max(budget.remaining, 1e-9) if budget.limit is not None else 1.0
    )
    step = 0
    while step < steps and (progress := schedule(step / steps)) < 1.0:
        step += 1
        turbine = rng.choice(space.movable)
        length = search.farm.diameter * math.exp(rng.uniform(-1.0 - 2.0 * progress, 1.5))
        points = rng.normal(mover.xy[turbine], length, (4, 2))
        if rng.random() < settings.jump_share * (1.0 - progress):
            points = rng.choice(space.spots, 8)
        temperature = hot * 0.02**progress
        mover.improve(turbine, space.project(turbine, points), 1, temperature * rng.exponential())
    mover.submit()
    return mover.xy


class AnnealDriver(LayoutDriver):
    """Simulated annealing on all cores, and then a gradient polish. It is the default method.

    Parameters
    ----------
    **options
        Those of every ``LayoutDriver``, and the method's own, which ``docs/methods/anneal.md``
        lists.
    """

    _algorithm = staticmethod(anneal)
    _settings_class = AnnealSettings
    _uses_gradients = _chooses_fleets = _keeps_rows = True
