"""Each turbine's thrust or power in each wind case, with their derivatives."""

from functools import cached_property

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.jit import kernel
from omwflo._0_base.compiled.memory import load_part, store_part
from omwflo._0_base.compiled.simd import WIDTH
from omwflo._2_physics.curves import TurbineCurves, look_up_turbine
from omwflo._2_physics.power import Power
from omwflo._2_physics.sizing import Change

THRUST, POWER = range(2)
_RATING, _VARIABLES = 4, 5


class CurveValues:
    """One of the two curves, read at the speeds that ``deficit`` leaves.

    ``deficit`` and ``values`` are (turbines, directions, speeds), and may include the neighbours.
    Where all speeds share their wakes, ``deficit`` lacks that axis. The power is in MW.
    """

    def __init__(self, power: Power, deficit: Floats, curve: int) -> None:
        self._power = power
        self._curve = curve
        self._free = free_speeds_at_hubs(power)[: len(deficit)]
        self._speed = self._free * (1.0 - np.atleast_3d(deficit))
        both = np.empty((2, *self._speed.shape))
        rows = self._speed.reshape(len(deficit), -1)
        _read(power.curves, power.all_kinds, rows, curve, both.reshape(2, *rows.shape))
        self.values, self._by_speed = both

    @property
    def by_deficit(self) -> Floats:
        return -self._by_speed * self._free

    def by_own(self, variable: int) -> Floats:
        """Of the farm's own turbines: by each one's x, y, or one of its three sizes, from 0 to 4.

        The deficits stay as they are.
        """
        own = slice(len(self._power.kind))
        by_log_speed = self._by_speed[own] * self._speed[own]
        derivatives = by_log_speed * self._log_speed_chain[..., variable].T[..., None]
        if self._curve == POWER and variable == _RATING:
            rating = self._power.sizing.rated_power[self._power.type_index]
            derivatives += self.values[own] / rating[:, None, None]
        return derivatives

    def adjoint(self, seed: Floats) -> Change:
        """The derivatives of ``sum(seed * values)``, likewise."""
        power = self._power
        own = seed[: len(power.kind)]
        by_turbine = [np.einsum("tds,tds->t", own, self.by_own(k)) for k in range(_VARIABLES)]
        return Change.of_turbines(np.transpose(by_turbine), power.type_index, len(power.sizing[0]))

    def tangent(self, change: Change) -> Floats:
        """The change in ``values``, likewise."""
        steps = change.by_turbine(self._power.type_index)
        d_values = np.zeros(self.values.shape)
        for variable in np.flatnonzero(steps.any(axis=0)).tolist():
            d_values[: len(steps)] += self.by_own(variable) * steps[:, variable, None, None]
        return d_values

    @cached_property
    def _log_speed_chain(self) -> Floats:
        """(directions, turbines, 5): of the speed at which the nominal curves are read."""
        power = self._power
        diameter, height, rating = (sizes[power.type_index] for sizes in power.sizing)
        chain = np.zeros((len(power.wind.directions), len(diameter), _VARIABLES))
        chain[..., 2] = 2 / 3 / diameter
        chain[..., 3] = power.case.wind_rose.shear_exponent / height
        chain[..., _RATING] = -1 / 3 / rating
        if power.local:
            of_map = power.local.relative_derivatives[power.wind.sector, : len(diameter), 0]
            chain[..., [0, 1, 3]] += of_map
        return chain


def free_speeds_at_hubs(power: Power) -> Floats:
    """(turbines and neighbours, directions, speeds) in m/s"""
    inflow = power.shear[power.all_kinds, None]
    if power.local:
        inflow = inflow * power.local.factors[power.wind.sector, :, 0].T
    return np.ascontiguousarray(inflow[..., None] * power.wind.free_speeds)


@kernel
def _read(curves: TurbineCurves, kind: Ints, speed: Floats, curve: int, both: Floats) -> None:
    """``both`` gets the values and their derivatives by the speed."""
    for turbine in range(len(speed)):
        for case in range(0, speed.shape[1], WIDTH):
            at = load_part(speed, (turbine, case))
            found = look_up_turbine(curves, kind[turbine], at)
            store_part(both, (0, turbine, case), found[2 * curve] + 0.0 * at)  # NaN stays NaN
            store_part(both, (1, turbine, case), found[2 * curve + 1])
