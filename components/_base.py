"""What the components share: the case, and the inputs that several of them take."""

from collections.abc import Iterator
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np
from openmdao.core.explicitcomponent import ExplicitComponent

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import InputError, located
from omwflo._1_case import checks
from omwflo._1_case.case import Case, checked_modes
from omwflo._1_case.costs import Costs
from omwflo._1_case.design import Design
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.power import Power
from omwflo._2_physics.sizing import Sizing
from omwflo._2_physics.wakes.downwind.coupled import Yaw, checked_angles
from omwflo._2_physics.wind import Wind
from omwflo.components._guards import AsBuilt, check_inputs

EMPTY = -1  # as the type in a slot
_FAR_AWAY = 1e7  # m, between the places at which empty slots wait
SIZING_INPUTS = {
    "rotor_diameter": ("m", "Rotor diameter of each turbine type"),
    "hub_height": ("m", "Hub height of each turbine type"),
    "rated_power": ("MW", "Rated power of each turbine type"),
}
DESIGN_INPUTS = SIZING_INPUTS | {"substations": ("m", "x and y of each substation")}


def declare_case(options: Any) -> None:
    options.declare("case", types=Case, recordable=False, desc="The site, wind and turbines.")


def declare_costs(options: Any) -> None:
    options.declare("costs", types=Costs, recordable=False, desc="The plant's economics.")


def declare_slots(options: Any) -> None:
    options.declare(
        "slots",
        default=None,
        types=Integral,
        lower=1,
        upper=checks.MAX_TURBINES,
        allow_none=True,
        desc="How many turbines there may be. The input turbine_type says what each slot holds.",
    )


def declare_fused(options: Any) -> None:
    options.declare(
        "fused", default=False, types=bool, desc="Wakes, power and AEP in one component."
    )


def declare_yaw(options: Any) -> None:
    options.declare("yaw", default=False, types=bool, desc="Let the input yaw steer the wakes.")
    options.declare(
        "yaw_exponent",
        default=3.0,
        types=(int, float),
        lower=0.0,
        upper=5.0,
        desc="Below rated power, a rotor's power goes by this power of its yaw's cosine.",
    )


def check_slots(case: Case, slots: int) -> None:
    if case.zones:
        raise InputError(
            "the number and the types of turbines can be chosen for one farm at a time. Pick one "
            "with --farm."
        )
    if (np.diff(case.is_anchored.astype(int)) > 0).any():
        raise InputError(
            "with slots, the turbines that are fixed or have a max_move must come first in the "
            "layout. Sort it so."
        )
    if slots < case.turbine_count:
        raise InputError(
            f"slots is {slots}; give at least the case's {case.turbine_count} turbines."
        )


def declare_matrix_free(options: Any) -> None:
    options.declare(
        "matrix_free",
        default=None,
        types=bool,
        allow_none=True,
        desc="Give partials as products, which is fastest, or declare them. None declares "
        "them only under a solver that assembles a Jacobian.",
    )


def layout_of(inputs: Any) -> Floats:
    return np.array((inputs["x"], inputs["y"])).T


class CaseComponent(ExplicitComponent):
    """A component that takes its sizes and default inputs from a case."""

    def initialize(self) -> None:
        declare_case(self.options)

    @property
    def _case(self) -> Case:
        return self.options["case"]

    def setup(self) -> None:
        self._as_built = AsBuilt(self)
        self._guarded = list[str]()

    def _guard(self, inputs: Any) -> None:
        self._as_built.check(self)
        if self._guarded:
            check_inputs(self, inputs, self._guarded)

    def _add_guarded_input(self, name: str, value: Any, **description: Any) -> None:
        """One that compiled code reads, so it must be real and finite."""
        self.add_input(name, value, **description)
        self._guarded.append(name)
        self.set_check_partial_options("*", method="fd", form="central")

    def _for_each_slot(self, values: Any, empty: Any) -> Floats:
        """From a value for each of the case's turbines."""
        return np.array(values, float)

    def _add_layout_inputs(self) -> None:
        x, y = (self._for_each_slot(axis, axis[0]) for axis in self._case.layout.T)
        self._add_guarded_input("x", x, units="m", desc="Turbine eastings")
        self._add_guarded_input("y", y, units="m", desc="Turbine northings")

    def _add_design_inputs(self, *names: str) -> None:
        nominal = Design.of(self._case)
        for name in names:
            units, description = DESIGN_INPUTS[name]
            value = np.array(getattr(nominal, name))
            self._add_guarded_input(name, value, units=units, desc=description)


