"""From a name or a path to a case, a site or a layout."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from omwflo._arrays import Floats
from omwflo._case.case import Case
from omwflo._case.site import Site
from omwflo._errors import InputError, located, unknown, warn
from omwflo._formats import geojson, iea37
from omwflo._formats.builtin import builtin_case
from omwflo._formats.layout_csv import read_layout_csv
from omwflo._formats.node import Node
from omwflo._formats.recording import read_recorded_layout
from omwflo._formats.windio import outlines, plant, system
from omwflo._formats.windio.reading import Reading
from omwflo._formats.windio.tidy import tidy
from omwflo._formats.yaml_file import read_yaml
from omwflo.case_data import _case_files

_YAML, _GEOJSON = (".yaml", ".yml"), (".geojson", ".json")


class _Changes(NamedTuple):
    site: Site | None
    turbines: int | None
    min_spacing: float | None
    directions: int | None
    ignore_unsupported: bool
    farm: Node | None = None  # the windIO farm that the layout comes from


def load_case(
    source: str | PathLike[str],
    *,
    site: Site | None = None,
    turbines: int | None = None,
    min_spacing: float | None = None,
    directions: int | None = None,
    ignore_unsupported: bool = False,
) -> Case:
    """A built-in case by its name, or the case in a windIO system file or an IEA37 layout file.

    site                replaces the case's, or supplies one that the file lacks
    turbines            that many on a grid replace the layout, or supply one that the file lacks
    min_spacing         in rotor diameters, replaces the case's
    directions          spreads the rose over that many; by default only sector data gets 360
    ignore_unsupported  warns of settings that omwflo does not model, instead of refusing them
    """
    changes = _Changes(site, turbines, min_spacing, directions, ignore_unsupported)
    return _changed_case(source, changes)


def load_case_and_layout(
    source: str, layout_file: Path | None, **changes: Any
) -> tuple[Case, Floats | None]:
    """The case for as many turbines as the layout has, and of the types that it gives them."""
    if layout_file is None:
        return load_case(source, **changes), None
    xy, farm = _layout_and_farm(layout_file, -1)
    if changes["turbines"] not in (None, len(xy)):
        raise InputError(
            f"{layout_file} has {len(xy)} turbines but --turbines asks for {changes['turbines']}; "
            "leave one out."
        )
    return _changed_case(source, _Changes(**changes | {"turbines": len(xy)}, farm=farm)), xy


def _changed_case(source: str | PathLike[str], changes: _Changes) -> Case:
    site, turbines, min_spacing, directions, ignore_unsupported, farm = changes
    path = Path(source)
    if source in _case_files():
        case = builtin_case(str(source))
        case = replace(case, site=site) if site else case
    elif not (path.suffix or len(path.parts) > 1 or path.exists()):
        raise InputError(
            f"{unknown('case', str(source), _case_files())} Or give the path of a YAML file."
        )
    elif "definitions" in (root := _document(path, "a windIO system or an IEA37 layout")):
        case = iea37.case_from_iea37(root, site)
    else:
        reading = Reading(ignore_unsupported)
        if farm:
            plant.take_types(root["wind_farm"], farm, reading)
        case = system.case_from_windio(root, reading, site, turbines, directions)
        directions, farm = None, None
    _warn_of_types(farm)
    if directions is not None:
        case = replace(case, wind_rose=case.wind_rose.refined(directions))
    if min_spacing is not None:
        kept = tuple(text for text in case.assumptions if "minimum spacing" not in text)
        with located("--min-spacing"):
            case = replace(case, min_spacing=min_spacing, assumptions=kept)
    if turbines is not None and (turbines != case.turbine_count or not case.layout.any()):
        from omwflo._resize import with_turbines

        with located("--turbines"):
            case = with_turbines(case, turbines)
    return case


def load_site(path: str | PathLike[str]) -> Site:
    """The outlines in a GeoJSON file, an IEA37 boundary file, or a windIO site or system."""
    path = Path(path)
    if path.suffix.lower() in _GEOJSON:
        return geojson.site_from_geojson(geojson.read_geojson(path))
    root = _document(path, "a site")
    site = root.get("site") or root
    if {"polygons", "circle", "type"} & site["boundaries"].mapping().keys():
        return outlines.site_from(site, root.get("optimisation", "constraints", "area_constraints"))
    return iea37.site_from_iea37(site)


def load_layout(path: str | PathLike[str], recorded_case: int = -1) -> Floats:
    """The (turbines, 2) positions in a CSV, GeoJSON, IEA37 or windIO file, or in a recording."""
    xy, farm = _layout_and_farm(Path(path), recorded_case)
    _warn_of_types(farm)
    return xy


def _layout_and_farm(path: Path, recorded_case: int) -> tuple[Floats, Node | None]:
    if path.suffix.lower() in (".sql", ".sqlite", ".db"):
        return read_recorded_layout(path, recorded_case), None
    if path.suffix.lower() in _GEOJSON:
        return geojson.layout_from_geojson(geojson.read_geojson(path)), None
    if path.suffix.lower() not in _YAML:
        return read_layout_csv(path), None
    root = _document(path, "a layout")
    if "definitions" in root:
        return iea37.layout_from_iea37(root), None
    farm = root.get("wind_farm") or root
    return iea37.paired(plant.only_layout(farm["layouts"], Reading(False))["coordinates"]), farm


def _warn_of_types(farm: Node | None) -> None:
    types = farm and plant.only_layout(farm["layouts"], Reading(False)).get("turbine_types")
    if types and len({str(item.value) for item in types.items()}) > 1:
        warn(f"{types}: only the positions are taken, and not these types.")


def _document(path: Path, expected: str) -> Node:
    root = Node(read_yaml(path), path)
    if not isinstance(root.value, dict):
        raise root.error(f"this is not {expected}; check that it is the right file.")
    if "definitions" not in root:
        tidy(root)
    return root
