"""Every use of OpenMDAO's private interface by the components, in one place."""

import copy
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from openmdao.utils import mpi

_SHORTEST_MEAN_RUN = 50  # elements; for shorter runs the index arrays are as fast


def choose_matrix_free(component: Any, wish: bool | None) -> None:
    """Set ``matrix_free`` as wished or, for None, unless a parent assembles a Jacobian.

    Users may set solvers until the final set-up, by when each Group has noted whether it holds a
    matrix-free component. So their notes are corrected too.
    """
    try:
        parents = _parents(component)
    except (AttributeError, KeyError):  # declared partials work under every solver
        component.matrix_free = bool(wish)
        return
    if wish is None:
        component.matrix_free = not any(map(_assembles, parents))
    else:
        component.matrix_free = wish
    for group in reversed(parents):
        group.matrix_free = any(child.matrix_free for child in group.system_iter(recurse=False))


def _parents(component: Any) -> list[Any]:
    """From the top down. OpenMDAO has no public way from a system to its parent."""
    groups = [component._problem_meta["model_ref"]()]
    for name in component.pathname.split(".")[:-1]:
        groups.append(groups[-1]._get_subsystem(name))
    return groups


def _assembles(group: Any) -> bool:
    solvers = [group.linear_solver, getattr(group.nonlinear_solver, "linear_solver", None)]
    solvers += [getattr(solver, "precon", None) for solver in solvers]
    return any(solver is not None and solver.options["assemble_jac"] for solver in solvers)


def _copy_runs(
    runs: list[tuple[slice, slice]], in_vec: Any, out_vec: Any, mode: str = "fwd"
) -> None:
    for inputs, outputs in runs:
        if mode == "fwd":
            in_vec.set_val(out_vec.asarray()[outputs], inputs)
        else:
            out_vec.iadd(in_vec.asarray()[inputs], outputs)


def copy_in_runs(group: Any) -> None:
    """Replace those of a Group's serial transfers that gain by it.

    OpenMDAO moves connected values element by element, through index arrays. For the deficits that
    takes longer than working out their power, so whole runs of elements are copied instead.
    """
    with suppress(AttributeError):  # OpenMDAO's own transfers then stay
        for transfers in group._transfers.values():
            for name, transfer in transfers.items():
                if type(transfer).__name__ == "DefaultTransfer" and (runs := _runs_of(transfer)):
                    transfers[name] = copy.copy(transfer)
                    transfers[name]._transfer = partial(_copy_runs, runs)


def _runs_of(transfer: Any) -> list[tuple[slice, slice]]:
    """None if they are too short to gain by."""
    inputs = transfer._in_inds
    outputs = transfer._out_inds
    breaks = np.flatnonzero((np.diff(inputs) != 1) | (np.diff(outputs) != 1)) + 1
    if len(inputs) < _SHORTEST_MEAN_RUN * (len(breaks) + 1):
        return []
    return [
        (slice(inputs[a], inputs[b - 1] + 1), slice(outputs[a], outputs[b - 1] + 1))
        for a, b in pairwise([0, *breaks, len(inputs)])
    ]


def communicator() -> Any:
    """For a Problem. In a serial run it is one that does not start MPI."""
    return None if mpi.MPI else mpi.FakeComm()
