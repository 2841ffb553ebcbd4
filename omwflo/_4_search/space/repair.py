"""From any positions to a feasible layout."""

from collections.abc import Iterator

import numpy as np
import scipy

from omwflo._0_base.arrays import Floats, Ints, as_points
from omwflo._0_base.deadline import is_overdue
from omwflo._0_base.errors import InputError
from omwflo._2_geometry.lattice import hexagonal, lattice
from omwflo._3_terms.rule import TOLERANCE
from omwflo._4_search.space.limits import measure_gaps, push_apart
from omwflo._4_search.space.relief import relieve
from omwflo._4_search.space.space import Space

_BATCH = 1_000  # places that are tried at once
_PASSES = 60  # of pushing pairs apart, before another remedy is tried
_PAIR_CHECKS = 200_000_000  # spent on a crowded site before giving up: under a second


def check_capacity(space: Space) -> None:
    if len(space.lower) and not len(space.movable):
        raise InputError(
            "All turbines are fixed, so there is nothing to search for. Free some in the column "
            "Fixed or in --fix, or add some with --turbines. omwflo aep --out reports on a design."
        )
    if breach := space.fleet_breach(space.design.types):
        raise InputError(f"{breach}. Use fewer turbines, or a range with --turbines MIN:MAX.")
    zones = space.design.case.zones
    for number, part in enumerate(space.parts):
        if part.turbines > part.capacity:
            owner = space.design.zones[(space.part_of == number).argmax()]
            raise InputError(
                f"{part.turbines} turbines do not fit: at a spacing of {space.min_spacing:g} m "
                f"{zones[owner].name if zones else 'the site'} cannot hold more than "
                f"{part.capacity}{how_many_fit(space)}. Use fewer turbines or a smaller minimum "
                "spacing."
            )


def how_many_fit(space: Space) -> str:
    """A clause for a message. It is empty where zones or fixed turbines would make it untrue."""
    if len(space.parts) > 1 or not space.pairs.movable.all():
        return ""
    most = max(len(points) for points in _packings(space))
    if not 0 < most < len(space.movable):
        return ""
    return f", and the tightest grid that was found holds {most}"


def repair(space: Space, xy: Floats, thorough: bool = True) -> Floats | None:
    """A layout near ``xy`` that keeps the place and pair rules and, if it can, the sum rules."""
    placed = place(space, xy, thorough)
    if placed is None:
        return None
    return relieve(space, placed)


