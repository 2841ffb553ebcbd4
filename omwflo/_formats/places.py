"""Sites and layouts from files of any kind, in the coordinates of the case that they join."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from omwflo._arrays import Floats
from omwflo._case.plant import Neighbours
from omwflo._case.site import Site
from omwflo._errors import warn
from omwflo._formats import iea37
from omwflo._formats.gis.files import read_layer
from omwflo._formats.gis.frame import believed, common_frame, states_a_system
from omwflo._formats.gis.layer import Feature, Layer
from omwflo._formats.gis.shapes import site_of, turbines_of
from omwflo._formats.node import Node
from omwflo._formats.reading import Reading
from omwflo._formats.recording import read_recorded_layout
from omwflo._formats.windio import dialects, outlines, plant
from omwflo._formats.windio.tidy import tidy
from omwflo._formats.yaml_file import read_yaml

YAML = (".yaml", ".yml")
Assume = Callable[[str], None]


class Places(NamedTuple):
    """What a file says of places. A YAML file says more than its layer does."""

    layer: Layer
    site: Site | None = None
    farm: Node | None = None

    def as_site(self) -> Site:
        return self.site or site_of(self.layer)

    def as_layout(self) -> Floats:
        return turbines_of(self.layer)[0]

    def as_neighbours(self, assume: Assume) -> Neighbours:
        """Of their own types, if the file has those."""
        farm, reading = self.farm, Reading(False)
        if farm is None or not {"turbines", "turbine", "turbine_types"} & farm.mapping().keys():
            assume("the neighbours are of the farm's own turbine type")
            return Neighbours(self.as_layout())
        layouts, types = plant.layouts_from(farm, None, reading)
        reading.refuse_unsupported()
        free = [layout for layout in layouts if not layout.is_fixed]
        return Neighbours(self.as_layout(), **plant.as_fleet(free, types))


def load_site(path: str | PathLike[str], crs: str | None = None) -> Site:
    """The outlines in a GIS file, x y text, an IEA37 boundary file, or a windIO site or system.

    A file that states its system is projected to ``crs``, or if need be to its UTM zone.
    """
    return _alone(read_outlines(Path(path)), crs).as_site()


def load_layout(
    path: str | PathLike[str], recorded_case: int = -1, crs: str | None = None
) -> Floats:
    """The (turbines, 2) positions in a table, a GIS, IEA37 or windIO file, or a recording."""
    places = _alone(read_turbines(Path(path), recorded_case), crs)
    warn_of_types(places.farm)
    return places.as_layout()


def _alone(places: Places, crs: str | None) -> Places:
    if not states_a_system(places.layer):
        return places
    frame = common_frame([places.layer], crs)
    return places._replace(layer=frame.placed(places.layer, (lambda _: None) if crs else warn))


def beside_case(
    files: dict[str, Places], crs: str | None, point: Floats | None, assume: Assume
) -> tuple[dict[str, Places], str | None]:
    """In the system of a case whose site is at ``point``, which they may reveal. Also that."""
    layers = [places.layer for places in files.values()]
    if not any(map(states_a_system, layers)):
        return files, crs
    site = [] if point is None else [Layer.of_points(Path("the case"), [point])]
    crs = crs if point is None else believed(crs, point)
    frame = common_frame(site + layers, crs)
    if "boundary" in files and not crs and not frame.fits(files["boundary"].layer):
        frame = common_frame(layers)  # the farm moves to where its new boundary is
    placed = {role: p._replace(layer=frame.placed(p.layer, assume)) for role, p in files.items()}
    return placed, crs or frame.crs


def read_outlines(path: Path) -> Places:
    if path.suffix.lower() not in YAML:
        return Places(read_layer(path))
    root = read_document(path, "a site")
    node = root.get("site") or root
    if {"polygons", "circle", "type"} & node["boundaries"].mapping().keys():
        site = outlines.site_from(node, root.get("optimisation", "constraints", "area_constraints"))
    else:
        site = iea37.site_from_iea37(node)
    return Places(Layer(path, [Feature(polygon, str(path)) for polygon in site.polygons]), site)


def read_turbines(path: Path, recorded_case: int = -1) -> Places:
    if path.suffix.lower() in (".sql", ".sqlite", ".db"):
        return Places(Layer.of_points(path, read_recorded_layout(path, recorded_case)))
    if path.suffix.lower() not in YAML:
        return Places(read_layer(path))
    document = read_yaml(path)
    is_list_of_farms = isinstance(document, list) and all(isinstance(f, dict) for f in document)
    root = _checked(
        Node({"wind_farm": document} if is_list_of_farms else document, path), "a layout"
    )
    if "definitions" in root:
        return Places(Layer.of_points(path, iea37.layout_from_iea37(root)))
    farm, reading = root.get("wind_farm") or root, Reading(False)
    farm = Node(dialects.modernised_farm(farm, reading), farm.file, farm.path)
    layouts = plant.layout_nodes(farm, reading) or [farm["layouts"]]
    free = [layout for layout in layouts if layout.mapping().get("fixed") is not True] or layouts
    xy = np.vstack([iea37.paired(layout["coordinates"]) for layout in free])
    return Places(Layer.of_points(path, xy), farm=farm)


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
