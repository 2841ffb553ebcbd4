"""Where turbines may stand."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from omwflo._0_base.errors import InputError, warn
from omwflo._1_case import checks

_CHORD_ERROR = 0.01  # m: how far the polygon that stands in for a circle strays from it
_LARGEST_SLIP = 100.0  # m², of a loop that an outline has from digitising
_SMALLEST_AREA = 1e-6  # m²; smaller pieces are rounding errors of the overlay


@dataclass(frozen=True)
class Circle:
    """A disc, as a region of a site or as an exclusion.

    Parameters
    ----------
    x, y : float
        Its centre, in metres east and north.
    radius : float
        In metres.
    """

    x: float
    y: float
    radius: float

    def __post_init__(self) -> None:
        limit = checks.MAX_COORDINATE
        checks.store(
            self,
            x=checks.number("center x", self.x, -limit, limit, "m"),
            y=checks.number("center y", self.y, -limit, limit, "m"),
            radius=checks.number("radius", self.radius, 0.01, 1e6, "m"),
        )


class Parcel(NamedTuple):
    """A connected piece of the allowed area. Each ring is a Circle or a shapely ring."""

    polygon: shapely.Polygon
    rings: tuple[Any, ...]  # the allowed area lies to the left of each; the outer one is first


@dataclass(frozen=True, eq=False)
class Site:
    """The area in which turbines may stand, in projected metres.

    Regions that touch or overlap merge, and an exclusion may split one. ``polygons`` holds the
    connected pieces that result. Those are what "region" means in results and in ``BoundaryComp``.

    Parameters
    ----------
    regions : sequence
        Outlines. Each is a ``Circle``, a shapely polygon or multipolygon, or an array of shape
        (vertices, 2) that runs either way round.
    exclusions : sequence, optional
        Outlines that are cut out of the regions.
    cable_exclusions : sequence, optional
        Outlines that cables may not cross. By default they are the ``exclusions``.
    """

    regions: Sequence[Any]
    exclusions: Sequence[Any] = ()
    cable_exclusions: Sequence[Any] | None = None
    parcels: tuple[Parcel, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        regions = _outlines("regions", self.regions)
        exclusions = _outlines("exclusions", self.exclusions)
        if not regions:
            raise InputError("regions is empty; give at least one outline.")
        if self.cable_exclusions is not None:
            barred = _outlines("cable_exclusions", self.cable_exclusions)
            checks.store(self, cable_exclusions=barred)
        parcels = _overlay(regions, exclusions)
        checks.store(self, regions=regions, exclusions=exclusions, parcels=parcels)

    @property
    def polygons(self) -> tuple[shapely.Polygon, ...]:
        """The connected pieces of the allowed area, in the order of ``regions``."""
        return tuple(parcel.polygon for parcel in self.parcels)


def barred_to_cables(site: Site) -> Sequence[Any]:
    if site.cable_exclusions is None:
        return site.exclusions
    return site.cable_exclusions


def without(site: Site, outlines: Iterable[Any]) -> Site:
    """With those of the outlines that reach into it as further exclusions."""
    area = shapely.MultiPolygon(site.polygons)

    def reaches_in(outline: Any) -> bool:
        if isinstance(outline, Circle):
            return shapely.dwithin(area, shapely.Point(outline.x, outline.y), outline.radius - 1e-6)
        return area.intersects(outline)

    more = list(filter(reaches_in, outlines))
    return Site(site.regions, [*site.exclusions, *more]) if more else site


def shrunk(site: Site, distance: float) -> shapely.Geometry:
    """The area that is at least that far inside. Chords stand in for arcs, on the safe side."""
    area = shapely.MultiPolygon(site.polygons)
    width = distance / math.cos(math.pi / 128)
    while not (inner := area.buffer(-width, quad_segs=32)).is_empty:
        if (lacking := distance - area.boundary.distance(inner)) <= 0.0:
            break
        width += 2 * lacking + 1e-4  # GEOS simplifies an outline before it buffers it
    return inner


def within(site: Site, area: shapely.Geometry) -> Site:
    if area.buffer(1e-6).covers(allowed := shapely.MultiPolygon(site.polygons)):
        return site
    if not area.intersection(allowed).area:
        raise InputError("it covers none of the site. Check that both are in the same coordinates.")
    return Site(site.regions, [*site.exclusions, allowed.buffer(10.0).envelope.difference(area)])


def as_polygon(outline: Any, enclosing: bool = False) -> shapely.Polygon:
    """A polygon as it is; for a circle, one just inside it or, if ``enclosing``, just outside."""
    if not isinstance(outline, Circle):
        return outline
    sides = 4 * math.ceil(max(8.0, math.pi / 4 * math.sqrt(outline.radius / (2 * _CHORD_ERROR))))
    radius = outline.radius / (math.cos(math.pi / sides) if enclosing else 1.0)
    return shapely.Point(outline.x, outline.y).buffer(radius, quad_segs=sides // 4)


def _outlines(name: str, given: Any) -> tuple[Any, ...]:
    if isinstance(given, Circle | shapely.Geometry) or _is_vertex_list(given):
        given = [given]
    if not isinstance(given, Sequence | np.ndarray) or isinstance(given, str):
        raise InputError(f"{name} is a {type(given).__name__}; give a list of outlines.")
    outlines: list[Any] = []
    vertices = 0
    for index, outline in enumerate(given):
        if isinstance(outline, Circle):
            outlines.append(outline)
            continue
        for part in (
            shapely.get_parts(outline) if isinstance(outline, shapely.Geometry) else [outline]
        ):
            polygon = _polygon(f"{name}[{index}]", part)
            vertices += shapely.get_num_coordinates(polygon)
            checks.within_limit(f"vertices in {name}", vertices, checks.MAX_VERTICES)
            outlines.append(_valid(f"{name}[{index}]", polygon))
    return tuple(outlines)


def _is_vertex_list(given: Any) -> bool:
    try:
        return np.isscalar(given[0][0])
    except (TypeError, LookupError):
        return False


def _polygon(name: str, outline: Any) -> shapely.Polygon:
    if isinstance(outline, shapely.Polygon):
        checks.points(name, shapely.get_coordinates(outline))
        return shapely.force_2d(outline)
    if isinstance(outline, shapely.Geometry):
        raise InputError(f"{name} is a {outline.geom_type}; give a polygon.")
    vertices = checks.points(name, outline)
    if len(np.unique(vertices, axis=0)) < 3:
        raise InputError(f"{name} has fewer than 3 different vertices; an outline needs 3.")
    return shapely.Polygon(vertices)


def _valid(name: str, polygon: shapely.Polygon) -> shapely.Polygon:
    if polygon.convex_hull.area < _SMALLEST_AREA:
        raise InputError(f"{name} has no area: its vertices lie on one line. Check them.")
    if polygon.is_valid:
        return polygon
    fault = f"{name} crosses itself ({shapely.is_valid_reason(polygon)})"
    parts = shapely.get_parts(shapely.make_valid(polygon, method="structure", keep_collapsed=False))
    largest = max(parts, key=lambda part: part.area, default=shapely.Polygon())
    change = max(abs(largest.area - polygon.area), shapely.area(parts).sum() - largest.area)
    if change >= min(_LARGEST_SLIP, 1e-3 * largest.area):
        raise InputError(
            f"{fault}. List the vertices in the order in which the border passes them."
        )
    warn(f"{fault}. That loop of {change:.2g} m² is left out.")
    return largest


def _overlay(regions: tuple[Any, ...], exclusions: tuple[Any, ...]) -> tuple[Parcel, ...]:
    allowed = [as_polygon(region) for region in regions]
    banned = [as_polygon(exclusion, enclosing=True) for exclusion in exclusions]
    area = shapely.union_all(allowed)
    if banned:
        area = area.difference(shapely.union_all(banned))
    pieces = [piece for piece in shapely.get_parts(area) if piece.area > _SMALLEST_AREA]
    if not pieces:
        raise InputError("the exclusions cover all of the regions; leave some area free.")

    tree = shapely.STRtree(allowed)
    pieces.sort(key=lambda p: (tree.query_nearest(p.representative_point()).min(), p.bounds))
    # A circle that the overlay left whole is kept as a circle, so that its border is exact.
    circles = {
        polygon.bounds: (outline, polygon.exterior)
        for outline, polygon in zip(regions + exclusions, allowed + banned, strict=True)
        if isinstance(outline, Circle)
    }

    def exact(ring: shapely.LinearRing) -> Any:
        circle, stand_in = circles.get(ring.bounds, (None, None))
        return circle if circle and ring.equals(stand_in) else ring

    oriented = shapely.orient_polygons(shapely.remove_repeated_points(pieces))
    return tuple(Parcel(p, tuple(map(exact, [p.exterior, *p.interiors]))) for p in oriented)
