"""The turbines and the layout of a windIO plant."""

from typing import NamedTuple

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._case.turbine import Turbine
from omwflo._errors import warn
from omwflo._formats.iea37 import paired
from omwflo._formats.node import Node
from omwflo._formats.windio.reading import Reading, warn_of_unread
from omwflo._formats.windio.turbine import turbine_from


class Fleet(NamedTuple):
    types: tuple[Turbine, ...]
    type_index: Ints | None
    layout: Floats | None


def only_layout(layouts: Node, reading: Reading) -> Node:
    if not isinstance(layouts.value, list):
        return layouts
    if len(layouts.value) > 1:
        reading.unsupported(layouts, "several layouts", "the first is used")
        reading.refuse_unsupported()
    return layouts.items()[0]


def fleet_from(farm: Node, air_density: float | None, reading: Reading) -> Fleet:
    layout = only_layout(farm["layouts"], reading) if farm.mapping().get("layouts") else None
    xy = None
    if layout and "coordinates" in layout and layout["coordinates"].mapping().get("x") != []:
        xy = paired(layout["coordinates"])
        warn_of_unread(layout, ("name", "coordinates", "turbine_types", "turbine_identifiers"))
        warn_of_unread(layout["coordinates"], ("x", "y", "z", "crs"))
        if (ground := layout.get("coordinates", "z")) and np.ptp(ground.numbers()) > 0.0:
            reading.unsupported(ground, "terrain", "the ground is taken as flat")
        if (names := layout.get("turbine_identifiers")) and len(names.items()) != len(xy):
            raise names.error(
                f"has {len(names.value)} entries; give one for each of the {len(xy)} turbines."
            )

    catalogue = farm["turbine_types"].children() if "turbine_types" in farm else {}
    by_key = {str(key): node for key, node in catalogue.items()}
    chosen = layout.get("turbine_types") if layout and catalogue else None
    if chosen is None:
        single = farm.get("turbines") or farm.get("turbine")
        if single and by_key:
            warn(f"{farm['turbine_types']}: not used, since the layout has no turbine_types.")
        if (
            layout
            and "turbine_types" in layout
            and len(np.unique(layout["turbine_types"].numbers())) > 1
        ):
            warn(f"{layout['turbine_types']}: not used, since the farm defines no turbine_types.")
        if single is None and len(by_key) > 1:
            raise (layout or farm).error(
                "turbine_types is missing from the layout; give each turbine's type."
            )
        single = single or next(iter(by_key.values()), None) or farm["turbines"]
        return Fleet((turbine_from(single, air_density, reading),), None, xy)
    for item in chosen.items():
        if str(item.value) not in by_key:
            raise item.error(
                f"there is no turbine type {item.value!r:.40}; choose from {', '.join(by_key)}."
            )
    keys = [str(key) for key in chosen.value]
    used = [key for key in by_key if key in keys]
    types = tuple(turbine_from(by_key[key], air_density, reading) for key in used)
    return Fleet(types, np.array([used.index(key) for key in keys]), xy)


def take_types(farm: Node, other: Node, reading: Reading) -> None:
    """Give ``farm`` the turbine types of another's layout, whose positions the caller takes."""
    layout = only_layout(other["layouts"], reading)
    if "turbine_types" not in layout:
        if "turbines" in other and other["turbines"].value != farm.mapping().get("turbines"):
            reading.assume(f"the case's turbines, and not those of {other.file.name}")
        return
    reading.assume(f"the turbine types of {other.file.name}")
    if "turbine_types" in other:
        farm.mapping()["turbine_types"] = other["turbine_types"].value
    own = only_layout(farm["layouts"], reading) if farm.mapping().get("layouts") else None
    if own and len(own.mapping().get("turbine_types", ())) == len(layout["turbine_types"].items()):
        own.value["turbine_types"] = layout["turbine_types"].value
    else:
        farm.value["layouts"] = [layout.value]
