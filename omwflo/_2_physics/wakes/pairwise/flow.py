"""The wake field, and one-turbine moves, for wakes that do not depend on the wind speed."""

import numpy as np

from omwflo._0_base.arrays import Floats, as_index, as_points
from omwflo._0_base.compiled.simd import WIDTH
from omwflo._2_physics.power import Power
from omwflo._2_physics.sizing import Change, Sizing
from omwflo._2_physics.wakes.models.iea37 import IEA37Gaussian
from omwflo._2_physics.wakes.pairwise import kernels, moves
from omwflo._2_physics.wakes.pairwise.formula import study_reach
from omwflo._2_physics.wind import GWH_PER_MW


class _PairLayout:
    def __init__(self, power: Power, xy: Floats, expansion: float) -> None:
        model = power.case.wake_model
        count = len(xy)
        assert isinstance(model, IEA37Gaussian)
        self._diameter = float(power.sizing.rotor_diameter[0])
        self._origin = xy[0].copy()
        self._compass = power.wind.compass
        rows = np.zeros((4, count + WIDTH))
        rows[:2, :count] = ((xy - self._origin) / self._diameter).T
        self._pairs = kernels.Pairs(
            model.expansion,
            model.thrust_coefficient,
            float(expansion),
            study_reach(model),
            self._compass,
            count,
            *rows,
        )

    def _zero_sums(self, spare_rows: int = 0) -> Floats:
        return np.zeros((self._pairs.turbines + spare_rows, len(self._compass.sin)))


class PairFlow(_PairLayout):
    """A ``Flow`` whose deficit is (turbines, directions)."""

    def __init__(self, power: Power, xy: Floats, expansion: float) -> None:
        super().__init__(power, xy, expansion)
        self._offsets = xy - self._origin
        self.deficit: Floats = np.empty((len(xy), len(self._compass.column)))
        kernels.solve(self._pairs, self._zero_sums(), self.deficit)

    def adjoint(self, seed: Floats) -> Change:
        by_xy = np.zeros(self._offsets.shape)
        seed = np.broadcast_to(seed, self.deficit.shape)
        by_expansion = kernels.adjoint(
            self._pairs, self.deficit, np.array(seed, float, order="C"), self._zero_sums(1), by_xy
        )
        by_xy /= self._diameter
        # Only distances in diameters matter, so a larger rotor is the same as a smaller farm.
        by_diameter = -(by_xy * self._offsets).sum() / self._diameter
        return Change(
            by_xy, by_expansion, Sizing(np.array([by_diameter]), np.zeros(1), np.zeros(1))
        )

    def tangent(self, change: Change) -> Floats:
        growth = change.sizing.rotor_diameter[0] / self._diameter
        d_xy = np.ascontiguousarray(change.xy - growth * self._offsets) / self._diameter
        d_sums = self._zero_sums()
        kernels.tangent(self._pairs, d_xy, float(change.expansion), d_sums)
        doubled = np.where(self.deficit > 0.0, 2.0 * self.deficit, np.inf)
        return d_sums[:, self._compass.column] / doubled


class PairMoves(_PairLayout):
    """``Moves`` that keep the summed squared deficits, and redo only one turbine's pairs."""

    _MOVES_BETWEEN_REBUILDS = 2000  # subtracting wakes leaves rounding errors in the sums

    def __init__(self, power: Power, xy: Floats, expansion: float) -> None:
        super().__init__(power, xy, expansion)
        self._power = power
        self._xy = xy.copy()
        self._rebuild()

    def _rebuild(self) -> None:
        power = self._power
        direction = self._compass.direction
        deficit = PairFlow(power, self._xy, self._pairs.expansion).deficit
        sums = np.ascontiguousarray(deficit[:, direction] ** 2)
        self._solution = moves.Solution(
            power.by_heading,
            power.wind.speed_scale[direction],
            sums,
            np.empty_like(sums),
            np.zeros((3, len(direction))),
        )
        moves.fill_solution(self._pairs, self._solution)
        self._lifted: int | None = None
        self._worth = 0.0  # of the lifted turbine, where it stands
        self._moves = 0

    def _place(self, turbine: int, points: Floats, sign: float = 1.0, keep: bool = False) -> Floats:
        scaled = np.ascontiguousarray((points.reshape(-1, 2) - self._origin) / self._diameter)
        gains = np.empty(len(scaled))
        moves.place(self._pairs, self._solution, turbine, scaled, sign, keep, gains)
        return GWH_PER_MW * gains

    def _lift(self, turbine: int) -> None:
        if self._lifted == turbine:
            return
        if self._lifted is not None:
            self._place(self._lifted, self._xy[self._lifted], keep=True)
        self._moves += 1
        if self._moves > self._MOVES_BETWEEN_REBUILDS:
            self._rebuild()
        self._place(turbine, self._xy[turbine], sign=-1.0, keep=True)
        self._lifted, self._worth = turbine, self._place(turbine, self._xy[turbine])[0]

    def gains(self, turbine: int, points: Floats) -> Floats:
        turbine = as_index(turbine, len(self._xy))
        points = as_points(points)
        self._lift(turbine)
        return self._place(turbine, points) - self._worth

    def move(self, turbine: int, point: Floats) -> None:
        turbine = as_index(turbine, len(self._xy))
        point = as_points([point])[0]
        self._lift(turbine)
        self._xy[turbine] = point
        self._pairs.x[turbine], self._pairs.y[turbine] = (point - self._origin) / self._diameter
        self._place(turbine, point, keep=True)
        self._lifted = None
