"""Resource files, ``.wrg`` and ``.rsf``: one line for each point, with Weibull data by sector."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import accumulate, pairwise
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import InputError, located, warn
from omwflo._1_case import checks
from omwflo._1_case.wind_map import WindMap
from omwflo._1_case.wind_rose import WindRose
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.text import MAX_GRID_BYTES, MAX_GRID_VALUES, read_text
from omwflo._4_formats.wasp.tab import numbers_in
from omwflo._4_formats.wind.climate import Climate, Sectors, nearest_level

# After a name of ten characters: x, y, the ground, the height, the all-sector A, k and power, and
# the number of sectors. Each sector then has its frequency in ‰, 10 A and 100 k.
_WIDTHS = (10, 10, 8, 5, 5, 6, 15, 3)
_SECTOR_WIDTHS = (4, 4, 5)
_X, _Y, _GROUND, _HEIGHT = range(4)
_HEAD = len(_WIDTHS)


def read_resource_files(paths: Sequence[Path], hub: float, reading: Reading) -> Climate:
    """Several files are several heights. Directions are from the north of the files' own grid."""
    tables = [_points(path) for path in paths]
    with located(", ".join(map(str, paths))):
        if len({table.shape[1] for table in tables}) > 1:
            raise InputError("they have different numbers of sectors; export them alike.")
        rows = tables[0] if len(tables) == 1 else np.vstack(tables)
        heights, level = np.unique(rows[:, _HEIGHT], return_inverse=True)
        directions = np.linspace(0.0, 360.0, (rows.shape[1] - _HEAD) // 3, endpoint=False)
        described = f"{len(directions)} Weibull sectors at {len(rows):,} points and heights"
        reading.found(paths[0], described)
        if len(rows) == len(heights) and not np.ptp(rows[:, :2], axis=0).any():
            reading.assume(f"the one point of {paths[0].name} stands for the whole site")
            levels = [
                Climate.of_weibull(Sectors(directions, *sectors), float(height))
                for sectors, height in zip(
                    _weibull(rows).swapaxes(0, 1), rows[:, _HEIGHT], strict=True
                )
            ]
            return nearest_level(levels, hub)._replace(north="grid")
        places, index, axes = _places(rows)
        if not axes and len(places[0]) == len(rows):  # each turbine at its own hub
            heights = heights[:1]
            level = 0 * level
        if axes:
            shape = (*axes, len(heights))
        else:
            shape = (len(places[0]), len(heights))
        checks.within_limit("values", 3 * len(directions) * int(np.prod(shape)), MAX_GRID_VALUES)
        if len(np.unique(np.ravel_multi_index((*index, level), shape))) < len(rows):
            raise InputError("a point is listed twice for one height; keep one.")
        maps = np.full((3, *shape, len(directions)), np.nan)
        ground = np.full(shape[:-1], np.nan)
        nodes: Any = (slice(None), *index, level)
        maps[nodes] = _weibull(rows)
        ground[index] = rows[:, _GROUND]
        ground[np.abs(ground) > 9_000.0] = np.nan
        x, y = places
        is_profile = len(heights) > 1
        frequency, scale, form = maps if is_profile else maps[..., 0, :]
        wind_map = WindMap(
            x,
            y,
            directions,
            frequency,
            scale,
            form,
            heights=heights if is_profile else None,
            elevation=ground,
        )
        height = None if is_profile else float(np.median(rows[:, _HEIGHT]))
        return Climate.of(WindRose.from_map(wind_map), height)._replace(north="grid")


def _points(path: Path) -> Floats:
    with located(path):
        text = read_text(path, MAX_GRID_BYTES)
        lines = _lines(text)
        first = next(lines, None)
        if first is None:
            raise InputError(
                "found no line with a point and its sectors; check that it is a .wrg or .rsf."
            )
        checks.within_limit("values", text.count("\n") * len(first), 2 * MAX_GRID_VALUES)
        rows = np.vstack([first, np.fromiter(lines, np.dtype((float, len(first))))])
        header = next(
            (v for v in map(numbers_in, text[:2000].split("\n")[:5]) if len(v) == 5), None
        )
        if header and len(rows) < header[0] * header[1]:
            warn(
                f"{path}: it has {len(rows):,} of the {header[0] * header[1]:,.0f} points that its "
                "first line states. The rest are gaps, unless the file was cut short."
            )
        checks.points("points", rows[:, :2])
        return rows


def _lines(text: str) -> Iterator[list[float]]:
    """Lines above the first point are titles, and those without digits are passed over."""
    width = 0
    for number, match in enumerate(re.finditer(r".*\n?", text), 1):
        values = _point(line := match[0].rstrip())
        if values and len(values) == (width := width or len(values)):
            yield values
        elif width and re.search(r"\d", line) and not line.lstrip().startswith("#"):
            raise InputError(
                f"line {number}: this is no point with {(width - _HEAD) // 3} sectors; check it."
            )


def _point(line: str) -> list[float]:
    """By its columns, which may touch; or else by its last numbers, whatever separates them."""
    sectors, rest = divmod(len(line) - 10 - sum(_WIDTHS), sum(_SECTOR_WIDTHS))
    if 0 < sectors <= 360 and not rest:
        with suppress(ValueError):
            values = list(map(float, _columns(sectors)(line.replace(",", "."))))
            if values[_HEAD - 1] == sectors:
                return values
    cells = re.split(r"[\s;]+", line.strip(" ;").replace(",", "."))
    cells = cells if len(cells) > _HEAD else line.strip(",").split(",")
    for sectors in range((len(cells) - _HEAD) // 3, 0, -1):
        if cells[-3 * sectors - 1].strip() == str(sectors):
            with suppress(ValueError):
                return list(map(float, cells[-3 * sectors - _HEAD :]))
    return []


@cache
def _columns(sectors: int) -> Any:
    edges = accumulate(_WIDTHS + sectors * _SECTOR_WIDTHS, initial=10)
    return itemgetter(*(slice(*span) for span in pairwise(edges)))


def _weibull(rows: Floats) -> Floats:
    """(3, points, sectors): the probability, A and k. NaN at a point without data."""
    values = rows[:, _HEAD:].reshape(len(rows), -1, 3).transpose(2, 0, 1) / [[[1]], [[10]], [[100]]]
    total = values[0].sum(axis=1, keepdims=True)
    has_data = (total[:, 0] > 0.0) & (values >= 0.0).all(axis=(0, 2)) & values[1].any(axis=1)
    for point in np.flatnonzero(has_data & (np.abs(total[:, 0] - 1000.0) > 30.0))[:1]:
        raise InputError(
            f"the frequencies at x = {rows[point, _X]:g} and y = {rows[point, _Y]:g} sum to "
            f"{total[point, 0]:g}; give them in tenths of a percent."
        )
    values[0] /= np.maximum(total, 1.0)  # they are rounded
    for parameter, harmless in zip(values[1:], (1.0, 2.0), strict=True):
        parameter[(parameter == 0.0) & (values[0] == 0.0)] = harmless
    values[:, ~has_data] = np.nan
    return values


def _places(rows: Floats) -> tuple[list[Floats], tuple[Ints, ...], tuple[int, ...]]:
    """x and y, each row's index in them, and their lengths if they are the axes of a grid."""
    x, column = _even_axis(rows[:, _X])
    y, row = _even_axis(rows[:, _Y])
    nodes = set(zip(column.tolist(), row.tolist(), strict=True))
    has_a_cell = any({(i + 1, j), (i, j + 1), (i + 1, j + 1)} <= nodes for i, j in nodes)
    if len(x) and len(y) and has_a_cell:
        return [x, y], (column, row), (len(x), len(y))
    points, index = np.unique(rows[:, :2], axis=0, return_inverse=True)
    checks.within_limit("points that are on no grid", len(points), checks.MAX_TURBINES)
    return list(points.T), (index.ravel(),), ()


def _even_axis(values: Floats) -> tuple[Floats, Ints]:
    """With the lines that are missing, so that those are gaps. Empty if the steps are uneven."""
    seen, index = np.unique(values, return_inverse=True)
    steps = np.diff(seen) / np.diff(seen).min(initial=np.inf)
    lines = np.append(0, np.cumsum(steps.round())).astype(int)
    if len(seen) < 2 or np.abs(steps / steps.round() - 1.0).max() > 0.1 or lines[-1] > 20_000:
        return seen[:0], index
    return np.interp(np.arange(lines[-1] + 1), lines, seen), lines[index]
