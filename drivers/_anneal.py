"""Simulated annealing with a gradient polish: omwflo's own method, and the default."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import located
from omwflo._1_case import checks
from omwflo._1_case.design import Design
from omwflo._2_physics.wakes.models.effect import has_useful_gradient
from omwflo._4_search.context import SearchContext
from omwflo._4_search.estimate.moves import Move
from omwflo._4_search.extras import alternate
from omwflo._4_search.gradient import Solver, mend, refine, repair_and_score
from omwflo._4_search.gradient_check import doubt_about_gradient
from omwflo._4_search.in_rows import InRows
from omwflo._4_search.lagrangian import solve_first_order
from omwflo._4_search.optimizers import own_solver
from omwflo._4_search.program import Stage
from omwflo._4_search.settings import Settings, setting
from omwflo.drivers._annealer import Annealer, Finalists, Recipe, survey
from omwflo.drivers._fleet_annealer import FleetAnnealer
from omwflo.drivers._problem.driver import LayoutDriver
from omwflo.drivers._row_annealer import annealer_for

_GROWTH = 6.0  # under a time limit, a run lasts this many times as long as all before it
_COOLING_SHARE = 0.65  # of a run's sweeps; patches get the rest
_BRIEF_POLISH_SHARE = 0.08  # of the time that is left, for a run that does not stretch
_POLISH_SHARE = 0.25  # of a run's time, at most
_FLEET_POLISH_SHARE = 0.15  # likewise, where the fleet is open
_FLEET_SWEEPS = 10  # times the sweeps of a run with one fleet
_POLISHED_FLEETS = 3
_SHORTEST_POLISH = 2  # iterations: scaling the objective, and the first gradient
_SHORTEST_POLISH_OF_SUMS = 10  # likewise, until a layout is within their limits again
_CEILING_WITHOUT_POLISH = 0.93  # of the sum rules' loads, to allow for the error of their tables
_RELIEF_SHARE = 0.4  # of a run's time, at most
_RELIEF_EVALUATIONS = 12  # take about as long as a relief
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


def anneal(search: SearchContext, settings: AnnealSettings, moves: Sequence[Move] = ()) -> None:
    if not search.problem.start.extra.size:
        search.learn_estimate()  # which also tells how slow the model is
        if not _polish_seconds(search, 1, _POLISH_SHARE * search.budget.remaining):
            settings = replace(settings, polish_iterations=0)
    if settings.polish_iterations and (reason := _why_no_polish(search)):
        search.logbook.warn(f"The gradient polish is skipped. {reason}")
        settings = replace(settings, polish_iterations=0)
    if search.problem.start.extra.size:
        lay_out = partial(_one_round, settings=settings, moves=moves)
        run = partial(alternate, lay_out=lay_out, has_gradients=settings.polish_iterations > 0)
        if search.budget.is_open_ended:  # each worker makes one long run
            search.multistart(run, count=search.budget.workers)
        else:
            search.multistart(run, default=2)
        return
    recipe = _recipe(search, settings, moves)
    if search.problem.choice is None:
        search.multistart(partial(_one_run, settings=settings, recipe=recipe), default=8)
    else:
        search.multistart(
            partial(_one_run_over_fleets, settings=settings, recipe=recipe), default=2
        )


def _recipe(search: SearchContext, settings: AnnealSettings, moves: Sequence[Move]) -> Recipe:
    search.learn_estimate()
    return survey(search)._replace(
        hot=settings.hot, cold=settings.cold, jump_share=settings.jump_share, further_moves=moves
    )


def _why_no_polish(search: SearchContext) -> str:
    problem = search.problem
    wakes = search.farm.case.wake_model
    if problem.why_no_gradients:
        return f"There are no gradients, since {problem.why_no_gradients}."
    if problem.maximises_aep and not has_useful_gradient(wakes):
        return "Gradients do not see the edge of a top-hat wake, unless averaging is overlap."
    return doubt_about_gradient(search.scorer)


def _one_round(
    search: SearchContext, is_last: bool, settings: AnnealSettings, moves: Sequence[Move]
) -> None:
    """While the extra variables are held. Their next step polishes the layout too."""
    if not is_last:
        settings = replace(settings, polish_iterations=0)
    recipe = _recipe(search, settings, moves)
    if search.problem.choice is None:
        _run(search, settings, recipe, search.budget.remaining, search.budget.is_open_ended)
    else:
        _one_run_over_fleets(search, settings, recipe)


def _one_run(search: SearchContext, settings: AnnealSettings, recipe: Recipe) -> None:
    budget = search.budget
    stretches = budget.is_open_ended and search.index >= budget.workers
    seconds = budget.remaining
    if stretches and seconds > 2 * _GROWTH * budget.elapsed:
        seconds = _GROWTH * budget.elapsed
    _run(search, settings, recipe, seconds, stretches)
    if budget.is_open_ended and budget.remaining < _relief_seconds(search, math.inf):
        budget.stop()  # another run could not end within the sum rules


def _run(
    search: SearchContext, settings: AnnealSettings, recipe: Recipe, seconds: float, stretches: bool
) -> None:
    """A run that ``stretches`` fills its time. Any other makes the set number of sweeps."""
    budget = search.budget
    polishing = _polish_seconds(search, settings.polish_iterations, _POLISH_SHARE * seconds)
    polishing += _FINALISTS_SHARE * seconds if stretches and polishing else 0.0
    if not polishing:
        recipe = recipe._replace(ceiling=_CEILING_WITHOUT_POLISH)
    annealer = annealer_for(search, recipe)
    now = budget.elapsed
    ends = now + seconds - (polishing or _relief_seconds(search, _RELIEF_SHARE * seconds))
    affordable = recipe.sweeps_per_second * (ends - now)

    share = _estimate_share(search)
    if stretches:
        sweeps = share * affordable
    else:
        sweeps = min(settings.sweeps, share * affordable)
    finalists = _anneal_estimate(
        search, annealer, settings, sweeps, now + share * (ends - now), stretches
    )
    if not finalists:
        return
    if share < 1.0:
        stands_in = search.estimate.stands_in
        leader = finalists[0].xy
        start = leader if stands_in else search.starts.opening(lambda: leader)
        if stands_in:
            hot = 2 * settings.cold * recipe.roughness
        else:
            hot = 0.1 * search.scorer.sensitivity
        finalists.insert(
            0, search.scorer.design_at(_anneal_model(search, settings, start, hot, ends, stretches))
        )
    search.scorer.score_proposal()
    if polishing:
        _polish(search, settings, finalists, ends + polishing if stretches else -math.inf)
    elif search.space.sums and not search.space.rows:  # annealing ends a little over the limits
        repair_and_score(search.scorer, finalists[0]._replace(modes=None))


def _one_run_over_fleets(search: SearchContext, settings: AnnealSettings, recipe: Recipe) -> None:
    """Under a time limit alone, each worker makes one long run."""
    budget = search.budget
    share = _FLEET_POLISH_SHARE if settings.polish_iterations else 0.02
    ends = budget.elapsed + (1.0 - share) * budget.remaining
    if budget.is_open_ended:
        sweeps = math.inf
    else:
        sweeps = _FLEET_SWEEPS * settings.sweeps
    annealer = FleetAnnealer(search, recipe)
    annealer.run(sweeps, ends)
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
    search: SearchContext, settings: AnnealSettings, finalists: list[Design], ends: float
) -> None:
    """The best layout briefly. Until ``ends``, one after another to convergence."""

    def expired() -> bool:
        return search.budget.is_spent or search.budget.elapsed > ends

    iterations = settings.polish_iterations
    budget = search.budget
    # Under sum rules a polish may creep along their edges for longer than all the annealing took.
    brief = math.inf
    if search.space.sums and budget.is_open_ended:
        brief = max(ends, budget.elapsed + _BRIEF_POLISH_SHARE * budget.remaining)
    stage = Stage(
        search.problem,
        search.space,
        1e-6,
        iterations,
        lambda: budget.is_spent or budget.elapsed > brief,
    )
    solver = own_solver(len(search.space.movable))
    # Under sum rules or in rows many constraints bind, which a first-order method is slow to meet.
    is_tight = search.space.sums or search.space.rows
    if search.space.sums and not search.space.rows:  # in case the polish strays, or is cut short
        mend(search.scorer, search.scorer.with_modes(finalists[0]))
    _refine(search, stage, finalists[0], solver if is_tight else solve_first_order)
    stage = stage._replace(tolerance=1e-10, max_iterations=3 * iterations, expired=expired)
    for design in finalists:
        if not expired():
            _refine(search, stage, design, solver)


def _refine(search: SearchContext, stage: Stage, design: Design, solver: Solver) -> None:
    if design.rows:
        stage = stage._replace(evaluator=InRows(search.problem, design.rows, design.xy))
    refine(search.scorer, stage, design, solver)


def _polish_seconds(search: SearchContext, iterations: int, allowed: float) -> float:
    """Judged by the time of an evaluation. Zero if a polish would end before its first step."""
    each = 1e-3 + 4 * search.scorer.seconds_per_evaluation
    shortest = _SHORTEST_POLISH_OF_SUMS if search.space.sums else _SHORTEST_POLISH
    if allowed >= shortest * each:
        return min(iterations * each, allowed)
    return 0.0


def _relief_seconds(search: SearchContext, allowed: float) -> float:
    """To bring a layout within the sum rules by their tables, where no polish does it."""
    if not search.space.sums:
        return 0.0
    return min(_RELIEF_EVALUATIONS * search.scorer.seconds_per_evaluation, allowed)


def _anneal_estimate(
    search: SearchContext,
    annealer: Annealer,
    settings: AnnealSettings,
    sweeps: float,
    ends: float,
    until_the_end: bool,
) -> list[Design]:
    """Cool a population, then melt patches of the best layout. Gives the best few, in order."""
    design = annealer.adopted(search.scorer.start.design) if search.starts.is_warm else None
    left = sweeps
    if design is None:
        cooling = _COOLING_SHARE * max(sweeps, 0.0)
        left = (1 - _COOLING_SHARE) * sweeps
        size = settings.population or max(round(math.sqrt(cooling / 120)), 1)
        design = annealer.cool_population(size, cooling)
    if design is None:
        return []
    finalists = Finalists(search, annealer.trial)
    finalists.add(design)
    while (
        (left > 0 or until_the_end) and search.budget.elapsed < ends and not search.budget.is_spent
    ):
        trial, spent = annealer.reheat_patch(finalists.designs[0])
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
    space = search.space
    rng = search.rng
    mover = search.mover(xy, drafting=True)
    if until_the_end:
        steps = math.inf
    else:
        steps = settings.model_sweeps * len(space.movable)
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

    _settings_class = AnnealSettings
    _alternates = _uses_gradients = _chooses_fleets = _keeps_rows = True
    _moves: tuple[Move, ...] = ()

    def add_move(self, move: Move) -> None:
        """Let the annealer try a move of your own beside its usual ones.

        Parameters
        ----------
        move : Move
            An instance of your subclass.
        """
        checks.instance("move", move, Move)
        with located(type(move).__name__):
            checks.number("share", move.share, 0.0, 100.0)
        self._moves += (move,)

    def _algorithm(self, search: SearchContext, settings: Any) -> None:
        anneal(search, settings, self._moves)
