"""The turbines and the layout of a windIO plant."""

from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import warn
from omwflo._1_case.turbine import Turbine
from omwflo._4_formats.iea37 import paired
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading, warn_of_unread
from omwflo._4_formats.turbine_parts import warn_of_short_curve
from omwflo._4_formats.windio.extension import KEY, REVISION_KEYS
from omwflo._4_formats.windio.turbine import turbine_from


class Layout(NamedTuple):
    name: str
    xy: Floats | None
    turbines: list[Turbine]  # the type of each; without positions, the one type of all
    is_fixed: bool


def layout_nodes(farm: Node, reading: Reading) -> list[Node]:
    """One for each farm. Several layouts without names are alternatives, not farms."""
    if not farm.mapping().get("layouts"):
        return []
    layouts = farm["layouts"]
    if not isinstance(layouts.value, list):
        return [layouts]
    if len(layouts.value) > 1 and not all("name" in layout for layout in layouts.items()):
        reading.unsupported(layouts, "several layouts without names", "the first is used")
        reading.refuse_unsupported()
        return layouts.items()[:1]
    return layouts.items()


def layouts_from(
    farm: Node, air_density: float | None, reading: Reading, chooses_types: bool = False
) -> tuple[list[Layout], dict[str, Turbine]]:
    """Also the types that are in use, by their keys and in the file's order."""
    if "turbine_types" in farm:
        catalogue = farm["turbine_types"].children()
    else:
        catalogue = {}
    nodes: dict[str, Node] = {str(key): node for key, node in catalogue.items()}
    layouts: list[Node | None] = [*layout_nodes(farm, reading)] or [None]
    positions = [_positions(layout, reading) for layout in layouts]
    keys = [
        _type_keys(farm, layout, xy, nodes, chooses_types)
        for layout, xy in zip(layouts, positions, strict=True)
    ]
    used = {key for own in keys for key in own}
    types = {
        key: turbine_from(node, air_density, reading) for key, node in nodes.items() if key in used
    }
    for key, kind in types.items():
        if "cutout_wind_speed" not in nodes[key]["performance"]:
            warn_of_short_curve(kind, nodes[key], "extend the table to the cut-out speed")
    found = []
    for layout, xy, own in zip(layouts, positions, keys, strict=True):
        given = layout.mapping() if layout else {}
        found.append(
            Layout(
                str(given.get("name", "")),
                xy,
                [types[key] for key in own],
                given.get("fixed") is True,
            )
        )
    return found, types


def revision_from(farm: Node, reading: Reading) -> dict[str, Any]:
    """A case's ``turbine_names``, ``fixed`` and ``max_move``, as far as the farm gives them."""
    fields = {key: node.value for key in REVISION_KEYS if (node := farm.get(KEY, key))}
    names: list[str] = []
    for layout in layout_nodes(farm, reading):
        if layout.mapping().get("fixed") is not True and "coordinates" in layout:
            unnamed = [""] * np.size(layout["coordinates"].mapping().get("x", []))
            names += map(str, layout.mapping().get("turbine_identifiers") or unnamed)
    given = list(filter(None, names))
    if len(set(given)) < len(given):  # as where each of several farms counts from 1
        reading.pass_over("turbine_identifiers, since some repeat")
    elif given:
        fields["turbine_names"] = names
    return fields


def _positions(layout: Node | None, reading: Reading) -> Floats | None:
    if not layout or "coordinates" not in layout or layout["coordinates"].mapping().get("x") == []:
        return None
    xy = paired(layout["coordinates"])
    warn_of_unread(layout, ("name", "fixed", "coordinates", "turbine_types", "turbine_identifiers"))
    warn_of_unread(layout["coordinates"], ("x", "y", "z", "crs"))
    if (ground := layout.get("coordinates", "z")) and np.ptp(ground.numbers()) > 0.0:
        reading.unsupported(ground, "terrain", "the ground is taken as flat")
    for listed in filter(None, map(layout.get, ("turbine_identifiers", "turbine_types"))):
        if len(listed.items()) != len(xy):
            raise listed.error(
                f"has {len(listed.value)} entries; give one for each of the {len(xy)} turbines."
            )
    return xy


def _type_keys(
    farm: Node, layout: Node | None, xy: Floats | None, nodes: dict[str, Node], chooses_types: bool
) -> list[str]:
    """Each turbine's key in ``nodes``, which gains the farm's one turbine if that is used."""
    chosen = layout.get("turbine_types") if layout else None
    keys = [str(item.value) for item in chosen.items()] if chosen else []
    if chosen and "turbine_types" in farm:
        for item in (item for item in chosen.items() if str(item.value) not in nodes):
            raise item.error(
                f"there is no turbine type {item.value!r:.40}; choose from {', '.join(nodes)}."
            )
        return keys
    if len(set(keys)) > 1:
        warn(f"{chosen}: not used, since the farm defines no turbine_types.")
    single = farm.get("turbines") or farm.get("turbine")
    if single is None and len(nodes) > 1 and not chooses_types:
        raise (layout or farm).error(
            "turbine_types is missing from the layout; give each turbine's type."
        )
    if single and "turbine_types" in farm and not chooses_types:
        warn(f"{farm['turbine_types']}: not used, since the layout has no turbine_types.")
    if single or not nodes:
        nodes[""] = single or farm["turbines"]
    return ["" if "" in nodes else next(iter(nodes))] * (1 if xy is None else len(xy))


def as_fleet(layouts: list[Layout], types: list[Turbine]) -> dict[str, Any]:
    """The ``turbine`` and ``turbine_types`` of these layouts together."""
    each = [kind for layout in layouts for kind in layout.turbines]
    used = tuple(kind for kind in types if kind in each)
    if len(used) == 1:
        return {"turbine": used[0], "turbine_types": None}
    return {"turbine": used, "turbine_types": np.array([used.index(kind) for kind in each])}


def take_types(farm: Node, other: Node, reading: Reading) -> None:
    """Give ``farm`` the turbine types of another's layout, whose positions the caller takes."""
    layout, *more = layout_nodes(other, reading)
    if more or len(layout_nodes(farm, reading)) > 1:
        reading.assume(f"the case's farms and turbines, with the positions of {other.file.name}")
        return
    if "turbine_types" not in layout:
        if "turbines" in other and other["turbines"].value != farm.mapping().get("turbines"):
            reading.assume(f"the case's turbines, and not those of {other.file.name}")
        return
    reading.assume(f"the turbine types of {other.file.name}")
    if "turbine_types" in other:
        farm.mapping()["turbine_types"] = other["turbine_types"].value
    own = next(iter(layout_nodes(farm, reading)), None)
    if own and len(own.mapping().get("turbine_types", ())) == len(layout["turbine_types"].items()):
        own.value["turbine_types"] = layout["turbine_types"].value
    else:
        farm.value["layouts"] = [layout.value]


def never_stalling(
    layouts: list[Layout], types: list[Turbine]
) -> tuple[list[Layout], list[Turbine]]:
    held = {kind: kind.never_stalling() for kind in types}
    changed = [one._replace(turbines=[held[kind] for kind in one.turbines]) for one in layouts]
    return changed, list(held.values())
