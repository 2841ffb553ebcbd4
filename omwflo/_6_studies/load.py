"""From a name or a path to a case, with the options that change it."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located, unknown, warn
from omwflo._1_case.case import Case
from omwflo._1_case.farms import only_farm, with_more_neighbours
from omwflo._1_case.plant import Neighbours
from omwflo._1_case.site import Site
from omwflo._1_case.turbine import Curve
from omwflo._1_case.wake_model import WakeModel
from omwflo._3_terms.rule import Rule
from omwflo._4_formats import iea37, known, places
from omwflo._4_formats.builtin import builtin_case
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.rules.document import ChoicesOf, no_choices, with_rules_file
from omwflo._4_formats.windio import dialects, outlines, plant, system
from omwflo._4_formats.windio.catalogue import catalogue_of, type_numbers, with_catalogue
from omwflo.case_data import _case_files

_WHOLE_CASE = "a windIO system or an IEA37 layout"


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
    rules: str | PathLike[str] | Sequence[Rule] | None = None,
    choose_types: bool = False,
) -> Case:
    """Read a windIO system file or an IEA37 layout file, or take a built-in case.

    Parameters
    ----------
    source : str or path
        The file, or a name that ``omwflo cases`` lists.
    site : Site, optional
        Replaces the case's, or supplies one that the file lacks.
    turbines : int, optional
        That many on a grid replace the layout, or supply one that the file lacks.
    min_spacing : float, optional
        In rotor diameters. It replaces the case's.
    directions : int, optional
        Spreads the rose over that many directions. By default only sector data is spread, over 360.
    wake_model : WakeModel, optional
        Replaces the case's.
    binning : {"pywake"}, optional
        Turns Weibull sectors into the wind cases that PyWake's users take.
    farm : str, optional
        Of several farms, the one to lay out. The rest become its neighbours.
    neighbours : Neighbours, str or path, optional
        Further neighbours, or their file.
    ignore_unsupported : bool, default False
        Warn of settings that omwflo does not model, in place of refusing them.
    rules : str, path or sequence of Rule, optional
        A rules file, or rules. They join the case's own, and replace those of the same key.
    choose_types : bool, default False
        Keep all of the file's ``turbine_types``, also those that its layout does not use.

    Returns
    -------
    Case
        What the file holds.
    """
    request = system.Request(site, turbines, directions, wake_model, binning, choose_types)
    files = {}
    if isinstance(neighbours, str | PathLike):
        files["neighbours"] = Path(neighbours), Choices("neighbours")
    given: Any = None if files else neighbours
    return load_with_files(
        source, files, request, ignore_unsupported, min_spacing, farm, given, rules
    )[0]


def load_with_files(
    source: str | PathLike[str],
    files: dict[str, tuple[Path, Choices]],
    request: system.Request,
    ignore_unsupported: bool,
    min_spacing: float | None,
    farm: str | None,
    neighbours: Neighbours | None = None,
    rules: str | PathLike[str] | Sequence[Rule] | None = None,
    choices: ChoicesOf = no_choices,
) -> tuple[Case, Floats | None]:
    """``files`` may be a boundary, a layout and neighbours. Also gives that layout.

    The case is for as many turbines as the layout has, and of the types that it gives them.
    """
    root, reading = _open(source), Reading(ignore_unsupported)
    found = {
        role: (places.read_outlines if role == "boundary" else places.read_turbines)(*file, reading)
        for role, file in files.items()
    }
    if root is None or "definitions" in root:  # the studies' sites lie at the origin
        found, crs = places.beside_case(found, None, np.zeros(2), reading.assume)
    else:
        crs, point = outlines.crs_of(root), outlines.place_of(root)
        found, crs = places.beside_case(found, crs, point, reading.assume)
    xy = found["layout"].as_layout() if "layout" in found else None
    if xy is not None and request.turbines not in (None, len(xy)):
        raise InputError(
            f"{files['layout'][0]} has {len(xy)} turbines but --turbines asks for "
            f"{request.turbines}; leave one out."
        )
    request = request._replace(
        site=found["boundary"].as_site() if "boundary" in found else request.site,
        turbines=request.turbines if xy is None else len(xy),
    )
    if "neighbours" in found:
        neighbours = found["neighbours"].as_neighbours(reading.assume)
    types = None
    if "layout" in found and root and "wind_farm" in root and _has_types(root["wind_farm"]):
        found["layout"], types = found["layout"].take_column("type")
    case = _read_case(
        source, root, request, reading, found["layout"].farm if xy is not None else None
    )
    if "layout" in found:
        case = replace(case, turbine_modes=None) if case.turbine_modes is not None else case
    if types and root:
        with located(files["layout"][0]):
            case = _with_types(case, root, request, xy, types)
    if crs != case.crs or not set(reading.assumptions) <= set(case.assumptions):
        assumptions = tuple(dict.fromkeys(case.assumptions + reading.assumptions))
        case = replace(case, crs=crs, assumptions=assumptions)
    case = _changed(case, min_spacing, farm, neighbours)
    if isinstance(rules, str | PathLike):
        case = with_rules_file(case, rules, choices)
    elif rules is not None:
        replaced = [getattr(rule, "name", None) for rule in rules]
        case = replace(
            case, rules=[*(own for own in case.rules if own.name not in replaced), *rules]
        )
    case = _resized(
        case,
        request.fewest if request.turbines is None and not case.layout.any() else request.turbines,
    )
    if "layout" in found and case.night:
        found["layout"], modes = found["layout"].take_column("mode")
        with located(files["layout"][0]):
            numbers: Any = modes and [mode or 0 for mode in modes]
            case = replace(case, turbine_modes=numbers)
    for role in found.keys() - {"boundary"}:
        found[role].warn_of_attributes(case.types)
    return case, xy


def _has_types(farm: Node) -> bool:
    farms = farm.items() if isinstance(farm.value, list) else [farm]
    return any("turbine_types" in one for one in farms)


def _with_types(case: Case, root: Node, request: system.Request, xy: Any, cells: list[str]) -> Case:
    """Types other than the file's own have been chosen, so each has its own spacing."""
    if len(cells) == case.turbine_count and cells == [
        case.keys_of_types[kind] for kind in case.type_index
    ]:
        return case
    if not (request.choose_types or case.spacing_by_type):
        case = with_catalogue(case, catalogue_of(root, bool(request.binning)))
    if len(case.types) == 1 and not set(cells) & set(case.keys_of_types):
        if len(set(cells)) > 1:
            warn("The layout's column type is not used, since the case has only one turbine type.")
        return case
    types = np.array(type_numbers(case, cells))
    return replace(
        case, layout=xy, turbine_types=types, turbine_modes=None, cables=None, spacing_by_type=True
    )


