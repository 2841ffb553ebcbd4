"""Each turbine's figures, for ``turbines.csv``, the GIS files and the report."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._1_case.revision import distances_moved
from omwflo._4_formats.layout_csv import write_columns
from omwflo._7_reports.page import Section
from omwflo._7_reports.report import Report
from omwflo._7_reports.rule_report import turbine_columns

_HEADINGS = {  # and the digits after the point
    "name": ("turbine", 0),
    "hub_height_m": ("hub, m", 1),
    "x": ("x, m", 1),
    "y": ("y, m", 1),
    "aep_gwh": ("AEP, GWh", 3),
    "wake_loss_percent": ("wake loss, %", 2),
    "moved_m": ("moved, m", 1),
    "max_move": ("may move, m", 1),
    "elevation_m": ("ground, m", 1),
    "depth_m": ("depth, m", 1),
    "slope_degrees": ("slope, °", 1),
}


def turbine_figures(report: Report) -> dict[str, list[Any]]:
    """A column for each thing that is known of the turbines."""
    case = report.case
    scored = report.scored
    wind_map = case.wind_rose.wind_map
    kinds = [case.types[index] for index in case.type_index]
    columns: dict[str, Any] = {
        "name": case.names,
        "turbine_type": [kind.name for kind in kinds],
        "hub_height_m": [kind.hub_height for kind in kinds],
        "x": case.layout[:, 0],
        "y": case.layout[:, 1],
        "aep_gwh": scored.turbine_aep_gwh,
        "wake_loss_percent": scored.turbine_wake_loss_percent,
        "moved_m": distances_moved(case),
        "fixed": case.fixed,
        "max_move": case.max_move,
        "elevation_m": case.ground.at(case.layout)
        if case.ground
        else wind_map and wind_map.ground_at(case.layout),
        "depth_m": scored.appraisal and scored.appraisal.depth_m,
        **turbine_columns(report),
    }
    return {name: np.asarray(own).tolist() for name, own in columns.items() if own is not None}


def write_turbines_csv(path: Path, report: Report) -> None:
    figures = turbine_figures(report)
    write_columns(path, {name: list(map(_plain, cells)) for name, cells in figures.items()})


def turbine_section(report: Report) -> Section:
    header = []
    columns = []
    for name, cells in turbine_figures(report).items():
        heading, digits = _HEADINGS.get(name, (name.replace("_", " "), 3))
        header.append(heading)
        cells = [f"{c:.{digits}f}" if isinstance(c, float) else c for c in map(_plain, cells)]
        if name == "moved_m":
            cells = [cell or "new" for cell in cells]
        columns.append(cells)
    return Section("Turbines", header, list(zip(*columns, strict=True)))


def _plain(cell: Any) -> Any:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float) and not math.isfinite(cell):
        return ""
    return cell
