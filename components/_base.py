"""What the components share: the case, and the inputs that several of them take."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from openmdao.core.explicitcomponent import ExplicitComponent

from omwflo._arrays import Floats, Ints
from omwflo._case.case import Case, checked_modes
from omwflo._case.costs import Costs
from omwflo._errors import located
from omwflo._physics.farm import Farm
from omwflo._physics.sizing import Sizing
from omwflo._physics.wind import Wind
from omwflo.components._guards import AsBuilt, check_inputs

SIZING_INPUTS = {
    "rotor_diameter": ("m", "Rotor diameter of each turbine type"),
    "hub_height": ("m", "Hub height of each turbine type"),
    "rated_power": ("MW", "Rated power of each turbine type"),
}


def declare_case(options: Any) -> None:
    options.declare("case", types=Case, recordable=False, desc="The site, wind and turbines.")


def declare_costs(options: Any) -> None:
    options.declare("costs", types=Costs, recordable=False, desc="The plant's economics.")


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
        self._as_built, self._guarded = AsBuilt(self), list[str]()

    def _guard(self, inputs: Any) -> None:
        self._as_built.check(self)
        if self._guarded:
            check_inputs(self, inputs, self._guarded)

    def _add_guarded_input(self, name: str, value: Any, **description: Any) -> None:
        """One that compiled code reads, so it must be real and finite."""
        self.add_input(name, value, **description)
        self._guarded.append(name)
        self.set_check_partial_options("*", method="fd", form="central")

    def _add_layout_inputs(self) -> None:
        self._add_guarded_input(
            "x", self._case.layout[:, 0].copy(), units="m", desc="Turbine eastings"
        )
        self._add_guarded_input(
            "y", self._case.layout[:, 1].copy(), units="m", desc="Turbine northings"
        )

    def _add_sizing_inputs(self, *names: str) -> None:
        nominal = Sizing.of(self._case)
        for name in names:
            units, description = SIZING_INPUTS[name]
            self._add_guarded_input(name, getattr(nominal, name), units=units, desc=description)

    def _add_mode_input(self) -> None:
        modes = self._case.mode_index.astype(float)
        self._add_guarded_input("mode", modes, desc="Each turbine's operating mode at night")

    def _modes(self, inputs: Any) -> Ints:
        with located(self.pathname):
            return checked_modes(self._case, np.rint(inputs["mode"]), self._case.type_index)


class WindComponent(CaseComponent):
    """A component whose arrays have an axis for the directions of the rose.

    A driver may put a smaller rose in ``wind`` for a while. It then fills the front of each array.
    """

    wind: Wind

    def initialize(self) -> None:
        super().initialize()
        declare_matrix_free(self.options)
        self.options.declare(
            "night",
            default=False,
            types=bool,
            desc="Run each turbine in the mode of the input mode.",
        )

    def setup(self) -> None:
        super().setup()
        self.wind = Wind.of(self._case.wind_rose)
        self._last_farm = Farm(self._case, self.wind)
        self._shape = self._last_farm.power.deficit_shape
        if self.options["night"]:
            self._add_mode_input()
            self._shape = self._last_farm.at_night(self._case.mode_index).power.deficit_shape

    def _declared_partials_iter(self) -> Iterator[tuple[str, str]]:
        """The N2 diagram's links. Declared partials would mask those of ``check_partials``."""
        if not self.matrix_free:
            yield from super()._declared_partials_iter()
            return
        for of, wrt in product(self.get_io_metadata("output"), self.get_io_metadata("input")):
            if (of, wrt) != ("unwaked_power", "deficit"):
                yield f"{self.pathname}.{of}", f"{self.pathname}.{wrt}"

    def _farm(self, inputs: Any) -> Farm:
        """The physics at the present turbine sizes. Its tables are kept while those stay."""
        farm, sizes = self._last_farm, [inputs[name] for name in SIZING_INPUTS]
        same = all(a.tobytes() == b.tobytes() for a, b in zip(sizes, farm.sizing, strict=True))
        if not same or farm.wind is not self.wind:
            self._last_farm = Farm(self._case, self.wind, Sizing(*(a.copy() for a in sizes)))
        return (
            self._last_farm.at_night(self._modes(inputs))
            if self.options["night"]
            else self._last_farm
        )


def front(array: Floats, shape: tuple[int, ...]) -> Floats:
    """A view of the part of ``array`` that a smaller rose uses."""
    return array if array.shape == shape else array[tuple(map(slice, shape))]


def filled(values: Floats, shape: tuple[int, ...]) -> Floats:
    """``values`` at the front of an array of ``shape``, with zeros behind."""
    if values.shape == shape:
        return values
    whole = np.zeros(shape)
    front(whole, values.shape)[...] = values
    return whole
