"""Tabulates what one turbine adds at receptors, for the kernels of the loads."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.design import Design
from omwflo._1_case.ground import Ground, elevation_at
from omwflo._2_geometry.raster import Raster
from omwflo._3_terms.rule import Rule
from omwflo._3_terms.rules.kinds.sums import ReceptorRule
from omwflo._4_search.space.loads import CONDITIONS, STOP_ROW, AtReceptors

_MOST_TABLES = 6  # for the receptors of one rule
_RISE_STEP = 25.0  # m between tables, a sixth of a rotor
_MOST_RISES = 16
_GROUND_NODES = 400  # along the longer side of the site
_MOST_FACTORS = 200_000  # of a type, over all receptors
_FINEST_FACTORS = 40.0  # m


def polar_offsets(rings: int, bearings: int, reach: float) -> Floats:
    """(rings × bearings, 2)"""
    angles = np.arange(bearings) * (2 * np.pi / bearings)
    distances = np.linspace(0.0, reach * (1.0 - 1e-9), rings)
    offsets = distances[:, None, None] * np.column_stack([np.sin(angles), np.cos(angles)])
    return offsets.reshape(-1, 2)


def receptor_tables(
    rules: Sequence[ReceptorRule], design: Design, modes: int, extent: Floats
) -> AtReceptors:
    """``extent`` holds the corners of all places where a turbine may stand."""
    ground = _ground_raster(design.case.ground if rules else None, extent)
    tables = [np.empty(0, np.float32)]
    layout: list[tuple[int, ...]] = []
    scales = []
    places: list[Floats] = [np.empty((0, 3))]
    loads: list[Floats] = [np.empty((0, 2))]
    groups = list(_groups(rules, design))
    for rule, rows, samples in groups:
        xy = rule.receptors.xy[rows]
        feet = elevation_at(design.case.ground, xy)
        farthest = np.linalg.norm(np.abs(xy[:, None] - extent).max(axis=1), axis=1).max()
        reach = min(rule.reach_of(design), farthest + 1.0)
        rises = np.zeros(1)
        if rule.follows_ground and design.case.ground is not None:
            low, high = ground.values.min() - feet.max(), ground.values.max() - feet.min() + 1.0
            rises = np.linspace(
                low, high, min(math.ceil((high - low) / _RISE_STEP) + 1, _MOST_RISES)
            )
        table = _table(rule, design, samples, rises, reach, modes)
        conditions, width = table.shape[-2:]
        first = sum(map(len, places))
        shape = len(rises), *rule.resolution, conditions, width
        layout.append(
            (sum(map(len, tables)), *shape, first, first + len(rows), sum(map(len, loads)))
        )
        scales.append(
            (rule.resolution[0] / reach, rises[0], (len(rises) - 1) / (np.ptp(rises) or 1))
        )
        tables.append(table.ravel())
        places.append(np.column_stack([xy, feet]))
        limit, background = (part[rows] for part in rule.room(design))
        loads.append(
            np.repeat(np.column_stack([1 / limit, background / limit]), conditions, axis=0)
        )
    weight, background = np.vstack(loads).T.copy()
    columns = np.array(layout, np.int64).reshape(-1, 9)
    return AtReceptors(
        np.concatenate(tables),
        columns,
        np.array(scales, float).reshape(-1, 3),
        np.vstack(places),
        ground,
        *_factors(groups, design, extent),
        weight,
        background,
        background,
        np.arange(sum(map(len, places))),
        columns[:, STOP_ROW].copy(),
    )


def rows_of_loads(
    at: AtReceptors, rules: Sequence[ReceptorRule], design: Design, first_rows: Mapping[Rule, int]
) -> Ints:
    """(loads,) the row that each stands for, where each rule's excess begins at its first row."""
    found = [np.empty(0, int)]
    for (rule, rows, _), conditions in zip(
        _groups(rules, design), at.rules[:, CONDITIONS], strict=True
    ):
        binding = np.flatnonzero(np.isfinite(rule.limits(design)))
        found.append(np.repeat(first_rows[rule] + np.searchsorted(binding, rows), conditions))
    return np.concatenate(found)


def _groups(
    rules: Sequence[ReceptorRule], design: Design
) -> Iterator[tuple[ReceptorRule, Ints, Ints]]:
    """Like receptors share a table. Gives their rows, and those of a few that span them."""
    for rule in rules:
        binding = np.flatnonzero(np.isfinite(rule.limits(design)))
        keys = rule._table_keys[binding]
        distinct, first = np.unique(keys, return_index=True)
        for own in np.array_split(np.arange(len(distinct)), min(len(distinct), _MOST_TABLES)):
            span = np.unique(own[[0, len(own) // 2, -1]])
            yield rule, binding[np.isin(keys, distinct[own])], binding[first[span]]


def _table(
    rule: ReceptorRule, design: Design, samples: Ints, rises: Floats, reach: float, modes: int
) -> Floats:
    """(types × rises, rings × bearings, conditions, width): the most at any of the samples."""
    offsets = polar_offsets(rule.resolution[0] + 1, rule.resolution[1], reach)
    each = np.ones(len(offsets), np.int64)
    parts = []
    for kind in range(len(design.rotor_diameter)):
        for rise in rises:
            influence = np.max(
                [
                    rule._influence_between(design, kind, offsets, rise * each, row * each)
                    for row in samples
                ],
                axis=0,
            ).astype(np.float32)
            if influence.shape[2] > 1:
                by_mode = np.broadcast_to(influence, (*influence.shape[:2], modes))
                influence = np.concatenate([by_mode.max(axis=2, keepdims=True), by_mode], axis=2)
            parts.append(influence)
    return np.array(parts)


def _nodes(raster: Raster) -> Floats:
    return np.stack(np.meshgrid(*raster.axes, indexing="ij"), axis=-1)


def _ground_raster(ground: Ground | None, extent: Floats) -> Raster:
    size = max(np.ptp(extent, axis=0).max(), 1.0)
    raster = Raster.over((extent[0], extent[1]), size / _GROUND_NODES if ground else size)
    return raster.holding(elevation_at(ground, _nodes(raster)))


def _factors(
    groups: list[tuple[ReceptorRule, Ints, Ints]], design: Design, extent: Floats
) -> tuple[Floats, Raster]:
    """In each cell the largest at its corners, so that a search errs on the safe side."""
    count = sum(len(rows) for _, rows, _ in groups)
    step = math.sqrt(np.prod(np.ptp(extent, axis=0)) * count / _MOST_FACTORS)
    cells = Raster.over((extent[0], extent[1]), max(step, _FINEST_FACTORS))
    kinds = range(len(design.rotor_diameter))
    if all(rule._factors(design, 0, extent) is None for rule, _, _ in groups):
        return np.empty((0, 0, 0, 0), np.float32), cells
    nodes = _nodes(cells).reshape(-1, 2)
    at_nodes = np.ones((len(kinds), count, len(nodes)), np.float32)
    first = 0
    for rule, rows, _ in groups:
        for kind in kinds:
            if (own := rule._factors(design, kind, nodes)) is not None:
                at_nodes[kind, first : first + len(rows)] = own.T[rows]
        first += len(rows)
    at_nodes = at_nodes.reshape(len(kinds), count, *cells.values.shape)
    at_nodes = np.maximum(at_nodes[:, :, 1:], at_nodes[:, :, :-1])
    return np.maximum(at_nodes[..., 1:], at_nodes[..., :-1]), cells
