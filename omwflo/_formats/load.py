"""From a name or a path to a case, a site or a layout."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._arrays import Floats
from omwflo._case.case import Case
from omwflo._case.farms import only_farm, with_more_neighbours
from omwflo._case.plant import Neighbours
from omwflo._case.site import Site
from omwflo._case.turbine import Curve
from omwflo._errors import InputError, located, unknown, warn
from omwflo._formats import iea37
from omwflo._formats.builtin import builtin_case
from omwflo._formats.gis import geojson
from omwflo._formats.layout_csv import read_layout_csv
from omwflo._formats.node import Node
from omwflo._formats.recording import read_recorded_layout
from omwflo._formats.windio import dialects, outlines, plant, system
from omwflo._formats.windio.reading import Reading
from omwflo._formats.windio.tidy import tidy
from omwflo._formats.yaml_file import read_yaml
from omwflo._wakes.base import WakeModel
from omwflo.case_data import _case_files

_YAML, _GEOJSON = (".yaml", ".yml"), (".geojson", ".json")


def load_case(
    source: str | PathLike[str],
    *,
    site: Site | None = None,
    turbines: int | None = None,
    min_spacing: float | None = None,
    directions: int | None = None,
    wake_model: WakeModel | None = None,
    binning: str | None = None,
    farm: str | None = None,
    neighbours: Neighbours | str | PathLike[str] | None = None,
    ignore_unsupported: bool = False,
) -> Case:
    """A built-in case by its name, or the case in a windIO system file or an IEA37 layout file.

    site                replaces the case's, or supplies one that the file lacks
    turbines            that many on a grid replace the layout, or supply one that the file lacks
    min_spacing         in rotor diameters, replaces the case's
    directions          spreads the rose over that many; by default only sector data gets 360
    wake_model          replaces the case's
    binning             "pywake" turns Weibull sectors into the wind cases that PyWake's users take
    farm                of several, lays out this one, with the rest as neighbours
    neighbours          further ones, or their file
    ignore_unsupported  warns of settings that omwflo does not model, instead of refusing them
    """
    request = system.Request(site, turbines, directions, wake_model, binning)
    case = _read_case(source, request, Reading(ignore_unsupported), None)
    return _changed(case, turbines, min_spacing, farm, neighbours)


def load_case_and_layout(
    source: str,
    layout_file: Path | None,
    request: system.Request,
    ignore_unsupported: bool,
    **changes: Any,
) -> tuple[Case, Floats | None]:
    """The case for as many turbines as the layout has, and of the types that it gives them."""
    xy, its_farm = (None, None) if layout_file is None else _layout_and_farm(layout_file, -1)
    if xy is not None:
        if request.turbines not in (None, len(xy)):
            raise InputError(
                f"{layout_file} has {len(xy)} turbines but --turbines asks for {request.turbines}; "
                "leave one out."
            )
        request = request._replace(turbines=len(xy))
    case = _read_case(source, request, Reading(ignore_unsupported), its_farm)
    return _changed(case, request.turbines, **changes), xy


def _read_case(
    source: str | PathLike[str], request: system.Request, reading: Reading, typed_farm: Node | None
) -> Case:
    if request.binning not in (None, "pywake"):
        raise unknown("binning", request.binning, ["pywake"])
    path = Path(source)
    if source in _case_files():
        case = builtin_case(str(source))
        case = replace(case, site=request.site) if request.site else case
    elif not (path.suffix or len(path.parts) > 1 or path.exists()):
        raise InputError(
            f"{unknown('case', str(source), _case_files())} Or give the path of a YAML file."
        )
    elif "definitions" in (root := _document(path, "a windIO system or an IEA37 layout")):
        case = iea37.case_from_iea37(root, request.site)
    else:
        dialects.modernise(root, reading)
        if typed_farm:
            plant.take_types(root["wind_farm"], typed_farm, reading)
        return system.case_from_windio(root, reading, request)
    _warn_of_types(typed_farm)
    if request.binning:
        warn(f"{source}: --binning has no effect, since its wind is a table.")
    if request.directions is not None:
        case = replace(case, wind_rose=case.wind_rose.refined(request.directions))
    return _with_wake_model(case, request.wake_model, reading) if request.wake_model else case


def _with_wake_model(case: Case, model: WakeModel, reading: Reading) -> Case:
    """For a case of the studies, whose turbine has no thrust curve and whose wind no turbulence."""
    thrust = case.wake_model.fixed_thrust
    reading.assume(f"a thrust coefficient of {thrust:.3f} at all speeds")
    turbine = replace(case.types[0], thrust=Curve(np.array([0.0, 200.0]), np.full(2, thrust)))
    rose = system.with_turbulence(case.wind_rose, model, reading.assume)
    kept = tuple(text for text in case.assumptions if "wake model" not in text)
    return replace(
        case,
        turbine=turbine,
        wind_rose=rose,
        wake_model=model,
        assumptions=kept + reading.assumptions,
    )


def _changed(
    case: Case,
    turbines: int | None,
    min_spacing: float | None,
    farm: str | None,
    neighbours: Neighbours | str | PathLike[str] | None,
) -> Case:
    if farm is not None:
        case = only_farm(case, farm)
    if neighbours is not None:
        case = with_more_neighbours(
            case,
            neighbours
            if isinstance(neighbours, Neighbours)
            else _load_neighbours(Path(neighbours)),
        )
    if min_spacing is not None:
        kept = tuple(text for text in case.assumptions if "minimum spacing" not in text)
        with located("--min-spacing"):
            case = replace(case, min_spacing=min_spacing, assumptions=kept)
    if turbines is not None and (turbines != case.turbine_count or not case.layout.any()):
        from omwflo._resize import with_turbines

        with located("--turbines"):
            case = with_turbines(case, turbines)
    return case


def _load_neighbours(path: Path) -> Neighbours:
    """Of their own types, if the file has those."""
    xy, farm = _layout_and_farm(path, -1)
    if farm is None or not {"turbines", "turbine", "turbine_types"} & farm.mapping().keys():
        return Neighbours(xy)
    reading = Reading(False)
    layouts, types = plant.layouts_from(farm, None, reading)
    reading.refuse_unsupported()
    return Neighbours(xy, **plant.as_fleet([one for one in layouts if not one.is_fixed], types))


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
    document = read_yaml(path)
    is_list_of_farms = isinstance(document, list) and all(isinstance(f, dict) for f in document)
    root = _checked(
        Node({"wind_farm": document} if is_list_of_farms else document, path), "a layout"
    )
    if "definitions" in root:
        return iea37.layout_from_iea37(root), None
    farm, reading = root.get("wind_farm") or root, Reading(False)
    farm = Node(dialects.modernised_farm(farm, reading), farm.file, farm.path)
    layouts = plant.layout_nodes(farm, reading) or [farm["layouts"]]
    free = [layout for layout in layouts if layout.mapping().get("fixed") is not True] or layouts
    return np.vstack([iea37.paired(layout["coordinates"]) for layout in free]), farm


def _warn_of_types(farm: Node | None) -> None:
    layouts = plant.layout_nodes(farm, Reading(False)) if farm else []
    for types in filter(None, (layout.get("turbine_types") for layout in layouts)):
        if len({str(item.value) for item in types.items()}) > 1:
            warn(f"{types}: only the positions are taken, and not these types.")


def _document(path: Path, expected: str) -> Node:
    return _checked(Node(read_yaml(path), path), expected)


def _checked(root: Node, expected: str) -> Node:
    if not isinstance(root.value, dict):
        raise root.error(f"this is not {expected}; check that it is the right file.")
    if "definitions" not in root:
        tidy(root)
    return root
