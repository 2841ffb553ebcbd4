"""A case as one windIO system file.

A section of the case's own file is kept as it was, unless that part of the case has changed since,
or it was written in a form that our reader takes and windIO's schema does not.
"""

from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Ints
from omwflo._1_case.case import Case, with_neighbours
from omwflo._1_case.plant import Zone, zone_numbers
from omwflo._4_formats.elevation import ground_section
from omwflo._4_formats.netcdf import write_netcdf
from omwflo._4_formats.rules.document import rules_document
from omwflo._4_formats.text import write_text
from omwflo._4_formats.windio import extension, sections
from omwflo._4_formats.windio.balance import write_balance
from omwflo._4_formats.windio.sections import CUBIC_KEYS, Section
from omwflo._4_formats.yaml_file import Include, yaml_text

_MOST_IN_YAML = 50_000  # values of one variable of a wind map
TOP_LEVEL = (
    "name",
    "site",
    "wind_farm",
    "attributes",
    "optimisation",
    "simulation_output",
    "scada_data",
)
_MAY_BE_BARE = (
    "time",
    "wind_direction",
    "wind_speed",
    "height",
    "x",
    "y",
    "wind_turbine",
    "reference_height",
)


class Source(NamedTuple):
    """A case's file, and the parts of the case that the file gives as they are."""

    document: Section
    parts: dict[str, Any]


def save_case(case: Case, path: str | PathLike[str]) -> None:
    """Write a windIO wind energy system that stands alone, and scores the same when read back.

    Parameters
    ----------
    case : Case
        With its rules, which are written with all that they refer to.
    path : str or path
        The YAML file. A large wind map goes beside it, as ``NAME-wind.nc``, and a ground as
        ``NAME-ground.nc``.
    """
    write_document(system_document(case), Path(path))


def write_document(document: Section, path: Path) -> None:
    energy = document["site"]["energy_resource"]
    resource = energy["wind_resource"]
    if np.size(resource.get("weibull_a", {}).get("data", [])) > _MOST_IN_YAML:
        write_netcdf(beside := wind_file_of(path), resource)
        energy["wind_resource"] = Include(beside.name)
    if "ground" in (ours := document["site"].get(extension.KEY, {})):
        write_netcdf(ground_file_of(path), ours["ground"])
        ours["ground"] = ground_file_of(path).name
    write_text(path, yaml_text(document))


def ground_file_of(path: Path) -> Path:
    return path.with_name(f"{path.stem}-ground.nc")


def wind_file_of(path: Path) -> Path:
    return path.with_name(f"{path.stem}-wind.nc")


def system_document(case: Case) -> Section:
    original, parts = case.source or Source({}, {})
    kept = {name for name, part in parts.items() if part is getattr(case, name)}
    document = _plain({key: value for key, value in original.items() if key in TOP_LEVEL})
    document["name"] = case.name
    site = document.setdefault("site", {})
    farm = document.setdefault("wind_farm", {})
    energy = site.setdefault("energy_resource", {})
    for section in (site, farm, energy):
        section["name"] = str(section.get("name", case.name))
    constraints = document.setdefault("optimisation", {}).setdefault("constraints", {})
    ours = _write_rules(constraints, case)

    outlines = [site[key] for key in ("boundaries", "exclusions") if key in site]
    if (
        "site" not in kept
        or not all(map(_is_valid_outline, outlines))
        or (case.zones and "zones" not in kept)
    ):
        constraints.pop("area_constraints", None)
        site.pop("exclusions", None)
        regions = [region for zone in case.zones for region in zone.site.regions]
        site["boundaries"] = sections.outlines(regions or case.site.regions, enclosing=True)
        if case.site.exclusions:
            site["exclusions"] = sections.outlines(case.site.exclusions, enclosing=False)
    ground = ground_section(case.ground) if case.ground else None
    extension.write_keys(site, {"cable_exclusions": _cable_exclusions(case), "ground": ground})
    extension.write_keys(energy, {"turbulence": extension.turbulence_section(case.wind_rose)})
    resource = energy.get("wind_resource", {})
    if "wind_rose" not in kept or not _is_valid_resource(resource):
        energy["wind_resource"] = sections.wind_resource(case.wind_rose) | _density(resource)
    if "wake_model" not in kept:
        document.setdefault("attributes", {})["analysis"] = sections.analysis(case.wake_model)
    write_balance(site, farm, case, kept)
    if case.zones or case.neighbours or "zones" in parts or "neighbours" in parts:
        _write_farms(farm, case, {"zones", "neighbours"} & parts.keys() <= kept)
    else:
        layout = _write_layout(farm, case, None if {"crs", "site"} <= kept else case.crs)
        same_thrust = "wake_model" in kept or case.wake_model.fixed_thrust is None
        _write_turbines(farm, layout, case, "turbine" in kept and same_thrust)
    ours |= extension.revision_section(case)
    extension.write_keys(farm, ours | {"type_keys": extension.type_keys_section(farm, case)})
    return dict(document)


