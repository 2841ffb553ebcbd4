"""What any GIS file holds."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import shapely

from omwflo._arrays import Floats
from omwflo._errors import InputError

_NAME_KEYS = ("name", "label", "turbine", "wtg", "id", "attr_1")


class Feature(NamedTuple):
    geometry: shapely.Geometry  # one point, line or polygon
    place: str  # for messages
    name: str = ""
    is_exclusion: bool = False


def features_of(geometry: Any, place: object, properties: Mapping[Any, Any]) -> list[Feature]:
    """One for each part of the geometry."""
    fields = {
        str(key).lower(): str(value) for key, value in properties.items() if value is not None
    }
    name = next((fields[key] for key in _NAME_KEYS if fields.get(key)), "")
    roles = (fields.get(key, "").lower() for key in ("kind", "type", "role"))
    is_exclusion = any(role.startswith("exclusion") for role in roles)
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(geometry)))
    return [Feature(part, str(place), name, is_exclusion) for part in parts if not part.is_empty]


class Layer(NamedTuple):
    path: Path
    features: Sequence[Feature]
    crs: str | None = None  # as the file states it
    is_table: bool = False  # its points may be the corners of outlines

    @classmethod
    def of_points(cls, path: Path, xy: Any, crs: str | None = None) -> Self:
        return cls(path, [Feature(point, str(path)) for point in shapely.points(xy)], crs)

    @property
    def geometries(self) -> list[shapely.Geometry]:
        return [feature.geometry for feature in self.features]

    @property
    def xy(self) -> Floats:
        """All its vertices."""
        return shapely.get_coordinates(self.geometries)


def chosen_layer(names: Sequence[str], wanted: str, path: Path) -> str:
    """Of a file that may hold several."""
    if wanted in names or (len(names) == 1 and not wanted):
        return wanted or names[0]
    if not names:
        raise InputError("it holds no shapes; check that it is the right file.")
    raise InputError(
        f"it holds the layers {', '.join(names)}. Choose one, as in {path}#{names[0]}."
    )
