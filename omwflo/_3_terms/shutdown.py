"""The energy that turbines lose by stopping for shadow flicker."""

import math

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._1_case.ground import elevation_at
from omwflo._1_case.objectives import AEP_AFTER_SHUTDOWN, OBJECTIVES, Objective
from omwflo._2_geometry.raster import Raster
from omwflo._2_physics.shadow import DAYS, SMOOTH, shaded_minutes, shadows
from omwflo._2_physics.shutdown import stopped_minutes
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rules.flicker import Flicker, by_design, rotors_of, windows_at
from omwflo._3_terms.rules.kinds.sums import Gradients, with_all_sources

_MINUTES = DAYS * 1440
_MOST_PAIRS = 100_000  # of places and receptors, for the map by which a search judges moves
_FINEST = 50.0  # m between that map's nodes
_USUAL_HOURS = 30.0  # a year, that a daily limit alone leaves, about


def shutdown_rule(case: Case) -> Flicker | None:
    return next(iter(FastForms.of(case.rules).shutdowns), None)


def stopped_shares(rule: Flicker, design: Design, energy: Floats) -> tuple[Floats, Gradients]:
    """(turbines,) shares of the year, and the derivatives of the ``energy`` that those lose."""
    sun = rule._sun(design.case)
    windows = windows_at(design.case, rule.receptors.xy, rule.heights)
    rotors = rotors_of(with_all_sources(design))
    own, theirs = np.split(rotors, [len(design.xy)])
    daily = np.inf if rule.minutes_per_day is None else rule.minutes_per_day
    yearly = 60 * rule.limits(design)
    cast = shaded_minutes(sun, windows, own, rule.reach, SMOOTH)
    taken = shaded_minutes(sun, windows, theirs, rule.reach, SMOOTH)
    left_daily = np.maximum(daily - taken, 0.0)
    left_yearly = np.maximum(yearly - taken.sum(axis=1), 0.0)
    is_over = (cast > left_daily).any(axis=1) | (cast.sum(axis=1) > left_yearly)
    found = shadows(sun, windows[is_over], own, rule.reach, SMOOTH)
    minutes, by_rotor = stopped_minutes(
        sun, found, left_daily[is_over], left_yearly[is_over], energy / _MINUTES
    )
    return minutes / _MINUTES, by_design(design, by_rotor)


def usual_shares(rule: Flicker, design: Design, xy: Floats) -> Floats:
    """About the share that a turbine stops at each place, if others use half of each limit."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    places = rule.receptors.xy
    step = max(_FINEST, math.sqrt(np.prod(high - low) * len(places) / _MOST_PAIRS))
    raster = Raster.over((low, high), step)
    nodes = np.stack(np.meshgrid(*raster.axes, indexing="ij"), axis=-1).reshape(-1, 2)
    node, row = np.nonzero(np.linalg.norm(nodes[:, None] - places, axis=2) <= rule.reach)
    ground = design.case.ground
    rises = elevation_at(ground, nodes)[node] - elevation_at(ground, places)[row]
    hours = rule._influence_between(design, 0, places[row] - nodes[node], rises, row)[:, 0, 0]
    limits = rule.limits(design)
    if rule.minutes_per_day is not None:
        limits = np.minimum(limits, _USUAL_HOURS)
    stopped = np.zeros(len(nodes))
    np.maximum.at(stopped, node, hours - limits[row] / 2)
    return raster.holding(stopped.reshape(raster.values.shape)).at(xy) * 60 / _MINUTES


def objective_of(case: Case, name: str) -> Objective:
    """The energy that a search aims for is what is left to be sold."""
    if name == "aep" and shutdown_rule(case):
        return AEP_AFTER_SHUTDOWN
    return OBJECTIVES[name]
