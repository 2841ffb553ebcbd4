"""Starting positions. They are points, not yet layouts: ``assign`` and ``repair`` make them so."""

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._2_geometry.lattice import cell_of, lattice
from omwflo._4_search.space.space import Space


def scattered(space: Space, rng: np.random.Generator) -> Floats:
    """A random point in each movable turbine's zone."""
    return space.spots[rng.integers(*space.spot_ranges[space.movable].T)]


def along(line: shapely.Geometry, count: int, offset: float) -> Floats:
    """Evenly spaced points on a line, shifted by ``offset`` of their spacing."""
    fractions = (np.arange(count) + offset) / max(count, 1)
    points = shapely.line_interpolate_point(line, fractions, normalized=True)
    return shapely.get_coordinates(points).reshape(-1, 2)


def widest_lattice(area: shapely.Geometry, count: int, cell: Floats, offset: Floats) -> Floats:
    """``count`` points of a lattice inside ``area``, with the cell as large as that allows."""
    if count == 0:
        return np.empty((0, 2))
    shapely.prepare(area)
    low, high = np.reshape(area.bounds, (2, 2))
    scale = 1.3 * np.sqrt(
        max(area.area, 0.02 * np.prod(high - low)) / count / abs(np.linalg.det(cell))
    )
    for _ in range(150):
        points = lattice((low, high), scale * cell, offset)
        points = points[shapely.intersects_xy(area, points)]
        if len(points) >= count:
            return points[np.linspace(0, len(points) - 1, count).round().astype(int)]
        scale *= np.clip((len(points) / count) ** 0.25, 0.9, 0.995)
        if np.prod(high - low) > 400 * count * scale**2:
            break
    return along(area.boundary, count, offset[0] % 1.0)  # a sliver has no inside to speak of


def border_and_lattice(
    area: shapely.Geometry, count: int, on_border: int, cell: Floats, offset: Floats
) -> Floats:
    """Some points evenly on the area's border, and the rest on a lattice set back from it."""
    if isinstance(area, shapely.Polygon):
        ring = area.exterior
    else:
        ring = area.boundary
    setback = 0.65 * np.sqrt(area.area / max(count - on_border / 2, 1))
    inside = area.buffer(-setback) if on_border else area
    while inside.area < 0.02 * area.area:
        setback /= 2
        inside = area.buffer(-setback)
    return np.vstack(
        [along(ring, on_border, offset[0]), widest_lattice(inside, count - on_border, cell, offset)]
    )


def perimeter_heavy(space: Space, rng: np.random.Generator) -> Floats:
    """A tight row along the site's convex hull, and a loose, random lattice well inside it."""
    count = len(space.movable)
    hull = space.area.convex_hull
    row = rng.uniform(0.6, 1.2) * space.pitch
    on_border = min(round(hull.length / max(row, 1.05 * space.min_spacing)), round(0.8 * count))
    inside = space.area.intersection(hull.buffer(-rng.uniform(0.5, 1.0) * space.pitch))
    cell = cell_of(rng.uniform(0, np.pi), rng.uniform(1.0, 2.1), rng.uniform(0.8, 1.25))
    return np.vstack(
        [
            along(hull.exterior, on_border, rng.random()),
            widest_lattice(
                inside if inside.area else space.area, count - on_border, cell, rng.random(2)
            ),
        ]
    )
