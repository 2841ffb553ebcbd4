"""A layer in metres as a site, as turbines, or as exclusions."""

from typing import NamedTuple

import numpy as np
import shapely

from omwflo._0_base.errors import InputError, located, warn
from omwflo._1_case import checks
from omwflo._1_case.site import Site
from omwflo._4_formats.account import quoted
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.layer import Feature, Layer, exclusion_mark, is_named_as_exclusion
from omwflo._4_formats.gis.outline_tables import outlines_in, returns_to_its_start
from omwflo._4_formats.reading import Reading

# A buffer's corners are chords. With so many in a quarter turn, that factor keeps them outside.
_CHORDS = 24
_OUTSIDE_THE_CHORDS = 1.0013
_REACHES = (np.inf, 20e3, 5e3, 1e3, 100.0)  # m around the site within which exclusions are kept
_MOST_KEPT_VERTICES = 20_000  # of one file, unless they are at the site
_OVERLAP = 0.01  # of a polygon; neighbouring parcels overlap by less, from digitising


class ExclusionOptions(NamedTuple):
    """``from_lines`` leaves the inside of a closed line free, as for a ring road."""

    metres: float = 0.0
    from_lines: bool = False
    bars_cables: bool | None = None  # by default, only an area without a setback does


def site_of(layer: Layer, choices: Choices) -> Site:
    """Polygons and closed lines are regions, or exclusions if their feature says so."""
    if layer.is_table:
        features = outlines_in(layer, choices)
    else:
        features = list(layer.only(lambda f: f.is_exclusion or not _is_point(f), "points").features)
    for label in {exclusion_mark(feature.attributes) for feature in features} - {""}:
        layer.account.uses(quoted(label), "marks exclusions")
    outlines: dict[bool, list[shapely.Polygon]] = {False: [], True: []}
    for feature in features:
        name = is_named_as_exclusion(feature) if len(features) > 1 else ""
        if name and not feature.is_exclusion:
            warn(f"{feature.place}: it is called {name!r:.40}, so it is excluded from the site.")
        with located(feature.place):
            outlines[feature.is_exclusion or bool(name)] += Site(_area_of(feature.geometry)).regions
    if not outlines[False]:
        raise InputError(
            f"{layer.path}: found no polygon that is not an exclusion; add the outline of the site."
        )
    _warn_of_overlaps(layer, np.array(outlines[False]), choices)
    with located(layer.path):
        return Site(outlines[False], outlines[True])


def _warn_of_overlaps(layer: Layer, regions: np.ndarray, choices: Choices) -> None:
    first, second = shapely.STRtree(regions).query(regions, "intersects")
    first, second = regions[first[first < second]], regions[second[first < second]]
    smaller = np.minimum(shapely.area(first), shapely.area(second))
    if (shapely.area(shapely.intersection(first, second)) > _OVERLAP * smaller).any():
        warn(
            f"{layer.path}: a polygon overlaps another or lies inside it, and counts as part of "
            "the site. If it is an exclusion, choose the site with "
            f"{choices.option('select', 'FIELD', 'VALUE')}, "
            'and give it as --exclude; or give its feature the property "kind": "exclusion".'
        )


def _area_of(geometry: shapely.Geometry) -> shapely.Polygon:
    if isinstance(geometry, shapely.Point):
        raise InputError("a point excludes no area; give --exclude a setback, or draw a polygon.")
    if isinstance(geometry, shapely.Polygon):
        return geometry
    if not _is_closed_line(geometry):
        raise InputError("this line is open; close it, or draw a polygon.")
    return shapely.Polygon(geometry)


def _is_closed_line(geometry: shapely.Geometry) -> bool:
    is_line = isinstance(geometry, shapely.LineString)
    return is_line and geometry.is_closed and len(geometry.coords) >= 4


def _is_point(feature: Feature) -> bool:
    return isinstance(feature.geometry, shapely.Point)


def turbines_in(layer: Layer) -> Layer:
    """Its points."""
    points = layer.only(_is_point, "lines and polygons")
    with located(layer.path):
        if not points.features:
            raise InputError("found no points; give one for each turbine.")
        checks.within_limit("turbines", len(points.features), checks.MAX_TURBINES)
    return points


def exclusions_of(
    layer: Layer, setback: ExclusionOptions, site: Site, choices: Choices, reading: Reading
) -> list[shapely.Polygon]:
    """All within the setback of a feature, also beyond the site, since its border may change."""
    features = layer.features
    if layer.is_table:
        are_points = (
            setback.metres and not returns_to_its_start(layer) and "parcel" not in choices.columns
        )
        features = features if are_points else outlines_in(layer, choices)
        kind = "single points" if are_points else "the corners of an outline"
        reading.assume(f"the rows of {layer.path.name} are {kind}")
    allowed = shapely.MultiPolygon(site.polygons)
    shapes = np.array([_excluded(feature, setback, allowed) for feature in features])
    lines = (
        _is_closed_line(f.geometry) and s.area > 0.0 for f, s in zip(features, shapes, strict=True)
    )
    if setback.metres and (count := sum(lines)):
        reading.assume(
            f"the inside of the {count} closed lines in {layer.path.name} is excluded too; for a "
            f"ring road, write {layer.path.name}:{setback.metres:g}:lines"
        )
    area, reach = _within_reach(shapes, setback.metres, allowed)
    if reach < np.inf:
        warn(
            f"{layer.path}: it is so large that what lies over {reach:g} m beyond the site is left "
            "out. Before you use a larger --boundary, run omwflo new again with that one."
        )
    if not area.intersects(allowed):
        warn(f"{layer.path}: it excludes nothing of the site.")
    return [part for part in shapely.get_parts(area) if part.area > 1e-3]


def _within_reach(
    shapes: np.ndarray, setback: float, allowed: shapely.Geometry
) -> tuple[shapely.Geometry, float]:
    """The excluded area as far around the site as its vertices allow, and how far that is."""
    for reach in _REACHES:
        if reach < np.inf:
            around = allowed.envelope.buffer(reach, join_style="mitre")
        else:
            around = None
        if around:
            near = shapes[shapely.dwithin(shapes, around, setback)]
        else:
            near = shapes
        if reach != _REACHES[-1] and len(near) > _MOST_KEPT_VERTICES / 4:
            continue
        if setback:
            widened = shapely.buffer(near, setback * _OUTSIDE_THE_CHORDS, quad_segs=_CHORDS)
        else:
            widened = near
        area = shapely.union_all(widened)
        kept = area.intersection(around) if around else area
        if shapely.get_num_coordinates(kept) <= _MOST_KEPT_VERTICES:
            break
    is_whole = len(near) == len(shapes) and kept.area >= area.area * (1.0 - 1e-9)
    return kept, np.inf if is_whole else reach


def _excluded(
    feature: Feature, setback: ExclusionOptions, allowed: shapely.Geometry
) -> shapely.Geometry:
    geometry = feature.geometry
    if isinstance(geometry, shapely.Polygon):
        if setback.from_lines:
            return geometry.boundary
        return shapely.make_valid(geometry)
    if _is_closed_line(geometry) and not setback.from_lines:
        inside = shapely.make_valid(shapely.Polygon(geometry))
        # A line around the whole site is its fence, or a road along it.
        is_border = setback.metres and inside.buffer(setback.metres).covers(allowed)
        return geometry if is_border else inside
    if not setback.metres:
        raise InputError(
            f"{feature.place}: a point or a line excludes no area. Add a setback in metres to "
            "the file's name, as in houses.shp:500."
        )
    return geometry
