"""Runs a user's model with the farm's energy given, and its wakes skipped."""

from collections.abc import Callable
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.design import Design
from omwflo._2_physics.wind import GWH_PER_MW
from omwflo._4_search.frozen_wakes import Untrusted
from omwflo.components._farm_power import FarmPowerComp
from omwflo.components._turbine_power import TurbinePowerComp
from omwflo.drivers._problem.declarations import declared_terms
from omwflo.drivers._problem.farms import ModelFarm
from omwflo.drivers._problem.formulation import Formulation


class FrozenWakeModel:
    """A ``FrozenWakes``. ``read_rows`` gives the rows as the model stands."""

    def __init__(
        self,
        formulation: Formulation,
        read_rows: Callable[[], Floats | None],
        per_turbine: list[tuple[Ints, Ints]],
        on_run: Callable[[], None],
        design: Design,
    ) -> None:
        self._design = design._replace(modes=None)
        self._formulation = formulation
        self._bridge = formulation.bridge
        self._read_rows = read_rows
        self._on_run = on_run
        self.per_turbine = per_turbine
        parts = formulation.parts
        farms = [parts, *formulation.further]
        self._given = list(map(_energy_outputs, farms))
        # Only its shape counts for the sales, and that stays as it is now.
        self._farm_power = {
            source: self._bridge.output(source).copy()
            for farm in farms
            for part in farm.wind_parts
            if isinstance(part, FarmPowerComp) and (source := f"{part.pathname}.farm_power")
        }
        systems = {part.pathname: part for part in self._bridge.model.system_iter(recurse=True)}
        self._skipped = frozenset(
            [part.pathname for farm in farms for part in farm.wind_parts]
            + [path for path in formulation.rules.idle if not self._outputs_in_use(systems[path])]
        )
        declared = declared_terms(self._bridge, parts).costs
        self._known_parts = frozenset(source.rpartition(".")[0] for source in declared)
        in_use = {
            f"{p}.{name}" for p in self._known_parts for name in self._outputs_in_use(systems[p])
        }
        self.known = {source: term for source, term in declared.items() if source in in_use}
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
        variables.write(self._design._replace(xy=xy))
        given = {}
        for outputs, own in zip(self._given, np.split(energy, len(self._given)), strict=True):
            by_slot = variables.in_slots(own, 0.0)
            for source, gwh in outputs.items():
                output = self._bridge.output(source)
                is_total = len(output) != len(by_slot)
                output[:] = given[source] = (by_slot.sum() if is_total else by_slot) / gwh
        for source, power in self._farm_power.items():
            self._bridge.output(source)[:] = power
        for source, value in zip(self.known, () if known is None else known, strict=False):
            self._bridge.output(source)[:] = value
        with self._bridge.recording_nothing():  # this is no state that the model could be in
            solved = self._bridge.run_model(self._skipped | held)
        if solved and not all(
            np.allclose(self._bridge.output(s), v, 1e-9, 0) for s, v in given.items()
        ):
            raise Untrusted  # a solver around the farm has run the wakes all the same
        return self._read_rows() if solved else None


def _energy_outputs(farm: ModelFarm) -> dict[str, float]:
    """Those that are set in place of its wakes, with the GWh in one of their units."""
    if farm.is_fused:
        return {f"{farm.makers['aep'].pathname}.{name}": 1.0 for name in ("turbine_aep", "aep")}
    powers = [part for part in farm.wind_parts if isinstance(part, TurbinePowerComp)]
    return {f"{part.pathname}.power": GWH_PER_MW for part in powers}
