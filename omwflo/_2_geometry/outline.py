"""The signed distance to a site's border: negative inside, positive outside."""

import math
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints, as_points
from omwflo._0_base.compiled.jit import inline, kernel, subkernel
from omwflo._0_base.errors import InputError
from omwflo._1_case.site import Circle, Site

NEAREST = -1  # in place of a region's index; below it, the nearest in one zone
_EDGES_PER_BOX = 8
_ON_THE_VERTEX = 1e-7  # m


class Outline(NamedTuple):
    """Every region's edges and circles. Runs of edges share a box, so far ones are skipped."""

    edges: Floats  # (edges, 11) start, end, unit tangent, length, and the normals at both ends
    boxes: Floats  # (boxes, 4) west, south, east, north
    first_edge: Ints  # (boxes + 1,)
    circles: Floats  # (circles, 4) centre, radius, and 1 for a border or -1 for a hole
    first_box: Ints  # (regions + 1,)
    first_circle: Ints  # (regions + 1,)
    first_region: Ints  # (zones + 1,)


def nearest_in(zones: Ints) -> Ints:
    """In place of regions' indices."""
    return NEAREST - 1 - zones


def outline_of(*sites: Site) -> Outline:
    """Each site is a zone, and their regions stay apart even where they touch."""
    runs: list[Floats] = []
    circles: list[tuple[float, ...]] = []
    first_box = [0]
    first_circle = [0]
    for parcel in (parcel for site in sites for parcel in site.parcels):
        for index, ring in enumerate(parcel.rings):
            if isinstance(ring, Circle):
                circles.append((ring.x, ring.y, ring.radius, -1.0 if index else 1.0))
                continue
            edges = _edges(np.array(ring.coords))
            size = max(_EDGES_PER_BOX, math.isqrt(len(edges)))
            runs += [edges[start : start + size] for start in range(0, len(edges), size)]
        first_box.append(len(runs))
        first_circle.append(len(circles))
    corners = [run[:, :4].reshape(-1, 2) for run in runs]
    return Outline(
        np.vstack([np.empty((0, 11)), *runs]),
        np.array([[*run.min(axis=0), *run.max(axis=0)] for run in corners]).reshape(-1, 4),
        np.cumsum([0, *map(len, runs)]),
        np.array(circles).reshape(-1, 4),
        np.array(first_box),
        np.array(first_circle),
        np.cumsum([0, *(len(site.parcels) for site in sites)]),
    )


def _edges(closed_ring: Floats) -> Floats:
    start = closed_ring[:-1]
    end = closed_ring[1:]
    length = np.hypot(*(end - start).T)[:, None]
    tangent = (end - start) / length
    outward = tangent[:, ::-1] * [1.0, -1.0]
    bisector = outward + np.roll(outward, 1, axis=0)
    bisector /= np.maximum(np.hypot(*bisector.T), 1e-300)[:, None]
    return np.hstack([start, end, tangent, length, bisector, np.roll(bisector, -1, axis=0)])


def signed_distance(
    outline: Outline, xy: Floats, regions: Ints | None = None, smoothing: float = 0.0
) -> tuple[Floats, Floats, Ints]:
    """Each point's distance, its (points, 2) gradient, and the region it was measured to.

    That is the point's entry in ``regions``, or else the nearest. With ``smoothing``, in metres,
    the distance is a soft maximum over the edges: never smaller, and with rounded corners.
    """
    xy, measured = as_points(xy, finite=False), np.empty(len(xy), np.int64)
    measured[:] = NEAREST if regions is None else regions
    if ((measured < -len(outline.first_region)) | (measured >= outline.first_region[-1])).any():
        raise InputError(f"the site has only {outline.first_region[-1]} regions; give one of them.")
    distance = np.empty(len(xy))
    gradient = np.empty((len(xy), 2))
    _measure_each(outline, xy, measured, float(smoothing), distance, gradient)
    return distance, gradient, measured


@kernel
def _measure_each(
    outline: Outline,
    xy: Floats,
    regions: Ints,
    smoothing: float,
    distance: Floats,
    gradient: Floats,
) -> None:
    for point in range(len(xy)):
        x, y = xy[point, 0], xy[point, 1]
        value, by_x, by_y, region = measure(outline, regions[point], x, y)
        if smoothing > 0.0:
            value, by_x, by_y = _soften(outline, region, x, y, value, by_x, by_y, smoothing)
        distance[point] = value
        gradient[point, 0] = by_x
        gradient[point, 1] = by_y
        regions[point] = region


@subkernel
def measure(outline: Outline, region: int, x: float, y: float) -> tuple[float, float, float, int]:
    """One point's signed distance, the two parts of its gradient, and the region."""
    first = region
    stop = region + 1
    if region == NEAREST:
        first = 0
        stop = len(outline.first_box) - 1
    elif region < NEAREST:
        first = outline.first_region[NEAREST - 1 - region]
        stop = outline.first_region[NEAREST - region]
    best = (math.inf, 0.0, 0.0, first)
    for index in range(first, stop):
        distance, by_x, by_y = _to_region(outline, index, x, y, best[0])
        if distance < best[0]:
            best = (distance, by_x, by_y, index)
        if distance < 0.0:
            break
    return best


