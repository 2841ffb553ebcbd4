"""The operating modes that lose the least energy while every load stays at most one.

shares  (turbines, modes, rows): what each turbine adds to each load in each mode
room    (rows,) what all of them together may add
loss    (turbines, modes) GWh; infinite where a mode is not allowed
"""

import math

import numpy as np
import scipy

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.jit import kernel

_MOST_NODES = 300  # of the branch and bound


def greedy_modes(shares: Floats, room: Floats, loss: Floats) -> Ints:
    """First the changes that relieve most for their loss, and then all savings that still fit.

    Where the loads cannot be kept, it gives the modes that come nearest.
    """
    modes = loss.argmin(axis=1)
    over = shares[np.arange(len(modes)), modes].sum(axis=0) - room
    shares, loss = np.ascontiguousarray(shares), np.ascontiguousarray(loss)
    for is_saving in (False, True):
        _change_greedily(shares, loss, is_saving, modes, over, np.full(loss.shape, np.inf))
    return modes


def optimal_modes(shares: Floats, room: Floats, loss: Floats, seconds: float) -> Ints | None:
    """By an integer program. None if it finds no choice that keeps the loads."""
    turbines, modes = loss.shape
    is_allowed = np.isfinite(loss).ravel()
    solution = scipy.optimize.milp(
        np.where(is_allowed, loss.ravel(), 0.0),
        integrality=np.ones(loss.size),
        bounds=scipy.optimize.Bounds(0.0, is_allowed.astype(float)),
        constraints=[
            scipy.optimize.LinearConstraint(
                scipy.sparse.kron(scipy.sparse.eye_array(turbines), np.ones((1, modes))), 1.0, 1.0
            ),
            scipy.optimize.LinearConstraint(shares.reshape(loss.size, -1).T, -np.inf, room - 1e-6),
        ],
        # With presolve, some releases of HiGHS print to the terminal.
        options={
            "presolve": False,
            "node_limit": _MOST_NODES,
            "time_limit": seconds,
            "mip_rel_gap": 1e-3,
        },
    )
    if solution.x is None:
        return None
    return solution.x.reshape(loss.shape).argmax(axis=1)


@kernel
def _change_greedily(
    shares: Floats, loss: Floats, is_saving: bool, modes: Ints, over: Floats, merits: Floats
) -> None:
    """One turbine's change makes the others' no better, so their last ``merits`` bound them."""
    while True:
        best = 0.0
        chosen = -1
        its_mode = 0
        for turbine in range(len(modes)):
            now = modes[turbine]
            for mode in range(loss.shape[1]):
                lost = loss[turbine, mode] - loss[turbine, now]
                if lost == math.inf or mode == now or merits[turbine, mode] <= best:
                    continue
                relief = 0.0
                for row in range(len(over)):
                    after = over[row] + shares[turbine, mode, row] - shares[turbine, now, row]
                    relief += max(over[row], 0.0) - max(after, 0.0)
                if is_saving:
                    merits[turbine, mode] = -lost * (relief >= 0.0)
                else:
                    merits[turbine, mode] = (relief - 1e-12) / max(lost, 1e-9)
                if merits[turbine, mode] > best:
                    best = merits[turbine, mode]
                    chosen = turbine
                    its_mode = mode
        if chosen < 0:
            return
        for row in range(len(over)):
            over[row] += shares[chosen, its_mode, row] - shares[chosen, modes[chosen], row]
        modes[chosen] = its_mode
        for mode in range(loss.shape[1]):
            merits[chosen, mode] = math.inf