def _open(source: str | PathLike[str]) -> Node | None:
    """None for a built-in case."""
    path = Path(source)
    if source in _case_files():
        return None
    if not (path.suffix or len(path.parts) > 1 or path.exists()):
        raise InputError(
            f"{unknown('case', str(source), _case_files())} Or give the path of a YAML file."
        )
    known.expect(path, _WHOLE_CASE)
    if path.suffix.lower() in (".csv", ".xlsx"):
        raise InputError(
            f"{path}: a table is no whole case. Give it as --layout, or to omwflo new."
        )
    return places.read_document(path, _WHOLE_CASE)


def _read_case(
    source: str | PathLike[str],
    root: Node | None,
    request: system.Request,
    reading: Reading,
    typed_farm: Node | None,
) -> Case:
    if request.binning not in (None, "pywake"):
        raise unknown("binning", request.binning, ["pywake"])
    if root is None:
        case = builtin_case(str(source))
        case = replace(case, site=request.site) if request.site else case
    elif "definitions" in root:
        case = iea37.case_from_iea37(root, request.site)
    else:
        dialects.modernise(root, reading)
        if typed_farm:
            plant.take_types(root["wind_farm"], typed_farm, reading)
        return system.case_from_windio(root, reading, request)
    places.warn_of_types(typed_farm)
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
    min_spacing: float | None,
    farm: str | None,
    neighbours: Neighbours | None,
) -> Case:
    if farm is not None:
        case = only_farm(case, farm)
    if neighbours is not None:
        case = with_more_neighbours(case, neighbours)
    if min_spacing is not None:
        kept = tuple(text for text in case.assumptions if "minimum spacing" not in text)
        with located("--min-spacing"):
            case = replace(case, min_spacing=min_spacing, assumptions=kept)
    return case


def _resized(case: Case, turbines: int | None) -> Case:
    if turbines is not None and (turbines != case.turbine_count or not case.layout.any()):
        from omwflo._4_search.space.resize import with_turbines

        with located("--turbines"):
            case = with_turbines(case, turbines)
    return case
