"""Finds the yaw angle of every turbine in every wind case.

The wind cases are independent, so each step tries something in all of them at once, and each case
keeps what gains. Resilient steps along the adjoint's gradient climb to the nearest peak. Trials of
one turbine's angle after another then reach the peaks on the other side of a wake.
"""

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.case import Case
from omwflo._1_case.steering import Steering
from omwflo._2_physics.curve_values import POWER, CurveValues
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.steered_farm import SteeredFarm

_FIRST_STEP = 4.0  # degrees
_LONGER, _SHORTER = 1.2, 0.5  # a step's growth while the gradient keeps its sign, and else
_MOST_TRIALS = 64  # in one sweep; in a larger farm, turbines far apart share one
_AT_STAKE = 1e-4  # of the power at one speed, that wakes must take for steering to be tried there
_IDLE = 0.05  # degrees; smaller angles are written as zero


class YawSearch:
    """``table`` is for the ``columns`` of the rose in which wakes take any power."""

    def __init__(self, case: Case, steering: Steering) -> None:
        self.columns = _columns_with_wakes(case)
        self.farm = SteeredFarm(case, steering, self.columns)
        self._case = case
        self._limit = steering.yaw_limit
        self.table = np.zeros(self.farm.shape)
        self._xy = case.layout
        self._energy = self.farm.by_entry(self._xy, self.table, False)[0]

    @property
    def whole_table(self) -> Floats:
        """For all speeds of the rose."""
        whole = np.zeros((len(self._xy), *self._case.wind_rose.probability.shape))
        whole[..., self.columns] = np.where(np.abs(self.table) < _IDLE, 0.0, self.table.round(2))
        return whole.clip(-self._limit, self._limit)

    def run(self) -> None:
        self.climb(12, _FIRST_STEP)
        self.sweep()
        self.climb(12, _FIRST_STEP / 2)
        self.borrow()
        self.climb(8, _FIRST_STEP / 8)

    def _offer(self, table: Floats, energy: Floats | None = None) -> None:
        if energy is None:
            energy = self.farm.by_entry(self._xy, table, False)[0]
        is_better = energy > self._energy * (1.0 + 1e-12)
        np.copyto(self.table, table, where=is_better)
        self._energy = np.where(is_better, energy, self._energy)

    def climb(self, steps: int, first_step: float) -> None:
        """By Rprop of Riedmiller and Braun (1993), which needs only the gradient's signs."""
        table = self.table.copy()
        step = np.full(table.shape, first_step)
        last = np.zeros(table.shape)
        for _ in range(steps):
            energy, gradient = self.farm.by_entry(self._xy, table, True)
            self._offer(table, energy)
            sign = np.sign(gradient) * (np.abs(gradient) > 1e-8 * energy)
            turn = sign * last
            step *= np.where(turn < 0.0, _SHORTER, np.where(turn > 0.0, _LONGER, 1.0))
            last = np.where(turn < 0.0, 0.0, sign)
            table = (table + last * step).clip(-self._limit, self._limit)
        self._offer(table)

    def sweep(self) -> None:
        """From upwind to downwind, try each turbine far to the other side."""
        radians = np.radians(self._case.wind_rose.directions)
        along = -self._xy @ np.array([np.sin(radians), np.cos(radians)])
        rank = along.argsort(axis=0).argsort(axis=0) % _MOST_TRIALS
        for turn in range(min(len(self._xy) - 1, _MOST_TRIALS)):
            chosen = np.nonzero(rank == turn)
            table = self.table.copy()
            angles = table[chosen]
            table[chosen] = np.copysign(np.maximum(np.abs(angles), 0.7 * self._limit), -angles)
            self._offer(table)

    def borrow(self) -> None:
        """Try the angles of the next speeds, and of the next directions."""
        for axis in (2, 2, 1):
            for shift in (1, -1):
                self._offer(np.roll(self.table, shift, axis))


def _columns_with_wakes(case: Case) -> Ints:
    farm = Farm(case)
    waked = farm.power_by_case(case.layout)
    unwaked = CurveValues(farm.power, np.zeros(waked.shape), POWER).values
    lost = (unwaked - waked).clip(0.0).mean(axis=(0, 1))
    is_at_stake = lost > _AT_STAKE * waked.mean(axis=(0, 1))
    is_at_stake[lost.argmax()] = True  # so that there is a table, even without any wake
    return np.flatnonzero(is_at_stake)
