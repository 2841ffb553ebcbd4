"""A layout with the loads of its sum rules, and the tables that those are read from."""

from collections.abc import Callable
from functools import partial

import numpy as np

from omwflo._0_base.arrays import Floats, Ints, as_index, as_points
from omwflo._1_case.design import Design
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rules.kinds.sums import with_all_sources
from omwflo._4_search.space import loads
from omwflo._4_search.space.loads import CEILING, FIRST_ROW, STIFFNESS, AtTurbines, Loads
from omwflo._4_search.space.receptor_tables import polar_offsets, receptor_tables
from omwflo._4_search.space.working_set import WorkingSet


class LoadTables:
    """What all layouts of a site share, whatever their number of turbines and their types."""

    def __init__(self, forms: FastForms, design: Design, modes: int, extent: Floats) -> None:
        """``extent`` holds the corners of all places where a turbine may stand."""
        self.receptors = receptor_tables(forms.at_receptors, design, modes, extent)
        at_turbines = forms.at_turbines
        sources = with_all_sources(design)
        across = float(
            np.linalg.norm(np.ptp(np.vstack([extent, sources.xy[len(design.xy) :]]), axis=0))
        )
        reach = min(
            max((rule.reach_of(sources) for rule in at_turbines), default=1.0), across + 1.0
        )
        rings, bearings = max((rule.resolution for rule in at_turbines), default=(1, 2))
        shape = len(sources.rotor_diameter), rings + 1, bearings + bearings % 2
        tables = [_table(partial(rule.influence, sources), shape, reach) for rule in at_turbines]
        self.mutual = np.concatenate([np.empty((*shape, 0)), *tables], axis=3).astype(np.float32)
        self.rings_per_metre = rings / reach
        blank = np.empty((2, len(design.rotor_diameter), 0))
        self.limit, self.background = np.concatenate(
            [blank, *(r.room(design) for r in at_turbines)], axis=2
        )


class LoadedLayout:
    """Turbines can be taken out of it, tried elsewhere and put back, each in its best mode."""

    def __init__(self, tables: LoadTables, design: Design, mode_loss: Floats) -> None:
        sources = with_all_sources(design)
        count = len(design.xy)
        weight, background = np.zeros((2, len(sources.xy), tables.mutual.shape[3]))
        weight[:count] = 1.0 / tables.limit[design.types]
        background[:count] = weight[:count] * tables.background[design.types]
        receptors = tables.receptors
        self.working_set = WorkingSet(receptors, count)
        self.state = Loads(
            receptors._replace(
                load=receptors.background.copy(),
                watched=receptors.watched.copy(),
                watched_stop=receptors.watched_stop.copy(),
            ),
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

    def scale(self, at_receptors: Floats, at_turbines: Floats) -> None:
        """Multiply the loads of the receptors, and those of the first turbines."""
        receptors = self.state.receptors
        receptors = receptors._replace(
            weight=at_receptors * receptors.weight, background=at_receptors * receptors.background
        )
        self.state = self.state._replace(receptors=receptors)
        count = min(len(at_turbines), len(self.modes))
        self.state.turbines.weight[:count] *= at_turbines[:count]
        self.state.turbines.background[:count] *= at_turbines[:count]

    def set_penalty(self, stiffness: float, ceiling: float) -> None:
        """It is ``stiffness`` times the summed squares of all loads above ``ceiling``."""
        self.state.penalty[STIFFNESS], self.state.penalty[CEILING] = stiffness, ceiling

    def reset(self, xy: Floats, modes: Ints, watches_above: float = np.inf) -> None:
        """Turbines at NaN are left out. Of very many receptors, only a working set is watched."""
        state = self.state
        self.working_set.watch_all(state.receptors)
        modes = np.clip(modes, 0, len(self.state.by_mode) - 1)
        state.xy[: len(self.modes)] = np.nan
        state.receptors.load[:] = state.receptors.background
        state.turbines.load[:] = 0.0
        for turbine in np.flatnonzero(
            np.isfinite(as_points(xy, len(self.modes), False)).all(axis=1)
        ):
            loads.put(state, int(turbine), xy[turbine, 0], xy[turbine, 1], modes[turbine])
        self.working_set.choose(state.receptors, watches_above)

    @property
    def watched(self) -> int:
        """How many rows a move looks at."""
        receptors = self.state.receptors
        return int((receptors.watched_stop - receptors.rules[:, FIRST_ROW]).sum())

    def take_out(self, turbine: int) -> None:
        loads.take_out(self.state, as_index(turbine, len(self.modes)))

    def costs(self, turbine: int, points: Floats, per_gwh: float) -> tuple[Floats, Ints]:
        """The penalty and the mode loss that it would bring at each point, and its mode there."""
        costs = np.empty(len(points))
        modes = np.empty(len(points), np.int64)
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


def _table(
    influence: Callable[[int, Floats], Floats], shape: tuple[int, int, int], reach: float
) -> Floats:
    """(types, rings + 1, bearings, columns)"""
    offsets = polar_offsets(shape[1], shape[2], reach)
    return np.reshape([influence(kind, offsets) for kind in range(shape[0])], (*shape, -1))
