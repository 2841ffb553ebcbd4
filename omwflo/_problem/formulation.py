"""Reads a user's OpenMDAO problem as a layout problem."""

from typing import Any

import numpy as np

from omwflo._arrays import Floats
from omwflo._errors import InputError, unknown
from omwflo._geometry.space import Space
from omwflo._physics.farm import Farm
from omwflo._physics.sizing import Sizing
from omwflo._problem.bridge import Bridge, Quantity
from omwflo._search.evaluator import Design
from omwflo.components._base import SIZING_INPUTS
from omwflo.components._group import WindFarmGroup


class Formulation:
    """Which design variables are the layout, and which constraints are the site's own rules.

    group        the WindFarmGroup whose layout is optimised
    extras       the design variables that are not its layout
    constraints  those that ``space`` does not express
    """

    def __init__(self, bridge: Bridge, farm_path: str | None) -> None:
        self.bridge = bridge
        if bridge.discrete:
            raise InputError(f"Discrete variables are not supported: {', '.join(bridge.discrete)}.")
        if len(bridge.objectives) != 1 or len(bridge.objectives[0].indices) != 1:
            names = ", ".join(objective.name for objective in bridge.objectives) or "none"
            raise InputError(
                f"The problem needs one scalar objective, and has: {names}. "
                'For the AEP, call add_objective("aep", scaler=-1.0).'
            )
        self.objective = bridge.objectives[0]
        self.group = self._find_group(farm_path)
        self._prefix = f"{self.group.pathname}." if self.group.pathname else ""
        self.layout_variables = self._layout_variables(self.group)
        layout_names = {variable.name for variable in self.layout_variables}
        self.extras = [v for v in bridge.design_variables if v.name not in layout_names]

        bridge.run_model()  # so that connected inputs have their values
        self.start = Design(self._read_layout(), _joined([bridge.read(v) for v in self.extras]))
        self.extra_bounds = (
            _joined([v.lower for v in self.extras]),
            _joined([v.upper for v in self.extras]),
        )
        self._trace_layout()
        case = self.group.options["case"]
        self.farm = Farm(
            case, sizing=self.read_sizing(), expansion=self.read("wake_expansion").item()
        )
        self._margins = {"separation.spacing": 0.0, "border.boundary": 0.0}
        self.constraints = [c for c in bridge.constraints if not self._absorb(c)]
        self.space = Space(
            case.site, self.min_spacing(), *self._bounds(), self._margins["border.boundary"]
        )
        if not len(self.space.movable):
            raise InputError("The bounds of x and y leave no turbine free to move; widen them.")

    def path(self, name: str) -> str:
        """The absolute name of a variable or component inside the Group."""
        return self._prefix + name

    def read(self, name: str, units: str | None = None) -> Floats:
        return np.array(
            self.bridge.model.get_val(self.path(f"wakes.{name}"), units=units), float
        ).ravel()

    def read_sizing(self) -> Sizing:
        return Sizing(*(self.read(name, units) for name, (units, _) in SIZING_INPUTS.items()))

    def min_spacing(self) -> float:
        """At the model's present rotor size, with any margin that the constraint's bound adds."""
        diameter = self.read("rotor_diameter", "m").max()
        return float(self.farm.case.min_spacing * diameter + self._margins["separation.spacing"])

    def follows_design(self, name: str) -> bool:
        """Whether an input of the Group depends on any design variable."""
        sources = (variable.source for variable in self.bridge.design_variables)
        return self.path(f"wakes.{name}") in self.bridge.downstream(*sources)

    @property
    def is_plain_aep(self) -> bool:
        """Whether the kernels answer as the model would: only the AEP counts, maximised."""
        if self.extras or self.constraints or self.objective.weight[0] > 0.0:
            return False
        sources = {variable.source for variable in self.layout_variables}
        own = tuple(
            self.path(f"{part}.") for part in ("wakes", "power", "energy", "separation", "border")
        )
        return (
            self.objective.source == self.path("energy.aep")
            and all(
                f"{name}.".startswith(own) for name in self.bridge.downstream(*sources) - sources
            )
            and not any(map(self.follows_design, ("wake_expansion", *SIZING_INPUTS)))
        )

    def write(self, design: Design) -> None:
        values = self._initial.copy()
        values[self._entry] = design.xy.ravel()[self._coordinate] / self._metres_per_unit
        _write_joined(self.bridge, self.layout_variables, values)
        _write_joined(self.bridge, self.extras, design.extra)

    def by_design(self, totals: Floats) -> Floats:
        """From slopes to the design variables in their declared order, to the flat design."""
        ends = np.cumsum([len(variable.indices) for variable in self.bridge.design_variables])
        names = (variable.name for variable in self.bridge.design_variables)
        blocks = dict(zip(names, np.split(totals, ends[:-1], axis=1), strict=True))
        by_layout = np.hstack([blocks[variable.name] for variable in self.layout_variables])
        by_xy = np.zeros((len(totals), self.start.xy.size))
        by_xy[:, self._coordinate] = by_layout[:, self._entry] / self._metres_per_unit
        return np.hstack([by_xy, *(blocks[variable.name] for variable in self.extras)])

    def _find_group(self, path: str | None) -> Any:
        found = self.bridge.model.system_iter(include_self=True, recurse=True, typ=WindFarmGroup)
        groups = {group.pathname: group for group in found}
        if not groups:
            raise InputError("The model has no WindFarmGroup; add one with add_subsystem.")
        if path is not None and path not in groups:
            raise unknown("farm", path, groups)
        candidates = groups.values() if path is None else [groups[path]]
        designed = [group for group in candidates if self._layout_variables(group)]
        if not designed:
            raise InputError(
                "The x and y of the WindFarmGroup are not design variables; call add_design_var "
                "on them, or on the outputs that they are connected to."
            )
        return max(
            designed, key=lambda group: self.objective.source.startswith(f"{group.pathname}.")
        )

    def _layout_variables(self, group: Any) -> list[Quantity]:
        sources = {self.bridge.source_of(f"{group.wakes.pathname}.{axis}") for axis in "xy"}
        return [variable for variable in self.bridge.design_variables if variable.source in sources]

    def _read_layout(self) -> Floats:
        return np.column_stack([self.read("x", "m"), self.read("y", "m")])

    def _trace_layout(self) -> None:
        """Find which entry sets which coordinate, by trying: units and src_indices lie between."""
        self._initial = _joined([self.bridge.read(variable) for variable in self.layout_variables])
        count = len(self._initial)
        seen = []
        for values in (np.zeros(count), np.ones(count), np.arange(float(count)), self._initial):
            _write_joined(self.bridge, self.layout_variables, values)
            seen.append(self._read_layout().ravel())
        self._coordinate = np.flatnonzero(seen[1] != seen[0])
        self._metres_per_unit = seen[1][self._coordinate]
        self._entry = np.rint(seen[2][self._coordinate] / self._metres_per_unit).astype(int)
        if sorted(self._entry) != list(range(count)):
            names = ", ".join(variable.name for variable in self.layout_variables)
            raise InputError(
                f"Each entry of the design variables {names} must set exactly one turbine "
                "coordinate. Use indices to leave the other entries out."
            )

    def _bounds(self) -> tuple[Floats, Floats]:
        lower, upper = self.start.xy.copy(), self.start.xy.copy()
        for bounds, side in ((lower, "lower"), (upper, "upper")):
            declared = _joined([getattr(variable, side) for variable in self.layout_variables])
            bounds.flat[self._coordinate] = declared[self._entry] * self._metres_per_unit
        if (lower > upper).any():
            raise InputError("A lower bound of x or y lies above its upper bound; swap them.")
        return lower, upper

    def _absorb(self, constraint: Quantity) -> bool:
        """Make a constraint a rule of the site, if it is the Group's own with one upper bound."""
        name = next((name for name in self._margins if self.path(name) == constraint.source), None)
        if name is None or np.isfinite(constraint.lower).any():
            return False
        if name == "border.boundary" and self.group.options["regions"] is not None:
            return False
        margin = -constraint.upper
        if not np.isfinite(margin[0]) or (margin != margin[0]).any():
            return False
        is_norm = name == "separation.spacing" and self.group.options["aggregate_spacing"]
        if is_norm and margin[0] < 0.0:
            return False
        if (
            margin[0]
            and len(constraint.indices) < self.bridge.model.get_val(constraint.source).size
        ):
            return False
        self._margins[name] = max(self._margins[name] or -np.inf, float(margin[0]))
        return True


def _joined(arrays: list[Floats]) -> Floats:
    return np.concatenate([np.empty(0), *arrays])


def _write_joined(bridge: Bridge, variables: list[Quantity], values: Floats) -> None:
    for variable in variables:
        bridge.write(variable, values[: len(variable.indices)])
        values = values[len(variable.indices) :]
