"""Rewrites windIO 1, and lists of farms, as one windIO 2 system. It changes the document in place.

Several farms become one whose layouts have names. A layout that is ``fixed`` holds neighbours.
"""

from typing import Any

from omwflo._0_base.errors import InputError
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.yaml_file import Unreadable

Section = dict[str, Any]
_OLD_WAKE_NAMES = {
    "turbo": "TurbOPark",
    "jensen": "Jensen",
    "noj": "Jensen",
    "super": "SuperGaussian",
    "2016": "Bastankhah2016",
    "gauss": "Bastankhah2014",
    "bastankhah": "Bastankhah2014",
}


def modernise(root: Node, reading: Reading) -> None:
    site = root["site"].mapping()
    for section in (root.value, site, root.value.get("attributes")):
        _drop_unreadable(section, reading)
    if "Bathymetry" in site:
        site["bathymetry"] = site.pop("Bathymetry")
    energy = root["site"]["energy_resource"]
    for holder in (site, energy.mapping(), energy["wind_resource"].mapping()):
        if "air_density" in holder:
            energy["wind_resource"].value["density"] = holder.pop("air_density")
    if "attributes" in root:
        _modernise_attributes(root["attributes"], reading)
    root.value["wind_farm"] = modernised_farm(root["wind_farm"], reading)


def modernised_farm(node: Node, reading: Reading) -> Section:
    farms = node.items() if isinstance(node.value, list) else [node]
    for farm in farms:
        _modernise_farm(farm.mapping(), reading)
    return farms[0].value if len(farms) == 1 else _merged(farms, reading)


def _drop_unreadable(section: Any, reading: Reading) -> None:
    for key, value in list(section.items()) if isinstance(section, dict) else ():
        if isinstance(value, Unreadable):
            reading.pass_over(f"{key}, which cannot be read ({section.pop(key)})")


def _modernise_attributes(attributes: Node, reading: Reading) -> None:
    old = attributes.mapping().pop("analyses", None)
    for section in (attributes.value, old if isinstance(old, dict) else {}):
        for key in [
            key for key in section if "aep" in str(key).lower() or "loss" in str(key).lower()
        ]:
            reading.pass_over(f"the stated {key}")
            del section[key]
    if isinstance(old, dict):
        if isinstance(wake := old.pop("wake_model", None), dict):
            name = str(wake.get("name")).lower()
            known = (new for word, new in _OLD_WAKE_NAMES.items() if word in name)
            old["wind_deficit_model"] = wake | {"name": next(known, wake.get("name"))}
        attributes.value.setdefault("analysis", old)


def _modernise_farm(farm: Section, reading: Reading) -> None:
    _drop_unreadable(farm, reading)
    layouts = farm.get("layouts")
    if isinstance(layouts, dict) and layouts and "coordinates" not in layouts:
        if "initial_layout" in layouts:
            name = "initial_layout"
        else:
            name = next(iter(layouts))
        if isinstance(layouts[name], dict) and "coordinates" in layouts[name]:
            farm["layouts"] = [layouts.pop(name)]
            if layouts:
                reading.assume(f"the layout {name}, and not {', '.join(map(str, layouts))}")
    hubs = farm.get("electrical_substations")
    if isinstance(hubs, dict):
        farm["electrical_substations"] = [
            hubs if "electrical_substation" in hubs else {"electrical_substation": hubs}
        ]
    array = farm.get("electrical_collection_array")
    cables = array.get("cables") if isinstance(array, dict) else None
    if isinstance(cables, dict):
        cables.setdefault("capacity", cables.get("turbines_supplied", []))
        cables.setdefault("cost", [])


def _merged(farms: list[Node], reading: Reading) -> Section:
    kinds: list[Any] = []
    layouts = []
    for number, farm in enumerate(farms):
        layout = own_layout(farm)
        count = len(layout["coordinates"]["x"].numbers())
        if "turbine_types" in layout and "turbine_types" in farm:
            catalogue = {str(key): kind for key, kind in farm["turbine_types"].mapping().items()}
            own = [catalogue.get(str(item.value)) for item in layout["turbine_types"].items()]
            if None in own:
                raise layout["turbine_types"].error(f"choose each from {', '.join(catalogue)}.")
        else:
            own = [(farm.get("turbine") or farm["turbines"]).value] * count
        for kind in own:
            kinds += [] if kind in kinds else [kind]
        name = str(farm.mapping().get("name") or number + 1)
        layouts.append(layout.value | {"name": name, "turbine_types": list(map(kinds.index, own))})
    merged = {
        key: value
        for farm in farms
        for key, value in farm.value.items()
        if key not in ("turbines", "turbine")
    }
    merged |= {"name": "Several farms", "layouts": layouts, "turbine_types": dict(enumerate(kinds))}
    try:
        return merged | _merged_cables(farms, layouts)
    except (InputError, TypeError, ValueError):
        reading.pass_over("the farms' cables, which are incomplete")
        return {key: value for key, value in merged.items() if key != "electrical_collection_array"}


def own_layout(farm: Node) -> Node:
    layouts = farm["layouts"]
    if isinstance(layouts.value, list) and len(layouts.items()) > 1:
        raise layouts.error("a farm in a list of farms has several layouts; keep one.")
    if isinstance(layouts.value, list):
        return layouts.items()[0]
    return layouts


def _merged_cables(farms: list[Node], layouts: list[Section]) -> Section:
    """Each farm counts its own turbines and substations, and the whole counts on."""
    hubs: list[Any] = []
    edges = []
    turbines = 0
    for farm, layout in zip(farms, layouts, strict=True):
        array = farm.get("electrical_collection_array")
        for *ends, kind in array.mapping().get("edges") or [] if array else []:
            edges.append([*(end + turbines if end >= 0 else end - len(hubs) for end in ends), kind])
        turbines += len(layout["turbine_types"])
        hubs += farm["electrical_substations"].value if "electrical_substations" in farm else []
    merged: Section = {"electrical_substations": hubs} if hubs else {}
    arrays = [
        farm["electrical_collection_array"]
        for farm in farms
        if "electrical_collection_array" in farm
    ]
    if any(array["cables"].value != arrays[0]["cables"].value for array in arrays):
        raise InputError("the farms have different cables")
    return merged | (
        {"electrical_collection_array": arrays[0].value | {"edges": edges}} if arrays else {}
    )
