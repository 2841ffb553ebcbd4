"""A whole windIO wind energy system as a case."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from operator import getitem
from typing import Any, NamedTuple

import numpy as np

from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.plant import Neighbours
from omwflo._1_case.site import Site
from omwflo._1_case.turbine import Turbine
from omwflo._1_case.wake_model import WakeModel
from omwflo._1_case.wind_rose import WindRose
from omwflo._3_terms.rule import Rule
from omwflo._3_terms.rules.ellipse import EllipticalSpacing
from omwflo._4_formats.elevation import read_stored_ground
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading, warn_of_unread
from omwflo._4_formats.rules.document import with_rules
from omwflo._4_formats.windio import (
    analysis,
    balance,
    extension,
    outlines,
    plant,
    resource,
    sections,
)
from omwflo._4_formats.windio.catalogue import catalogue_of, with_catalogue
from omwflo._4_formats.windio.schema import first_invalid_spare
from omwflo._4_formats.windio.write import TOP_LEVEL, Source, system_document

_DEFAULT_SPACING = 2.0  # rotor diameters
_DEFAULT_TURBULENCE = 0.075
_FARM = ("name", "layouts", "turbines", "turbine", "turbine_types", extension.KEY)
_OF_THE_SITE = ("name", "boundaries", "exclusions", "energy_resource", "bathymetry", extension.KEY)


class Request(NamedTuple):
    """What takes the place of parts of a file. See ``load_case``."""

    site: Site | None = None
    turbines: int | None = None
    directions: int | None = None
    wake_model: WakeModel | None = None
    binning: str | None = None
    choose_types: bool = False
    fewest: int | None = None  # turbines, for a file without a layout
    blockage: str | None = None


def case_from_windio(root: Node, reading: Reading, request: Request) -> Case:
    """Without a layout in the file, as many turbines as are asked for stand at the origin."""
    site_node = root["site"]
    farm = root["wind_farm"]
    wind = site_node["energy_resource"]["wind_resource"]
    reading.only(root, TOP_LEVEL, ("description", "version"))
    reading.only(
        farm,
        (*_FARM, "electrical_substations", "electrical_collection_array"),
        ("foundations", "O_&_M"),
    )
    reading.only(site_node, _OF_THE_SITE, ("elevation", "roads"))
    warn_of_unread(site_node["energy_resource"], ("name", "wind_resource", extension.KEY))
    constraints = root.get("optimisation", "constraints") or Node({}, root.file)
    reading.only(constraints, ("minimum_spacing", "area_constraints", *extension.ONCE_CONSTRAINTS))
    if "optimisation" in root:
        reading.account_for(root["optimisation"], ("constraints",))
    extension.restore_type_keys(farm)
    ours = extension.farm_keys(farm, constraints, reading)

    wake_model = analysis.wake_model_from(root, request.wake_model, request.blockage, reading)
    layouts, by_key = plant.layouts_from(
        farm, resource.air_density(wind, reading), reading, request.choose_types
    )
    types = list(by_key.values())
    own_types = tuple(
        kind for kind in types if any(kind in one.turbines for one in layouts if not one.is_fixed)
    )
    if not own_types:
        raise farm["layouts"].error("all layouts are fixed; leave one free.")
    placed = [layout.xy for layout in layouts if layout.xy is not None]
    cases = request.directions, request.binning
    rose = resource.rose_from(
        wind, own_types, *cases, reading, np.vstack(placed) if placed else None
    )
    rose = extension.with_stored_turbulence(rose, site_node["energy_resource"], reading)
    if request.binning and "weibull_a" in wind:
        reading.assume("as in PyWake, a turbine that is waked to below cut-in runs on as at cut-in")
        layouts, types = plant.never_stalling(layouts, types)
    own = [layout for layout in layouts if not layout.is_fixed]
    parts = plant.as_fleet(own, types)
    parts["type_keys"] = tuple(
        key or extension.key_of_the_one_type(farm)
        for key, kind in by_key.items()
        if kind in own_types
    )
    parts["wake_model"] = sections.restored(wake_model, types)
    diameter = max(kind.rotor_diameter for kind in own_types)
    parts["min_spacing"], parts["rules"] = _spacing(
        constraints.get("minimum_spacing"), diameter, reading
    )
    areas = site_node, constraints.get("area_constraints")
    if request.site:
        parts["site"] = outlines.with_exclusions(request.site, *areas, reading)
    else:
        parts["site"] = outlines.site_from(*areas, reading)
    reading.refuse_unsupported()
    parts["wind_rose"] = with_turbulence(rose, parts["wake_model"], reading.assume).suited_to(
        own_types
    )
    parts |= _farms(root, layouts, types, parts["site"], request, reading)
    parts |= balance.balance_from(site_node, farm, reading) | {"crs": outlines.crs_of(root)}
    outlines.warn_of_systems(root)
    if stored := site_node.get(extension.KEY, "ground"):
        parts["ground"] = read_stored_ground(stored.file.parent / str(stored.value))

    replaced = {
        "site": request.site,
        "wind_rose": request.directions or request.binning,
        "wake_model": request.wake_model or request.blockage,
        "turbine": request.binning,
    }
    source = Source(root.value, {key: part for key, part in parts.items() if not replaced.get(key)})
    with root.located():
        name = str(root.mapping().get("name") or root.file.stem)
        case = Case(**parts, **plant.revision_from(farm, reading), name=name, source=source)
    if "spacing_by_type" in ours:
        case = replace(
            case,
            min_spacing=ours["spacing_by_type"].number(0.1, 100.0),
            spacing_by_type=True,
        )
    if request.choose_types or case.spacing_by_type:
        with farm.located():
            case = with_catalogue(
                case, catalogue_of(root, bool(request.binning and "weibull_a" in wind))
            )
    if "rules" in ours:
        case = with_rules(case, ours["rules"], reading)
    if "turbine_modes" in ours and request.turbines in (None, case.turbine_count):
        with ours["turbine_modes"].located():
            case = replace(case, turbine_modes=ours["turbine_modes"].value)
    # What is written back must be valid, and the user should hear of it before a search, not after.
    while (path := first_invalid_spare(system_document(case), root.file)) is not None:
        reading.pass_over(f"{path[-1]}, which windIO's schema does not allow")
        del reduce(getitem, path[:-1], root.value)[path[-1]]
    kept = {key: getattr(case, key) for key in source.parts}
    if len(case.types) > len(own_types):  # the file's own layout does not name them all
        kept.pop("turbine", None)
    return replace(case, assumptions=reading.assumptions, source=Source(root.value, kept))


def with_turbulence(rose: WindRose, model: WakeModel, assume: Callable[[str], None]) -> WindRose:
    if rose.turbulence_intensity is not None or not model.needs_turbulence:
        return rose
    assume(f"a turbulence intensity of {_DEFAULT_TURBULENCE}")
    return replace(rose, turbulence_intensity=_DEFAULT_TURBULENCE)


def _farms(
    root: Node,
    layouts: list[plant.Layout],
    types: list[Turbine],
    site: Site,
    request: Request,
    reading: Reading,
) -> dict[str, Any]:
    """The layout, the zones and the neighbours."""
    own, fixed = (
        [layout for layout in layouts if layout.is_fixed == flag] for flag in (False, True)
    )
    placed = [[layout.xy for layout in group if layout.xy is not None] for group in (own, fixed)]
    if len(layouts) > 1 and sum(map(len, placed)) < len(layouts):
        raise root["wind_farm"].error("one of the farms has no turbines; give each its layout.")
    if not placed[0] and not (request.turbines or request.fewest) and request.turbines != 0:
        raise root["wind_farm"].error(
            "there is no layout; add one, or say how many turbines with --turbines N."
        )
    if placed[0]:
        count = 0
    else:
        count = int(
            checks.number(
                "--turbines",
                request.fewest if request.turbines is None else request.turbines,
                1,
                checks.MAX_TURBINES,
            )
        )
    found: dict[str, Any] = {"layout": np.vstack([np.zeros((count, 2)), *placed[0]])}
    if fixed:
        found["neighbours"] = Neighbours(np.vstack(placed[1]), **plant.as_fleet(fixed, types))
    if len(own) > 1 and request.site:
        reading.assume("the farms share the given boundary")
    elif len(own) > 1:
        found["zones"] = tuple(outlines.zones_from(root["site"], site, own, reading))
    return found


def assumed_spacing(reading: Reading) -> float:
    """In rotor diameters, where none is given."""
    reading.assume(f"a minimum spacing of {_DEFAULT_SPACING:g} rotor diameters")
    return _DEFAULT_SPACING


def _spacing(node: Node | None, diameter: float, reading: Reading) -> tuple[float, list[Rule]]:
    """The minimum spacing in rotor diameters, and the ellipse if there is one."""
    if node is None:
        return assumed_spacing(reading), []

    def diameters(key: str) -> float:
        return node[key].number(0.1 * diameter, 100.0 * diameter, "m") / diameter

    if "radius" in node or "major_axis" not in node:
        warn_of_unread(node, ("radius",))
        return diameters("radius"), []
    warn_of_unread(node, ("major_axis", "minor_axis", "orientation"))
    axes = diameters("major_axis"), diameters("minor_axis")
    reading.assume(
        "the axes of minimum_spacing are distances from a turbine, and its orientation is the "
        "bearing of the major axis, in degrees clockwise from north"
    )
    bearing = node["orientation"].number(-360.0, 360.0, "degrees")
    return min(axes), [EllipticalSpacing(*axes, bearing)]
