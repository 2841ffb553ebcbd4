"""All the ``turbine_types`` of a windIO farm, for a search or a layout that chooses among them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from omwflo._0_base.errors import InputError, unknown
from omwflo._1_case.case import Case, with_typed_neighbours
from omwflo._1_case.turbine import Turbine
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.windio import plant, resource
from omwflo._4_formats.windio.turbine import turbine_from


def catalogue_of(root: Node, never_stalls: bool) -> dict[str, Turbine]:
    """By their keys. Those that only other farms' turbines have are not on offer."""
    farm = root["wind_farm"]
    reading = Reading(False)
    used: dict[bool, set[str]] = {False: set(), True: set()}
    for layout in plant.layout_nodes(farm, Reading(True)) if "turbine_types" in farm else []:
        used[layout.mapping().get("fixed") is True] |= set(
            map(str, layout.mapping().get("turbine_types") or [])
        )
    density = resource.air_density(root["site"]["energy_resource"]["wind_resource"], reading)
    if "turbine_types" in farm:
        nodes = farm["turbine_types"].children()
    else:
        nodes = {}
    types = {
        str(key): turbine_from(node, density, reading)
        for key, node in nodes.items()
        if str(key) not in used[True] - used[False]
    }
    reading.refuse_unsupported()
    return {key: kind.never_stalling() if never_stalls else kind for key, kind in types.items()}


def names_in_catalogue(root: Node | None) -> set[str]:
    """The keys and the names of all types that a file defines, whether they are used or not."""
    catalogue = root.get("wind_farm", "turbine_types") if root else None
    names = set()
    for key, node in catalogue.children().items() if catalogue else ():
        names |= {str(key), str(node.mapping().get("name", key))}
    return names


def account_for_types(farm: Node, case: Case, reading: Reading) -> None:
    """Name the types that no turbine has, and that the case does not offer."""
    layouts = plant.layout_nodes(farm, Reading(True))
    standing = {str(key) for one in layouts for key in one.mapping().get("turbine_types") or []}
    for key in farm["turbine_types"].children() if standing and "turbine_types" in farm else ():
        if str(key) not in {*standing, *case.type_keys}:
            reading.account(farm.file).holds(f"the turbine type {str(key)!r:.40}")


def with_catalogue(case: Case, catalogue: dict[str, Turbine]) -> Case:
    """Each turbine keeps its type, and the case gains the others."""
    keys = [key if key in catalogue else "" for key in case.type_keys] or [""] * len(case.types)
    free = (str(number) for number in range(99) if str(number) not in catalogue)
    keys = [key or next(free) for key in keys]  # such as the farm's one "turbines"
    types = catalogue | dict(zip(keys, case.types, strict=True))
    index = np.array([list(types).index(key) for key in keys])[case.type_index]
    return replace(
        with_typed_neighbours(case),
        turbine=tuple(types.values()),
        type_keys=tuple(types),
        turbine_types=index,
    )


def type_numbers(case: Case, cells: Sequence[str]) -> list[int]:
    """From the column ``type`` of a layout: each a type's key or its name."""
    known = {kind.name: number for number, kind in enumerate(case.types)}
    known |= {key: number for number, key in enumerate(case.keys_of_types)}
    names = [cell.strip().removeprefix("'").removesuffix(".0") for cell in cells]
    for name in names:
        if name not in known:
            raise InputError(f"type: {unknown('turbine type', name, case.keys_of_types)}")
    return [known[name] for name in names]
