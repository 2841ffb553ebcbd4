"""Runs a user's model with the farm's energy given, and its wakes skipped."""

from collections.abc import Callable
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._2_physics.wind import GWH_PER_MW
from omwflo._3_terms.costs import CostTerm
from omwflo._4_search.evaluator import DesignVector
from omwflo._4_search.frozen_wakes import Untrusted
from omwflo.components._turbine_power import TurbinePowerComp
from omwflo.drivers._problem.declarations import declared_terms
from omwflo.drivers._problem.formulation import Formulation


def can_skip_wakes(formulation: Formulation) -> bool:
    """Not if they are the user's own, sit in a cycle, or give anything but the power."""
    parts, bridge = formulation.parts, formulation.bridge
    if parts.is_fused:
        path, responses = (
            parts.makers["aep"].pathname,
            [formulation.objective, *formulation.constraints],
        )
        loss, energies = f"{path}.wake_loss", (f"{path}.aep", f"{path}.turbine_aep")
        gives_more = bridge.readers(loss) or any(response.source == loss for response in responses)
        return parts.is_stock("aep") and not gives_more and path not in bridge.downstream(*energies)
    if not parts.is_stock("deficit", "power"):
        return False
    deficit, power = (f"{parts.makers[name].pathname}.{name}" for name in ("deficit", "power"))
    in_a_cycle = deficit in bridge.downstream(power)
    return not in_a_cycle and bridge.readers(deficit) == {parts.makers["power"].pathname}


class FrozenWakeModel:
    """A ``FrozenWakes``. ``read_rows`` gives the rows as the model stands."""

    def __init__(
        self,
        formulation: Formulation,
        read_rows: Callable[[], Floats | None],
        per_turbine: list[tuple[Ints, Ints]],
        on_run: Callable[[], None],
        types: Ints | None = None,
    ) -> None:
        self._types = types
        self._formulation, self._bridge = formulation, formulation.bridge
        self._read_rows, self._on_run, self.per_turbine = read_rows, on_run, per_turbine
        parts = formulation.parts
        # The outputs that are set in place of the wakes, with the GWh in one of their units.
        powers = [part.pathname for part in parts.wind_parts if isinstance(part, TurbinePowerComp)]
        self._given = {f"{path}.power": GWH_PER_MW for path in powers}
        if parts.is_fused:
            self._given = {
                f"{parts.makers['aep'].pathname}.{name}": 1.0 for name in ("turbine_aep", "aep")
            }
        systems = {part.pathname: part for part in self._bridge.model.system_iter(recurse=True)}
        self._skipped = frozenset(
            [part.pathname for part in parts.wind_parts]
            + [path for path in formulation.rules.idle if not self._outputs_in_use(systems[path])]
        )
        self.known = {
            source: term
            for source, term in declared_terms(self._bridge, parts).items()
            if isinstance(term, CostTerm)
        }
        self._known_parts = frozenset(source.rpartition(".")[0] for source in self.known)
        self._holdable = frozenset(
            path
            for path in self._known_parts
            if {f"{path}.{name}" for name in self._outputs_in_use(systems[path])}
            <= self.known.keys()
        )
        readers = self._bridge.readers(*parts.layout_sources(self._bridge))
        self.has_unknown_parts = bool(readers - self._skipped - self._holdable)
        self.has_unknown_constraints = any(
            c.source not in self.known for c in formulation.constraints
        )

    def _outputs_in_use(self, part: Any) -> set[str]:
        formulation = self._formulation
        responses = {row.source for row in (formulation.objective, *formulation.constraints)}
        return {
            name
            for name in part.get_io_metadata("output")
            if (source := f"{part.pathname}.{name}") in responses or self._bridge.readers(source)
        }

    def known_values(self) -> Floats:
        return np.array([self._bridge.output(source).item() for source in self.known])

    def run(self, xy: Floats, energy: Floats, known: Floats | None = None) -> Floats | None:
        return self._run(xy, energy, known, frozenset() if known is None else self._holdable)

    def run_holding_all(self, xy: Floats, energy: Floats, known: Floats) -> Floats | None:
        return self._run(xy, energy, known, self._known_parts)

    def _run(
        self, xy: Floats, energy: Floats, known: Floats | None, held: frozenset[str]
    ) -> Floats | None:
        self._on_run()
        variables = self._formulation.variables
        variables.write(DesignVector(xy, variables.start.extra), self._types)
        energy = variables.in_slots(energy, 0.0)
        given = {}
        for source, gwh in self._given.items():
            output = self._bridge.output(source)
            output[:] = given[source] = (
                energy if len(output) == len(energy) else energy.sum()
            ) / gwh
        for source, value in zip(self.known, () if known is None else known, strict=False):
            self._bridge.output(source)[:] = value
        with self._bridge.recording_nothing():  # this is no state that the model could be in
            solved = self._bridge.run_model(self._skipped | held)
        if solved and not all(
            np.allclose(self._bridge.output(s), v, 1e-9, 0) for s, v in given.items()
        ):
            raise Untrusted  # a solver around the farm has run the wakes all the same
        return self._read_rows() if solved else None
