"""A WAsP ``.map`` file: lines of equal height, and lines between areas of unlike roughness."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._2_geometry.earth import parsed
from omwflo._4_formats.gis.rasters import Source
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.text import MAX_GRID_BYTES, read_text

_STEP = 20.0  # m between the nodes of the grid that is made
_AROUND = 2000.0  # m beyond a window, from which contours still count
_ADVICE = "Save it as a text .map file, or export a GeoTIFF."


def read_contours(path: Path, reading: Reading) -> Source:
    """The ground is linear between the contours, on Delaunay triangles of their points."""
    title, *lines = read_text(path, MAX_GRID_BYTES).splitlines() or [""]
    rows = _rows(lines)
    try:
        first, second, (scale, offset) = (next(rows) for _ in range(3))
        # Two fixed points, in the file's own coordinates and in metres, give a shift and a turn.
        (own, metric), (other_own, other_metric) = (
            (complex(x, y), complex(east, north)) for x, y, east, north in (first, second)
        )
        points = np.vstack(list(_contours(rows, path, reading)))
        turn = (other_metric - metric) / (other_own - own)
    except InputError:
        raise
    except (StopIteration, RuntimeError, ValueError, ZeroDivisionError):
        raise InputError(f"it holds no contours as WAsP writes them. {_ADVICE}") from None
    places = metric + turn * (points[:, 0] + 1j * points[:, 1] - own)
    xy = np.column_stack([places.real, places.imag])
    heights = scale * (points[:, 2] + offset)
    if np.ptp(xy, axis=0).max() < 5 * _STEP:
        raise InputError("its coordinates are no metres. Project it, or export a GeoTIFF.")
    x, y = (np.arange(axis.min(), axis.max() + _STEP, _STEP) for axis in xy.T)
    reading.found(path, f"{len(np.unique(heights))} contour levels, with {len(xy):,} points")
    reading.assume(
        f"the ground is linear between the contours of {path.name}, and level within the highest"
    )
    stated = re.search(r"\+proj=[^|]*", title)
    crs = stated[0] if stated and parsed(stated[0]) else None
    return Source(x, y, lambda i, j: _between(xy, heights, x[i], y[j]), crs, "m", "", {})


def _rows(lines: list[str]) -> Iterator[list[float]]:
    for number, line in enumerate(lines, 2):
        try:
            row = list(map(float, line.replace(",", " ").replace("\x1a", "").split()))
        except ValueError:
            raise InputError(f"line {number} is {line!r:.40}, and no numbers. {_ADVICE}") from None
        if row:
            yield row


def _contours(rows: Iterator[list[float]], path: Path, reading: Reading) -> Iterator[Floats]:
    """(points, 3) for each. A head has any two roughnesses, any height, and its count of points."""
    for head in rows:
        numbers: list[float] = []
        while len(numbers) < 2 * head[-1]:
            numbers += next(rows, [np.nan])
            if np.isnan(numbers[-1]):
                raise InputError("it ends within a contour; export it again.")
        if len(head) > 4 or head[-1] % 1 or len(numbers) != 2 * head[-1]:
            raise InputError(f"a contour has other points than its head {head} says. {_ADVICE}")
        if len(head) > 2:
            reading.account(path).holds("the lines of roughness")
        if len(head) in (2, 4):
            xy = np.reshape(numbers, (-1, 2))
            yield np.column_stack([xy, np.full(len(xy), head[-2])])


def _between(xy: Floats, heights: Floats, x: Floats, y: Floats) -> Floats:
    from scipy.interpolate import griddata

    centre = np.array([x.mean(), y.mean()])
    is_near = (np.abs(xy - centre) <= np.array([np.ptp(x), np.ptp(y)]) / 2 + _AROUND).all(axis=1)
    nodes = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1) - centre
    known = xy[is_near] - centre
    values = np.full(nodes.shape[:2], np.nan)
    # SciPy searches all triangles for a node outside them, so only those inside are asked for.
    hull = shapely.multipoints(known).convex_hull.buffer(-0.1)
    inside = shapely.contains_xy(hull, nodes[..., 0], nodes[..., 1])
    if inside.any():
        values[inside] = griddata(known, heights[is_near], nodes[inside])
    return values
