"""PyWake, configured to match an omwflo case. The benchmark and the tests compare with it."""

from typing import Any

import numpy as np
import shapely
import xarray as xr
from py_wake import rotor_avg_models as rotors
from py_wake.deficit_models import gaussian, noj, utils
from py_wake.examples.data import hornsrev1
from py_wake.examples.data.ParqueFicticio import ParqueFicticioSite
from py_wake.ground_models import Mirror
from py_wake.site import XRSite
from py_wake.site.shear import PowerShear
from py_wake.superposition_models import LinearSum, SqrMaxSum, SquaredSum
from py_wake.turbulence_models import CrespoHernandez, STF2017TurbulenceModel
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
        wind = _mapped(rose.wind_map, wind.TI.mean().item()) if rose.wind_map else wind
        turbines = WindTurbines.from_WindTurbine_lst([_turbine(kind) for kind in case.types])
        adding = SquaredSum() if case.wake_model.superposition == "squared" else LinearSum()
        self.model = PropagateDownwind(
            XRSite(wind, shear=shear),
            turbines,
            _deficit(case.wake_model),
            superpositionModel=adding,
            turbulenceModel=_turbulence(case.wake_model),
        )
        self.model.site.use_WS_bins = rose.wind_map is not None  # A is local, as in its WAsP sites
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


def _mapped(wind_map: Any, turbulence: float) -> Any:
    """PyWake blends the sectors, so this equals a map with ``blends_sectors``."""
    axes = {"x": wind_map.x, "y": wind_map.y, "h": wind_map.heights, "wd": wind_map.directions}
    axes = {name: axis for name, axis in axes.items() if axis is not None}
    names = {"weibull_a": "Weibull_A", "weibull_k": "Weibull_k", "speed_up": "Speedup"}
    names |= {"probability": "Sector_frequency", "turbulence_intensity": "TI"}
    tables = {names[name]: (list(axes), table) for name, table in wind_map.variables.items()}
    return xr.Dataset({"TI": turbulence} | tables, axes)


def parque_ficticio(turbines: int = 32) -> omwflo.Case:
    """WAsP's example of complex terrain as PyWake ships it, with V80s at least 2.5 D apart."""
    grid = ParqueFicticioSite().ds.isel(wd=slice(12))
    weibull = grid.Sector_frequency, grid.Weibull_A, grid.Weibull_k
    more = {"heights": grid.h, "speed_up": grid.Speedup, "elevation": grid.Elevation}
    wind_map = omwflo.WindMap(grid.x, grid.y, grid.wd, *weibull, **more, blends_sectors=True)
    rose = omwflo.WindRose.from_map(wind_map, np.arange(3.0, 26.0), turbulence_intensity=0.1)
    (west, east), (south, north) = wind_map.x[[0, -1]], wind_map.y[[0, -1]]
    site = shapely.box(west, south, east, north).buffer(-100.0, join_style="mitre")
    layout = np.random.default_rng(0).uniform(site.bounds[:2], site.bounds[2:], (turbines, 2))
    return omwflo.Case(omwflo.Site(site), v80(), rose, layout, omwflo.Bastankhah2014(), 2.5)


def v80() -> omwflo.Turbine:
    (speeds, power), thrust = hornsrev1.power_curve.T, hornsrev1.ct_curve[:, 1]
    return omwflo.Turbine(80.0, 70.0, omwflo.Curve(speeds, power), omwflo.Curve(speeds, thrust))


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


class _Bastankhah2016(gaussian.NiayifarGaussianDeficit):
    """PyWake lacks it. This is its Gaussian, with the width of Eqs. 7.2 and 7.3 of that paper."""

    def sigma_ijlk(self, D_src_il: Any, dw_ijlk: Any, ct_ilk: Any, **rest: Any) -> Any:
        root, diameter = np.sqrt(1 - np.minimum(ct_ilk, 1)), D_src_il[:, None, :, None]
        core = (1 + root) / np.sqrt(2) / (2.32 * rest[self.TI_key] + 0.154 * (1 - root))
        beyond = np.maximum(dw_ijlk - core[:, None] * diameter, 0)
        return self.k_ilk(**rest)[:, None] * beyond + diameter / np.sqrt(8)


def _induction(model: Any) -> Any:
    return utils.ct2a_madsen if model.induction == "Madsen" else utils.ct2a_mom1d


def _averaging(model: Any) -> Any:
    if model.averaging == "grid":
        across, up = np.meshgrid(*(np.linspace(-1, 1, n + 2)[1:-1] for n in model.grid_points))
        inside = across**2 + up**2 < 1
        return rotors.GridRotorAvg(across[inside], up[inside])
    if model.averaging == "center":
        return rotors.RotorCenter()
    if isinstance(model, omwflo.SuperGaussian):
        return rotors.CGIRotorAvg(21)
    is_top_hat = isinstance(model, omwflo.Jensen)
    return rotors.AreaOverlapAvgModel() if is_top_hat else rotors.GaussianOverlapAvgModel()


def _deficit(model: Any) -> Any:
    if isinstance(model, omwflo.IEA37Gaussian):
        return gaussian.IEA37SimpleBastankhahGaussianDeficit()
    options = {
        "use_effective_ws": model.use_effective_ws,
        "use_effective_ti": model.added_turbulence is not None,
        "rotorAvgModel": None if model.averaging == "center" else _averaging(model),
    }
    if isinstance(model, omwflo.TurbOPark):
        ground = Mirror(superpositionModel=SquaredSum())
        turbo = gaussian.TurboGaussianDeficit(
            _induction(model), model.k_a, ceps=model.ceps, ctlim=0.96, groundModel=ground, **options
        )
        turbo.WS_key = "WS_jlk" if model.scales_with_target else turbo.WS_key
        return turbo
    if isinstance(model, omwflo.SuperGaussian):
        return gaussian.BlondelSuperGaussianDeficit2020(model.k_b, model.k_a, model.ceps, **options)
    widening = _induction(model), [model.k_b, model.k_a]
    if isinstance(model, omwflo.Bastankhah2014):
        return gaussian.NiayifarGaussianDeficit(*widening, model.ceps, **options)
    kind = noj.NOJLocalDeficit if isinstance(model, omwflo.Jensen) else _Bastankhah2016
    return kind(*widening, **options)


class _SquaredTurbulence(SqrMaxSum):
    def calc_effective_TI(self, TI_xxx: Any, add_turb_jxxx: Any) -> Any:
        return np.sqrt(TI_xxx**2 + np.sum(add_turb_jxxx**2, 0))


def _turbulence(model: Any) -> Any:
    if model.added_turbulence is None:
        return None
    sums = {"max": SqrMaxSum(), "linear": LinearSum(), "squared": _SquaredTurbulence()}
    chosen = model.turbulence_superposition
    options = {"addedTurbulenceSuperpositionModel": sums[chosen]} if chosen else {}
    if model.added_turbulence == "STF2017":
        return STF2017TurbulenceModel(**options)
    exponent = 0.0325 if model.added_turbulence == "CrespoHernandez1996" else -0.0325
    return CrespoHernandez(_induction(model), [0.73, 0.8325, exponent, -0.32], **options)
