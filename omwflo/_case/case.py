"""Everything that defines a layout problem."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._case import checks
from omwflo._case.site import Site
from omwflo._case.turbine import Turbine
from omwflo._case.wind_rose import WindRose
from omwflo._errors import InputError
from omwflo._wakes.base import WakeModel
from omwflo._wakes.effect import needs_turbulence
from omwflo._wakes.iea37 import IEA37Gaussian


@dataclass(frozen=True, eq=False)
class Case:
    """A site, its wind, its turbines and a first layout. ``dataclasses.replace`` varies it.

    turbine        one type, or a list of types
    layout         (turbines, 2) metres east and north; it need not be feasible
    min_spacing    the least distance between two turbines, in diameters of the largest rotor
    turbine_types  with a list of types, each turbine's index in it
    assumptions    the defaults that a reader filled in where a file was silent
    """

    site: Site
    turbine: Turbine | Sequence[Turbine]
    wind_rose: WindRose
    layout: Floats
    wake_model: WakeModel = field(default_factory=IEA37Gaussian)
    min_spacing: float = 2.0
    name: str = "farm"
    turbine_types: Ints | None = None
    assumptions: tuple[str, ...] = ()
    source: Any = field(default=None, repr=False)  # the windIO file, to write back what it held

    def __post_init__(self) -> None:
        checks.instance("site", self.site, Site)
        checks.instance("wind_rose", self.wind_rose, WindRose)
        checks.instance("wake_model", self.wake_model, WakeModel)
        layout = checks.points("layout", self.layout)
        checks.within_limit("turbines", len(layout), checks.MAX_TURBINES)
        spacing = checks.number("min_spacing", self.min_spacing, 0.1, 100.0, "rotor diameters")
        checks.settle(self, layout=layout, min_spacing=spacing)
        self._check_turbines()
        checks.settle(self, wind_rose=self.wind_rose.suited_to(self.types))
        if needs_turbulence(self.wake_model) and self.wind_rose.turbulence_intensity is None:
            raise InputError(
                f"{type(self.wake_model).__name__} needs a turbulence intensity; give the wind "
                "rose a turbulence_intensity."
            )
        cases = self.wind_rose.probability.size
        if self.speeds_share_wakes:
            cases = len(self.wind_rose.directions)
        checks.within_limit("turbines times wind cases", len(layout) * cases, checks.MAX_DEFICITS)

    def _check_turbines(self) -> None:
        if isinstance(self.turbine, list):
            checks.settle(self, turbine=tuple(self.turbine))
        checks.within_limit("turbine types", len(self.types), checks.MAX_TYPES)
        for kind in self.types or (None,):
            checks.instance("turbine", kind, Turbine)
        for kind in self.types:
            if kind.thrust is None and self.wake_model.fixed_thrust is None:
                raise InputError(
                    f"{type(self.wake_model).__name__} needs a thrust curve; give the turbine "
                    f"{kind.name!r} one."
                )
        if len(self.types) == 1 and not np.any(self.turbine_types):
            checks.settle(self, turbine_types=None)
            return
        given: Any = [] if self.turbine_types is None else self.turbine_types
        if np.size(given) != self.turbine_count:
            raise InputError(
                f"turbine_types has {np.size(given)} entries and the layout {self.turbine_count} "
                "turbines. A farm of several types needs the type of each turbine."
            )
        indices = checks.numbers("turbine_types", given, 1, 0, len(self.types) - 1)
        if (indices % 1).any():
            raise InputError("turbine_types holds fractions; give whole numbers.")
        checks.settle(self, turbine_types=indices.astype(np.int64))

    @property
    def turbine_count(self) -> int:
        return len(self.layout)

    @property
    def types(self) -> tuple[Turbine, ...]:
        return tuple(self.turbine) if isinstance(self.turbine, Sequence) else (self.turbine,)

    @property
    def speeds_share_wakes(self) -> bool:
        """Whether one solution for each direction serves all wind speeds."""
        model = self.wake_model
        is_the_studys = type(model) is IEA37Gaussian and model == IEA37Gaussian(
            model.expansion, model.thrust_coefficient
        )
        return is_the_studys and len(self.types) == 1

    @property
    def type_index(self) -> Ints:
        if self.turbine_types is None:
            return np.zeros(self.turbine_count, dtype=np.int64)
        return self.turbine_types

    @property
    def largest_diameter(self) -> float:
        return max(kind.rotor_diameter for kind in self.types)


def with_neighbours(case: Case) -> Case:
    return case
