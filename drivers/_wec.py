"""Wake expansion continuation: section 2.1 of Thomas et al."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._2_geometry.hulls import concave_hull, convex_hull
from omwflo._2_geometry.lattice import cell_of, lattice
from omwflo._4_search.context import SearchContext
from omwflo._4_search.estimate.trial import suited
from omwflo._4_search.evaluator import REJECTED, Evaluator
from omwflo._4_search.gradient import Solver, descend, refine, repair_and_score
from omwflo._4_search.optimizers import GradientSettings, choose_solver
from omwflo._4_search.settings import setting
from omwflo._4_search.space.repair import assign
from omwflo._4_search.space.space import Space
from omwflo._4_search.space.starts import along
from omwflo.drivers._problem.driver import LayoutDriver
from omwflo.drivers._problem.formulation import Formulation


@dataclass(frozen=True, kw_only=True)
class WECSettings(GradientSettings):
    distribute_expansion: float = setting(5.0, "ξ of stage 1, in the convex hull.", 1.0, 20.0)
    allocate_expansion: float = setting(3.0, "ξ of stage 2, in the concave hull.", 1.0, 20.0)
    expansions: tuple[float, ...] = setting(
        (3.0, 2.6, 2.2, 1.8, 1.4, 1.0), "ξ of the series in the true regions.", 1.0, 20.0
    )
    reduced_directions: int = setting(100, "Directions of the reduced rose.", 1, 3600)
    distribute_tolerance: float = setting(4e-5, "Convergence tolerance of stage 1.", 1e-12, 1.0)
    tolerance: float = setting(2e-5, "Convergence tolerance of the later stages.", 1e-12, 1.0)
    border_share: float = setting(0.45, "Share of a generated start on the convex hull.", 0.0, 1.0)
    grid_spacing: float = setting(
        4.25, "Of a generated start's grid, in rotor diameters.", 1.0, 100.0
    )


_CANDIDATES = 8  # starts among which the estimate chooses
Plan = list[tuple[Evaluator, Space, float]]  # each stage's problem, boundary and tolerance


def wec(search: SearchContext, settings: WECSettings) -> None:
    solver = choose_solver(search, settings)
    search.learn_estimate()
    run = partial(_one_start, settings=settings, solver=solver, plan=plan_stages(search, settings))
    search.multistart(run, default=10)


def plan_stages(search: SearchContext, settings: WECSettings) -> Plan:
    """Table 1."""
    space = search.space
    if not search.problem.widens_wakes:
        search.logbook.warn(
            "The model has no wake_expansion for WEC to widen, so it is a plain gradient search "
            "from several starts."
        )
        return [(search.problem, space, settings.tolerance)]

    def reduced(expansion: float) -> Evaluator:
        return search.problem.relaxed(expansion, settings.reduced_directions)

    return [
        (
            reduced(settings.distribute_expansion),
            space.reshaped(convex_hull),
            settings.distribute_tolerance,
        ),
        (
            reduced(settings.allocate_expansion),
            space.reshaped(concave_hull),
            settings.tolerance,
        ),
        *((reduced(expansion), space, settings.tolerance) for expansion in settings.expansions),
        (search.problem, space, settings.tolerance),
    ]


def _one_start(search: SearchContext, settings: WECSettings, solver: Solver, plan: Plan) -> None:
    design = search.starts.given
    if not search.problem.sets_layout:
        design = search.starts.drawn()
    elif search.index > 0:
        design = design._replace(
            xy=assign(search.space, border_and_grid(search, plan[0][1], settings))
        )
    if search.estimate.ranks_moves and search.estimate.places_differ and not search.starts.is_warm:
        design = design._replace(xy=_best_suited(search, plan[0][1], settings))
    progress = search.budget.schedule()
    for number, (evaluator, space, tolerance) in enumerate(plan, start=1):
        # When time is short, each stage gets a share of it and the last gets three.
        share = 1.0 if number == len(plan) else number / (len(plan) + 2)

        def expired(share: float = share) -> bool:
            return search.budget.is_spent or progress(0.0) >= share

        # A stage holds each turbine to the region that is nearest when it begins.
        stage = settings.stage(search, evaluator, space, tolerance, expired)
        if number < len(plan):
            design = descend(search.scorer, stage, design, solver)
            if not search.budget.is_spent:
                repair_and_score(search.scorer, design)  # so that its progress is recorded
    if refine(search.scorer, stage, design, solver) == REJECTED and search.index == 0:
        # The series ended where the model fails. Careful steps from the start may still gain.
        given = search.starts.given
        refine(search.scorer, stage._replace(cost_scale=0.5), given, solver)


def _best_suited(search: SearchContext, hull: Space, settings: WECSettings) -> Floats:
    """Widening smooths only the wakes. Other costs keep their pits, so a start must find those."""
    layouts = list[Floats]()
    progress = search.budget.schedule(0.25)
    while not layouts or progress(len(layouts) / _CANDIDATES) < 1.0:
        points = border_and_grid(search, hull, settings)
        layouts.append(
            suited(search.estimate, search.scorer, search.starts.layout_at(points), search.rng)
        )
    best = min(layouts, key=search.trial_layout(search.starts.given.xy).rank)
    search.scorer.evaluate(best)
    return best


def border_and_grid(search: SearchContext, hull: Space, settings: WECSettings) -> Floats:
    """Part of the turbines on the convex hull, and the rest picked from a turned grid inside it."""
    count = len(hull.movable)
    rng = search.rng
    on_border = along(
        hull.area.convex_hull.exterior, round(settings.border_share * count), rng.random()
    )
    cell = cell_of(rng.uniform(0.0, np.pi / 4)) * settings.grid_spacing * search.farm.diameter
    cell *= max(1.0, 0.05 * hull.pitch / np.linalg.norm(cell[0]))  # bounds the size of the grid
    grid: Floats = np.empty((0, 2))
    for shrink in 0.9 ** np.arange(12):
        grid = lattice(hull.extent, shrink * cell, np.zeros(2))
        grid = grid[hull.distance(grid)[0] < -shrink * hull.min_spacing]
        if len(on_border) + len(grid) >= count:
            break
    return np.vstack([on_border, rng.permutation(grid), rng.choice(hull.spots, count)])[:count]


class WECDriver(LayoutDriver):
    """Wake expansion continuation: gradient optimisation while wide wakes narrow.

    Parameters
    ----------
    **options
        Those of every ``LayoutDriver``, and the method's own, which ``docs/methods/wec.md`` lists.
    """

    _algorithm = staticmethod(wec)
    _settings_class = WECSettings
    _takes_extra_variables = _takes_equalities = _uses_gradients = True

    def _refuse_unsupported(self, formulation: Formulation) -> None:
        super()._refuse_unsupported(formulation)
        bridge = formulation.bridge
        if "wake_expansion" not in formulation.parts.inputs:
            return
        source = bridge.source_of(formulation.parts.inputs["wake_expansion"])
        if formulation.follows_design("wake_expansion") or not bridge.is_independent(source):
            raise InputError(
                "WECDriver sets wake_expansion itself, so that cannot be a design variable or "
                f"be computed by {source}. Leave it unconnected."
            )
