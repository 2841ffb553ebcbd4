"""Every use of OpenMDAO's private interface by the drivers, in one place.

Values cross this bridge in the units of their source in the model, whatever units and scaling the
driver's variables were declared with. Those turn into bounds and weights here.
"""

import time
from functools import partial, wraps
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import openmdao.core.problem
from openmdao.core.analysis_error import AnalysisError
from openmdao.core.driver import RecordingDebugging
from openmdao.core.total_jac import _TotalJacInfo
from openmdao.drivers.genetic_algorithm_driver import GeneticAlgorithm
from openmdao.utils.units import convert_units
from openmdao.vectors.default_vector import DefaultVector

from omwflo._arrays import Floats, Ints


class Quantity(NamedTuple):
    """A design variable, objective or constraint. Arrays have one entry for each of ``indices``."""

    name: str
    source: str  # the absolute name of the output that holds it
    indices: Ints  # into the flat source
    lower: Floats
    upper: Floats
    is_equality: bool
    weight: Floats  # the factor from its value to the driver's scaled value


class Bridge:
    """One run of a driver on its problem."""

    def __init__(self, driver: Any) -> None:
        driver.result.reset()
        driver.iter_count, driver._total_jac = 0, None
        self._driver, self.problem = driver, driver._problem()
        self.model = self.problem.model
        self.design_variables = self._quantities(driver._designvars)
        self.objectives = self._quantities(driver._objs)
        self.constraints = self._quantities(driver._cons)
        self.discrete = [
            name
            for name, meta in {**driver._designvars, **driver._responses}.items()
            if meta["discrete"]
        ]
        self.has_derivatives = bool(self.model._use_derivatives)
        self._totals: dict[tuple[str, ...], Any] = {}

    def _quantities(self, declared: dict[str, dict[str, Any]]) -> list[Quantity]:
        return [
            self._quantity(name, meta) for name, meta in declared.items() if not meta["discrete"]
        ]

    def _quantity(self, name: str, meta: dict[str, Any]) -> Quantity:
        source = self.model._var_allprocs_abs2meta["output"][meta["source"]]
        indices = np.arange(source["size"])
        if meta["indices"] is not None:
            indices = indices[meta["indices"].as_array()]

        def full(value: Any, default: float) -> Floats:
            return np.full(len(indices), default if value is None else np.ravel(value), dtype=float)

        def bound(key: str, default: float) -> Floats:
            value = full(meta.get(key) if meta.get("equals") is None else meta["equals"], default)
            return np.where(
                np.abs(value) < 1e29, convert_units(value, meta["units"], source["units"]), default
            )

        weight = full(meta["total_scaler"], 1.0) * (meta.get("unit_scaler") or 1.0)
        lower, upper = bound("lower", -np.inf), bound("upper", np.inf)
        return Quantity(
            name, meta["source"], indices, lower, upper, meta.get("equals") is not None, weight
        )

    def output(self, absolute_name: str) -> Floats:
        """A flat view of an output."""
        return self.model._outputs._abs_get_val(absolute_name)

    def read(self, quantity: Quantity) -> Floats:
        return self.output(quantity.source)[quantity.indices]

    def write(self, quantity: Quantity, values: Floats) -> None:
        self.output(quantity.source)[quantity.indices] = values

    def source_of(self, absolute_input: str) -> str:
        return str(self.model.get_source(absolute_input))

    def is_independent(self, source: str) -> bool:
        return "openmdao:indep_var" in self.model._var_allprocs_abs2meta["output"][source]["tags"]

    def downstream(self, *sources: str) -> set[str]:
        """The absolute names of all components and variables that depend on these outputs."""
        graph = self.model._dataflow_graph
        return set(sources).union(*(nx.descendants(graph, source) for source in sources))

    def run_model(self) -> bool:
        """False if the model raised an AnalysisError."""
        try:
            self._driver._run_solve_nonlinear()
            # OpenMDAO defers components that feed no response. They may yet reject a design.
            if self.model._post_components:
                with self.model._relevance.nonlinear_active("post"):
                    self.model.run_solve_nonlinear()
        except AnalysisError:
            self.model._clear_iprint()
            return False
        return True

    def totals(self, of: tuple[str, ...]) -> Floats | None:
        """The total Jacobian of these responses to all design variables, or None as above."""
        if of not in self._totals:
            wrt = [variable.name for variable in self.design_variables]
            approximate = self.model._owns_approx_jac
            jacobian = _TotalJacInfo(
                self.problem, list(of), wrt, "array", approximate, driver_scaling=False
            )
            # OpenMDAO converts to the declared units for some choices of ``of`` and not for others.
            jacobian._resp_unit_scalers, jacobian._desvar_unit_scalers = {}, {}
            self._totals[of] = jacobian
        result, started = self._driver.result, time.perf_counter()
        try:
            return np.array(self._totals[of].compute_totals())
        except AnalysisError:
            self.model._clear_iprint()
            return None
        finally:
            result.deriv_evals += 1
            result.deriv_time += time.perf_counter() - started

    def record(self) -> None:
        """Give the model's present state to the driver's recorders, as a new case."""
        driver = self._driver
        with RecordingDebugging(driver._get_name(), driver.iter_count, driver):
            driver.iter_count += 1

    def mute_recorders(self) -> None:
        """In a forked worker, which must not write to its parent's open databases."""
        for system in self.model.system_iter(include_self=True, recurse=True):
            solver = system.nonlinear_solver
            for owner in (system, solver, getattr(solver, "linesearch", None)):
                if owner is not None:
                    owner._rec_mgr._recorders = []


class _NeverDistributed(DefaultVector):
    distributed = True


def do_without_petsc(problem: Any) -> None:
    """Under MPI, ``setup`` insists on PETSc's vectors, though no model here is split over ranks."""
    if problem.comm.size > 1 and openmdao.core.problem.PETScVector is None:
        problem.setup = wraps(problem.setup)(
            partial(problem.setup, distributed_vector_class=_NeverDistributed)
        )


def genetic_algorithm(fitness: Any, rng: np.random.Generator) -> Any:
    """OpenMDAO's own, with its first generation drawn from ``rng``.

    It would seed pyDOE's Latin hypercube through an argument that pyDOE is removing.
    """

    def balanced_bits(bits: int, members: int, **_: Any) -> Floats:
        return rng.permuted(np.tile(np.arange(members) % 2.0, (bits, 1)), axis=1).T

    algorithm = GeneticAlgorithm(fitness)
    algorithm._lhs = balanced_bits
    return algorithm
