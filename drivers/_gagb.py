"""The genetic and gradient-based hybrid: section 2.5 of Thomas et al."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import zip_longest

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.design import Design, flat, unflat
from omwflo._2_geometry.lattice import hexagonal
from omwflo._4_search.context import SearchContext
from omwflo._4_search.estimate.trial import suited
from omwflo._4_search.evaluator import Score
from omwflo._4_search.gradient import Solver, refine
from omwflo._4_search.optimizers import GradientSettings, choose_solver
from omwflo._4_search.program import Halt
from omwflo._4_search.settings import setting
from omwflo._4_search.space.space import Space
from omwflo._4_search.space.starts import border_and_lattice
from omwflo.drivers._problem.bridge import genetic_algorithm
from omwflo.drivers._problem.driver import LayoutDriver

_COUNT_BITS = 6
_SHAPE_BITS = 3
_PARAMETER_BITS = 8
_GLOBAL_RANDOM_STATE = threading.Lock()


@dataclass(frozen=True, kw_only=True)
class GAGBSettings(GradientSettings):
    generations: int = setting(200, "Generations of the genetic algorithm.", low=0)
    population: int = setting(30, "Layouts in a generation.", low=4)
    crossover_rate: float = setting(0.1, "Chance of a crossover at each bit.", 0.0, 1.0)
    mutation_rate: float = setting(0.02, "Chance that a bit flips.", 0.0, 1.0)
    gradient_runs: int = setting(20, "Best distinct layouts that start a gradient run.", low=1)
    tolerance: float = setting(2e-5, "Convergence tolerance of the gradient runs.", 1e-12, 1.0)
    least_border_share: float = setting(
        0.55, "Least share of a region's turbines on its border.", 0.0, 1.0
    )


class Placement:
    """From genes to turbine positions.

    Each region has a gene for its number of turbines, one for the share of them on its border and
    one for their offset along it. The rest stand on a lattice set back from the border.
    """

    def __init__(self, space: Space, least_border_share: float) -> None:
        self._regions = shapely.get_parts(space.area)
        self._turbines = len(space.movable)
        self._least_border_share = least_border_share
        room = shapely.area(shapely.buffer(self._regions, space.pitch / 2))
        fair = self._turbines * room / room.sum()
        regions = len(self._regions)
        self.first = np.concatenate([fair, np.full(2 * regions, 0.5)])
        self.lower = np.zeros(3 * regions)
        self.upper = np.concatenate([2 * fair + 1, np.ones(2 * regions)])
        self.bits = np.repeat([_COUNT_BITS, _SHAPE_BITS, _SHAPE_BITS], regions)
        self._fill = cache(self._fill_region)

    def counts(self, genes: Floats) -> Ints:
        """The count genes scaled to the farm's size, and rounded by largest remainder."""
        wishes = genes[: len(self._regions)] + 1e-9
        exact = self._turbines * wishes / wishes.sum()
        counts = exact.astype(int)
        counts[np.argsort(counts - exact, kind="stable")[: self._turbines - counts.sum()]] += 1
        return counts

    def design(self, search: SearchContext, genes: Floats) -> Design:
        return search.starts.given._replace(xy=search.starts.layout_at(self.points(genes)))

    def key(self, genes: Floats) -> bytes:
        """Equal for genes that give the same design."""
        return self.points(genes).tobytes()

    def points(self, genes: Floats) -> Floats:
        _, shares, offsets = genes.reshape(3, -1)
        counts = self.counts(genes)
        on_border = np.rint(counts * (1.0 - shares * (1.0 - self._least_border_share))).astype(int)
        return np.vstack(list(map(self._fill, range(len(counts)), counts, on_border, offsets)))

    def _fill_region(self, region: int, count: int, on_border: int, offset: float) -> Floats:
        offset *= 1 - 0.5**_SHAPE_BITS  # a whole step would repeat no offset at all
        cell = hexagonal(offset * np.pi / 3)
        return border_and_lattice(self._regions[region], count, on_border, cell, np.full(2, offset))


class Parameters:
    """Genes for a model that computes the layout: its design variables themselves."""

    def __init__(self, search: SearchContext) -> None:
        self.lower, self.upper = search.problem.extra_ranges
        self.first = np.clip(search.problem.start.extra, self.lower, self.upper)
        self.bits = np.full(len(self.first), _PARAMETER_BITS)

    def design(self, search: SearchContext, genes: Floats) -> Design:
        return search.starts.given._replace(extra=genes.copy())

    def key(self, genes: Floats) -> bytes:
        return genes.tobytes()


