"""Wakes under blockage, or behind yawed rotors."""

from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Bools, Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.steering import MOST_YAW
from omwflo._2_physics.curve_values import THRUST, CurveValues, free_speeds_at_hubs
from omwflo._2_physics.power import Power
from omwflo._2_physics.sizing import Change
from omwflo._2_physics.wakes.blockage import Blockage
from omwflo._2_physics.wakes.downwind.field import BLOCKAGE, CONDITIONS, FACING, SINE
from omwflo._2_physics.wakes.downwind.flow import DownwindFlow, DownwindSolver

_RADIANS = np.pi / 180.0


class Yaw(NamedTuple):
    """How far each rotor is turned out of the wind."""

    degrees: Floats  # (turbines, directions, speeds)
    exponent: float  # below rated power, the power goes by this power of the angle's cosine


def checked_angles(degrees: Any, shape: tuple[int, ...]) -> Floats:
    """As a new array."""
    angles = checks.numbers("yaw", degrees, None, -MOST_YAW, MOST_YAW, "degrees")
    if angles.shape != shape:
        raise InputError(
            f"yaw has the shape {angles.shape}; give {shape}, with an angle for each turbine and "
            "for each direction and speed of the case's wind rose."
        )
    return angles


class YawedFlow:
    """A ``Flow`` for given angles and a given blockage, either of which may be missing.

    ``deficit`` is the share of its free speed by which each rotor's curves are read lower. So it
    has the loss to the rotor's own yaw in it, and the power follows from it as from any other.
    Like the blockage, ``all_deficits`` includes the neighbours, which face the wind.
    """

    def __init__(
        self,
        solver: DownwindSolver,
        xy: Floats,
        expansion: float,
        yaw: Yaw | None,
        blockage: Floats | float = 0.0,
    ) -> None:
        power = solver.power
        self._own = slice(len(xy))
        self._yaw = yaw
        self._conditions = np.zeros((CONDITIONS, len(power.all_kinds), *power.deficit_shape[1:]))
        self._conditions[BLOCKAGE] = blockage
        self._conditions[FACING] = 1.0
        if yaw:
            sine = self._conditions[SINE, self._own] = np.sin(_RADIANS * yaw.degrees)
            self._cosine = np.sqrt(1.0 - sine**2)
            self._conditions[FACING, self._own] = self._cosine ** (yaw.exponent / 3.0)
        self._wakes = DownwindFlow(solver, xy, expansion, conditions=self._conditions)
        self._left = (1.0 - self._wakes.all_deficits) * self._conditions[FACING]
        self.all_deficits = 1.0 - self._left
        self.deficit = self.all_deficits[self._own]

    def adjoint(self, seed: Floats) -> Change:
        return self.pull_back(seed.reshape(self.deficit.shape))[0]

    def tangent(self, change: Change) -> Floats:
        return self.push_forward(change, 0.0)[self._own]

    def pull_back(self, seed: Floats) -> tuple[Change, Floats]:
        """Also the derivatives by the blockage. ``seed`` may include the neighbours."""
        own = self._own
        derivatives, by = self._wakes.pull_back(seed * self._conditions[FACING, : len(seed)])
        if self._yaw:
            by_log_facing = by[FACING, own] - seed[own] * self._left[own]
            by_radians = by[SINE, own] * self._cosine + by_log_facing * self._log_facing_by_angle
            derivatives = derivatives._replace(yaw=_RADIANS * by_radians)
        return derivatives, by[BLOCKAGE]

    def push_forward(self, change: Change, d_blockage: Floats | float) -> Floats:
        """The change in ``all_deficits``."""
        d_conditions = np.zeros(self._conditions.shape)
        d_conditions[BLOCKAGE] = d_blockage
        if self._yaw:
            d_conditions[SINE, self._own] = _RADIANS * change.yaw * self._cosine
            d_conditions[FACING, self._own] = _RADIANS * change.yaw * self._log_facing_by_angle
        d_wakes = self._wakes.push_forward(change, d_conditions)
        return d_wakes * self._conditions[FACING] - self._left * d_conditions[FACING]

    @property
    def _log_facing_by_angle(self) -> Floats:
        assert self._yaw is not None
        return (-self._yaw.exponent / 3.0) * self._conditions[SINE, self._own] / self._cosine


class BlockedFlow:
    """A ``Flow`` in three steps: the wakes, the blockage by their thrusts, and the wakes in that.

    Blockage changes a thrust by well under a percent, so a further round would change little.
    """

    def __init__(
        self, solver: DownwindSolver, xy: Floats, expansion: float, yaw: Yaw | None
    ) -> None:
        power = solver.power.at(xy)
        self._first = YawedFlow(solver, xy, expansion, yaw)
        self._thrust = CurveValues(power, self._first.all_deficits, THRUST)
        # The thrust along the wind, as a share of that in the curve.
        self._angle = np.zeros(self._thrust.values.shape)
        self._angle[: len(xy)] = _RADIANS * yaw.degrees if yaw else 0.0
        self._share = np.cos(self._angle) ** 2 if yaw else 1.0
        self._is_steered = yaw is not None
        self._blockage = Blockage(power, xy, self._share * self._thrust.values)
        self._counts = ~_is_at_a_step(power)
        self._second = YawedFlow(solver, xy, expansion, yaw, self._counts * self._blockage.deficit)
        self.deficit = self._second.deficit

    def adjoint(self, seed: Floats) -> Change:
        derivatives, by_blockage = self._second.pull_back(seed.reshape(self.deficit.shape))
        direct, by_thrust = self._blockage.pull_back(self._counts * by_blockage)
        if self._is_steered:
            direct = direct._replace(yaw=(by_thrust * self._thrust_by_yaw)[: len(self.deficit)])
        by_curve = self._share * by_thrust
        through_wakes = self._first.pull_back(by_curve * self._thrust.by_deficit)[0]
        return derivatives.plus(direct).plus(self._thrust.adjoint(by_curve)).plus(through_wakes)

    def tangent(self, change: Change) -> Floats:
        own = slice(len(self.deficit))
        d_curve = self._thrust.by_deficit * self._first.push_forward(change, 0.0)
        d_thrust = self._share * (d_curve + self._thrust.tangent(change))
        if self._is_steered:
            d_thrust[own] += self._thrust_by_yaw[own] * change.yaw
        d_blockage = self._counts * self._blockage.push_forward(change, d_thrust)
        return self._second.push_forward(change, d_blockage)[own]

    @property
    def _thrust_by_yaw(self) -> Floats:
        return -_RADIANS * np.sin(2.0 * self._angle) * self._thrust.values


def _is_at_a_step(power: Power) -> Bools:
    """Whether a free speed is exactly the turbine's cut-in or cut-out.

    Such a speed stands for a whole bin, which the faintest blockage would then switch off.
    """
    ends = np.array([pieces.starts[[1, -1]] for pieces in power.pieces])[power.all_kinds]
    free = free_speeds_at_hubs(power)
    cut_in, cut_out = ends.T[..., None, None]
    return (np.abs(free - cut_in) < 1e-9) | (np.abs(free - cut_out) < 1e-9)
