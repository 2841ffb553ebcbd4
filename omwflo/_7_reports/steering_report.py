"""The table of yaw angles as a file, a picture and a part of the report."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from omwflo._0_base.arrays import Floats
from omwflo._1_case.case import Case
from omwflo._4_formats.text import write_bytes
from omwflo._4_formats.yaw_table import write_yaw_csv
from omwflo._6_studies.assessment import Assessment
from omwflo._7_reports.drawing import Drawing
from omwflo._7_reports.page import Section
from omwflo._7_reports.report import Report

_MOST_NAMED = 50  # turbines along the picture's axis


def write_steering(report: Report, folder: Path) -> list[Section]:
    steered = report.scored.steered
    if steered is None:
        return []
    write_yaw_csv(folder / "yaw.csv", report.case, steered.yaw)
    limit = steered.steering.yaw_limit
    picture = Drawing(lambda figure: _draw(figure, report.case, steered.yaw, limit), (11.0, 7.0))
    write_bytes(folder / "yaw.png", picture.png)
    rows = [
        *steered.described(report.scored.aep_gwh).items(),
        ("AEP without steering, GWh", f"{report.scored.aep_gwh:.3f}"),
        ("largest angle allowed, °", f"{limit:g}"),
        ("exponent of the power's cosine", f"{steered.steering.yaw_exponent:g}"),
        ("deflection", steered.deflection),
    ]
    note = lost_without_steering(report.scored)
    return [Section("Wake steering", ["", "value"], rows, (0,), {"Yaw angles": picture}, note)]


def lost_without_steering(scored: Assessment) -> str:
    if scored.steered is None:
        return ""
    aep = scored.steered.aep_gwh
    lost = aep - scored.aep_gwh
    return (
        f"With steering this layout yields {aep:.3f} GWh. If steering is not used, it loses "
        f"{lost:.3f} GWh of that, or {100 * lost / (aep or 1.0):.2f} %."
    )


def _draw(figure: Figure, case: Case, yaw: Floats, limit: float) -> None:
    """At the speed at which the turbines are yawed most."""
    rose = case.wind_rose
    column = (np.abs(yaw).sum(axis=0) * rose.probability).sum(axis=0).argmax()
    axes = figure.add_subplot(xlabel="wind direction, °", ylabel="turbine")
    rows = np.arange(case.turbine_count)
    mesh = axes.pcolormesh(
        rose.directions, rows, yaw[..., column], cmap="RdBu_r", vmin=-limit, vmax=limit
    )
    named = rows[:: -(-len(rows) // _MOST_NAMED)]
    axes.set_yticks(named, [case.names[row] for row in named], fontsize=7, parse_math=False)
    axes.set_title(f"Yaw angles at {rose.speeds[column]:.3g} m/s")
    figure.colorbar(mesh, label="degrees, anticlockwise as seen from above")