def comparable_document(case: Case) -> Section:
    """In the form that the first releases wrote, since a stored ``plan.json`` holds its digest."""
    document = system_document(case)
    ours = document["wind_farm"].pop(extension.KEY, {})
    ours.pop("type_keys", None)
    document["optimisation"]["constraints"] |= ours
    if (seabed := case.seabed) is not None and seabed.depth.ndim == 2:
        document["site"]["bathymetry"] = {
            "coordinates": {"x": seabed.x.tolist(), "y": seabed.y.tolist()},
            "dims": ["x", "y"],
            "depth": seabed.depth.round(4).ravel().tolist(),
        }
    return document


def _cable_exclusions(case: Case) -> Section | None:
    barred = case.site.cable_exclusions
    if barred is None:
        return None
    return sections.outlines(barred, enclosing=False)


def _write_rules(constraints: Section, case: Case) -> Section:
    """windIO has a place for one spacing. Gives the rest, with the rules as in a rules file."""
    rules = rules_document(case.rules)
    diameter = case.largest_diameter
    constraints["minimum_spacing"] = {"radius": case.min_spacing * diameter}
    ellipse = rules.get("spacing")
    if ellipse and ellipse["along"] >= ellipse["across"] == case.min_spacing:
        constraints["minimum_spacing"] = {
            "major_axis": ellipse["along"] * diameter,
            "minor_axis": ellipse["across"] * diameter,
            "orientation": rules.pop("spacing")["bearing"],
        }
    for key in extension.ONCE_CONSTRAINTS:
        constraints.pop(key, None)
    ours: Section = {}
    if case.spacing_by_type:  # windIO's own spacing then holds for the largest rotor
        ours["spacing_by_type"] = case.min_spacing
    if rules:
        ours["rules"] = rules
    if case.night and case.turbine_modes is not None:
        ours["turbine_modes"] = case.turbine_modes.tolist()
    return ours


def _plain(value: Any) -> Any:
    """A copy in plain YAML types, without empty keys. netCDF files bring dates and attributes."""
    if isinstance(value, dict):
        return {
            key: _plain(part) for key, part in value.items() if part is not None and key != "attrs"
        }
    if isinstance(value, list) and {float, int}.issuperset(map(type, value)):
        return value.copy()
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    if isinstance(value, str | int | float | np.ndarray | None):
        return value
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def _is_valid_outline(outline: Section) -> bool:
    return list(outline) in (["circle"], ["polygons"]) and all(outline.values())


def _is_valid_resource(resource: Section) -> bool:
    variables = [value for key, value in resource.items() if key not in (*_MAY_BE_BARE, "shear")]
    return (
        all(isinstance(value, dict) and "dims" in value for value in variables)
        and sum(form in resource for form in ("probability", "weibull_a", "time")) == 1
        and ("shear" not in resource or "h_ref" in resource["shear"])
    )


def _density(resource: Section) -> Section:
    """It outlives a new rose, because the turbines' Cp curves need it."""
    if "density" not in resource:
        return {}
    given = resource["density"]
    return {
        "density": {
            "data": float(np.mean(given["data"] if isinstance(given, dict) else given)),
            "dims": [],
        }
    }


def _write_layout(farm: Section, case: Case, crs: str | None) -> Section:
    layouts = farm["layouts"] = farm.get("layouts") or [{}]
    layout: Section = layouts[0] if isinstance(layouts, list) else layouts
    coordinates = layout.setdefault("coordinates", {})
    if np.size(coordinates.get("x", [])) != case.turbine_count:
        # These speak of the old turbines. What all of those shared holds for the new ones too.
        layout.pop("turbine_identifiers", None)
        for section, key in ((coordinates, "z"), (layout, "turbine_types")):
            if key in section:
                section[key] = np.ravel(section[key])[:1].tolist() * case.turbine_count
    if names := case.turbine_names or layout.get("turbine_identifiers"):
        layout["turbine_identifiers"] = list(map(str, names))
    coordinates.update(sections.coordinates(case.layout, crs))
    return layout


