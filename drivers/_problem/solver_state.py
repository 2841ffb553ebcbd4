"""The state from which a model's solvers begin, through OpenMDAO's private interface."""

import copy
from typing import Any

import networkx as nx
import numpy as np
from openmdao.core.implicitcomponent import ImplicitComponent
from openmdao.solvers.nonlinear.nonlinear_runonce import NonlinearRunOnce


def iterates(model: Any, graph: Any) -> bool:
    """Whether a run of the model begins from the outputs of the run before."""
    return not nx.is_directed_acyclic_graph(graph) or any(
        isinstance(system, ImplicitComponent)
        or not isinstance(system.nonlinear_solver, NonlinearRunOnce | None)
        for system in model.system_iter(include_self=True, recurse=True)
    )


class SolverState:
    """The outputs that follow the design, and each solver's numbers, such as Broyden's matrix."""

    def __init__(self, model: Any, outputs: list[str]) -> None:
        self._model = model
        self._outputs = {name: model._outputs._abs_get_val(name).copy() for name in outputs}
        systems = model.system_iter(include_self=True, recurse=True)
        self._solvers = [
            (solver, {name: copy.copy(v) for name, v in vars(solver).items() if _is_state(v)})
            for solver in filter(None, (system.nonlinear_solver for system in systems))
        ]

    def restore(self, except_of: frozenset[str]) -> None:
        """All but the outputs of these components."""
        model = self._model
        for name, values in self._outputs.items():
            if name.rpartition(".")[0] not in except_of:
                model._outputs._abs_get_val(name)[:] = values
        for solver, state in self._solvers:
            vars(solver).update({name: copy.copy(value) for name, value in state.items()})
        if model._use_derivatives:  # iterative linear solvers take these as their first guess
            for vector in (model._doutputs, model._dresiduals, model._dinputs):
                vector.set_val(0.0)


def holds_nan(model: Any) -> bool:
    vectors = model._inputs, model._outputs, model._residuals
    return not all(np.isfinite(vector.asarray()).all() for vector in vectors)


def _is_state(value: Any) -> bool:
    return isinstance(value, np.ndarray | float | bool)