def place(space: Space, xy: Floats, thorough: bool = True) -> Floats | None:
    """A layout near ``xy`` that keeps the place and pair rules, or None if none was found.

    Turbines move into the site and apart, and any still crowded go to the nearest free place.
    A ``thorough`` repair goes on to squeeze harder, and at last packs the site anew.
    """
    xy = as_points(xy, len(space.lower), finite=False)
    if not np.isfinite(xy).all():
        return None
    xy = np.clip(xy, space.lower, space.upper)
    if _spread_out(space, xy, _PASSES) or _rehouse(space, xy) or _make_room(space, xy, 40):
        return xy
    if not thorough:
        return None
    if _spread_out(space, xy, passes=min(3000, _PAIR_CHECKS // len(xy) ** 2)) or _rehouse(
        space, xy
    ):
        return xy
    packed = _packed(space)
    return xy if packed is None and _make_room(space, xy, 2000) else packed


def assign(space: Space, points: Floats) -> Floats:
    """A layout with the movable turbines at ``points``, each given one in its bounds and zone."""
    lower, upper = space.lower[space.movable], space.upper[space.movable]
    if (lower != lower[:1]).any() or (upper != upper[:1]).any() or len(space.parts) > 1:
        beyond = np.linalg.norm(points - np.clip(points, lower[:, None], upper[:, None]), axis=2)
        outside = np.array([part.distance(points)[0].clip(0.0) for part in space.parts])
        points = points[
            scipy.optimize.linear_sum_assignment(beyond + outside[space.part_of[space.movable]])[1]
        ]
    xy = space.fixed_only()
    xy[space.movable] = np.clip(points, lower, upper)
    return xy


def _spread_out(space: Space, xy: Floats, passes: int) -> bool:
    return push_apart(space.limits, xy, passes) and space.violation(xy) <= TOLERANCE


def _rehouse(space: Space, xy: Floats) -> bool:
    spots = space.spots
    for turbine in space.movable:
        if space.legal(xy, turbine, xy[turbine][None])[0]:
            continue
        if is_overdue():
            return False
        squared = (spots[:, 0] - xy[turbine, 0]) ** 2 + (spots[:, 1] - xy[turbine, 1]) ** 2
        for nearest in _nearest_first(squared):
            points = np.clip(spots[nearest], space.lower[turbine], space.upper[turbine])
            if (legal := space.legal(xy, turbine, points)).any():
                xy[turbine] = point = points[legal.argmax()]
                break
        else:
            return False
        # It stays, so no later turbine need look beside it.
        squared = (spots[:, 0] - point[0]) ** 2 + (spots[:, 1] - point[1]) ** 2
        spots = spots.compress(squared > (0.99 * space.min_spacing) ** 2, axis=0)
    return space.violation(xy) <= TOLERANCE


def _make_room(space: Space, xy: Floats, rounds: int) -> bool:
    """Where no place is free: a crowded turbine goes to the widest gap, and others give way."""
    rng = np.random.default_rng(0)
    pairs = space.pairs
    spots = space.spots
    gaps = np.empty(len(spots))
    work = len(xy) * (len(spots) + _PASSES * len(xy))
    for _ in range(min(rounds, rounds * _PAIR_CHECKS // (200 * work))):
        if is_overdue():
            break
        crowded = pairs.near(xy)
        least, distance, _ = pairs.measure(xy, crowded)
        overlap = np.bincount(crowded[:2].ravel(), np.tile(least - distance, 2), len(xy))
        turbine = int((overlap * pairs.movable * rng.uniform(0.5, 1.0, len(xy))).argmax())
        own = slice(*space.spot_ranges[turbine])
        measure_gaps(space.limits, xy, turbine, spots[own], gaps[own])
        widest = (gaps[own] * rng.uniform(0.9, 1.0, len(gaps[own]))).argmax()
        xy[turbine] = np.clip(spots[own][widest], space.lower[turbine], space.upper[turbine])
        if _spread_out(space, xy, _PASSES):
            return True
    return False


def _nearest_first(distances: Floats) -> Iterator[Ints]:
    """Indices in batches. Mostly the first will do, so the rest are sorted only if need be."""
    first = min(_BATCH, len(distances)) - 1
    is_near = distances <= (np.partition(distances, first)[first] if len(distances) else 0.0)
    for group in map(np.flatnonzero, (is_near, ~is_near)):
        ordered = group[np.argsort(distances[group], kind="stable")]
        yield from np.array_split(ordered, 1 + len(ordered) // (2 * _BATCH))


def _packed(space: Space) -> Floats | None:
    """The first of those packings that holds all turbines."""
    rng = np.random.default_rng(0)
    count = len(space.movable)
    for points in _packings(space):
        if len(points) >= count:
            xy = assign(space, rng.permutation(points)[:count])
            if _spread_out(space, xy, _PASSES) or _rehouse(space, xy):
                return xy
    return None


def _packings(space: Space) -> Iterator[Floats]:
    """What the site holds of the tightest hexagonal packing, turned and shifted at random."""
    rng = np.random.default_rng(0)
    metrics, radii, _ = space.pairs
    strictest = (radii.max(axis=1) ** 2 / np.abs(np.linalg.det(metrics))).argmax()
    radius = radii[strictest].max()
    stretch = np.linalg.inv(metrics[strictest])
    for _ in range(100):
        cell = hexagonal(rng.uniform(0.0, np.pi / 3)) * (radius + TOLERANCE) @ stretch.T
        yield space.keep_inside(lattice(space.extent, cell, rng.random(2)))
        if is_overdue():
            return