def _write_farms(farm: Section, case: Case, same_farms: bool) -> None:
    """A layout with a name for each farm, and a fixed one for the neighbours."""
    given = farm.get("layouts") or []
    earlier = [
        one for one in (given if isinstance(given, list) else [given]) if not one.get("fixed")
    ]
    types, index, xy = with_neighbours(case)
    numbers = _type_numbers(case, len(types))

    def layout(name: str, turbines: Ints) -> Section:
        places = sections.coordinates(xy[turbines], case.crs)
        return {
            "name": name,
            "coordinates": places,
            "turbine_types": numbers[index[turbines]].tolist(),
        }

    zones = case.zones or [Zone(case.name, case.site, case.turbine_count)]
    farm["layouts"] = [
        layout(zone.name, np.flatnonzero(zone_numbers(zones) == k)) for k, zone in enumerate(zones)
    ]
    for old, new in zip(earlier if same_farms else [], farm["layouts"], strict=False):
        if len(old.get("turbine_identifiers", [])) == len(new["turbine_types"]):
            new["turbine_identifiers"] = list(map(str, old["turbine_identifiers"]))
    for number, new in enumerate(farm["layouts"] if case.turbine_names else []):
        own = np.flatnonzero(zone_numbers(zones) == number).tolist()
        new["turbine_identifiers"] = [case.turbine_names[turbine] for turbine in own]
    if case.neighbours:
        others = np.arange(case.turbine_count, len(xy))
        farm["layouts"].append(layout("neighbours", others) | {"fixed": True})
    for key in ("turbine", "turbines"):
        farm.pop(key, None)
    thrust = case.wake_model.fixed_thrust
    farm["turbine_types"] = {
        int(key): sections.turbine(kind, thrust) for key, kind in zip(numbers, types, strict=True)
    }


def _type_numbers(case: Case, count: int) -> Ints:
    """The keys of its types, if they are numbers as windIO wants, and then the neighbours'."""
    keys = case.keys_of_types
    if all(map(str.isdecimal, keys)):
        own = [int(key) for key in keys]
    else:
        own = list(range(len(keys)))
    return np.append(own, max(own) + 1 + np.arange(count - len(own))).astype(int)


def _write_turbines(farm: Section, layout: Section, case: Case, unchanged: bool) -> None:
    if "turbine" in farm:
        farm.setdefault("turbines", farm.pop("turbine"))
    if unchanged and _fleet_is_valid(farm, layout, case):
        if "turbine_types" in layout:
            layout["turbine_types"] = list(map(int, layout["turbine_types"]))
        return
    for section, key in ((farm, "turbines"), (farm, "turbine_types"), (layout, "turbine_types")):
        section.pop(key, None)
    turbines = [sections.turbine(kind, case.wake_model.fixed_thrust) for kind in case.types]
    if len(turbines) == 1:
        farm["turbines"] = turbines[0]
    else:
        numbers = _type_numbers(case, len(turbines))
        farm["turbine_types"] = dict(zip(numbers.tolist(), turbines, strict=True))
        layout["turbine_types"] = numbers[case.type_index].tolist()


def _fleet_is_valid(farm: Section, layout: Section, case: Case) -> bool:
    """Also whether the layout's types, if it has any, are still the case's."""
    catalogue = farm.get("turbine_types", {})
    definitions = [*catalogue.values(), *([farm["turbines"]] if "turbines" in farm else [])]
    keys = list(map(str, np.ravel(layout.get("turbine_types", []))))
    in_use = [str(key) for key in catalogue if str(key) in keys]
    if "turbine_types" in layout and len(in_use) != len(case.types):
        return False
    expected = [in_use[index] for index in case.type_index] if keys else []
    return (
        keys == expected
        and all(map(str.isdigit, keys))
        and all(map(_is_valid_turbine, definitions))
    )


def _is_valid_turbine(turbine: Any) -> bool:
    """The schema wants a name, and exactly one of its three ways to give the power."""
    if not isinstance(turbine, dict) or not isinstance(turbine.get("name"), str):
        return False
    given = set(turbine.get("performance", {}))
    return sum(form <= given for form in (set(CUBIC_KEYS), {"power_curve"}, {"Cp_curve"})) == 1
