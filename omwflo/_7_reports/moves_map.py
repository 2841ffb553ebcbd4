"""A map with an arrow from each turbine's old place to its new one."""

import numpy as np
from matplotlib.figure import Figure

from omwflo._1_case.case import Case
from omwflo._4_formats.gis.pictures import Picture
from omwflo._7_drawing.labels import Label, Labels
from omwflo._7_drawing.map_elements import add_map_elements
from omwflo._7_drawing.site import draw_background, draw_site, extent_with, map_size
from omwflo._7_drawing.turbines import draw_limits, draw_moves, turbine_labels
from omwflo._7_reports.drawing import Drawing


def moves_map(case: Case, earlier: Case, title: str, background: Picture | None) -> Drawing:
    """The case's ``previous_layout`` has places of the earlier one. Its other turbines are gone."""
    before = case.layout if case.previous_layout is None else case.previous_layout
    kept = set(map(tuple, before.tolist()))
    places = zip(earlier.layout, earlier.names, strict=True)
    gone = [Label(point, name, "#b91c1c") for point, name in places if tuple(point) not in kept]

    def draw(figure: Figure) -> None:
        ax = figure.add_subplot()
        draw_site(ax, case, facecolor="none" if draw_background(ax, background) else "#e9f1f7")
        draw_limits(ax, case)
        draw_moves(ax, before, case.layout, np.reshape([one.point for one in gone], (-1, 2)))
        low, high = extent_with(case, earlier.layout)
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        add_map_elements(ax, case)
        Labels(ax, turbine_labels(case) + gone, np.vstack([case.layout, earlier.layout]))
        ax.set_title(f"{title:.90}", parse_math=False)

    return Drawing(draw, map_size(case))
