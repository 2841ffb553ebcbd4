"""Total derivatives of a user's model, through OpenMDAO's private interface."""

from typing import Any

import numpy as np
from openmdao.core import total_jac

from omwflo._0_base.arrays import Floats
from omwflo.drivers._problem.quantity import ProblemVariable

KEPT_DIFFERS = (
    "A kept Jacobian differs from a new one in this model, so each gradient is set up anew. "
    "That is slower."
)


class Totals:
    """Setting up a Jacobian takes longer than solving it, so each is kept for the next design.

    At its first reuse it is compared with a new one. If they differ, none is kept from then on.
    """

    def __init__(self, problem: Any, variables: list[ProblemVariable]) -> None:
        self._problem = problem
        self._variables = variables
        self._kept: dict[tuple[str, ...], Any] = {}
        self._verified: set[tuple[str, ...]] = set()
        # An approximation keeps its ``of`` and ``wrt`` on the model, where the next replaces them.
        self._keeps = not problem.model._owns_approx_jac

    @property
    def found_a_difference(self) -> bool:
        return bool(self._verified) and not self._keeps

    def of(self, responses: list[ProblemVariable]) -> Floats:
        """(their entries, those of all design variables), in the units of their sources."""
        names = tuple(dict.fromkeys(q.name or q.source for q in responses))
        declared = self._problem.driver._responses
        if not self._keeps or any(q.source in declared for q in responses if not q.name):
            return self._afresh(responses)
        if names not in self._kept:
            self._kept[names] = self._as_declared(names)
            return _rows(self._kept[names], responses, by_name=True)
        totals = _rows(self._kept[names], responses, by_name=True)
        if names in self._verified:
            return totals
        fresh = self._afresh(responses)
        self._verified.add(names)
        if not np.allclose(totals, fresh, 1e-4, 1e-6 * np.abs(fresh).max(), equal_nan=True):
            self._keeps = False
        return fresh

    def _as_declared(self, names: tuple[str, ...]) -> Any:
        wrt = [variable.name for variable in self._variables]
        jacobian = total_jac._TotalJacInfo(
            self._problem, list(names), wrt, "array", driver_scaling=False
        )
        # OpenMDAO converts to the declared units for some choices of ``of`` and not for others.
        jacobian._resp_unit_scalers = {}
        jacobian._desvar_unit_scalers = {}
        return jacobian

    def _afresh(self, responses: list[ProblemVariable]) -> Floats:
        """Of whole sources, whatever indices and units the driver has declared."""
        of, wrt = (list(dict.fromkeys(q.source for q in g)) for g in (responses, self._variables))
        approximate = self._problem.model._owns_approx_jac
        jacobian = total_jac._TotalJacInfo(
            self._problem, of, wrt, "array", approximate, driver_scaling=False, driver=False
        )
        rows = _rows(jacobian, responses, by_name=False)
        columns = jacobian.input_meta["fwd"]
        return np.hstack(
            [rows[:, columns[v.source]["jac_slice"]][:, v.indices] for v in self._variables]
        )


def _rows(jacobian: Any, responses: list[ProblemVariable], by_name: bool) -> Floats:
    totals = jacobian.compute_totals()
    blocks = {name: totals[meta["jac_slice"]] for name, meta in jacobian.output_meta["fwd"].items()}
    return np.vstack(
        [blocks[q.name] if q.name and by_name else blocks[q.source][q.indices] for q in responses]
    )
