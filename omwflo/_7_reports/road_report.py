"""The part of a report that shows the access roads."""

import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from omwflo._3_terms.roads.land import land_of
from omwflo._7_drawing.labels import Labels
from omwflo._7_drawing.map_elements import add_map_elements
from omwflo._7_drawing.site import INK, draw_background, draw_site, extent_with, map_size
from omwflo._7_drawing.turbines import turbine_labels
from omwflo._7_reports.drawing import Drawing
from omwflo._7_reports.page import Section
from omwflo._7_reports.report import Report


def road_sections(report: Report) -> list[Section]:
    priced = report.scored.appraisal
    if priced is None or priced.costs is None or priced.costs.roads is None:
        return []
    case = report.case
    network = priced.roads
    land = land_of(priced.costs.roads, case)

    def draw(figure: Figure) -> None:
        ax = figure.add_subplot()
        draw_background(ax, report.background)
        draw_site(ax, case, facecolor="none")
        existing = list(map(shapely.get_coordinates, shapely.get_parts(land.existing)))
        for lines, colour, label in (
            (existing, "dimgrey", "existing"),
            (network.lines(), "#c2410c", "new"),
        ):
            ax.add_collection(
                LineCollection(lines, colors=colour, linewidths=2, label=f"{label} road")
            )
        ax.plot(*case.layout[network.is_reached].T, "o", color=INK, ms=5, label="turbine")
        if not network.is_reached.all():
            ax.plot(*case.layout[~network.is_reached].T, "X", color="red", label="without a road")
        low, high = extent_with(case, network.points)
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        add_map_elements(ax, case)
        Labels(ax, turbine_labels(case), case.layout)

    note = f"No grade is above {100 * land.steepest:g} %." if case.ground else "The land is flat."
    note += " Roads follow the ground, without cuts or fills, and their bends have no least radius."
    return [
        Section("Access roads", pictures={"Access roads": Drawing(draw, map_size(case))}, note=note)
    ]
