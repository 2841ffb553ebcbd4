"""A case as one windIO system file: what its own file held, with what has changed since."""

import copy
import math
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from omwflo._arrays import Floats
from omwflo._case.case import Case
from omwflo._case.site import Circle, as_polygon
from omwflo._case.turbine import CubicPower, Curve, Turbine
from omwflo._case.wind_rose import WindRose
from omwflo._formats.text import write_text
from omwflo._formats.yaml_file import yaml_text
from omwflo._wakes.bastankhah2014 import THRUST_LIMIT, Bastankhah2014
from omwflo._wakes.iea37 import IEA37Gaussian
from omwflo._wakes.momentum import widest_initial_width

TOP_LEVEL = (
    "name",
    "site",
    "wind_farm",
    "attributes",
    "optimisation",
    "simulation_output",
    "scada_data",
)


class Source(NamedTuple):
    """A case's file, and the parts of the case that the file gives as they are."""

    document: dict[str, Any]
    parts: dict[str, Any]


def save_case(case: Case, path: str | PathLike[str]) -> None:
    """Write a windIO wind energy system, with all includes in place, that scores the same."""
    write_text(Path(path), yaml_text(system_document(case)))


def system_document(case: Case) -> dict[str, Any]:
    original, parts = case._source or Source({}, {})
    document = _plain({key: value for key, value in original.items() if key in TOP_LEVEL})

    def changed(name: str) -> bool:
        return parts.get(name) is not getattr(case, name)

    document["name"] = case.name
    site, farm = _section(document, "site"), _section(document, "wind_farm")
    energy = _section(site, "energy_resource")
    for section in (site, farm, energy):
        section["name"] = str(section.get("name", case.name))
    constraints = _section(_section(document, "optimisation"), "constraints")
    constraints["minimum_spacing"] = {"radius": case.min_spacing * case._largest_diameter}

    given = [site.get(key, {"circle": 0}) for key in ("boundaries", "exclusions")]
    if changed("site") or any(
        list(outline) not in (["circle"], ["polygons"]) or outline.get("polygons") == []
        for outline in given
    ):
        constraints.pop("area_constraints", None)
        _write_site(site, case)
    if changed("wind_rose") or not _is_canonical(energy.get("wind_resource", {})):
        kept = {
            key: value
            for key, value in energy.get("wind_resource", {}).items()
            if key == "density"
            and np.ndim(value.get("data") if isinstance(value, dict) else value) == 0
        }
        energy["wind_resource"] = _resource(case.wind_rose) | {
            key: value if isinstance(value, dict) else {"data": value, "dims": []}
            for key, value in kept.items()
        }
    if changed("wake_model"):
        _section(document, "attributes")["analysis"] = _analysis(case)
    if "turbine" in farm:
        farm.setdefault("turbines", farm.pop("turbine"))
    rewritten = changed("turbine") or case.wake_model._fixed_thrust is not None
    _write_fleet(farm, case, rewritten)
    return document


def _section(parent: dict[str, Any], key: str) -> dict[str, Any]:
    section: dict[str, Any] = parent.setdefault(key, {})
    return section


def _plain(value: Any) -> Any:
    """A copy of plain YAML types, without empty keys. netCDF files bring dates and attributes."""
    if isinstance(value, dict):
        return {
            key: _plain(part) for key, part in value.items() if part is not None and key != "attrs"
        }
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    if isinstance(value, str | int | float | None):
        return value
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def _is_canonical(resource: dict[str, Any]) -> bool:
    """Whether the schema takes the resource as it was written. The reader is more lenient."""
    coordinates = (
        "time",
        "wind_direction",
        "wind_speed",
        "height",
        "x",
        "y",
        "wind_turbine",
        "reference_height",
    )
    shaped = all(
        key in coordinates or key == "shear" or (isinstance(value, dict) and "dims" in value)
        for key, value in resource.items()
    )
    forms = sum(key in resource for key in ("probability", "weibull_a", "time"))
    return shaped and forms == 1 and "h_ref" in resource.get("shear", {"h_ref": 0})


def _coordinates(xy: Floats) -> dict[str, Any]:
    return {"x": xy[:, 0].tolist(), "y": xy[:, 1].tolist()}


def _write_site(site: dict[str, Any], case: Case) -> None:
    """windIO holds one circle, or polygons without holes. What stands in keeps layouts feasible."""
    for key, outlines in (("boundaries", case.site.regions), ("exclusions", case.site.exclusions)):
        site.pop(key, None)
        if len(outlines) == 1 and isinstance(circle := outlines[0], Circle):
            site[key] = {
                "circle": {"center": {"x": circle.x, "y": circle.y}, "radius": circle.radius}
            }
        elif outlines:
            polygons = [as_polygon(outline, enclosing=key == "boundaries") for outline in outlines]
            rings = [
                np.array(part.exterior.coords)[:-1]
                for whole in polygons
                for part in _without_holes(whole)
            ]
            site[key] = {"polygons": list(map(_coordinates, rings))}


def _without_holes(polygon: shapely.Polygon) -> list[shapely.Polygon]:
    """Cut through each hole. The parts touch, so reading joins them again."""
    if not polygon.interiors:
        return [polygon]
    west, south, east, north = polygon.bounds
    cut = shapely.Polygon(polygon.interiors[0]).representative_point().x
    halves = shapely.intersection(
        polygon,
        [
            shapely.box(west - 1, south - 1, cut, north + 1),
            shapely.box(cut, south - 1, east + 1, north + 1),
        ],
    )
    return [
        piece for part in shapely.get_parts(halves) if part.area for piece in _without_holes(part)
    ]


