"""What any GIS file holds."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError

_NAME_KEYS = ("name", "label", "turbine", "wtg", "id", "attr_1")
_EXCLUSION = re.compile(
    r"\W*(\w+ )?(exclusions?|excluded|no[ _-]?(go|build)|keep[ _-]?out|ausschluss\w*)(?![a-z])",
    re.IGNORECASE,
)
_WITHOUT = re.compile(r"(minus|less|without|after|no|non|with|incl\w*) exclu", re.IGNORECASE)


class Feature(NamedTuple):
    """The last two fields are for the rows of a table, which may be the corners of outlines."""

    geometry: shapely.Geometry  # one point, line or polygon
    place: str  # for messages
    name: str = ""
    is_exclusion: bool = False
    attributes: Mapping[str, str] = MappingProxyType({})
    parcel: str = ""  # its cell in the column that the user chose
    follows_gap: bool = False  # an empty line


def features_of(geometry: Any, place: object, properties: Mapping[Any, Any]) -> list[Feature]:
    """One for each part of the geometry."""
    attributes = {str(key): str(value) for key, value in properties.items() if value is not None}
    fields = {key.lower(): value for key, value in attributes.items()}
    name = next((fields[key] for key in _NAME_KEYS if fields.get(key)), "")
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(geometry)))
    details = str(place), name, is_marked_as_exclusion(attributes), attributes
    return [Feature(part, *details) for part in parts if not part.is_empty]


def is_marked_as_exclusion(attributes: Mapping[str, str]) -> bool:
    return any(
        key.lower() in ("kind", "type", "role") and value.lower().startswith("exclusion")
        for key, value in attributes.items()
    )


def is_named_as_exclusion(feature: Feature) -> str:
    """The attribute that calls it one, such as "Exclusion zone 2". Empty if none does."""
    names = (text for text in feature.attributes.values() if _EXCLUSION.match(text))
    return next((name for name in names if not _WITHOUT.search(name)), "")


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
