"""PyWake, configured to match an omwflo case. The benchmark and the tests compare with it."""

from typing import Any

import numpy as np
import xarray as xr
from py_wake.deficit_models.gaussian import IEA37SimpleBastankhahGaussianDeficit
from py_wake.site import XRSite
from py_wake.superposition_models import SquaredSum
from py_wake.utils.gradients import autograd
from py_wake.wind_farm_models import PropagateDownwind
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import CubePowerSimpleCt

import omwflo


class PyWakeFarm:
    def __init__(self, case: omwflo.Case) -> None:
        rose, turbine, curve = case.wind_rose, case.turbine, case.turbine.power
        axes = {"wd": rose.directions, "ws": rose.speeds}
        site = XRSite(xr.Dataset({"P": (("wd", "ws"), rose.probability), "TI": 0.075}, axes))
        speeds = curve.cut_in, curve.cut_out, curve.rated_speed
        curves = CubePowerSimpleCt(*speeds, curve.rated_power, "w", 8 / 9, None, [])
        turbines = WindTurbine(turbine.name, turbine.rotor_diameter, turbine.hub_height, curves)
        deficit = IEA37SimpleBastankhahGaussianDeficit()
        self.model = PropagateDownwind(site, turbines, deficit, superpositionModel=SquaredSum())
        self.arguments: dict[str, Any] = axes

    def aep(self, xy: Any) -> float:
        return float(self.model.aep(xy[:, 0], xy[:, 1], **self.arguments))

    def gradient(self, xy: Any) -> Any:
        by = self.model.aep_gradients(
            autograd, ["x", "y"], x=xy[:, 0], y=xy[:, 1], **self.arguments
        )
        return np.transpose(by)
