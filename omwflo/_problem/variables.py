"""A problem's design variables as a layout and the extra variables beside it."""

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._errors import InputError
from omwflo._problem.bridge import Bridge
from omwflo._problem.farms import ModelFarm, is_computed
from omwflo._problem.quantity import Quantity
from omwflo._search.evaluator import DesignVector


class Variables:
    """A layout that is computed upstream is not the search's to set: all variables are extra."""

    def __init__(self, bridge: Bridge, farm: ModelFarm) -> None:
        self._bridge, self._farm = bridge, farm
        sources = [] if is_computed(farm, bridge) else farm.layout_sources(bridge)
        self.of_layout = [v for v in bridge.design_variables if v.source in sources]
        self._of_modes = self._set_by("mode") if self.of_layout else None
        self.extras = [
            v
            for v in bridge.design_variables
            if v.source not in sources and v is not self._of_modes
        ]
        xy = self.read_layout() if self.of_layout else np.empty((0, 2))
        self.start = DesignVector(
            xy, joined([bridge.read(v) for v in self.extras]), self.read_modes()
        )
        self.extra_bounds = (
            joined([v.lower for v in self.extras]),
            joined([v.upper for v in self.extras]),
        )
        self._trace_layout()

    def read_layout(self) -> Floats:
        return np.column_stack([self._bridge.input(self._farm.inputs[axis], "m") for axis in "xy"])

    def _set_by(self, name: str) -> Quantity | None:
        """The design variable that is this input of the farm, if there is one."""
        if name not in self._farm.inputs:
            return None
        source = self._bridge.source_of(self._farm.inputs[name])
        variable = next((v for v in self._bridge.design_variables if v.source == source), None)
        is_whole = len(self._bridge.output(source)) == len(self.read_layout())
        if self._farm.inputs[name] in self._bridge.designed and not (variable and is_whole):
            raise InputError(
                f"The farm's {name} holds whole numbers, so it must be a design variable itself, "
                f"and cannot be computed by {source}."
            )
        return variable

    @property
    def sources(self) -> set[str]:
        """Of the design variables that are not extra."""
        return {variable.source for variable in self._bridge.design_variables} - {
            variable.source for variable in self.extras
        }

    def read_modes(self) -> Ints | None:
        if "mode" not in self._farm.inputs or not self.of_layout:
            return None
        return np.rint(self._bridge.input(self._farm.inputs["mode"], None)).astype(np.int64)

    def mode_bounds(self) -> Floats:
        """(2, turbines). A mode that is no design variable stays as it is."""
        given = self.start.modes
        bounds = np.zeros((2, len(self.start.xy))) + (0 if given is None else given)
        if variable := self._of_modes:
            bounds[:, variable.indices] = variable.lower, variable.upper
        return bounds

    def write(self, design: DesignVector) -> None:
        values = np.empty(len(self._entry))
        values[self._entry] = design.xy.ravel()[self._coordinate] / self._metres_per_unit
        self._write(self.of_layout, values)
        self._write(self.extras, design.extra)
        if self._of_modes and design.modes is not None:
            self._bridge.write(self._of_modes, design.modes[self._of_modes.indices].astype(float))

    def by_design(self, totals: Floats) -> Floats:
        """From derivatives with respect to the design variables in their declared order, to the
        flat design.
        """
        declared = self._bridge.design_variables
        ends = np.cumsum([len(variable.indices) for variable in declared])
        blocks = dict(zip((v.name for v in declared), np.split(totals, ends[:-1], 1), strict=True))
        by_layout = np.hstack([totals[:, :0], *(blocks[v.name] for v in self.of_layout)])
        by_xy = np.zeros((len(totals), self.start.xy.size))
        by_xy[:, self._coordinate] = by_layout[:, self._entry] / self._metres_per_unit
        return np.hstack([by_xy, *(blocks[variable.name] for variable in self.extras)])

    def layout_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = self.start.xy.copy(), self.start.xy.copy()
        for bounds, side in ((lower, "lower"), (upper, "upper")):
            declared = joined([getattr(variable, side) for variable in self.of_layout])
            bounds.flat[self._coordinate] = declared[self._entry] * self._metres_per_unit
        if (lower > upper).any():
            raise InputError("A lower bound of x or y lies above its upper bound; swap them.")
        if self.of_layout and (lower == upper).all():
            raise InputError("The bounds of x and y leave no turbine free to move; widen them.")
        return lower, upper

    def _trace_layout(self) -> None:
        """Find which entry sets which coordinate, by trying: units and src_indices lie between."""
        initial = joined([self._bridge.read(variable) for variable in self.of_layout])
        count, seen = len(initial), []
        for values in (np.zeros(count), np.ones(count), np.arange(float(count)), initial):
            self._write(self.of_layout, values)
            seen.append(self.read_layout().ravel())
        self._coordinate = np.flatnonzero(np.abs(seen[1] - seen[0]) > 0.0)
        self._metres_per_unit = seen[1][self._coordinate]
        self._entry = np.rint(seen[2][self._coordinate] / self._metres_per_unit).astype(int)
        if sorted(self._entry) != list(range(count)):
            names = ", ".join(variable.name for variable in self.of_layout)
            raise InputError(
                f"Each entry of the design variables {names} must set exactly one turbine "
                "coordinate. Use indices to leave the other entries out."
            )

    def _write(self, variables: list[Quantity], values: Floats) -> None:
        for variable in variables:
            self._bridge.write(variable, values[: len(variable.indices)])
            values = values[len(variable.indices) :]


def joined(arrays: list[Floats]) -> Floats:
    return np.concatenate([np.empty(0), *arrays])
