"""A whole windIO wind energy system as a case."""

from dataclasses import replace
from typing import Any

import numpy as np

from omwflo._case import checks
from omwflo._case.case import Case
from omwflo._case.site import Site
from omwflo._formats.node import Node
from omwflo._formats.windio import analysis, outlines, plant, resource, sections
from omwflo._formats.windio.reading import Reading, warn_of_unread
from omwflo._formats.windio.schema import validate
from omwflo._formats.windio.write import TOP_LEVEL, Source, system_document
from omwflo._wakes.effect import needs_turbulence

_DEFAULT_SPACING = 2.0  # rotor diameters
_DEFAULT_TURBULENCE = 0.075
_FARM = ("name", "layouts", "turbines", "turbine", "turbine_types")
_BALANCE_OF_PLANT = (
    "electrical_substations",
    "electrical_collection_array",
    "foundations",
    "O_&_M",
)


def case_from_windio(
    root: Node, reading: Reading, site: Site | None, turbines: int | None, directions: int | None
) -> Case:
    """Without a layout in the file, that many ``turbines`` stand at the origin."""
    site_node, farm = root["site"], root["wind_farm"]
    wind = site_node["energy_resource"]["wind_resource"]
    reading.only(root, TOP_LEVEL)
    reading.only(farm, _FARM + _BALANCE_OF_PLANT)
    reading.only(site_node, ("name", "boundaries", "exclusions", "energy_resource", "bathymetry"))
    warn_of_unread(site_node["energy_resource"], ("name", "wind_resource"))
    outlines.warn_of_mixed_crs(root)
    constraints = root.get("optimisation", "constraints") or Node({}, root.file)
    reading.only(constraints, ("minimum_spacing", "area_constraints"))

    wake_model = analysis.wake_model_from(root, reading)
    fleet = plant.fleet_from(farm, resource.air_density(wind, reading), reading)
    parts: dict[str, Any] = {"wake_model": sections.restored(wake_model, fleet.types)}
    parts["turbine"] = fleet.types if len(fleet.types) > 1 else fleet.types[0]
    parts["wind_rose"] = resource.rose_from(wind, fleet.types, directions, reading).suited_to(
        fleet.types
    )
    diameter = max(kind.rotor_diameter for kind in fleet.types)
    parts["min_spacing"] = _spacing(constraints.get("minimum_spacing"), diameter, reading)
    areas = site_node, constraints.get("area_constraints")
    parts["site"] = (
        outlines.with_exclusions(site, *areas, reading) if site else outlines.site_from(*areas)
    )
    reading.refuse_unsupported()
    if needs_turbulence(parts["wake_model"]) and parts["wind_rose"].turbulence_intensity is None:
        reading.assume(f"a turbulence intensity of {_DEFAULT_TURBULENCE}")
        parts["wind_rose"] = replace(parts["wind_rose"], turbulence_intensity=_DEFAULT_TURBULENCE)

    layout = fleet.layout
    if layout is None and turbines is None:
        raise farm.error("there is no layout; add one, or say how many turbines with --turbines N.")
    if layout is None:
        layout = np.zeros((int(checks.number("--turbines", turbines, 1, checks.MAX_TURBINES)), 2))
    changed = ["site"] * bool(site) + ["wind_rose"] * (directions is not None)
    source = Source(root.value, {key: part for key, part in parts.items() if key not in changed})
    with root.located():
        case = Case(
            **parts,
            layout=layout,
            name=str(root.mapping().get("name") or root.file.stem),
            turbine_types=fleet.type_index,
            assumptions=tuple(reading.assumptions),
            source=source,
        )
    # What is written back must be valid, and the user should hear of it before a search, not after.
    validate(system_document(case), root.file)
    return case


def _spacing(node: Node | None, diameter: float, reading: Reading) -> float:
    """In rotor diameters."""
    if node is None:
        reading.assume(f"a minimum spacing of {_DEFAULT_SPACING:g} rotor diameters")
        return _DEFAULT_SPACING
    warn_of_unread(
        node, ("radius",) if "radius" in node else ("major_axis", "minor_axis", "orientation")
    )
    key = "major_axis" if "radius" not in node and "major_axis" in node else "radius"
    if key == "major_axis":
        reading.unsupported(node, "an elliptical spacing", "its major axis is used all round")
    return node[key].number(0.1 * diameter, 100.0 * diameter, "m") / diameter
