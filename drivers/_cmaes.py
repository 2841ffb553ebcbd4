"""The covariance matrix adaptation evolution strategy: sections 2.4 and 3.4 of Thomas et al."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case.design import Design, flat, unflat
from omwflo._2_geometry.hulls import concave_hull
from omwflo._4_search.context import SearchContext
from omwflo._4_search.gradient import repair_and_score
from omwflo._4_search.settings import Settings, setting
from omwflo._4_search.space.repair import assign
from omwflo._4_search.space.space import Space
from omwflo.drivers._problem.driver import LayoutDriver

MOST_TURBINES = 300  # the covariance matrix grows with their square, its update with their cube
_GENERATIONS_BETWEEN_REPAIRS = 50
_STRICTNESS = np.array([1.0, 2.0, 2.0])  # for the outer border, the corridors and the spacing
_WARM_START, _LET_GO = 0.85, 0.95  # progress; after the latter the step may shrink freely
_LONGEST_RUN = 5  # times the set number of generations


@dataclass(frozen=True, kw_only=True)
class CMAESSettings(Settings):
    generations: int = setting(
        5000, "Generations of one run. A time limit alone lengthens it.", low=1
    )
    population: int | None = setting(None, "Layouts in a generation. None: cma's rule.", 4, 100_000)
    covariance: str = setting(
        "full", "The part of the covariance that is learnt.", choices=("diagonal", "full")
    )
    covariance_interval: int = setting(
        20, "Generations between decompositions of a full one.", low=1
    )
    packing: float = setting(1.0, "Spread of the packed start, in rotor diameters.", 0.0, 1000.0)
    first_step: float = setting(
        0.7, "Least standard deviation at first, in rotor diameters.", 1e-6, 100.0
    )
    last_step: float = setting(0.04, "What that least deviation falls to.", 1e-9, 100.0)
    penalty: float = setting(
        2.0, "For a diameter beyond the outer border, in sensitivities.", 1e-6, 1e6
    )
    outer_phase: float = setting(
        0.0, "Progress at which the outer border's penalty is half on.", 0.0, 1.0
    )
    corridor_phase: float = setting(0.4, "The same for the corridors and exclusions.", 0.0, 1.0)
    spacing_phase: float = setting(0.4, "The same for the spacing.", 0.0, 1.0)
    phase_width: float = setting(0.05, "Progress over which a penalty grows e-fold.", 1e-4, 1.0)


def penalty_weights(progress: float, settings: CMAESSettings) -> Floats:
    """Of the outer border, the corridors and the spacing: logistic curves from 0 to 1."""
    phases = np.array([settings.outer_phase, settings.corridor_phase, settings.spacing_phase])
    return expit((progress - phases) / settings.phase_width)


class Encoding:
    """The free coordinates in rotor diameters, then the other design variables."""

    def __init__(self, search: SearchContext, start: Design) -> None:
        space = search.space
        evaluator = search.problem
        self._start = start._replace(modes=None)
        self._lower = np.append(space.lower, evaluator.extra_bounds[0])
        self._upper = np.append(space.upper, evaluator.extra_bounds[1])
        units = np.append(np.full(start.xy.size, search.farm.diameter), evaluator.extra_steps)
        self._free = np.flatnonzero(self._lower < self._upper)
        self._units = units[self._free]
        self.size = max(len(self._free), 2)  # cma needs two variables

    def decode(self, v: Floats) -> tuple[Design, float]:
        """The design clipped to its bounds, and by how many units it was clipped."""
        values = flat(self._start)
        values[self._free] += v[: len(self._free)] * self._units
        inside = np.clip(values, self._lower, self._upper)
        clipped_by = np.abs((values - inside)[self._free] / self._units).sum()
        return unflat(self._start, inside), float(clipped_by)


def cmaes(search: SearchContext, settings: CMAESSettings) -> None:
    if len(search.space.movable) > MOST_TURBINES:
        raise InputError(
            f"CMA-ES is limited to {MOST_TURBINES} turbines, and this farm has "
            f"{len(search.space.movable)}. Use the method anneal, wec or adremog."
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it complains on import if it cannot plot
        import cma
    hull = search.space.reshaped(concave_hull)
    before = search.scorer.best.score
    search.multistart(partial(_one_run, settings=settings, hull=hull, cma=cma), default=2)
    if search.scorer.best.score >= before:
        search.logbook.warn(
            "CMA-ES did not settle below its start. It needs about 50 generations a turbine; "
            "give it more of them, or more time."
        )


def packed_start(search: SearchContext, settings: CMAESSettings) -> Floats:
    """All turbines in a huddle at the centre of their zone."""
    space = search.space
    centre = np.array([part.area.centroid.coords[0] for part in space.parts])[
        space.part_of[space.movable]
    ]
    spread = settings.packing * search.farm.diameter
    return assign(search.space, search.rng.normal(centre, spread, (len(search.space.movable), 2)))


def _one_run(search: SearchContext, settings: CMAESSettings, hull: Space, cma: Any) -> None:
    """A run from the user's own layout begins late in the schedule, so as not to scatter it."""
    if search.starts.is_warm and search.problem.sets_layout:
        skipped = _WARM_START
    else:
        skipped = 0.0
    start = search.problem.start
    if search.problem.sets_layout:
        start = start._replace(
            xy=search.starts.given.xy if skipped else packed_start(search, settings)
        )
    encoding = Encoding(search, start if search.problem.sets_layout else search.starts.drawn())
    options = {
        "randn": lambda *shape: search.rng.standard_normal(shape),
        "seed": np.nan,  # leaves NumPy's global state alone
        "CMA_diagonal": settings.covariance == "diagonal",
        # A small matrix learns so fast that waiting would let it go negative.
        "updatecovwait": min(settings.covariance_interval - 1, encoding.size // 8),
        "verbose": -9,
        "signals_filename": "",
        **({"popsize": settings.population} if settings.population else {}),
    }
    strategy = cma.CMAEvolutionStrategy(
        np.zeros(encoding.size), least_step(skipped, settings), options
    )
    # Longer runs end better, so under a time limit alone they grow with it.
    generations = settings.generations * (_LONGEST_RUN if search.budget.is_open_ended else 1)
    schedule = search.budget.schedule()
    for generation in range(generations):
        progress = skipped + (1.0 - skipped) * schedule((generation + 1) / generations)
        samples = strategy.ask()
        members = [encoding.decode(v) for v in samples]
        fitness = _fitness(
            search, hull, members, settings.penalty, penalty_weights(progress, settings)
        )
        if not search.budget.is_spent:  # or else some members were not evaluated
            strategy.tell(samples, fitness.tolist())
        if progress < _LET_GO:
            strategy.sigma *= max(
                1.0, least_step(progress, settings) / np.sqrt(np.mean(strategy.stds**2))
            )
        ended = progress >= 1.0 or search.budget.is_spent
        if ended or generation % _GENERATIONS_BETWEEN_REPAIRS == 0:
            repair_and_score(search.scorer, members[fitness.argmin()][0])
            repair_and_score(search.scorer, encoding.decode(strategy.mean)[0])
            if ended or search.budget.is_spent:  # the repair may have taken the rest
                break


def least_step(progress: float, settings: CMAESSettings) -> float:
    """The kinks of the penalties would otherwise shrink the step long before the layout is good."""
    return float(settings.first_step * (settings.last_step / settings.first_step) ** progress**1.5)


def _fitness(
    search: SearchContext,
    hull: Space,
    members: list[tuple[Design, float]],
    penalty: float,
    weights: Floats,
) -> Floats:
    """The cost of each member, plus penalties in proportion to its distances from feasibility."""
    space = search.space
    respond = search.scorer.respond
    sensitivity = search.scorer.sensitivity  # its first use evaluates, so before time can run out
    responses = [None if search.budget.is_spent else respond(design) for design, _ in members]
    moved = np.vstack([design.xy[space.movable] for design, _ in members])
    regions = np.tile(space.limits.region[space.movable], len(members))
    beyond_hull, beyond_site = (
        np.maximum(outline.distance(moved, regions)[0], 0.0)
        .reshape(len(members), len(space.movable))
        .sum(axis=1)
        for outline in (hull, space)
    )
    solved = []
    values = []
    excesses = []
    for index, ((design, clipped), response) in enumerate(zip(members, responses, strict=True)):
        if response is None:
            continue
        pairs = space.with_spacing(response.min_spacing).pairs
        least, distance, _ = pairs.measure(design.xy, pairs.near(design.xy))
        crowding = (least - distance).sum()
        metres = np.array([beyond_hull[index], beyond_site[index], crowding])
        astray = (weights * _STRICTNESS) @ metres / search.farm.diameter + clipped
        solved.append(index)
        values.append(response.cost + penalty * sensitivity * astray)
        excesses.append(response.rows)
        if not metres.any():
            search.scorer.score(design, response)
    if not solved:
        return search.rng.random(len(members))
    # The problem's own constraints have no length scale, so their spread in the population is used.
    relative = np.minimum(
        np.maximum(excesses, 0.0) / np.maximum(np.std(excesses, axis=0), 1e-100), 1e12
    )
    penalised = values + 2.0 * penalty * weights[2] * np.std(values) * relative.sum(axis=1)
    fitness = np.full(len(members), penalised.max() + sensitivity)
    fitness[solved] = penalised
    return fitness


class CMAESDriver(LayoutDriver):
    """An evolution strategy, whose penalties for infeasible layouts are phased in.

    Parameters
    ----------
    **options
        Those of every ``LayoutDriver``, and the method's own, which ``docs/methods/cmaes.md``
        lists.
    """

    _algorithm = staticmethod(cmaes)
    _settings_class = CMAESSettings
    _takes_extra_variables = True