def _resource(rose: WindRose) -> dict[str, Any]:
    def table(values: Any) -> dict[str, Any]:
        return {"data": values.tolist(), "dims": ["wind_direction", "wind_speed"]}

    resource: dict[str, Any] = {
        "wind_direction": rose.directions.tolist(),
        "wind_speed": rose.speeds.tolist(),
    }
    resource["probability"] = table(rose.probability)
    if rose.turbulence_intensity is not None:
        uniform = {"data": float(np.mean(rose.turbulence_intensity)), "dims": []}
        varies = np.ptp(rose.turbulence_intensity) > 1e-14
        resource["turbulence_intensity"] = table(rose.turbulence_intensity) if varies else uniform
    if rose.shear_exponent:
        resource["shear"] = {"alpha": rose.shear_exponent, "h_ref": rose.reference_height}
    return resource


def _analysis(case: Case) -> dict[str, Any]:
    model = case.wake_model
    if isinstance(model, IEA37Gaussian):
        # windIO has no name for it. It is Bastankhah2014 with one thrust and a first width of D/√8.
        ceps = (
            1.0 / math.sqrt(8.0) / widest_initial_width(model.thrust_coefficient, 1.0, THRUST_LIMIT)
        )
        model = Bastankhah2014(k_a=model.expansion, ceps=ceps)
    settings = asdict(model)
    deficit = {
        "name": type(model).__name__,
        "wake_expansion_coefficient": {
            key: settings[key] for key in ("k_a", "k_b") if key in settings
        },
    }
    return {
        "wind_deficit_model": deficit | ({"ceps": settings["ceps"]} if "ceps" in settings else {}),
        "axial_induction_model": settings["induction"],
        "superposition_model": {"ws_superposition": settings["superposition"].capitalize()},
    }


def _write_fleet(farm: dict[str, Any], case: Case, rewrite_turbines: bool) -> None:
    layouts = farm.get("layouts") or [{}]
    layout = copy.copy(layouts[0] if isinstance(layouts, list) else layouts)
    coordinates = layout.get("coordinates", {})
    if np.size(coordinates.get("x", [])) != case.turbine_count:
        layout.pop("turbine_identifiers", None)
        farm.pop("electrical_collection_array", None)  # its edges name the old turbines
        for section, key in ((coordinates, "z"), (layout, "turbine_types")):
            if np.size(section.get(key, [])):
                section[key] = np.ravel(section[key])[:1].tolist() * case.turbine_count
    if "turbine_identifiers" in layout:
        layout["turbine_identifiers"] = list(map(str, layout["turbine_identifiers"]))
    layout["coordinates"] = coordinates | _coordinates(case.layout)

    catalogue = farm.get("turbine_types", {})
    keys = [str(key) for key in layout.get("turbine_types", [])]
    in_use = [str(key) for key in catalogue if str(key) in keys]
    as_given = (
        keys == [in_use[index] for index in case._type_index]
        if len(in_use) == len(case._types)
        else len(case._types) == 1
    )
    definitions = [*catalogue.values(), *([farm["turbines"]] if "turbines" in farm else [])]
    if (
        rewrite_turbines
        or not as_given
        or not all(key.isdigit() for key in keys)
        or not all(map(_has_one_power, definitions))
    ):
        for section, key in (
            (farm, "turbines"),
            (farm, "turbine_types"),
            (layout, "turbine_types"),
        ):
            section.pop(key, None)
        turbines = [_turbine(kind, case.wake_model._fixed_thrust) for kind in case._types]
        if len(turbines) == 1:
            farm["turbines"] = turbines[0]
        else:
            farm["turbine_types"], layout["turbine_types"] = (
                dict(enumerate(turbines)),
                case._type_index.tolist(),
            )
    elif keys:
        layout["turbine_types"] = list(map(int, keys))
    farm["layouts"] = [layout, *layouts[1:]] if isinstance(layouts, list) else layout


def _has_one_power(turbine: Any) -> bool:
    """The schema wants a name, and exactly one of its three ways to give the power."""
    performance = turbine.get("performance", {})
    cubic = {
        "rated_power",
        "rated_wind_speed",
        "cutin_wind_speed",
        "cutout_wind_speed",
    } <= performance.keys()
    return (
        isinstance(turbine.get("name"), str)
        and cubic + ("power_curve" in performance) + ("Cp_curve" in performance) == 1
    )


def _turbine(turbine: Turbine, fixed_thrust: float | None) -> dict[str, Any]:
    def table(quantity: str, curve: Any) -> dict[str, Any]:
        columns = {
            f"{quantity}_values": curve.values.tolist(),
            f"{quantity}_wind_speeds": curve.speeds.tolist(),
        }
        return {f"{quantity}_curve": columns}

    power = turbine.power
    if isinstance(power, CubicPower):
        performance: dict[str, Any] = {
            "rated_power": power.rated_power,
            "cutin_wind_speed": power.cut_in,
            "rated_wind_speed": power.rated_speed,
            "cutout_wind_speed": power.cut_out,
        }
    else:
        performance = table("power", power)
    thrust = (
        turbine.thrust
        if fixed_thrust is None
        else Curve(np.array([0.0, 200.0]), np.full(2, fixed_thrust))
    )
    return {
        "name": str(turbine.name),
        "performance": performance | table("Ct", thrust),
        "hub_height": turbine.hub_height,
        "rotor_diameter": turbine.rotor_diameter,
    }
