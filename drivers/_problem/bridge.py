"""The drivers' use of OpenMDAO's private interface, with ``totals`` and ``solver_state``.

Values cross this bridge in the units of their source in the model, whatever units and scaling the
driver's variables were declared with. Those turn into bounds and weights here.
"""

import copy
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cached_property, partial, wraps
from typing import Any, Self

import networkx as nx
import numpy as np
import openmdao.core.driver
import openmdao.core.problem
from openmdao.core.analysis_error import AnalysisError
from openmdao.utils.units import convert_units

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import InputError
from omwflo._0_base.versions import needing_internals
from omwflo.drivers._problem import solver_state, totals
from omwflo.drivers._problem.quantity import ProblemVariable

_LARGEST_REPORTED_JACOBIAN = 100_000  # entries; the scaling report is on by default


def explaining_versions() -> AbstractContextManager[None]:
    return needing_internals("openmdao", __name__, totals.__name__, solver_state.__name__)


class Bridge:
    """One run of a driver on its problem."""

    def __init__(self, driver: Any) -> None:
        driver.result.reset()
        driver.iter_count = 0
        driver._total_jac = None
        self._driver = driver
        self.problem = driver._problem()
        self.model = self.problem.model
        self.design_variables = self._quantities(driver._designvars)
        self.objectives = self._quantities(driver._objs)
        self.constraints = self._quantities(driver._cons)
        self.discrete = [
            name
            for name, meta in {**driver._designvars, **driver._responses}.items()
            if meta["discrete"]
        ]
        # The model's own graph lacks every link for which no partial is declared.
        self._graph = self.model._get_dataflow_graph()
        self.designed = self.downstream(*(variable.source for variable in self.design_variables))
        self._held: list[tuple[ProblemVariable, Floats]] = []
        self._varying = self.designed  # even while some variables are held
        self._constant: set[str] = set()  # components that need not run again
        self._running: dict[frozenset[str], Any] = {}
        self._totals = totals.Totals(self.problem, self.design_variables)
        self._first_guess: solver_state.SolverState | None = None
        self._iterates = solver_state.iterates(self.model, self._graph)
        self.keep_as_first_guess()

    def holding(self, variables: list[ProblemVariable]) -> Self:
        """The problem in which these design variables stay at their present values.

        The constraints that they alone decide are left out.
        """
        other = copy.copy(self)
        names = [variable.name for variable in variables]
        other._held = [(variable, self.read(variable)) for variable in variables]
        other.design_variables = [one for one in self.design_variables if one.name not in names]
        other.designed = self.downstream(*(one.source for one in other.design_variables))
        other.constraints = [one for one in self.constraints if one.source in other.designed]
        other._totals = totals.Totals(self.problem, other.design_variables)
        return other

    def write_held(self) -> None:
        for variable, values in self._held:
            self.write(variable, values)

    def _quantities(self, declared: dict[str, dict[str, Any]]) -> list[ProblemVariable]:
        return [
            self._quantity(name, meta) for name, meta in declared.items() if not meta["discrete"]
        ]

    def _quantity(self, name: str, meta: dict[str, Any]) -> ProblemVariable:
        source = self.model._var_allprocs_abs2meta["output"][meta["source"]]
        indices = np.arange(source["size"])
        if meta["indices"] is not None:
            indices = np.ravel(meta["indices"].indexed_val(indices.reshape(source["shape"])))

        def full(value: Any, default: float) -> Floats:
            return np.full(len(indices), default if value is None else np.ravel(value), dtype=float)

        def bound(key: str, default: float) -> Floats:
            value = full(meta.get(key) if meta.get("equals") is None else meta["equals"], default)
            return np.where(
                np.abs(value) < 1e29, convert_units(value, meta["units"], source["units"]), default
            )

        weight = full(meta["total_scaler"], 1.0) * (meta.get("unit_scaler") or 1.0)
        lower, upper = bound("lower", -np.inf), bound("upper", np.inf)
        return ProblemVariable(
            name, meta["source"], indices, lower, upper, meta.get("equals") is not None, weight
        )

    def at_most_zero(self, source: str, indices: Ints) -> ProblemVariable:
        """A constraint that the problem does not declare."""
        ones = np.ones(len(indices))
        return ProblemVariable("", source, indices, -np.inf * ones, 0.0 * ones, False, ones)

    def input(self, absolute_name: str, units: str | None) -> Floats:
        """A flat copy of an input, as its source now has it."""
        has_units = self.model._var_allprocs_abs2meta["input"][absolute_name]["units"]
        return np.array(self.model.get_val(absolute_name, has_units and units), float).ravel()

    def output(self, absolute_name: str) -> Floats:
        """A flat view of an output."""
        return self.model._outputs._abs_get_val(absolute_name)

    def read(self, quantity: ProblemVariable) -> Floats:
        return self.output(quantity.source)[quantity.indices]

    def write(self, quantity: ProblemVariable, values: Floats) -> None:
        self.output(quantity.source)[quantity.indices] = values

    def source_of(self, absolute_input: str) -> str:
        return str(self.model.get_source(absolute_input))

    def component_of(self, absolute_variable: str) -> Any:
        return self.model._get_subsystem(absolute_variable.rpartition(".")[0])

    def is_independent(self, source: str) -> bool:
        return "openmdao:indep_var" in self.model._var_allprocs_abs2meta["output"][source]["tags"]

    def downstream(self, *sources: str) -> set[str]:
        """The absolute names of all components and variables that depend on these outputs."""
        return set(sources).union(*(nx.descendants(self._graph, source) for source in sources))

    def readers(self, *sources: str) -> set[str]:
        """The components that take these outputs."""
        return {name.rpartition(".")[0] for source in sources for name in self._graph[source]}

    def why_no_gradients(self, responses: list[ProblemVariable]) -> str:
        """Nothing, if OpenMDAO can differentiate these."""
        if not self.model._use_derivatives:
            return "the problem was set up with derivatives=False"
        wanted = {response.source for response in responses}
        for name in self.designed.intersection(self.model._var_allprocs_discrete["output"]):
            if wanted & self.downstream(name):
                return f"the problem depends on the discrete output {name}"
        return ""

    def keep_as_first_guess(self) -> None:
        """Each later run starts its solvers from the present state, so none sees an earlier one."""
        if self._iterates:
            outputs = self._varying.intersection(self.model._var_abs2meta["output"])
            computed = [name for name in outputs if not self.is_independent(name)]
            self._first_guess = solver_state.SolverState(self.model, computed)

    def run_model(self, skipping: frozenset[str] = frozenset()) -> bool:
        """Run all but the components in ``skipping``. False if the model rejects the design.

        Those that feed no response run too, since they may yet reject it.
        """
        if self._first_guess:
            self._first_guess.restore(skipping)
        try:
            with self._skipping(skipping | self._constant):
                self._driver._run_solve_nonlinear()
        except (AnalysisError, RuntimeError, ValueError) as error:
            # A linear solver that meets NaN raises one of the other two.
            is_nan = self._iterates and solver_state.holds_nan(self.model)
            if isinstance(error, InputError) or not (isinstance(error, AnalysisError) or is_nan):
                raise
            with suppress(AttributeError):
                self.model._clear_iprint()
            return False
        self._constant = set(getattr(self.model, "_pre_components", None) or ()) - self._varying
        return not (self._iterates and solver_state.holds_nan(self.model))

    @contextmanager
    def _skipping(self, components: frozenset[str]) -> Iterator[None]:
        """By OpenMDAO's relevance. Without it all run, which ``FrozenWakes`` notices."""
        try:
            relevance = self.model._relevance
            running = self._all_but(components)
            before = relevance._active, relevance._current_rel_sarray
        except AttributeError:
            yield
            return
        relevance._active = bool(components)
        relevance._current_rel_sarray = running
        try:
            yield
        finally:
            relevance._active, relevance._current_rel_sarray = before

    def _all_but(self, skipped: frozenset[str]) -> Any:
        if skipped not in self._running:
            relevance = self.model._relevance
            systems = [s.pathname for s in self.model.system_iter(include_self=True, recurse=True)]
            # Without derivatives, OpenMDAO has not numbered the systems.
            relevance._sys2idx = relevance._sys2idx or {name: k for k, name in enumerate(systems)}
            numbered = sorted(relevance._sys2idx, key=relevance._sys2idx.get)
            self._running[skipped] = np.array([name not in skipped for name in numbered])
        return self._running[skipped]

    def totals(self, quantities: list[ProblemVariable]) -> Floats | None:
        """Their total Jacobian to all design variables, or None as above."""
        result = self._driver.result
        started = time.perf_counter()
        try:
            return self._totals.of(quantities)
        except AnalysisError:
            return None
        finally:
            result.deriv_evals += 1
            result.deriv_time += time.perf_counter() - started

    def remarks(self) -> list[str]:
        return [totals.KEPT_DIFFERS] if self._totals.found_a_difference else []

    def record(self, with_totals: bool = False) -> None:
        """Give the model's present state to the driver's recorders, as a new case."""
        driver = self._driver
        if with_totals and self._wants_totals():
            with suppress(AnalysisError):
                driver._compute_totals()
        with openmdao.core.driver.RecordingDebugging(driver._get_name(), driver.iter_count, driver):
            driver.iter_count += 1

    def _wants_totals(self) -> bool:
        """Searches differentiate only what they need, so all totals are worked out on demand."""
        driver = self._driver
        if "totals" in driver.options["debug_print"]:
            return True
        if driver.recording_options["record_derivatives"]:
            return True
        rows, columns = (
            sum(len(q.indices) for q in group)
            for group in (self.constraints, self.design_variables)
        )
        is_legible = rows * columns <= _LARGEST_REPORTED_JACOBIAN
        return driver.iter_count == 0 and "scaling" in self.problem._reports and is_legible

    def mute_recorders(self) -> None:
        """In a forked worker, which must not write to its parent's open databases."""
        for manager in self._model_recording:
            manager._recorders = []

    @contextmanager
    def recording_nothing(self) -> Iterator[None]:
        attached = [manager._recorders for manager in self._model_recording]
        self.mute_recorders()
        try:
            yield
        finally:
            for manager, recorders in zip(self._model_recording, attached, strict=True):
                manager._recorders = recorders

    @cached_property
    def _model_recording(self) -> list[Any]:
        """The managers of the recorders on the model's systems and solvers."""
        owners = []
        for system in self.model.system_iter(include_self=True, recurse=True):
            solver = system.nonlinear_solver
            owners += [system, solver, getattr(solver, "linesearch", None)]
        return [owner._rec_mgr for owner in owners if owner and owner._rec_mgr._recorders]


def do_without_petsc(problem: Any) -> None:
    """Under MPI, ``setup`` insists on PETSc's vectors, though no model here is split over ranks."""
    if problem.comm.size > 1 and openmdao.core.problem.PETScVector is None:
        from openmdao.vectors.default_vector import DefaultVector

        class NeverDistributed(DefaultVector):
            distributed = True

        problem.setup = wraps(problem.setup)(
            partial(problem.setup, distributed_vector_class=NeverDistributed)
        )


def genetic_algorithm(fitness: Any, rng: np.random.Generator) -> Any:
    """OpenMDAO's own, with its first generation drawn from ``rng``.

    It would seed pyDOE's Latin hypercube through an argument that pyDOE is removing.
    """

    def balanced_bits(bits: int, members: int, **_: Any) -> Floats:
        return rng.permuted(np.tile(np.arange(members) % 2.0, (bits, 1)), axis=1).T

    from openmdao.drivers.genetic_algorithm_driver import GeneticAlgorithm

    algorithm = GeneticAlgorithm(fitness)
    algorithm._lhs = balanced_bits
    return algorithm
