"""The parts of a case as sections of a windIO file."""

import math
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case.site import Circle, as_polygon
from omwflo._1_case.turbine import CubicPower, Curve, Turbine
from omwflo._1_case.wake_model import WakeModel
from omwflo._1_case.wind_rose import WindRose
from omwflo._2_physics.wakes.models.bastankhah2014 import THRUST_LIMIT, Bastankhah2014
from omwflo._2_physics.wakes.models.catalogue import WINDIO_MODELS
from omwflo._2_physics.wakes.models.effect import turbulence_superposition
from omwflo._2_physics.wakes.models.iea37 import IEA37Gaussian
from omwflo._2_physics.wakes.models.shapes import initial_width
from omwflo._4_formats.windio.analysis import COEFFICIENTS, CRESPO_COEFFICIENTS
from omwflo._4_formats.windio.maps import map_section

Section = dict[str, Any]
CUBIC_KEYS = ("rated_power", "cutin_wind_speed", "rated_wind_speed", "cutout_wind_speed")
DENSITY_KEY = "air_density"  # ours, in a turbine: that for which its curves hold
_ALL_SPEEDS = (0.0, 200.0)  # m/s


def coordinates(xy: Floats, crs: str | None = None) -> Section:
    return {"x": xy[:, 0].tolist(), "y": xy[:, 1].tolist()} | ({"crs": crs} if crs else {})


def outlines(shapes: Any, enclosing: bool) -> Section:
    """windIO holds one circle, or polygons without holes. What stands in keeps layouts feasible."""
    if len(shapes) == 1 and isinstance(circle := shapes[0], Circle):
        return {"circle": {"center": {"x": circle.x, "y": circle.y}, "radius": circle.radius}}
    parts = [part for shape in shapes for part in _without_holes(as_polygon(shape, enclosing))]
    return {"polygons": [coordinates(np.array(part.exterior.coords)[:-1]) for part in parts]}


def _without_holes(polygon: shapely.Polygon) -> list[shapely.Polygon]:
    """Cut through each hole. The parts touch, so reading joins them again."""
    if not polygon.interiors:
        return [polygon]
    west, south, east, north = polygon.bounds
    cut = shapely.Polygon(polygon.interiors[0]).representative_point().x
    halves = shapely.box([west - 1, cut], south - 1, [cut, east + 1], north + 1)
    parts = shapely.get_parts(shapely.intersection(polygon, halves))
    return [piece for part in parts if part.area for piece in _without_holes(part)]


def wind_resource(rose: WindRose) -> Section:
    if rose.wind_map:
        resource = map_section(rose, rose.wind_map)
    else:
        resource = _table_section(rose)
    if rose.shear_exponent:
        resource["shear"] = {"alpha": rose.shear_exponent, "h_ref": rose.reference_height}
    return resource


def _table_section(rose: WindRose) -> Section:
    def table(values: Any) -> Section:
        return {"data": values.tolist(), "dims": ["wind_direction", "wind_speed"]}

    rose = _with_calms(rose)
    resource: Section = {
        "wind_direction": rose.directions.tolist(),
        "wind_speed": rose.speeds.tolist(),
        "probability": table(rose.probability),
    }
    if (turbulence := rose.turbulence_intensity) is not None:
        uniform = {"data": float(np.mean(turbulence)), "dims": []}
        if np.ptp(turbulence) > 1e-14:
            resource["turbulence_intensity"] = table(turbulence)
        else:
            resource["turbulence_intensity"] = uniform
    return resource


def _with_calms(rose: WindRose) -> WindRose:
    """The part of the year that a table leaves out, so that no reader takes it for a mistake."""
    total = rose.probability.sum()
    turbulence = rose.turbulence_intensity
    if total > 0.999 or rose.speeds.min() == 0.0:
        return rose
    calms = rose.probability.sum(axis=1) * (1.0 / total - 1.0)
    return replace(
        rose,
        speeds=np.append(0.0, rose.speeds),
        probability=np.column_stack([calms, rose.probability]),
        turbulence_intensity=None
        if turbulence is None
        else np.pad(turbulence, ((0, 0), (1, 0)), "edge"),
    )


