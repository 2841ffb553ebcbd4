"""A problem's design variables as a layout and the extra variables beside it."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import InputError
from omwflo._1_case.design import Design
from omwflo._4_search.evaluator import FleetChoice
from omwflo.components._base import EMPTY
from omwflo.drivers._problem.bridge import Bridge
from omwflo.drivers._problem.farms import ModelFarm, is_computed
from omwflo.drivers._problem.quantity import ProblemVariable


class _Column(NamedTuple):
    """A column of whole numbers of a ``Design``, as the farm takes it."""

    input: str
    when_empty: int  # in a slot without a turbine


_COLUMNS = {"types": _Column("turbine_type", EMPTY), "modes": _Column("mode", 0)}


class Variables:
    """A layout that is computed upstream is not the search's to set: all variables are extra.

    start      the design that the model holds at first
    has_slots  whether the farm has the input ``turbine_type``
    """

    def __init__(self, bridge: Bridge, farm: ModelFarm, nominal: Design) -> None:
        self._bridge = bridge
        self._farm = farm
        if is_computed(farm, bridge):
            sources = []
        else:
            sources = farm.layout_sources(bridge)
        self.of_layout = [v for v in bridge.design_variables if v.source in sources]
        self._of_column = {
            name: variable
            for name, column in _COLUMNS.items()
            if self.of_layout and (variable := self._set_by(column.input))
        }
        sources += [variable.source for variable in self._of_column.values()]
        self.extras = [v for v in bridge.design_variables if v.source not in sources]
        for variable in self.extras:
            if (variable.lower > variable.upper).any():
                raise InputError(
                    f"A lower bound of {variable.name} lies above its upper bound; swap them."
                )
        self.extra_bounds = (
            joined([v.lower for v in self.extras]),
            joined([v.upper for v in self.extras]),
        )
        if self.of_layout:
            self._all_xy = self.read_layout()
        else:
            self._all_xy = np.empty((0, 2))
        columns = {name: own for name in _COLUMNS if (own := self._read(name)) is not None}
        self.has_slots = "types" in columns
        self._slots = np.flatnonzero(columns.get("types", np.zeros(len(self._all_xy))) != EMPTY)
        if self.of_layout and not len(self._slots):
            raise InputError(
                "All slots of the farm are empty; give turbine_type one turbine or more."
            )
        self.start = nominal._replace(
            xy=self._all_xy[self._slots],
            extra=joined([bridge.read(v) for v in self.extras]),
            **{"modes": None} | {name: own[self._slots] for name, own in columns.items()},
        )
        self._trace_layout()

    def read_layout(self) -> Floats:
        return np.column_stack([self._bridge.input(self._farm.inputs[axis], "m") for axis in "xy"])

    def _set_by(self, name: str) -> ProblemVariable | None:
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

    def _read(self, column: str) -> Ints | None:
        name = _COLUMNS[column].input
        if name not in self._farm.inputs or not self.of_layout:
            return None
        return np.rint(self._bridge.input(self._farm.inputs[name], None)).astype(np.int64)

    def _bounds_of(self, column: str) -> Floats:
        """(2, slots). What is no design variable stays as it is."""
        bounds = np.zeros((2, len(self._all_xy)))
        if (given := self._read(column)) is not None:
            bounds += given
        if variable := self._of_column.get(column):
            bounds[:, variable.indices] = variable.lower, variable.upper
        return bounds

    def mode_bounds(self) -> Floats:
        return self._bounds_of("modes")[:, self._slots]

    @cached_property
    def choice(self) -> FleetChoice | None:
        """Slots whose lower bound is -1 may be empty. The case's anchored turbines stay."""
        case = self._farm.case
        kept = case.type_index[case.is_anchored]
        if "types" not in self._of_column or len(kept) == len(self._all_xy):
            return None
        lower, upper = self._bounds_of("types")[:, len(kept) :]
        lower = np.ceil(lower.clip(EMPTY))
        upper = np.floor(upper.clip(max=len(self._farm.case.types) - 1))
        others = [
            lower.clip(0),
            upper,
            *self._bounds_of("modes"),
            *np.hstack(self._slot_bounds()).T,
        ]
        if (
            any((bounds != bounds[0]).any() for bounds in others)
            or (np.diff(lower) > 0).any()
            or upper[0] < 0
        ):
            raise InputError(
                "To choose turbine_type, turbines must be free to change slots. Give all slots the "
                "same bounds on x, y, mode and turbine_type. Only the last may have -1 as their "
                "lower bound, which lets them be empty."
            )
        least = len(kept) + int((lower > EMPTY).sum())
        fixed = int((case.move_radius == 0.0).sum())  # a search needs one turbine that it can move
        counts = range(max(least, fixed + 1), len(self._all_xy) + 1)
        return FleetChoice(counts, range(int(max(lower[0], 0)), int(upper[0]) + 1), kept)

    def slots_for(self, turbines: int) -> Ints:
        """Where the search chooses the turbines, they fill the first slots."""
        if "types" in self._of_column:
            return np.arange(turbines)
        return self._slots

    def in_slots(self, values: Any, empty: Any) -> Floats:
        """From a value for each turbine to one for each slot."""
        whole = np.zeros((len(self._all_xy), *np.shape(values)[1:])) + empty
        whole[self.slots_for(len(values))] = values
        return whole

    def write(self, design: Design) -> None:
        values = np.empty(len(self._entry))
        xy = self.in_slots(design.xy, self._all_xy)
        values[self._entry] = xy.ravel()[self._coordinate] / self._metres_per_unit
        self._write(self.of_layout, values)
        self._write(self.extras, design.extra)
        self._bridge.write_held()
        if design.modes is None and "types" in self._of_column:  # the old ones may not fit
            design = design._replace(modes=0 * design.types)
        for name, variable in self._of_column.items():
            if (column := getattr(design, name)) is not None:
                whole = self.in_slots(column, _COLUMNS[name].when_empty)
                self._bridge.write(variable, whole[variable.indices])

    def by_design(self, totals: Floats, turbines: int) -> Floats:
        """From derivatives with respect to the design variables in their declared order, to the
        flat design.
        """
        declared = self._bridge.design_variables
        ends = np.cumsum([len(variable.indices) for variable in declared])
        blocks = dict(zip((v.name for v in declared), np.split(totals, ends[:-1], 1), strict=True))
        by_layout = np.hstack([totals[:, :0], *(blocks[v.name] for v in self.of_layout)])
        by_xy = np.zeros((len(totals), self._all_xy.size))
        by_xy[:, self._coordinate] = by_layout[:, self._entry] / self._metres_per_unit
        if turbines:
            by_xy = by_xy.reshape(len(totals), -1, 2)[:, self.slots_for(turbines)].reshape(
                len(totals), -1
            )
        return np.hstack([by_xy, *(blocks[variable.name] for variable in self.extras)])

    def layout_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = self._slot_bounds()
        return lower[self._slots], upper[self._slots]

    def _slot_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = self._all_xy.copy(), self._all_xy.copy()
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
        count = len(initial)
        seen = []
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

    def _write(self, variables: list[ProblemVariable], values: Floats) -> None:
        for variable in variables:
            self._bridge.write(variable, values[: len(variable.indices)])
            values = values[len(variable.indices) :]


def joined(arrays: list[Floats]) -> Floats:
    return np.concatenate([np.empty(0), *arrays])
