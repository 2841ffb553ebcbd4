"""A layout with the loads of its sum rules, and the tables that those are read from."""

from collections.abc import Sequence

import numpy as np

from omwflo._0_base.arrays import Floats, Ints, as_index, as_points
from omwflo._1_case.design import Design
from omwflo._3_terms.rules.kinds.sums import ReceptorRule, SumRule, TurbineSumRule, with_all_sources
from omwflo._4_search.space import loads
from omwflo._4_search.space.loads import CEILING, STIFFNESS, AtReceptors, AtTurbines, Loads


class LoadTables:
    """What all layouts of a site share, whatever their number of turbines and their types."""

    def __init__(
        self, rules: Sequence[SumRule], design: Design, modes: int, extent: Floats
    ) -> None:
        """``extent`` holds the corners of all places where a turbine may stand."""
        at_receptors = [rule for rule in rules if isinstance(rule, ReceptorRule)]
        self.receptors = _at_receptors(at_receptors, design, modes, extent)
        at_turbines, sources = (
            [r for r in rules if isinstance(r, TurbineSumRule)],
            with_all_sources(design),
        )
        across = float(
            np.linalg.norm(np.ptp(np.vstack([extent, sources.xy[len(design.xy) :]]), axis=0))
        )
        reach = min(
            max((rule.reach_of(sources) for rule in at_turbines), default=1.0), across + 1.0
        )
        rings, bearings = max((rule.resolution for rule in at_turbines), default=(1, 2))
        shape = len(sources.rotor_diameter), rings + 1, bearings + bearings % 2
        tables = [_table(rule, sources, shape, reach) for rule in at_turbines]
        self.mutual = np.concatenate([np.empty((*shape, 0)), *tables], axis=3).astype(np.float32)
        self.rings_per_metre = rings / reach
        blank = np.empty((2, len(design.rotor_diameter), 0))
        self.limit, self.background = np.concatenate(
            [blank, *(r.room(design) for r in at_turbines)], axis=2
        )


class LoadedLayout:
    """Turbines can be taken out of it, tried elsewhere and put back, each in its best mode."""

    def __init__(self, tables: LoadTables, design: Design, mode_loss: Floats) -> None:
        sources, count = with_all_sources(design), len(design.xy)
        weight, background = np.zeros((2, len(sources.xy), tables.mutual.shape[3]))
        weight[:count] = 1.0 / tables.limit[design.types]
        background[:count] = weight[:count] * tables.background[design.types]
        self.state = Loads(
            tables.receptors._replace(load=tables.receptors.background.copy()),
            AtTurbines(
                tables.mutual,
                tables.rings_per_metre,
                weight,
                background,
                0.0 * weight,
                np.zeros(weight.shape[1]),
            ),
            np.array(sources.xy, order="C"),
            sources.types.astype(np.int64),
            mode_loss.argmin(axis=1),
            np.ascontiguousarray(mode_loss),
            np.zeros(mode_loss.shape[1]),
            np.ones(2),
        )
        self.modes = self.state.mode
        self.state.xy[:count] = np.nan

    def set_penalty(self, stiffness: float, ceiling: float) -> None:
        """It is ``stiffness`` times the summed squares of all loads above ``ceiling``."""
        self.state.penalty[STIFFNESS], self.state.penalty[CEILING] = stiffness, ceiling

    def reset(self, xy: Floats, modes: Ints) -> None:
        """Turbines at NaN are left out."""
        state, modes = self.state, np.clip(modes, 0, len(self.state.by_mode) - 1)
        state.xy[: len(self.modes)] = np.nan
        state.receptors.load[:], state.turbines.load[:] = state.receptors.background, 0.0
        for turbine in np.flatnonzero(
            np.isfinite(as_points(xy, len(self.modes), False)).all(axis=1)
        ):
            loads.put(state, int(turbine), xy[turbine, 0], xy[turbine, 1], modes[turbine])

    def take_out(self, turbine: int) -> None:
        loads.take_out(self.state, as_index(turbine, len(self.modes)))

    def costs(self, turbine: int, points: Floats, per_gwh: float) -> tuple[Floats, Ints]:
        """The penalty and the mode loss that it would bring at each point, and its mode there."""
        costs, modes = np.empty(len(points)), np.empty(len(points), np.int64)
        turbine = as_index(turbine, len(self.modes))
        loads.cost_at_each(self.state, turbine, as_points(points), float(per_gwh), costs, modes)
        return costs, modes

    def put(self, turbine: int, point: Floats, per_gwh: float) -> None:
        mode = self.costs(turbine, np.array([point]), per_gwh)[1][0]
        loads.put(
            self.state, as_index(turbine, len(self.modes)), float(point[0]), float(point[1]), mode
        )

    @property
    def all_loads(self) -> Floats:
        return np.append(self.state.receptors.load, self.state.turbines.load)

    @property
    def penalty(self) -> float:
        stiffness, ceiling = self.state.penalty
        return float(stiffness * np.sum(np.maximum(self.all_loads - ceiling, 0.0) ** 2))

    @property
    def mode_losses(self) -> Floats:
        """(turbines,) GWh; zero for those that are taken out."""
        count = len(self.modes)
        losses = self.state.mode_loss[np.arange(count), self.modes]
        return np.where(np.isnan(self.state.xy[:count, 0]), 0.0, losses)


def _table(rule: SumRule, design: Design, shape: tuple[int, int, int], reach: float) -> Floats:
    """(types, rings + 1, bearings, columns)"""
    angles = np.arange(shape[2]) * (2 * np.pi / shape[2])
    distances = np.linspace(0.0, reach * (1.0 - 1e-9), shape[1])
    offsets = (
        distances[:, None, None] * np.column_stack([np.sin(angles), np.cos(angles)])
    ).reshape(-1, 2)
    return np.reshape(
        [rule.influence(design, kind, offsets) for kind in range(shape[0])], (*shape, -1)
    )


def _at_receptors(
    rules: Sequence[ReceptorRule], design: Design, modes: int, extent: Floats
) -> AtReceptors:
    tables, layout, per_metre = [np.empty((0, 1 + modes))], list[tuple[int, ...]](), []
    rows = [np.empty((0, 4))]
    for rule in rules:
        limit, background = rule.room(design)
        own = np.column_stack([rule.receptors.xy, 1.0 / limit, background / limit])[
            np.isfinite(limit)
        ]
        farthest = np.linalg.norm(np.abs(own[:, None, :2] - extent).max(axis=1), axis=1).max()
        reach, (rings, bearings) = min(rule.reach_of(design), farthest + 1.0), rule.resolution
        table = _table(rule, design, (len(design.rotor_diameter), rings + 1, bearings), reach)
        by_mode = np.broadcast_to(table.reshape(-1, table.shape[3]), (table[..., 0].size, modes))
        first = sum(map(len, rows))
        layout.append((sum(map(len, tables)), rings, bearings, first, first + len(own)))
        tables.append(np.column_stack([by_mode.max(axis=1), by_mode]))
        per_metre.append(rings / reach)
        rows.append(own)
    x, y, weight, background = np.vstack(rows).T.copy()
    return AtReceptors(
        np.vstack(tables).astype(np.float32),
        np.array(layout, np.int64).reshape(-1, 5),
        np.array(per_metre, float),
        np.column_stack([x, y]),
        weight,
        background,
        background,
    )