def _stand_in(model: IEA37Gaussian) -> Bastankhah2014:
    """windIO has no name for it. It is Bastankhah2014 with one thrust, and at first D/√8 wide."""
    per_ceps = float(initial_width(model.thrust_coefficient, 1.0, THRUST_LIMIT))
    options = {field.name: getattr(model, field.name) for field in fields(WakeModel)}
    return Bastankhah2014(k_a=model.expansion, ceps=1.0 / math.sqrt(8.0) / per_ceps, **options)


def restored(model: WakeModel, types: Sequence[Turbine]) -> WakeModel:
    """The study's model, if ``model`` and the thrust curves are what is written for it."""
    thrusts = {float(value) for kind in types if kind.thrust for value in kind.thrust.values}
    flat = all(kind.thrust and tuple(kind.thrust.speeds) == _ALL_SPEEDS for kind in types)
    if not (isinstance(model, Bastankhah2014) and flat and len(thrusts) == 1):
        return model
    if max(model.k_a, *thrusts) > 1.0:
        return model
    study = IEA37Gaussian(model.k_a, *thrusts)
    return study if _stand_in(study) == model else model


def analysis(model: WakeModel) -> Section:
    if type(model) is IEA37Gaussian:
        model = _stand_in(model)
    if type(model) not in WINDIO_MODELS.values():
        raise InputError(
            f"windIO has no name for the wake model {type(model).__name__}; use one of its own."
        )
    settings = asdict(model)
    expansion = {key: settings[key] for key in ("k_a", "k_b") if key in settings}
    deficit = {"name": type(model).__name__, "wake_expansion_coefficient": expansion}
    deficit |= {key: settings[key] for key in ("ceps", "use_effective_ws") if settings.get(key)}
    summing = {"ws_superposition": model.superposition.capitalize()}
    section = {
        "wind_deficit_model": deficit,
        "axial_induction_model": model.induction,
        "superposition_model": summing,
    }
    if model.added_turbulence:
        section["turbulence_model"] = {"name": model.added_turbulence}
        summing["ti_superposition"] = turbulence_superposition(model).capitalize()
    if model.added_turbulence == "CrespoHernandez1996":
        coefficients = CRESPO_COEFFICIENTS[model.added_turbulence]
        section["turbulence_model"] = {"name": "CrespoHernandez", COEFFICIENTS: [*coefficients]}
    if model.blockage:
        section["blockage_model"] = {"name": model.blockage}
    usual = type(model)()
    if (model.deflection, model.deflection_beta) != (usual.deflection, usual.deflection_beta):
        section["deflection_model"] = {"name": model.deflection, "beta": model.deflection_beta}
    if model.averaging != usual.averaging:
        across, up = np.ravel(model.grid_points).tolist()
        section["rotor_averaging"] = {
            "center": {"wake_averaging": "center"},
            "overlap": {"grid": "overlap"},
            "grid": {"wake_averaging": "grid", "n_x_grid_points": across, "n_y_grid_points": up},
        }[model.averaging]
    return section


def turbine(kind: Turbine, fixed_thrust: float | None) -> Section:
    def table(quantity: str, curve: Any) -> Section:
        values = curve.values.tolist()
        speeds = curve.speeds.tolist()
        return {
            f"{quantity}_curve": {f"{quantity}_values": values, f"{quantity}_wind_speeds": speeds}
        }

    if isinstance(kind.power, CubicPower):
        power = dict(zip(CUBIC_KEYS, asdict(kind.power).values(), strict=True))
    else:
        power = table("power", kind.power)
    thrust = kind.thrust
    if fixed_thrust is not None:
        thrust = Curve(np.array(_ALL_SPEEDS), np.full(2, fixed_thrust))
    section = {
        "name": str(kind.name),
        "performance": power | table("Ct", thrust),
        "hub_height": kind.hub_height,
        "rotor_diameter": kind.rotor_diameter,
    }
    if kind.air_density is not None:
        section[DENSITY_KEY] = kind.air_density
    return section