class SlotComponent(CaseComponent):
    """A component whose arrays have a slot for each turbine. With ``slots``, some may be empty."""

    def initialize(self) -> None:
        super().initialize()
        declare_slots(self.options)

    def setup(self) -> None:
        super().setup()
        if self.options["slots"]:
            with located(self.pathname):
                check_slots(self._case, self.options["slots"])
            types = self._for_each_slot(self._case.type_index, EMPTY)
            self._add_guarded_input("turbine_type", types, desc="Index of each slot's type, or -1")

    @property
    def _count(self) -> int:
        return int(self.options["slots"] or self._case.turbine_count)

    def _for_each_slot(self, values: Any, empty: Any) -> Floats:
        return np.append(values, np.full(self._count, float(empty)))[: self._count]

    def _types(self, inputs: Any) -> Ints:
        """(slots,), with ``EMPTY`` for those that are."""
        if not self.options["slots"]:
            return self._case.type_index
        with located(self.pathname):
            rounded = np.rint(inputs["turbine_type"])
            last = len(self._case.types) - 1
            return checks.numbers("turbine_type", rounded, 1, EMPTY, last).astype(np.int64)

    def _add_mode_input(self) -> None:
        modes = self._for_each_slot(self._case.mode_index, 0)
        self._add_guarded_input("mode", modes, desc="Each turbine's operating mode at night")

    def _modes(self, inputs: Any) -> Ints:
        types = self._types(inputs)
        with located(self.pathname):
            return checked_modes(
                self._case, np.rint(inputs["mode"]) * (types != EMPTY), types.clip(0)
            )


class WindComponent(SlotComponent):
    """A component whose arrays have an axis for the directions of the rose.

    A driver may put a smaller rose in ``wind`` for a while. It then fills the front of each array.
    """

    wind: Wind

    def initialize(self) -> None:
        super().initialize()
        declare_matrix_free(self.options)
        declare_yaw(self.options)
        self.options.declare(
            "night",
            default=False,
            types=bool,
            desc="Run each turbine in the mode of the input mode.",
        )

    def setup(self) -> None:
        super().setup()
        self.wind = Wind.of(self._case.wind_rose, self.options["yaw"])
        self._last_farm = Farm(self._case, self.wind)
        usual = self._last_farm
        if self.options["night"]:
            usual = usual.at_night(self._case.mode_index)
            self._add_mode_input()
        self._shape = (self._count, *usual.power.deficit_shape[1:])

    def _add_wake_inputs(self) -> None:
        self._add_layout_inputs()
        self._add_guarded_input("wake_expansion", 1.0, desc="Factor on the width of every wake")
        self._add_design_inputs(*SIZING_INPUTS)
        if self.options["yaw"]:
            description = "Of each rotor in each wind case, anticlockwise from the wind"
            self._add_guarded_input("yaw", np.zeros(self._shape), units="deg", desc=description)

    def _declared_partials_iter(self) -> Iterator[tuple[str, str]]:
        """The N2 diagram's links. Declared partials would mask those of ``check_partials``."""
        if not self.matrix_free:
            yield from super()._declared_partials_iter()
            return
        for of, wrt in product(self.get_io_metadata("output"), self.get_io_metadata("input")):
            if (of, wrt) != ("unwaked_power", "deficit"):
                yield f"{self.pathname}.{of}", f"{self.pathname}.{wrt}"

    def _farm(self, inputs: Any) -> Farm:
        farm = self._in_normal_operation(inputs)
        if self.options["night"]:
            return farm.at_night(self._modes(inputs))
        return farm

    def _in_normal_operation(self, inputs: Any) -> Farm:
        """The physics at the present turbine sizes. Its tables are kept while those stay."""
        farm = self._last_farm
        sizes = [inputs[name] for name in SIZING_INPUTS]
        same = all(a.tobytes() == b.tobytes() for a, b in zip(sizes, farm.sizing, strict=True))
        if not same or farm.wind is not self.wind:
            self._last_farm = Farm(self._case, self.wind, Sizing(*(a.copy() for a in sizes)))
        farm = self._last_farm
        if self.options["slots"]:
            farm = farm.with_types(self._types(inputs).clip(0))
        if "yaw" in inputs:
            with located(self.pathname):
                degrees = checked_angles(inputs["yaw"], self._shape)
            farm = farm.with_yaw(Yaw(degrees, self.options["yaw_exponent"]))
        return farm

    def _power_at_layout(self, inputs: Any) -> Power:
        power = self._farm(inputs).power
        return power.at(self._layout(inputs)) if self.wind.wind_map else power

    def _is_filled(self, inputs: Any) -> Any:
        return self._types(inputs) != EMPTY

    def _layout(self, inputs: Any) -> Floats:
        """Empty slots stand so far apart that no wake reaches another turbine."""
        xy = layout_of(inputs)
        if self.options["slots"]:
            empty = np.flatnonzero(~self._is_filled(inputs))
            xy[empty] = self._case.layout[0] + _FAR_AWAY * np.outer(1 + empty, (0.8, 0.6))
        return xy


def front(array: Floats, shape: tuple[int, ...]) -> Floats:
    """A view of the part of ``array`` that a smaller rose uses."""
    if array.shape == shape:
        return array
    return array[tuple(map(slice, shape))]


def filled(values: Floats, shape: tuple[int, ...]) -> Floats:
    """``values`` at the front of an array of ``shape``, with zeros behind."""
    if values.shape == shape:
        return values
    whole = np.zeros(shape)
    front(whole, values.shape)[...] = values
    return whole
