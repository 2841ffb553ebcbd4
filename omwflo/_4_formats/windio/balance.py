"""The balance of a windIO plant: substations, cables and the seabed."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._1_case import checks
from omwflo._1_case.case import Case, counted_cables
from omwflo._1_case.plant import Cable, CableType
from omwflo._1_case.seabed import Seabed
from omwflo._4_formats.bathymetry import FLAT_SHARE, stated_direction, water_depths
from omwflo._4_formats.iea37 import paired
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.windio.sections import Section, coordinates

_HUBS = "electrical_substations"
_ARRAY = "electrical_collection_array"
_KEYS = {  # those that are read, under each key that holds a mapping
    _HUBS: ("electrical_substation", "coordinates", "name"),
    "electrical_substation": ("coordinates", "name"),
    _ARRAY: ("edges", "cables"),
    "cables": ("cable_type", "cross_section", "capacity", "turbines_supplied", "cost"),
    "bathymetry": ("coordinates", "x", "y", "depth", "elevation", "z", "dims", "crs"),
    "coordinates": ("x", "y", "crs"),
}
_MOST_ON_A_CABLE = 30  # turbines; a larger capacity is in another unit


def balance_from(site: Node, farm: Node, reading: Reading) -> dict[str, Any]:
    """The fields of a ``Case``. The energy needs none of them, so a broken one is passed over."""
    readers: list[tuple[Node, str, Callable[[Node], dict[str, Any]]]] = [
        (farm, _HUBS, _substations),
        (farm, _ARRAY, _cables),
        (site, "bathymetry", _seabed),
    ]
    found: dict[str, Any] = {}
    for holder, key, read in readers:
        try:
            found |= read(holder[key]) if key in holder else {}
        except InputError as error:
            reading.pass_over(f"{key}, which cannot be read ({error})")
            del holder.value[key]
        if key in holder:
            _account_for(holder[key], key, reading)
    return found


def _account_for(node: Node, key: str, reading: Reading) -> None:
    if isinstance(node.value, list) and key == _HUBS:
        for hub in node.items():
            _account_for(hub, key, reading)
    elif isinstance(node.value, dict) and key in _KEYS:
        reading.account_for(node, _KEYS[key])
        for name, child in node.children().items():
            _account_for(child, name, reading)


def _substations(node: Node) -> dict[str, Any]:
    places = [
        paired((hub.get("electrical_substation") or hub)["coordinates"]) for hub in node.items()
    ]
    return {"substations": np.vstack(places)}


def _cables(node: Node) -> dict[str, Any]:
    table = node["cables"]
    capacity = table.get("turbines_supplied") or table["capacity"]
    carried = capacity.numbers(1, 1, _MOST_ON_A_CABLE, "turbines")
    prices: Sequence[float | None] = [None] * len(carried)
    if table.mapping().get("cost"):
        prices = table["cost"].numbers().tolist()
    if len(prices) != len(carried):
        raise table.error("give one capacity and one cost for each type.")
    with table.located():
        found: dict[str, Any] = {"cable_types": tuple(map(CableType, carried, prices))}
    if not node.mapping().get("edges"):
        return found
    names = list(map(str, np.ravel(table.mapping().get("cable_type", range(len(carried))))))
    cables = []
    for edge in node["edges"].items():
        start, end, *rest = (
            part.value for part in edge.items() * (2 if len(edge.value) == 1 else 1)
        )
        if not rest or str(rest[0]) not in names or not all(type(n) is int for n in (start, end)):
            return found  # they are routed anew
        with edge.located():
            if rest[1:] and rest[1]:
                via = checks.points("bends", rest[1]).tolist()
            else:
                via = []
        cables.append(Cable(start, end, names.index(str(rest[0])), tuple(map(tuple, via))))
    return found | {"cables": cables}


def _seabed(node: Node) -> dict[str, Any]:
    def values(variable: Node) -> Floats:
        with variable.located():
            return checks.numbers_with_gaps(
                "it", (variable["data"] if isinstance(variable.value, dict) else variable).value
            )

    place = node.get("coordinates") or node
    named = node.get("depth") or node.get("elevation") or node.get("z") or node["depth"]
    x = values(place["x"])
    y = values(place["y"])
    depth = values(named)
    if isinstance(named.value, dict):
        dims = named.value.get("dims")
    else:
        dims = node.value.get("dims")
    if x.shape == y.shape == depth.shape:
        x = x.ravel()
        y = y.ravel()
        depth = depth.ravel()
    elif depth.size == x.size * y.size:
        if not dims and (depth.ndim < 2 or len(x) == len(y)):
            raise named.error("cannot tell whether its rows are along x or y; add dims: [y, x].")
        if dims:
            is_by_y = next(iter(dims)) == "y"
        else:
            is_by_y = depth.shape != (len(x), len(y))
        if is_by_y:
            depth = depth.reshape(len(y), len(x)).T
        else:
            depth = depth.reshape(len(x), len(y))
    if isinstance(named.value, dict):
        attributes = named.value.get("attrs")
    else:
        attributes = None
    is_mixed = (depth < 0.0).any() and (depth > 0.0).any()
    if is_mixed and (
        direction := stated_direction(named.path.rpartition(".")[2], attributes or {})
    ):
        depth = water_depths(depth, direction)
    if (depth == 0.0).mean() > FLAT_SHARE:
        warn(f"{named}: many depths are exactly zero, and count as water. Remove any land.")
    with node.located():
        return {"seabed": Seabed(x, y, depth)}


def write_balance(site: Section, farm: Section, case: Case, kept: set[str]) -> None:
    """Cables that were laid for another layout are left out."""
    if case.substations is not None and not ("substations" in kept and _are_single(farm[_HUBS])):
        farm[_HUBS] = [
            {"electrical_substation": {"coordinates": coordinates(hub[None])}}
            for hub in case.substations
        ]
    if case.cable_types:
        table: Section = {
            "cable_type": list(range(len(case.cable_types))),
            "cross_section": [],
            "capacity": [kind.turbines for kind in counted_cables(case, case.cable_types)],
            "cost": [kind.price for kind in case.cable_types if kind.price is not None],
        }
        table |= farm[_ARRAY]["cables"] if "cable_types" in kept else {}
        edges = [
            [c.start, c.end, table["cable_type"][c.kind], *[list(map(list, c.via))] * bool(c.via)]
            for c in case.cables or ()
        ]
        farm[_ARRAY] = {"edges": edges, "cables": table}
    if (seabed := case.seabed) is not None:
        x, y = seabed.x, seabed.y
        if seabed.depth.ndim == 2:  # windIO lists even a grid point by point
            x, y = np.meshgrid(x, y, indexing="ij")
        site["bathymetry"] = {
            "coordinates": {"x": x.ravel().tolist(), "y": y.ravel().tolist()},
            "depth": seabed.depth.round(4).ravel().tolist(),
        }


def _are_single(hubs: list[Any]) -> bool:
    return all(
        np.size(hub.get("electrical_substation", {}).get("coordinates", {}).get("x", [])) == 1
        for hub in hubs
    )
