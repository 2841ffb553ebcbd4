"""The deficit that all rotors' induction adds at each turbine, with its derivatives.

It reaches every turbine, so all pairs count. In one direction it is a product of two matrices: the
shapes of all pairs, and the strengths of all rotors at all speeds. Compiled routines fill those.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.differentiation import pulled_back, pushed_forward
from omwflo._0_base.compiled.expression import variables, wrap
from omwflo._0_base.compiled.routine import Argument, Rows, compile_routine, run_jobs
from omwflo._0_base.compiled.simd import WIDTH, padded
from omwflo._1_case.wake_model import Wake, WakeModel
from omwflo._2_physics.power import Power
from omwflo._2_physics.sizing import Change
from omwflo._2_physics.wakes.models.induction import INDUCTION_MODELS

_ALONG, _ACROSS, _DIAMETER, _HEIGHT = range(_ROWS := 4)  # of a turbine in one direction
_SHAPES_AT_ONCE = 200_000  # they stay in the processor's cache
_TYPICAL_THRUST = 0.8  # for the width of the wake in which there is no speed-up
_FADE = 0.25  # of the wake's radius, to each side of its edge


_SOURCE = variables("source", _ROWS)
_TARGET = variables("target", _ROWS)
_THRUST = variables("thrust", 1)


class Blockage:
    """``deficit`` and ``thrust`` are (turbines and neighbours, directions, speeds)."""

    def __init__(self, power: Power, xy: Floats, thrust: Floats) -> None:
        model = power.case.wake_model
        self._power = power
        self._count = len(thrust)
        self._blocks = padded(self._count) // WIDTH
        turbulence = np.average(power.wind.turbulence, weights=power.wind.probability)
        self._shapes = _shapes_of(model, round(float(turbulence), 3))
        strengths = INDUCTION_MODELS[str(model.blockage)].strengths(*_THRUST)
        self._strengths = tuple(map(wrap, strengths))

        sizes = np.transpose(power.all_sizing[:2])[power.all_kinds]
        self._places = self._in_each_direction(np.vstack([xy, power.neighbours]) - xy[0], sizes)
        self._places[:, -1, _DIAMETER, (self._count - 1) % WIDTH + 1 :] = 1.0  # spare lanes
        self._thrust = self._by_source(thrust)
        writing = compile_routine(Argument(_THRUST), Argument(writes=self._strengths))
        self._strength = self._of_thrust(writing, len(self._strengths))
        self.deficit = np.empty(thrust.shape)
        for part, shape in self._shape_matrices():
            self.deficit[:, part] = _product(shape, self._strength[part])

    def pull_back(self, seed: Floats) -> tuple[Change, Floats]:
        """The derivatives of ``sum(seed * deficit)``: directly, and by the thrust."""
        by_strength = np.empty(self._strength.shape)
        by_source = np.zeros(self._places.shape)
        by_target = np.zeros(self._places.shape)
        routine = _pair_adjoint(self._shapes)
        for part, shape in self._shape_matrices():
            seeds = seed[:, part].swapaxes(0, 1)
            by_strength[part] = seeds.swapaxes(1, 2) @ shape
            by_shape = seeds @ self._strength[part]
            tables = [*self._pair_tables(self._places[part]), _rows(by_shape)]
            tables += [self._pair_tables(by_source[part])[0], self._pair_tables(by_target[part])[1]]
            self._run_pairs(routine, tables)

        given = variables("seed", len(self._strengths))
        partials = pulled_back(dict(zip(self._strengths, given, strict=True)), _THRUST)
        routine = compile_routine(
            Argument(_THRUST), Argument(given), Argument(writes=tuple(partials))
        )
        by_thrust = self._of_thrust(routine, 1, by_strength)[..., : self._count]
        return self._by_design(by_source + by_target), by_thrust.transpose(2, 0, 1)

    def push_forward(self, change: Change, d_thrust: Floats) -> Floats:
        """The change in ``deficit``."""
        steps = np.zeros((self._count, 5))
        steps[: len(change.xy)] = change.by_turbine(self._power.type_index)
        d_places = self._in_each_direction(steps[:, :2], steps[:, 2:4])
        changes = variables("change", 1)
        results = pushed_forward(dict(zip(_THRUST, changes, strict=True)), self._strengths)
        routine = compile_routine(
            Argument(_THRUST), Argument(changes), Argument(writes=tuple(results))
        )
        d_strength = self._of_thrust(routine, len(results), self._by_source(d_thrust))

        d_deficit = np.empty(self.deficit.shape)
        for part, shape in self._shape_matrices():
            d_shape = np.empty(shape.shape)
            tables = [*self._pair_tables(self._places[part]), *self._pair_tables(d_places[part])]
            self._run_pairs(_pair_tangent(self._shapes), [*tables, _rows(d_shape)])
            d_deficit[:, part] = _product(d_shape, self._strength[part])
            d_deficit[:, part] += _product(shape, d_strength[part])
        return d_deficit

    def _in_each_direction(self, xy: Floats, sizes: Floats) -> Floats:
        """(directions, blocks, rows, WIDTH), as routines take it."""
        east, north = self._power.wind.downwind.T[..., None]
        table = np.zeros((len(east), self._blocks * WIDTH, _ROWS))
        table[:, : len(xy), _ALONG] = xy[:, 0] * east + xy[:, 1] * north
        table[:, : len(xy), _ACROSS] = xy[:, 1] * east - xy[:, 0] * north
        table[:, : len(xy), _DIAMETER:] = sizes
        return table.reshape(len(east), self._blocks, WIDTH, _ROWS).swapaxes(2, 3).copy()

    def _by_design(self, by_place: Floats) -> Change:
        """The adjoint of ``_in_each_direction``."""
        power = self._power
        by = by_place.swapaxes(2, 3).reshape(len(by_place), -1, _ROWS)[:, : len(power.kind)]
        east, north = power.wind.downwind.T
        by_turbine = np.zeros((len(power.kind), 5))
        by_turbine[:, 0] = east @ by[..., _ALONG] - north @ by[..., _ACROSS]
        by_turbine[:, 1] = north @ by[..., _ALONG] + east @ by[..., _ACROSS]
        by_turbine[:, 2:4] = by[..., _DIAMETER:].sum(axis=0)
        return Change.of_turbines(by_turbine, power.type_index, len(power.sizing.rated_power))

    def _by_source(self, values: Floats) -> Floats:
        """(directions, speeds, padded turbines)"""
        table = np.zeros((*values.shape[1:], self._blocks * WIDTH))
        table[..., : self._count] = values.transpose(1, 2, 0)
        return table

    def _of_thrust(self, routine: int, rows: int, *further: Floats) -> Floats:
        """(directions, speeds, rows × padded turbines): what a routine writes for each rotor."""
        results = np.empty((*self._thrust.shape[:2], rows * self._thrust.shape[2]))
        addresses = [table.ctypes.data for table in (self._thrust, *further, results)]
        run_jobs(routine, self._thrust.size // WIDTH, np.array([addresses]))
        return results

    def _shape_matrices(self) -> Iterator[tuple[slice, Floats]]:
        """Some directions, with their (directions, targets, shapes × padded sources)."""
        routine = compile_routine(*_PAIR, Argument(writes=self._shapes))
        columns = self._strength.shape[2]
        size = max(_SHAPES_AT_ONCE // (self._count * columns), 1)
        for first in range(0, len(self._places), size):
            part = slice(first, first + size)
            shape = np.empty((len(self._places[part]), self._count, columns))
            self._run_pairs(routine, [*self._pair_tables(self._places[part]), _rows(shape)])
            yield part, shape

    def _pair_tables(self, table: Floats) -> tuple[Ints, Ints]:
        """For each direction and target: the addresses of all sources, and of its own column."""
        starts = table.ctypes.data + table.strides[0] * np.arange(len(table))[:, None]
        block, lane = np.divmod(np.arange(self._count), WIDTH)
        return starts + 0 * lane, starts + table.strides[1] * block + table.strides[3] * lane

    def _run_pairs(self, routine: int, tables: list[Ints]) -> None:
        run_jobs(routine, self._blocks, np.stack(tables, axis=-1).reshape(-1, len(tables)))


def _rows(matrices: Floats) -> Ints:
    """The address of each row."""
    numbers = np.arange(matrices.shape[0] * matrices.shape[1]).reshape(matrices.shape[:2])
    return matrices.ctypes.data + matrices.strides[1] * numbers


def _product(shape: Floats, strength: Floats) -> Floats:
    return (shape @ strength.swapaxes(1, 2)).swapaxes(0, 1)


def _shapes_of(model: WakeModel, turbulence: float) -> Rows:
    """Behind a rotor the wind speeds up as much as it slows ahead, except in the wake."""
    unit = 1.0 / _SOURCE[_DIAMETER]
    down, cross, rise = ((_TARGET[k] - _SOURCE[k]) * unit for k in (_ALONG, _ACROSS, _HEIGHT))
    wake = Wake(abs(down) + 1e-9, cross, rise, _TYPICAL_THRUST, turbulence)
    if type(model).radius is WakeModel.radius:  # a user's model need not give one
        radius = 0.5 + 0.08 * wake.down
    else:
        radius = model.radius(wake)
    outside = np.clip(0.5 + (wake.radial / radius - 1.0) / (2.0 * _FADE), 0.0, 1.0)
    behind = -(outside**2) * (3.0 - 2.0 * outside)
    is_itself: Any = abs(down) + abs(cross) < 1e-9
    is_ahead: Any = down < 0.0
    sign = np.where(is_itself, 0.0, np.where(is_ahead, 1.0, behind))
    shapes = INDUCTION_MODELS[str(model.blockage)].shapes(2.0 * wake.down, 2.0 * wake.radial)
    return tuple(sign * shape for shape in shapes)


_PAIR = Argument(_SOURCE), Argument(_TARGET, is_column=True)


@cache
def _pair_adjoint(shapes: Rows) -> int:
    seeds = variables("seed", len(shapes))
    partials = tuple(pulled_back(dict(zip(shapes, seeds, strict=True)), _SOURCE + _TARGET))
    by_source = Argument(writes=partials[:_ROWS], how="add")
    by_target = Argument(writes=partials[_ROWS:], how="add", is_column=True)
    return compile_routine(*_PAIR, Argument(seeds), by_source, by_target)


@cache
def _pair_tangent(shapes: Rows) -> int:
    changes = variables("change", 2 * _ROWS)
    results = pushed_forward(dict(zip(_SOURCE + _TARGET, changes, strict=True)), shapes)
    of_pair = Argument(changes[:_ROWS]), Argument(changes[_ROWS:], is_column=True)
    return compile_routine(*_PAIR, *of_pair, Argument(writes=tuple(results)))
