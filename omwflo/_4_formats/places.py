"""Sites and layouts from files of any kind, in the coordinates of the case that they join."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import located, warn
from omwflo._1_case.plant import Neighbours
from omwflo._1_case.site import Site
from omwflo._1_case.turbine import Turbine
from omwflo._4_formats import iea37
from omwflo._4_formats.account import quoted
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.attributes import warn_of_attributes
from omwflo._4_formats.gis.files import read_layer
from omwflo._4_formats.gis.frame import beside_site, common_frame, states_a_system
from omwflo._4_formats.gis.layer import Feature, Layer
from omwflo._4_formats.gis.shapes import site_of, turbines_in
from omwflo._4_formats.layout_columns import revision_fields
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.recording import read_recorded_layout
from omwflo._4_formats.windio import dialects, extension, outlines, plant
from omwflo._4_formats.windio.tidy import tidy
from omwflo._4_formats.yaml_file import read_yaml

YAML = (".yaml", ".yml")
_RECORDINGS = (".sql", ".sqlite", ".db")
Assume = Callable[[str], None]


class Places(NamedTuple):
    """What a file says of places. A YAML file says more than its layer does."""

    layer: Layer
    choices: Choices
    site: Site | None = None
    farm: Node | None = None

    def as_site(self) -> Site:
        return self.site or site_of(self.layer, self.choices)

    def as_layout(self) -> Floats:
        return self.layer.xy

    def column(self, name: str) -> list[str] | None:
        """An attribute's text for each turbine, which then counts as used. None if none has it."""
        for label in self.layer.labels:
            if label.strip().lower() == name:
                self.layer.account.uses(quoted(label), name)
                return self.layer.cells(label)
        return None

    def revision(self) -> dict[str, Any]:
        """A case's fields for the turbines' names and their freedom to move, as far as given."""
        if self.farm is None:
            return revision_fields(self.layer, self.choices)
        return plant.revision_from(self.farm, Reading(False))

    def warn_of_attributes(self, types: Sequence[Turbine] = ()) -> None:
        """``types`` are those that the turbines are taken to be of."""
        warn_of_attributes(self.layer, types)

    def as_neighbours(self, assume: Assume, kind: Turbine | None = None) -> Neighbours:
        """Of that type; or else of their own, if the file has those."""
        if kind is not None:
            return Neighbours(self.as_layout(), kind)
        farm = self.farm
        reading = Reading(False)
        if farm is None or not {"turbines", "turbine", "turbine_types"} & farm.mapping().keys():
            assume("the neighbours are of the farm's own turbine type")
            return Neighbours(self.as_layout())
        layouts, types = plant.layouts_from(farm, None, reading)
        reading.refuse_unsupported()
        free = [layout for layout in layouts if not layout.is_fixed]
        return Neighbours(self.as_layout(), **plant.as_fleet(free, list(types.values())))


def load_site(
    path: str | PathLike[str],
    crs: str | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    select: Mapping[str, str] | None = None,
) -> Site:
    """Read the area in which turbines may stand.

    Parameters
    ----------
    path : str or path
        A GIS file, a table of corners, an IEA37 boundary file, or a windIO site or system.
        ``FILE#NAME`` picks a layer or a sheet.
    crs : str, optional
        The system to project to. By default a file that needs it is projected to its UTM zone.
    columns, units, select : mapping, optional
        As for ``load_layout``.

    Returns
    -------
    Site
        In metres.
    """
    reading = Reading(False)
    places = read_outlines(Path(path), _choices("boundary", columns, units, select), reading)
    site = _alone(places, crs, reading).as_site()
    _warn_of_unused(reading)
    return site


def load_layout(
    path: str | PathLike[str],
    recorded_case: int = -1,
    crs: str | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    select: Mapping[str, str] | None = None,
) -> Floats:
    """Read the positions of turbines.

    Parameters
    ----------
    path : str or path
        A table, a GIS, IEA37 or windIO file, or an OpenMDAO recording. ``FILE#NAME`` picks a
        layer or a sheet.
    recorded_case : int
        Which case of a recording to take; by default the last.
    crs : str, optional
        The system to project to. By default a file that needs it is projected to its UTM zone.
    columns : mapping, optional
        The header or the number of a quantity's column, such as ``{"x": "Ost"}``.
    units : mapping, optional
        A quantity's unit in place of the file's, such as ``{"x": "ft", "y": "ft"}``.
    select : mapping, optional
        The value that a row or a feature must have to be read, such as ``{"status": "built"}``.

    Returns
    -------
    ndarray of shape (turbines, 2)
        Metres east and north.
    """
    reading = Reading(False)
    choices = _choices("layout", columns, units, select)
    places = _alone(read_turbines(Path(path), choices, reading, recorded_case), crs, reading)
    warn_of_types(places.farm)
    places.warn_of_attributes()
    _warn_of_unused(reading)
    return places.as_layout()