def gagb(search: SearchContext, settings: GAGBSettings) -> None:
    solver = choose_solver(search, settings)
    search.learn_estimate()
    given = [search.starts.given] if search.starts.is_warm else []
    for populations in search.budget.batches(default=1, size=4):
        evolved = search.map(lambda own: list(map(flat, evolve(own, settings))), populations)
        by_rank = (one for rank in zip_longest(*evolved) for one in rank if one is not None)
        designs = given + [unflat(search.starts.given, values) for values in by_rank]
        search.multistart(
            partial(_refine, designs=designs, settings=settings, solver=solver), count=len(designs)
        )
        given = []


def evolve(search: SearchContext, settings: GAGBSettings) -> list[Design]:
    """One run of OpenMDAO's genetic algorithm. Returns its best distinct designs, best first."""
    placement: Placement | Parameters
    if search.problem.sets_layout:
        placement = Placement(search.space, settings.least_border_share)
    else:
        placement = Parameters(search)
    progress = search.budget.schedule(share=0.25)
    seen: dict[bytes, tuple[Score, Design]] = {}

    if search.estimate.stands_in:
        trial = search.trial_layout(search.starts.given.xy)
    else:
        trial = None

    def scored(design: Design) -> tuple[Score, Design]:
        return trial.rank(design.xy) if trial else search.scorer.evaluate(
            design.xy, design.extra
        ), design

    def fitness(genes: Floats, case_number: int) -> tuple[float, bool, int]:
        if seen and (search.budget.is_spent or progress(0.0) >= 1.0):
            raise Halt
        key = placement.key(genes)
        if key not in seen:
            seen[key] = scored(placement.design(search, genes))
        violation, cost = seen[key][0]
        # The GA compares single numbers, so any violation has to outweigh any cost.
        return (1e30 * (1.0 + violation) if violation else cost), True, case_number

    with _seeded_global_random(search.rng), suppress(Halt):
        algorithm = genetic_algorithm(fitness, search.rng)
        algorithm.gray_code = algorithm.cross_bits = True
        bounds = placement.lower, placement.upper, placement.upper + 1e-9
        algorithm.execute_ga(
            placement.first,
            *bounds,
            placement.bits,
            settings.population,
            settings.generations,
            None,
            Pm=settings.mutation_rate,
            Pc=settings.crossover_rate,
        )
    ranked = sorted(seen.values(), key=lambda entry: entry[0])
    distinct = {flat(design).tobytes(): design for _, design in ranked}
    best = list(distinct.values())[: settings.gradient_runs]
    if trial is None:
        return best
    moved = [
        scored(design._replace(xy=suited(search.estimate, search.scorer, design.xy, search.rng)))
        for design in best
    ]
    moved.sort(key=lambda entry: entry[0])
    leader = moved[0][1]
    search.scorer.evaluate(leader.xy, leader.extra)
    return [design for _, design in moved]


def _refine(
    search: SearchContext, designs: list[Design], settings: GAGBSettings, solver: Solver
) -> None:
    stage = settings.stage(
        search, search.problem, search.space, settings.tolerance, lambda: search.budget.is_spent
    )
    refine(search.scorer, stage, designs[search.index], solver)


@contextmanager
def _seeded_global_random(rng: np.random.Generator) -> Iterator[None]:
    """OpenMDAO's GA draws from NumPy's global state. Seed that, and hand it back unchanged."""
    seed = int(rng.integers(2**31))
    with _GLOBAL_RANDOM_STATE:
        state = np.random.get_state()  # noqa: NPY002
        np.random.seed(seed)  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(state)  # noqa: NPY002


class GAGBDriver(LayoutDriver):
    """A genetic algorithm shares the turbines among the regions, and gradients refine them.

    Parameters
    ----------
    **options
        Those of every ``LayoutDriver``, and the method's own, which ``docs/methods/gagb.md`` lists.
    """

    _algorithm = staticmethod(gagb)
    _settings_class = GAGBSettings
    _takes_extra_variables = _takes_equalities = _uses_gradients = True
