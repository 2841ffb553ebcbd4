"""What any GIS file holds."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._4_formats.account import Account, enumerated, quoted

THIRD_COORDINATE = "third coordinate"  # the attribute that it becomes
_NAME_KEYS = ("name", "label", "turbine", "wtg", "id", "attr_1")
_EXCLUSION = re.compile(
    r"\W*(\w+ )?(exclusions?|excluded|no[ _-]?(go|build)|keep[ _-]?out|ausschluss\w*)(?![a-z])",
    re.IGNORECASE,
)
_WITHOUT = re.compile(r"(minus|less|without|after|no|non|with|incl\w*) exclu", re.IGNORECASE)


class Feature(NamedTuple):
    """``parcel`` and ``follows_gap`` are for a table's rows, which may be corners of outlines."""

    geometry: shapely.Geometry  # one point, line or polygon
    place: str  # for messages
    name: str = ""
    is_exclusion: bool = False
    attributes: Mapping[str, str] = MappingProxyType({})
    parcel: str = ""  # its cell in the column that the user chose
    follows_gap: bool = False  # an empty line
    name_label: str = ""  # the attribute that gives its name

    @property
    def called(self) -> str:
        """Its name, or else its place in its file."""
        if self.name:
            return repr(self.name[:40])
        return self.place.rpartition(": ")[2]


def features_of(
    geometry: Any, place: object, properties: Mapping[Any, Any], z: Sequence[float] = ()
) -> list[Feature]:
    """One for each part of the geometry, or one that is empty. ``z`` are its third coordinates."""
    attributes = {str(key): str(value) for key, value in properties.items() if value is not None}
    labels = {key.lower(): key for key, value in attributes.items() if value}
    name_label = next((labels[key] for key in _NAME_KEYS if key in labels), "")
    if any(z):
        attributes[THIRD_COORDINATE] = f"{z[0]:g}"
    whole = Feature(
        shapely.Point(),
        str(place),
        attributes.get(name_label, ""),
        bool(exclusion_mark(attributes)),
        attributes,
        name_label=name_label,
    )
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(geometry)))
    return [whole._replace(geometry=part) for part in parts if not part.is_empty] or [whole]


def exclusion_mark(attributes: Mapping[str, str]) -> str:
    """The attribute that marks a feature as an exclusion. Empty if none does."""
    for key, value in attributes.items():
        if key.lower() in ("kind", "type", "role") and value.lower().startswith("exclusion"):
            return key
    return ""


def is_named_as_exclusion(feature: Feature) -> str:
    """The attribute that calls it one, such as "Exclusion zone 2". Empty if none does."""
    names = (text for text in feature.attributes.values() if _EXCLUSION.match(text))
    return next((name for name in names if not _WITHOUT.search(name)), "")


@dataclass(frozen=True)
class Layer:
    path: Path
    features: Sequence[Feature]
    crs: str | None = None  # as the file states it
    is_table: bool = False  # its points may be the corners of outlines
    account: Account = field(default_factory=Account)

    @classmethod
    def of_features(cls, path: Path, features: Sequence[Feature], crs: str | None = None) -> Self:
        """Without those that have no geometry, as a failed search for an address leaves them."""
        if empty := [feature.called for feature in features if feature.geometry.is_empty]:
            warn(f"{path}: left out for lack of a geometry: {enumerated(empty, 20)}.")
        return cls(path, [feature for feature in features if not feature.geometry.is_empty], crs)

    @classmethod
    def of_points(cls, path: Path, xy: Any, crs: str | None = None) -> Self:
        return cls(path, [Feature(point, str(path)) for point in shapely.points(xy)], crs)

    @property
    def labels(self) -> list[str]:
        """Of all attributes."""
        return list(dict.fromkeys(label for one in self.features for label in one.attributes))

    def cells(self, label: str) -> list[str]:
        return [feature.attributes.get(label, "").strip() for feature in self.features]

    def names(self) -> list[str]:
        """Of the features. Their attribute then counts as used."""
        for label in {feature.name_label for feature in self.features} - {""}:
            self.account.uses(quoted(label), "name")
        return [feature.name for feature in self.features]

    def only(self, is_wanted: Callable[[Feature], bool], what: str) -> Self:
        """Without the other features, which the account names. ``what`` says what they are."""
        if others := [feature.called for feature in self.features if not is_wanted(feature)]:
            self.account.holds(f"{what} ({enumerated(others, 10)})")
        return replace(self, features=list(filter(is_wanted, self.features)))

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
