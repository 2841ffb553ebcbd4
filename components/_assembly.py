"""Chooses between Jacobian products and declared partials, by the solvers around a component."""

from typing import Any


def choose_matrix_free(component: Any, wish: bool | None) -> None:
    """Set ``matrix_free`` as wished or, for None, unless a parent assembles a Jacobian.

    Users may set solvers until the final set-up, by when each Group has noted whether it holds a
    matrix-free component. So their notes are corrected too.
    """
    parents = _parents(component)
    component.matrix_free = not any(map(_assembles, parents)) if wish is None else wish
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
