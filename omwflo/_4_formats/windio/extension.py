"""What windIO has no place for stands under the key ``omwflo``.

The schema lets further keys through inside ``site``, ``energy_resource`` and ``wind_farm``, and
nowhere else. Other tools pass them over.
"""

from typing import Any

import numpy as np

from omwflo._0_base.errors import warn
from omwflo._1_case.case import Case
from omwflo._1_case.sector_turbulence import SectorTurbulence
from omwflo._1_case.wind_rose import WindRose, measured_turbulence, with_measured
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.windio.sections import Section

KEY = "omwflo"
# Release 0541c0a wrote these under optimisation.constraints, where they are still read.
ONCE_CONSTRAINTS = ("spacing_by_type", "rules", "turbine_modes")
REVISION_KEYS = ("fixed", "max_move")
_TYPE_KEYS = "type_keys"
_THE_ONE_TYPE = "turbines"
_SAME_TURBULENCE = 0.2  # relative; sectors and cells average a mast's samples differently


def own_keys(section: Node, known: tuple[str, ...], reading: Reading) -> Node:
    own = section.get(KEY) or Node({}, section.file)
    reading.only(own, known)
    return own


def write_keys(section: Section, values: Section) -> None:
    """Those that are None are left out."""
    section.pop(KEY, None)
    if given := {key: value for key, value in values.items() if value is not None}:
        section[KEY] = given


def farm_keys(farm: Node, constraints: Node, reading: Reading) -> dict[str, Node]:
    """The rules, the modes and the spacing by type, from wherever the file has them."""
    own = own_keys(farm, (*ONCE_CONSTRAINTS, *REVISION_KEYS, _TYPE_KEYS), reading)
    for key in ONCE_CONSTRAINTS:
        if key in own and key in constraints:
            raise constraints[key].error(f"it is also given as {own[key].path}; keep one.")
    return constraints.children() | own.children()


def revision_section(case: Case) -> Section:
    """A turbine without a limit has null as its ``max_move``."""
    section: Section = {}
    if case.fixed is not None:
        section["fixed"] = case.fixed.tolist()
    if case.max_move is not None:
        section["max_move"] = [own if own < np.inf else None for own in case.max_move.tolist()]
    return section


def type_keys_section(farm: Section, case: Case) -> dict[Any, str] | None:
    """windIO numbers the types, whereas ``layout.csv``, rules and costs may call them by keys."""
    keys = case.keys_of_types
    if "turbine_types" not in farm:
        return None if keys == ("0",) else {_THE_ONE_TYPE: keys[0]}
    return None if all(map(str.isdecimal, keys)) else dict(enumerate(keys))


def restore_type_keys(farm: Node) -> None:
    """In place, so that the farm reads as if it had been written with those keys."""
    stored = farm.get(KEY, _TYPE_KEYS)
    if stored is None or "turbine_types" not in farm:
        return
    keys = {str(number): str(key) for number, key in stored.mapping().items()}

    def key_of(number: Any) -> Any:
        return keys.get(str(number), number)

    types = farm["turbine_types"].mapping()
    restored = {key_of(number): kind for number, kind in types.items()}
    if len(restored) < len(types):
        raise stored.error("it gives two types the same key; correct it.")
    farm.value["turbine_types"] = restored
    layouts = farm.mapping().get("layouts")
    for layout in layouts if isinstance(layouts, list) else [layouts]:
        if isinstance(layout, dict) and isinstance(layout.get("turbine_types"), list):
            layout["turbine_types"] = list(map(key_of, layout["turbine_types"]))
    del farm[KEY].value[_TYPE_KEYS]


def key_of_the_one_type(farm: Node) -> str:
    """Empty if it has none."""
    stored = farm.get(KEY, _TYPE_KEYS, _THE_ONE_TYPE)
    return str(stored.value) if stored else ""


def turbulence_section(rose: WindRose) -> Section | None:
    if (measured := measured_turbulence(rose)) is None:
        return None
    section: Section = {
        "wind_direction": measured.directions.tolist(),
        "wind_speed": measured.speeds.tolist(),
        "mean": measured.mean.tolist(),
    }
    if measured.deviation is not None:
        section["standard_deviation"] = measured.deviation.tolist()
    if measured.height is not None:
        section["height"] = float(measured.height)
    return section


def with_stored_turbulence(rose: WindRose, energy: Node, reading: Reading) -> WindRose:
    node = own_keys(energy, ("turbulence",), reading).get("turbulence")
    if node is None:
        return rose
    reading.only(node, ("wind_direction", "wind_speed", "mean", "standard_deviation", "height"))
    with node.located():
        measured = SectorTurbulence(
            node["wind_direction"].value,
            node["wind_speed"].value,
            node["mean"].value,
            node.mapping().get("standard_deviation"),
            node["height"].number(0.1, 1000.0, "m") if "height" in node else None,
        )
    weights = rose.probability * rose.speeds + 1e-30
    by_sectors = np.average(measured.on_table(rose.directions, rose.speeds), weights=weights)
    if rose.turbulence_intensity is not None:
        by_table = np.average(rose.turbulence_intensity, weights=weights)
        if abs(by_table - by_sectors) > _SAME_TURBULENCE * by_sectors:
            warn(
                f"{node}: the turbulence rule uses this, with a mean of {by_sectors:.3f}, and the "
                f"wakes use turbulence_intensity, with {by_table:.3f}. Correct one, or remove this."
            )
    return with_measured(rose, measured)
