"""Several results on one page."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from omwflo._0_base.errors import InputError, warn
from omwflo._1_case.case import Case
from omwflo._1_case.names import NEW, carried, matched
from omwflo._1_case.revision import distances_moved
from omwflo._2_geometry.earth import believed, parsed, transformed
from omwflo._4_formats.gis.pictures import Picture, read_picture
from omwflo._4_formats.text import check_writable
from omwflo._7_drawing.site import extent
from omwflo._7_reports.moves_map import moves_map
from omwflo._7_reports.page import Section, write_page
from omwflo._7_reports.stored_result import StoredResult, read_result

_FIGURES = {  # the label, the unit in the summary's, and the digits after the point
    "turbines": ("turbines", 1, 0),
    "aep_gwh": ("AEP, GWh", 1, 3),
    "wake_loss_percent": ("wake loss, %", 1, 3),
    "lost_to_modes_gwh": ("lost to quieter modes, GWh", 1, 3),
    "lost_to_shutdown_gwh": ("lost to shutdown, GWh", 1, 3),
    "lost_to_neighbours_gwh": ("lost to neighbours, GWh", 1, 3),
    "taken_from_neighbours_gwh": ("taken from neighbours, GWh", 1, 3),
    "npv": ("NPV, millions", 1e6, 3),
    "lcoe": ("LCOE for a MWh", 1, 3),
    "foundation_cost": ("foundations, millions", 1e6, 2),
    "road_cost": ("roads, millions", 1e6, 2),
    "road_length": ("roads, km", 1e3, 2),
    "cable_cost": ("cables, millions", 1e6, 2),
    "cable_length_m": ("cables, km", 1e3, 1),
}


def write_diff(
    folders: Sequence[str | PathLike[str]],
    path: str | PathLike[str],
    *,
    background: str | PathLike[str] | None = None,
) -> None:
    """Put several results on one HTML page, each beside the first.

    Parameters
    ----------
    folders : sequence of str or path
        At least two, as ``optimize``, ``aep --out`` or ``write_report`` wrote them.
    path : str or path
        The page. An existing file is replaced.
    background : str or path, optional
        A georeferenced picture to lay beneath the maps.
    """
    write_diff_page(folders, Path(path), Path(background) if background else None)


def write_diff_page(
    folders: Sequence[str | PathLike[str]], path: Path, background: Path | None
) -> list[Section]:
    """Gives the sections that are short enough for a terminal."""
    if isinstance(folders, str | PathLike) or len(folders) < 2:
        raise InputError("Give the folders of at least two results.")
    check_writable(path)
    first, *others = results = [read_result(Path(folder)) for folder in folders]
    brief = [_figures(results), _margins(results), _settings(results)]
    sections = list(brief)
    for other in others:
        picture = read_picture(background, other.case) if background else None
        sections += _moves(first, other, picture)
    lead = f"{len(results)} results, with each one's change from {first.label} in brackets"
    write_page(path, first.case.name, lead, sections)
    return brief


def _header(results: Sequence[StoredResult]) -> list[str]:
    return ["", *(result.label for result in results)]


def _row(label: str, values: Sequence[float | None], unit: float, digits: int) -> list[str]:
    cells = [label]
    for column, value in enumerate(values):
        cell = "" if value is None else f"{round(value / unit, digits) + 0.0:.{digits}f}"
        if column and value is not None and values[0] is not None:
            cell += f" ({round((value - values[0]) / unit, digits) + 0.0:+.{digits}f})"
        cells.append(cell)
    return cells


def _figures(results: Sequence[StoredResult]) -> Section:
    rows = [
        _row(label, values, unit, digits)
        for name, (label, unit, digits) in _FIGURES.items()
        if set(values := [result.summary.get(name) for result in results]) != {None}
    ]
    note = "These are the figures that each result was stored with, under its own settings."
    return Section("Figures", _header(results), rows, note=note)


def _margins(results: Sequence[StoredResult]) -> Section:
    columns = [result.margins for result in results]
    labels = dict.fromkeys(label for column in columns for label in column)
    rows = [_row(label, [column.get(label) for column in columns], 1, 3) for label in labels]
    rows.append(["feasible", *("yes" if one.summary["feasible"] else "no" for one in results)])
    sentences = ["A negative margin breaks its rule."]
    for result in results:
        sentences += [f"In {result.label}, {text}." for text in result.summary.get("breaches", ())]
    return Section("Margins", _header(results), rows, note=" ".join(sentences))


def _settings(results: Sequence[StoredResult]) -> Section:
    columns = [result.settings for result in results]
    rows = []
    for label in dict.fromkeys(label for column in columns for label in column):
        values = {column.get(label) for column in columns}
        if label.startswith("options"):  # another method has others, and its own row says so
            values.discard(None)
        if len(values) > 1:
            rows.append([label, *(column.get(label, "") for column in columns)])
    note = "Long data stand as a short checksum in brackets." if rows else "None differ."
    every_column = range(len(results) + 1)
    return Section("Settings that differ", _header(results), rows, every_column, note=note)


def _moves(first: StoredResult, other: StoredResult, picture: Picture | None) -> list[Section]:
    title = f"From {first.label} to {other.label}"
    old = _in_the_system_of(other.case, first.case)
    new = other.case
    low, high = extent(new)
    if not ((old.layout > low) & (old.layout < high)).all(axis=1).any():
        warn(f"{first.label} and {other.label} are on different sites, so no moves are shown.")
        return [Section(title, note="They are on different sites, so no moves are shown.")]
    if set(old.turbine_names) & set(new.turbine_names):
        note = "Turbines are paired by their names."
        sources = np.array([old.names.index(n) if n in old.names else NEW for n in new.names])
    else:
        note = "The results share no names, so turbines are paired by least total distance."
        sources = matched(old.layout, new.layout)
    new = replace(new, previous_layout=carried(old.layout, sources, np.nan))
    rows = []
    for turbine, (source, metres) in enumerate(zip(sources, distances_moved(new), strict=True)):
        before, moved = ["", ""], "new"
        if source != NEW:
            before, moved = first.cells_of(source), f"{metres:.1f}"
        rows.append([*other.cells_of(turbine), moved, *before])
    for source in np.setdiff1d(np.arange(old.turbine_count), sources):
        rows.append(["", "", "removed", *first.cells_of(source)])
    header = ["turbine", "AEP, GWh", "moved, m", "was", "its AEP, GWh"]
    return [
        Section(title, pictures={title: moves_map(new, old, title, picture)}, note=note),
        Section(f"The turbines of {other.label}", header, rows, (0, 3)),
    ]


def _in_the_system_of(target: Case, case: Case) -> Case:
    """Only its layout is of use then."""
    systems = [believed(one.crs, one.layout[0]) for one in (case, target)]
    if None in systems or systems[0] == systems[1]:
        return case
    return replace(case, layout=transformed(case.layout, *map(parsed, systems)), rules=())