def _warn_of_unused(reading: Reading) -> None:
    for clause in reading.unused:
        warn(f"Assumed: {clause}.")


def _choices(role: str, *given: Mapping[str, str] | None) -> Choices:
    columns, units, select = (
        {key: str(value) for key, value in (one or {}).items()} for one in given
    )
    return Choices(role, "", {name: [label] for name, label in columns.items()}, units, select)


def _alone(places: Places, crs: str | None, reading: Reading) -> Places:
    """Without a case to hold them, the assumptions become warnings."""
    for assumption in reading.assumptions:
        warn(f"Assumed: {assumption}.")
    if not states_a_system(places.layer):
        return places
    frame = common_frame([places.layer], crs)
    return places._replace(layer=frame.placed(places.layer, (lambda _: None) if crs else warn))


def beside_case(
    files: dict[str, Places], crs: str | None, point: Floats | None, assume: Assume
) -> tuple[dict[str, Places], str | None]:
    layers, crs = beside_site({role: one.layer for role, one in files.items()}, crs, point, assume)
    return {role: one._replace(layer=layers[role]) for role, one in files.items()}, crs


def read_outlines(path: Path, choices: Choices, reading: Reading) -> Places:
    if path.suffix.lower() not in YAML:
        return Places(read_layer(path, choices, reading), choices)
    with located(path):
        choices.allow_only()
    root = read_document(path, "a site")
    node = root.get("site") or root
    if {"polygons", "circle", "type"} & node["boundaries"].mapping().keys():
        constraints = root.get("optimisation", "constraints", "area_constraints")
        site = outlines.site_from(node, constraints, reading)
        reading.account_for(node, ("name", "boundaries", "exclusions", "energy_resource", "omwflo"))
    else:
        site = iea37.site_from_iea37(node)
        reading.account_for(node, (*iea37.DESCRIPTIVE, "boundaries"))
    return Places(
        Layer(path, [Feature(polygon, str(path)) for polygon in site.polygons]), choices, site
    )


def read_turbines(
    path: Path, choices: Choices, reading: Reading, recorded_case: int = -1
) -> Places:
    if path.suffix.lower() not in (*YAML, *_RECORDINGS):
        return Places(turbines_in(read_layer(path, choices, reading)), choices)
    with located(path):
        choices.allow_only()
    if path.suffix.lower() in _RECORDINGS:
        layer = replace(read_recorded_layout(path, recorded_case), account=reading.account(path))
        layer.account.holds(*map(quoted, layer.labels))
        return Places(layer, choices)
    document = read_yaml(path)
    is_list_of_farms = isinstance(document, list) and all(isinstance(f, dict) for f in document)
    root = _checked(
        Node({"wind_farm": document} if is_list_of_farms else document, path), "a layout"
    )
    if "definitions" in root:
        iea37.account_for_layout(root, reading)
        return Places(Layer.of_points(path, iea37.layout_from_iea37(root)), choices)
    farm = root.get("wind_farm") or root
    unheard = Reading(False)
    farm = Node(dialects.modernised_farm(farm, unheard), farm.file, farm.path)
    extension.restore_type_keys(farm)
    layouts = plant.layout_nodes(farm, unheard) or [farm["layouts"]]
    free = [layout for layout in layouts if layout.mapping().get("fixed") is not True] or layouts
    xy = np.vstack([iea37.paired(layout["coordinates"]) for layout in free])
    if "wind_farm" not in root:
        reading.account_for(root, ("name", "layouts", "turbines", "turbine_types", extension.KEY))
    for layout in free:
        reading.account_for(
            layout, ("name", "fixed", "coordinates", "turbine_types", "turbine_identifiers")
        )
        reading.account_for(layout["coordinates"], ("x", "y", "crs"))
    return Places(Layer.of_points(path, xy), choices, farm=farm)


def warn_of_types(farm: Node | None) -> None:
    layouts = plant.layout_nodes(farm, Reading(False)) if farm else []
    for types in filter(None, (layout.get("turbine_types") for layout in layouts)):
        if len({str(item.value) for item in types.items()}) > 1:
            warn(f"{types}: only the positions are taken, and not these types.")


def read_document(path: Path, expected: str) -> Node:
    return _checked(Node(read_yaml(path), path), expected)


def _checked(root: Node, expected: str) -> Node:
    if not isinstance(root.value, dict):
        raise root.error(f"this is not {expected}; check that it is the right file.")
    if "definitions" not in root:
        tidy(root)
    return root
