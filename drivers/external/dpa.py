"""The discrete perturbation algorithm: section 2.8 of Thomas et al."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._0_base.compiled.jit import inline, kernel
from omwflo._4_search.context import SearchContext
from omwflo._4_search.estimate.kernels import TrialState, put, take_out, worth
from omwflo._4_search.estimate.trial import TrialLayout
from omwflo._4_search.evaluator import Score
from omwflo._4_search.settings import Settings, setting
from omwflo._4_search.space.limits import Limits, is_clear, project

__all__ = ["DPASettings", "dpa"]


@dataclass(frozen=True, kw_only=True)
class DPASettings(Settings):
    grid_step: float = setting(0.15, "Of the legal positions, in rotor diameters.", 0.01, 100.0)
    iterations: int = setting(4000, "Perturbations of the layout in one run.", low=1)
    jump_attempts: int = setting(24, "Legal positions that a turbine tries to jump to.", low=0)
    jump_tolerance: float = setting(1e-4, "Share of its energy that a jump must gain.", 0.0, 1.0)
    perturbed_share: float = setting(0.1, "Share of the turbines perturbed at once.", 0.0, 1.0)
    jump_rule: str = setting(
        "screen",
        "A jump must be better by the surrogate wake model or, as in the paper, be windier than "
        "the turbine's waked place.",
        choices=("screen", "paper"),
    )
    rollbacks: int = setting(3, "Tests of one perturbation before it is given up.", low=1)


class Perturbation(NamedTuple):
    positions: Floats  # the sorted list of legal ones
    jump_attempts: int
    jump_gain: float  # in units of the cost
    by_surrogate: bool  # whether a jump is judged by the surrogate, or else by the paper's rule
    unwaked: Floats  # (positions,) what a turbine would be worth there without wakes
    merits: Floats  # (turbines,) what each is worth now
    step: float  # m
    momentum: Floats  # (turbines, 2) each turbine's last step if that was kept, else zero


def dpa(search: SearchContext, settings: DPASettings | None = None) -> None:
    """Run steps 1 to 13. The first run starts from the given layout, and others from the list.

    Parameters
    ----------
    search : Search
        It scores the layouts, and keeps the best.
    settings : DPASettings, optional
        The options that ``docs/methods/dpa.md`` lists.
    """
    settings = settings or DPASettings()
    step = settings.grid_step * search.farm.diameter
    legal = np.vstack([search.space.grid(step), search.space.border(step)])
    search.learn_estimate()
    search.multistart(partial(_one_run, settings=settings, legal=legal), default=2)


def _one_run(search: SearchContext, settings: DPASettings, legal: Floats) -> None:
    space = search.space
    rng = search.rng
    positions = rng.permutation(legal)  # in one wind for the whole site, all places tie
    empty = search.trial_layout(np.full(search.starts.given.xy.shape, np.nan))
    unwaked = empty.surrogate.weight.mean() * empty.surrogate.unwaked(space.movable[0], positions)
    order = np.argsort(-unwaked, kind="stable")  # step 4
    positions = positions[order]
    unwaked = unwaked[order]
    xy = search.starts.given.xy.copy()
    if search.index > 0:
        xy = search.starts.layout_at(np.resize(positions, (len(space.movable), 2)))
    moving = search.trial_layout(xy)
    judge = search.trial_layout(xy)
    test = partial(_test, search, judge)
    score, merits = test(xy)
    step = settings.grid_step * search.farm.diameter
    gain = settings.jump_tolerance * float(
        np.abs(moving.surrogate.weight * moving.surrogate.turbine_aep).mean()
    )
    by_surrogate = settings.jump_rule == "screen"
    rule = Perturbation(
        positions,
        settings.jump_attempts,
        gain,
        by_surrogate,
        unwaked,
        merits.copy(),
        step,
        0.0 * xy,
    )
    at_once = min(max(round(settings.perturbed_share * len(space.movable)), 2), len(space.movable))

    for iteration in range(settings.iterations):
        if search.budget.is_spent:
            break
        trial = xy.copy()
        jumped = np.zeros(len(xy), dtype=bool)
        turbines = rng.choice(space.movable, at_once, replace=False)
        rule.merits[:] = merits
        with search.logbook.counting("estimates", 0):
            search.logbook.calls["estimates"] += perturb(
                moving.state, space.limits, rule, turbines, xy, trial, jumped, rng
            )
        accepted = roll_back(test, xy, trial, score, merits, settings.rollbacks)
        rule.momentum[turbines] = 0.0
        if accepted:
            rule.momentum[turbines] = ((trial - xy) * ~jumped[:, None])[turbines]
            xy = trial
            score, merits = accepted
        if iteration % 50 == 0:
            moving.reset(xy)
            moving.steer(0.1)
            moving.propose(xy)
        for turbine in turbines:
            moving.move(turbine, xy[turbine])
    moving.propose(xy)


def _test(search: SearchContext, judge: TrialLayout, xy: Floats) -> tuple[Score, Floats]:
    """A layout's score, and each turbine's part in it: for plain AEP, its energy."""
    if search.estimate.stands_in:
        return judge.rank(xy), judge.merits
    score, energy = search.scorer.evaluate_with_energy(xy)
    return score, judge.surrogate.weight * energy


def roll_back(
    test: Callable[[Floats], tuple[Score, Floats]],
    xy: Floats,
    trial: Floats,
    score: Score,
    merits: Floats,
    tests: int,
) -> tuple[Score, Floats] | None:
    """Steps 9 to 12: move back those that lost, until ``trial`` beats ``xy``."""
    for _ in range(tests):
        moved = (trial != xy).any(axis=1)
        if not moved.any():
            break
        trial_score, trial_merits = test(trial)
        if trial_score < score:
            return trial_score, trial_merits
        losers = moved & (trial_merits < merits)
        if not losers.any():
            losers[np.where(moved, trial_merits - merits, np.inf).argmin()] = True
        trial[losers] = xy[losers]
    return None


@kernel
def perturb(
    state: TrialState,
    limits: Limits,
    rule: Perturbation,
    turbines: Ints,
    xy: Floats,
    trial: Floats,
    jumped: Bools,
    rng: np.random.Generator,
) -> int:
    """Step 8: give ``turbines`` new places in ``trial``, by a jump or else a small step.

    Returns the number of places that the estimate has judged.
    """
    estimates = 0
    skew = 3.0 if rule.unwaked[0] > rule.unwaked[-1] else 1.0  # towards the top of a sorted list
    for turbine in turbines:
        take_out(state, turbine)
        x, y = xy[turbine, 0], xy[turbine, 1]
        to_beat = worth(state, turbine, x, y) + rule.jump_gain
        for _ in range(rule.jump_attempts):
            position = int(rng.random() ** skew * len(rule.positions))
            new_x, new_y = rule.positions[position]
            new_x, new_y, legal = _legal(limits, xy, trial, turbine, new_x, new_y)
            if not legal:
                continue
            estimates += rule.by_surrogate
            if (
                worth(state, turbine, new_x, new_y) > to_beat
                if rule.by_surrogate
                else rule.unwaked[position] > rule.merits[turbine] + rule.jump_gain
            ):
                x = new_x
                y = new_y
                jumped[turbine] = True
                break
        if not jumped[turbine]:
            east, north = rule.momentum[turbine]
            if east == 0.0 and north == 0.0:
                east, north = rule.step * rng.standard_normal(), rule.step * rng.standard_normal()
            new_x, new_y, legal = _legal(limits, xy, trial, turbine, x + east, y + north)
            x, y = (new_x, new_y) if legal else (x, y)
        trial[turbine, 0], trial[turbine, 1] = x, y
        put(state, turbine, x, y)
    return estimates


@inline
def _legal(
    limits: Limits, xy: Floats, trial: Floats, turbine: int, x: float, y: float
) -> tuple[float, float, bool]:
    """A place must be clear of old and new places alike, since any turbine may be moved back."""
    x, y, inside = project(limits, turbine, x, y)
    clear = is_clear(limits, xy, turbine, x, y) and is_clear(limits, trial, turbine, x, y)
    return x, y, inside and clear
