"""From a name or a path to a case, with the options that change it."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located, unknown, warn
from omwflo._1_case.by_type import refuse_misspelt_types
from omwflo._1_case.case import Case
from omwflo._1_case.farms import only_farm, with_more_neighbours
from omwflo._1_case.names import NEW, matched
from omwflo._1_case.plant import Neighbours
from omwflo._1_case.revision import inherited, with_limits
from omwflo._1_case.site import Site
from omwflo._1_case.turbine import Curve, Turbine
from omwflo._1_case.wake_model import WakeModel
from omwflo._2_geometry.earth import believed, parsed
from omwflo._2_physics.wakes.models.catalogue import with_blockage
from omwflo._3_terms.rule import Rule
from omwflo._4_formats import iea37, known, places
from omwflo._4_formats.account import enumerated, quoted
from omwflo._4_formats.builtin import builtin_case
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.elevation import read_ground
from omwflo._4_formats.gis.frame import Frame
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.rules.document import ChoicesOf, no_choices, with_rules_file
from omwflo._4_formats.turbines import TurbineOptions, read_neighbour_turbine
from omwflo._4_formats.windio import dialects, outlines, plant, system
from omwflo._4_formats.windio.catalogue import (
    account_for_types,
    catalogue_of,
    names_in_catalogue,
    type_numbers,
    with_catalogue,
)
from omwflo._6_studies.assessment import with_layout
from omwflo.case_data import _case_files

_WHOLE_CASE = "a windIO system or an IEA37 layout"


class Revision(NamedTuple):
    """What the options say of the turbines that exist."""

    fix: Sequence[str] = ()
    max_move: float | None = None
    leaves_count: bool = False  # to a search, which then adds turbines to the given ones
    neighbour_turbine: tuple[Path, TurbineOptions, Choices] | None = None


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
    layout: str | PathLike[str] | None = None,
    fix: Sequence[str] = (),
    max_move: float | None = None,
    neighbour_turbine: str | PathLike[str] | None = None,
    elevation: str | PathLike[str] | None = None,
    blockage: str | None = None,
) -> Case:
    """Read a windIO system file or an IEA37 layout file, or take a built-in case.

    Parameters
    ----------
    source : str or path
        The file, or a name that ``omwflo cases`` lists.
    site : Site, optional
        Replaces the case's, or supplies one that the file lacks.
    turbines : int, optional
        That many on a grid replace the layout, or supply one that the file lacks. If a
        ``layout`` is given or any turbine must stay, turbines are added to it or taken from it.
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
    layout : str or path, optional
        A file that replaces the case's layout, with any names, types, modes and limits in it.
    fix : sequence of str, optional
        The names of turbines that must stay where they are.
    max_move : float, optional
        The metres that each turbine may move, unless it has a limit of its own.
    neighbour_turbine : str or path, optional
        A turbine file with the type of the ``neighbours`` that a file gives.
    elevation : str or path, optional
        The ground, as a GeoTIFF, a Surfer or ASCII grid, or WAsP contours. It replaces the case's.
    blockage : {"SelfSimilarityDeficit2020", "Rathmann", "none"}, optional
        Replaces the model of blockage. A file's own otherwise holds under any ``wake_model``.

    Returns
    -------
    Case
        What the file holds.
    """
    request = system.Request(
        site, turbines, directions, wake_model, binning, choose_types, None, blockage
    )
    files = {}
    if isinstance(neighbours, str | PathLike):
        files["neighbours"] = Path(neighbours), Choices("neighbours")
    given: Any = None if files else neighbours
    for role, path in (("layout", layout), ("elevation", elevation)):
        if path is not None:
            files[role] = Path(path), Choices(role)
    revision = Revision([fix] if isinstance(fix, str) else fix, max_move, leaves_count=True)
    if neighbour_turbine is not None:
        turbine_file = Path(neighbour_turbine), TurbineOptions(), Choices("neighbour-turbine")
        revision = revision._replace(neighbour_turbine=turbine_file)
    case, _ = load_with_files(
        source,
        files,
        request,
        ignore_unsupported,
        min_spacing,
        farm,
        given,
        rules,
        revision=revision,
    )
    if turbines in (None, case.turbine_count):
        return case
    from omwflo._4_search.space.resize import resized

    with located("turbines"):
        return replace(resized(case, turbines or 0), previous_layout=None)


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
    revision: Revision = Revision(),  # noqa: B008
) -> tuple[Case, Floats | None]:
    """``files`` may be a boundary, a layout, neighbours and an elevation. Also gives that layout.

    The case has that layout, with the types, names and limits that its file gives.
    """
    root = _open(source)
    reading = Reading(ignore_unsupported)
    found = {
        role: (places.read_outlines if role == "boundary" else places.read_turbines)(*file, reading)
        for role, file in files.items()
        if role != "elevation"
    }
    if root is None or "definitions" in root:  # the studies' sites lie at the origin
        found, crs = places.beside_case(found, None, np.zeros(2), reading.assume)
    else:
        crs = outlines.crs_of(root)
        point = outlines.place_of(root)
        found, crs = places.beside_case(found, crs, point, reading.assume)
    xy = found["layout"].as_layout() if "layout" in found else None
    if xy is not None and request.turbines not in (None, len(xy)) and not revision.leaves_count:
        raise InputError(
            f"{files['layout'][0]} has {len(xy)} turbines but --turbines asks for "
            f"{request.turbines}; leave one out."
        )
    request = request._replace(
        site=found["boundary"].as_site() if "boundary" in found else request.site,
        turbines=request.turbines if xy is None else len(xy),
    )
    kind: Turbine | None = None
    if revision.neighbour_turbine:
        kind = read_neighbour_turbine(*revision.neighbour_turbine, "neighbours" in found, reading)
    if "neighbours" in found:
        neighbours = found["neighbours"].as_neighbours(reading.assume, kind)
    types = None
    if "layout" in found and root and "wind_farm" in root and _has_types(root["wind_farm"]):
        types = found["layout"].column("type")
    case = _read_case(
        source, root, request, reading, found["layout"].farm if xy is not None else None
    )
    before = case
    if "layout" in found:
        case = replace(case, turbine_modes=None, fixed=None, max_move=None)
    if types and root:
        with located(files["layout"][0]):
            case = _with_types(case, root, request, xy, types)
    if crs != case.crs or not set(reading.assumptions) <= set(case.assumptions):
        assumptions = tuple(dict.fromkeys(case.assumptions + reading.assumptions))
        case = replace(case, crs=crs, assumptions=assumptions)
    case = _changed(case, min_spacing, farm, neighbours)
    if "elevation" in files:
        case = _with_ground(case, *files["elevation"], reading)
    if rules is not None:
        case = _with_further_rules(case, rules, root, reading, choices)
    if farm is not None and xy is not None:
        before = only_farm(before, farm)
    if xy is not None:
        case = _revised(case, before, found["layout"])
    elif not case.layout.any():
        case = _resized(case, request.fewest if request.turbines is None else request.turbines)
    case = with_limits(case, revision.fix, revision.max_move)
    if not (revision.leaves_count and case.is_anchored.any()):
        case = _resized(case, request.turbines)
    if "layout" in found and case.night:
        modes = found["layout"].column("mode")
        with located(files["layout"][0]):
            numbers: Any = modes and [mode or 0 for mode in modes]
            case = replace(case, turbine_modes=numbers)
    for role in found.keys() - {"boundary"}:
        found[role].warn_of_attributes([kind] if kind and role == "neighbours" else case.types)
    if root and "wind_farm" in root:
        account_for_types(root["wind_farm"], case, reading)
    if reading.unused:
        case = replace(case, assumptions=(*case.assumptions, *reading.unused))
    return case, xy


def _with_ground(case: Case, path: Path, choices: Choices, reading: Reading) -> Case:
    centre = np.array(case.site.polygons[0].centroid.coords[0])
    crs = believed(case.crs, centre)
    frame = Frame(parsed(crs) if crs else None, centre)
    ground = read_ground(path, case.site, frame, choices, reading)
    assumptions = tuple(dict.fromkeys(case.assumptions + reading.assumptions))
    with located(path):
        return replace(case, ground=ground, assumptions=assumptions)


def _revised(case: Case, before: Case, layout: places.Places) -> Case:
    """Its turbines are the earlier ones of the same name or, without names, the nearest."""
    xy = layout.as_layout()
    own = layout.revision()
    names = own.get("turbine_names")
    if not before.layout.any():  # the case's file has none
        sources = np.full(len(xy), NEW)
    elif names and before.turbine_names:
        sources = np.array([before.names.index(n) if n in before.names else NEW for n in names])
    else:
        sources = matched(before.layout, xy)
    return replace(with_layout(case, xy), **inherited(before, sources) | own)


def _with_further_rules(
    case: Case,
    rules: str | PathLike[str] | Sequence[Rule],
    root: Node | None,
    reading: Reading,
    choices: ChoicesOf,
) -> Case:
    earlier = case.rules
    if isinstance(rules, str | PathLike):
        place = rules
        case = with_rules_file(case, rules, reading, choices)
    else:
        place = "rules"
        replaced = [getattr(rule, "name", None) for rule in rules]
        case = replace(case, rules=[*(own for own in earlier if own.name not in replaced), *rules])
    with located(place):
        for rule in case.rules:
            if rule not in earlier:
                refuse_misspelt_types(rule, case, names_in_catalogue(root))
    return case


def _has_types(farm: Node) -> bool:
    farms = farm.items() if isinstance(farm.value, list) else [farm]
    return any("turbine_types" in one for one in farms)


def _with_types(case: Case, root: Node, request: system.Request, xy: Any, cells: list[str]) -> Case:
    """Types other than the file's own have been chosen, so each has its own spacing."""
    if len(cells) == case.turbine_count and cells == [
        case.keys_of_types[kind] for kind in case.type_index
    ]:
        return case
    if _has_renumbered_types(case, xy, cells):
        return case
    if not (request.choose_types or case.spacing_by_type):
        case = with_catalogue(case, catalogue_of(root, bool(request.binning)))
    if len(case.types) == 1 and not set(cells) & set(case.keys_of_types):
        if others := sorted(set(cells) - {"", case.types[0].name}):
            warn(
                f"The layout's types {enumerated(list(map(quoted, others)))} are not used, since "
                f"the case has only the turbine type {case.types[0].name!r}."
            )
        return case
    types = np.array(type_numbers(case, cells))
    return replace(
        case, layout=xy, turbine_types=types, turbine_modes=None, cables=None, spacing_by_type=True
    )


def _has_renumbered_types(case: Case, xy: Floats, cells: list[str]) -> bool:
    """Release 0541c0a numbered a result's types in its system file, and not in its layout."""
    known = {*case.keys_of_types, *(kind.name for kind in case.types)}
    if known.intersection(cells) or not np.array_equal(xy, case.layout) or len(case.types) == 1:
        return False
    pairs = set(zip(cells, case.type_index.tolist(), strict=True))
    return len(pairs) == len(set(cells)) == len(set(case.type_index.tolist()))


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
        iea37.account_for_layout(root, reading)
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
    if request.wake_model:
        case = _with_wake_model(case, request.wake_model, reading)
    if request.blockage:
        case = replace(case, wake_model=with_blockage(case.wake_model, request.blockage))
    return case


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
