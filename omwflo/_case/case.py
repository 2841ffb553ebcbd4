"""Everything that defines a layout problem."""

from dataclasses import dataclass, field

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._case import checks
from omwflo._case.site import Site
from omwflo._case.turbine import Turbine
from omwflo._case.wind_rose import WindRose
from omwflo._wakes.base import WakeModel
from omwflo._wakes.iea37 import IEA37Gaussian


@dataclass(frozen=True, eq=False)
class Case:
    """A site, its wind, its turbines and a first layout. ``dataclasses.replace`` varies it.

    layout       (turbines, 2) metres east and north; it need not be feasible
    min_spacing  the least distance between two turbines, in rotor diameters
    """

    site: Site
    turbine: Turbine
    wind_rose: WindRose
    layout: Floats
    wake_model: WakeModel = field(default_factory=IEA37Gaussian)
    min_spacing: float = 2.0
    name: str = "farm"

    def __post_init__(self) -> None:
        checks.instance("site", self.site, Site)
        checks.instance("turbine", self.turbine, Turbine)
        checks.instance("wind_rose", self.wind_rose, WindRose)
        checks.instance("wake_model", self.wake_model, WakeModel)
        layout = checks.points("layout", self.layout)
        checks.within_limit("turbines", len(layout), checks.MAX_TURBINES)
        spacing = checks.number("min_spacing", self.min_spacing, 0.1, 100.0, "rotor diameters")
        checks.settle(self, layout=layout, min_spacing=spacing)

    @property
    def turbine_count(self) -> int:
        return len(self.layout)

    @property
    def _types(self) -> tuple[Turbine, ...]:
        return (self.turbine,)

    @property
    def _type_index(self) -> Ints:
        return np.zeros(self.turbine_count, dtype=np.int64)
