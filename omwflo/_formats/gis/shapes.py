"""A layer in metres as a site, as turbines, or as exclusions."""

from collections.abc import Callable

import numpy as np
import shapely

from omwflo._arrays import Floats
from omwflo._case import checks
from omwflo._case.site import Site
from omwflo._errors import InputError, located, warn
from omwflo._formats.gis.layer import Feature, Layer

# A buffer's corners are chords. With so many in a quarter turn, that factor keeps them outside.
_CHORDS, _OUTSIDE_THE_CHORDS = 24, 1.0013


def site_of(layer: Layer) -> Site:
    """Polygons and closed lines are regions, or exclusions if their feature says so."""
    outlines: dict[bool, list[shapely.Polygon]] = {False: [], True: []}
    for feature in _outlines_in(layer) if layer.is_table else layer.features:
        with located(feature.place):
            if isinstance(feature.geometry, shapely.Point) and not feature.is_exclusion:
                continue
            outlines[feature.is_exclusion] += Site(_area_of(feature.geometry)).regions
    if not outlines[False]:
        raise InputError(
            f"{layer.path}: found no polygon that is not an exclusion; add the outline of the site."
        )
    inner, outer = shapely.STRtree(outlines[False]).query(outlines[False], "within")
    if (inner != outer).any():
        warn(
            f"{layer.path}: a polygon lies inside another, and counts as part of the site. If it "
            'is an exclusion, give its feature the property "kind": "exclusion".'
        )
    with located(layer.path):
        return Site(outlines[False], outlines[True])


def _area_of(geometry: shapely.Geometry) -> shapely.Polygon:
    if isinstance(geometry, shapely.Point):
        raise InputError("a point excludes no area; give --exclude a setback, or draw a polygon.")
    if isinstance(geometry, shapely.Polygon):
        return geometry
    if not geometry.is_closed or len(geometry.coords) < 4:
        raise InputError("this line is open; close it, or draw a polygon.")
    return shapely.Polygon(geometry)


def _outlines_in(table: Layer) -> list[Feature]:
    """An outline ends where it returns to its first corner, or with the table."""
    xy, outlines, first = table.xy, [], 0
    while first < len(xy):
        returns = np.flatnonzero((xy[first + 3 :] == xy[first]).all(axis=1))
        stop = first + 4 + returns[0] if returns.size else len(xy)
        place = table.features[first].place
        if stop - first < 3:
            raise InputError(f"{place}: an outline has fewer than 3 corners; add some.")
        outlines.append(Feature(shapely.Polygon(xy[first:stop]), place))
        first = stop
    return outlines


def turbines_of(layer: Layer) -> tuple[Floats, list[str]]:
    """Their positions and names."""
    points = [f for f in layer.features if isinstance(f.geometry, shapely.Point)]
    with located(layer.path):
        if not points:
            raise InputError("found no points; give one for each turbine.")
        checks.within_limit("turbines", len(points), checks.MAX_TURBINES)
        xy = checks.points("layout", shapely.get_coordinates([f.geometry for f in points]))
    return xy, [feature.name for feature in points]


def exclusions_of(
    layer: Layer, setback: float, site: Site, assume: Callable[[str], None]
) -> list[shapely.Polygon]:
    """All within ``setback`` of a feature, as far as it is near the site."""
    features = layer.features
    if layer.is_table:
        is_closed = len(features) > 3 and (layer.xy[1:] == layer.xy[0]).all(axis=1).any()
        features = features if setback and not is_closed else _outlines_in(layer)
        kind = "single points" if features is layer.features else "the corners of an outline"
        assume(f"the rows of {layer.path.name} are {kind}")
    shapes = np.array([_excluded(feature, setback) for feature in features])
    around = shapely.MultiPolygon(site.polygons).buffer(100.0).envelope
    near = shapes[shapely.dwithin(shapes, around, setback)]
    widened = shapely.buffer(near, setback * _OUTSIDE_THE_CHORDS, quad_segs=_CHORDS)
    area = shapely.union_all(widened if setback else near).intersection(around)
    if not area.intersects(shapely.MultiPolygon(site.polygons)):
        warn(f"{layer.path}: it excludes nothing of the site.")
    return [part for part in shapely.get_parts(area) if part.area > 1e-3]


def _excluded(feature: Feature, setback: float) -> shapely.Geometry:
    """With a setback, a closed line is a ring road and no area."""
    geometry = feature.geometry
    if not setback and not isinstance(geometry, shapely.Polygon):
        if isinstance(geometry, shapely.Point) or not geometry.is_closed:
            raise InputError(
                f"{feature.place}: a point or a line excludes no area. Add a setback in metres to "
                "the file's name, as in houses.shp:500."
            )
        with located(feature.place):
            geometry = _area_of(geometry)
    return shapely.make_valid(geometry)
