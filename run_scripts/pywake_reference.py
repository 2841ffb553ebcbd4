"""PyWake, configured to match an omwflo case. The benchmark and the tests compare with it."""

from typing import Any

import numpy as np
import xarray as xr
from py_wake.deficit_models import gaussian, noj, utils
from py_wake.ground_models import Mirror
from py_wake.site import XRSite
from py_wake.site.shear import PowerShear
from py_wake.superposition_models import LinearSum, SquaredSum
from py_wake.utils.gradients import autograd
from py_wake.wind_farm_models import PropagateDownwind
from py_wake.wind_turbines import WindTurbine, WindTurbines
from py_wake.wind_turbines.power_ct_functions import CubePowerSimpleCt, PowerCtTabular

import omwflo


class PyWakeFarm:
    def __init__(self, case: omwflo.Case) -> None:
        rose = case.wind_rose
        axes: dict[str, Any] = {"wd": rose.directions, "ws": rose.speeds}
        turbulence = (
            0.1 if rose.turbulence_intensity is None else (("wd", "ws"), rose.turbulence_intensity)
        )
        shear = (
            PowerShear(rose.reference_height, rose.shear_exponent) if rose.shear_exponent else None
        )
        wind = xr.Dataset({"P": (("wd", "ws"), rose.probability), "TI": turbulence}, axes)
        turbines = WindTurbines.from_WindTurbine_lst([_turbine(kind) for kind in case.types])
        adding = SquaredSum() if case.wake_model.adds_squares else LinearSum()
        self.model = PropagateDownwind(
            XRSite(wind, shear=shear),
            turbines,
            _deficit(case.wake_model),
            superpositionModel=adding,
        )
        self.arguments: dict[str, Any] = dict(axes)
        if case.turbine_types is None:
            self.model.windTurbines = _turbine(case.types[0])  # which PyWake evaluates faster
        else:
            self.arguments["type"] = case.turbine_types

    def aep(self, xy: Any) -> float:
        return float(self.model.aep(xy[:, 0], xy[:, 1], **self.arguments))

    def gradient(self, xy: Any) -> Any:
        by = self.model.aep_gradients(
            autograd, ["x", "y"], x=xy[:, 0], y=xy[:, 1], **self.arguments
        )
        return np.transpose(by)


def _turbine(kind: Any) -> Any:
    """A table's power and thrust must be on the same speeds. A cubic gets the study's thrust."""
    power = kind.power
    if isinstance(power, omwflo.CubicPower):
        speeds = power.cut_in, power.cut_out, power.rated_speed
        curves = CubePowerSimpleCt(*speeds, power.rated_power, "w", 8 / 9, None, [])
    else:
        # PyWake holds the ends of a table, where omwflo stops the turbine.
        table = np.concatenate([[power.speeds[0] - 1e-9], power.speeds, [power.speeds[-1] + 1e-9]])
        curves = PowerCtTabular(
            table, np.pad(power.values, 1), "w", np.pad(kind.thrust.values, 1), additional_models=[]
        )
    return WindTurbine(kind.name, kind.rotor_diameter, kind.hub_height, curves)


def _deficit(model: Any) -> Any:
    if isinstance(model, omwflo.IEA37Gaussian):
        return gaussian.IEA37SimpleBastankhahGaussianDeficit()
    induction = utils.ct2a_madsen if model.induction == "Madsen" else utils.ct2a_mom1d
    free = {"use_effective_ws": False, "use_effective_ti": False}
    if isinstance(model, omwflo.Bastankhah2014):
        return gaussian.NiayifarGaussianDeficit(
            induction, [model.k_b, model.k_a], model.ceps, **free
        )
    if isinstance(model, omwflo.Jensen):
        return noj.NOJLocalDeficit(induction, [model.k_b, model.k_a], **free)
    ground = Mirror(superpositionModel=SquaredSum())
    return gaussian.TurboGaussianDeficit(
        induction, model.k_a, ceps=model.ceps, ctlim=0.96, groundModel=ground, **free
    )