@inline
def _to_region(
    outline: Outline, region: int, x: float, y: float, to_beat: float
) -> tuple[float, float, float]:
    boxes = range(outline.first_box[region], outline.first_box[region + 1])
    circles = range(outline.first_circle[region], outline.first_circle[region + 1])
    inside = False
    for box in boxes:
        if outline.boxes[box, 1] <= y <= outline.boxes[box, 3] and x <= outline.boxes[box, 2]:
            for edge in range(outline.first_edge[box], outline.first_edge[box + 1]):
                inside ^= _crosses_ray(outline.edges[edge], x, y)
    for index in circles:
        circle = outline.circles[index]
        inside ^= (x - circle[0]) ** 2 + (y - circle[1]) ** 2 < circle[2] ** 2

    sign = -1.0 if inside else 1.0
    least = math.inf if inside else to_beat * to_beat
    nearest = -1
    for box in boxes:
        if _squared_distance_to_box(outline.boxes[box], x, y) < least:
            for edge in range(outline.first_edge[box], outline.first_edge[box + 1]):
                east, north, _ = _from_edge(outline.edges[edge], x, y)
                if east * east + north * north < least:
                    least = east * east + north * north
                    nearest = edge
    if nearest < 0:
        best = (math.inf, 0.0, 0.0)
    else:
        best = _to_edge(outline.edges[nearest], x, y, sign)
    for index in circles:
        candidate = _to_circle(outline.circles[index], x, y)
        if abs(candidate[0]) < abs(best[0]):
            best = (sign * abs(candidate[0]), candidate[1], candidate[2])
    return best


@inline
def _crosses_ray(edge: Floats, x: float, y: float) -> bool:
    """Whether the edge crosses the ray east from a point. A shared vertex counts only once."""
    if (edge[1] > y) == (edge[3] > y):
        return False
    return x - edge[0] < (y - edge[1]) * edge[4] / edge[5]


@inline
def _squared_distance_to_box(box: Floats, x: float, y: float) -> float:
    return max(box[0] - x, x - box[2], 0.0) ** 2 + max(box[1] - y, y - box[3], 0.0) ** 2


@inline
def _from_edge(edge: Floats, x: float, y: float) -> tuple[float, float, float]:
    """The vector to a point from the nearest point of an edge, and how far along that one is."""
    east, north = x - edge[0], y - edge[1]
    along = min(max(east * edge[4] + north * edge[5], 0.0), edge[6])
    return east - along * edge[4], north - along * edge[5], along


@inline
def _to_edge(edge: Floats, x: float, y: float, sign: float) -> tuple[float, float, float]:
    east, north, along = _from_edge(edge, x, y)
    distance = math.sqrt(east * east + north * north)
    if distance < _ON_THE_VERTEX and min(along, edge[6] - along) < _ON_THE_VERTEX:
        normal = 7 if along < 0.5 * edge[6] else 9
        return sign * distance, edge[normal], edge[normal + 1]
    if 0.0 < along < edge[6]:
        return sign * distance, edge[5], -edge[4]  # the normal: also right exactly on the edge
    return sign * distance, sign * east / distance, sign * north / distance


@inline
def _to_circle(circle: Floats, x: float, y: float) -> tuple[float, float, float]:
    east = x - circle[0]
    north = y - circle[1]
    side = circle[3]
    radius = math.sqrt(east * east + north * north)
    if radius == 0.0:
        # From the centre of a hole any way out will do; a disc's centre is its flat bottom.
        return -side * circle[2], min(side, 0.0), 0.0
    return side * (radius - circle[2]), side * east / radius, side * north / radius


@inline
def _soften(
    outline: Outline,
    region: int,
    x: float,
    y: float,
    distance: float,
    by_x: float,
    by_y: float,
    width: float,
) -> tuple[float, float, float]:
    """The soft maximum of the signed distance and of minus the distances to the other edges."""
    weights = 1.0
    skipped_nearest = False
    reach = 30.0 * width - distance  # beyond it an edge's weight is below 1e-13
    for box in range(outline.first_box[region], outline.first_box[region + 1]):
        if reach < 0.0 or _squared_distance_to_box(outline.boxes[box], x, y) > reach * reach:
            continue
        for edge in range(outline.first_edge[box], outline.first_edge[box + 1]):
            inward, edge_x, edge_y = _to_edge(outline.edges[edge], x, y, -1.0)
            if not skipped_nearest and -inward <= abs(distance) + 1e-12:
                skipped_nearest = True
                continue
            east, north, _ = _from_edge(outline.edges[edge], x, y)
            if -inward >= _ON_THE_VERTEX:
                edge_x, edge_y = east / inward, north / inward
            weight = math.exp((inward - distance) / width)
            weights = weights + weight
            by_x = by_x + weight * edge_x
            by_y = by_y + weight * edge_y
    return distance + width * math.log(weights), by_x / weights, by_y / weights
