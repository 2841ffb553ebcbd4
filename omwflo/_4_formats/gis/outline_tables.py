"""The points of a table as the corners of one outline or of several."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import shapely

from omwflo._0_base.errors import InputError, warn
from omwflo._4_formats.account import quoted
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.layer import Feature, Layer


def outlines_in(table: Layer, choices: Choices) -> list[Feature]:
    """An outline ends with its parcel's rows, or where it returns to its first corner."""
    return [outline for rows in _parcels(table, choices) for outline in _closed_outlines(rows)]


def returns_to_its_start(table: Layer) -> bool:
    return len(table.features) > 3 and bool((table.xy[1:] == table.xy[0]).all(axis=1).any())


def _parcels(table: Layer, choices: Choices) -> list[list[Feature]]:
    points = list(table.features)
    if "parcel" in choices.columns:
        parts = dict.fromkeys(point.parcel for point in points)
        return [[point for point in points if point.parcel == part] for part in parts]
    if returns_to_its_start(table) and not any(point.is_exclusion for point in points):
        return [points]
    advice = f"For one outline, add {choices.option('column', 'parcel', 'none')}."
    for label in points[0].attributes:
        runs = _runs(points, _part_numbers([point.attributes[label] for point in points]))
        if _can_be_outlines(runs):
            table.account.uses(quoted(label), "parcel")
            warn(
                f"{table.path}: the column {label!r:.40} parts its rows into {len(runs)} outlines. "
                f"{advice}"
            )
            return runs
    runs = _runs(points, np.cumsum([point.follows_gap for point in points]).tolist())
    if _can_be_outlines(runs) and not _is_one_outline(runs):
        warn(f"{table.path}: empty lines part its rows into {len(runs)} outlines. {advice}")
        return runs
    return [points]


def _part_numbers(cells: list[str]) -> Sequence[object]:
    """Each outline may number its corners afresh, and may be named only on its first row."""
    is_numbering = all(map(str.isdigit, cells)) and cells[:3] in (["0", "1", "2"], ["1", "2", "3"])
    if is_numbering:
        return np.cumsum([cell == cells[0] for cell in cells]).tolist()
    if "" in cells[1:3] and cells[0]:
        return np.cumsum([bool(cell) for cell in cells]).tolist()
    return cells


def _runs(points: list[Feature], keys: Sequence[object]) -> list[list[Feature]]:
    grouped = groupby(zip(keys, points, strict=True), key=lambda pair: pair[0])
    return [[point for _, point in run] for _, run in grouped]


def _polygon(points: Sequence[Feature]) -> shapely.Polygon:
    return shapely.Polygon([point.geometry for point in points])


def _can_be_outlines(runs: list[list[Feature]]) -> bool:
    return len(runs) > 1 and all(len(run) >= 3 and _polygon(run).area > 0.0 for run in runs)


def _is_one_outline(runs: list[list[Feature]]) -> bool:
    """An empty line within an outline leaves parts that cross themselves, unlike the whole."""
    whole = _polygon([point for run in runs for point in run])
    return whole.is_valid and not all(_polygon(run).is_valid for run in runs)


def _closed_outlines(points: list[Feature]) -> list[Feature]:
    xy = shapely.get_coordinates([point.geometry for point in points])
    outlines = []
    first = 0
    while first < len(xy):
        returns = np.flatnonzero((xy[first + 3 :] == xy[first]).all(axis=1))
        stop = first + 4 + returns[0] if returns.size else len(xy)
        if stop - first < 3:
            raise InputError(
                f"{points[first].place}: an outline has fewer than 3 corners; add some."
            )
        outlines.append(points[first]._replace(geometry=shapely.Polygon(xy[first:stop])))
        first = stop
    return outlines
