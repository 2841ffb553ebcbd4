"""The roads that exist, and what new ones cost."""

from dataclasses import dataclass
from typing import Any

import shapely

from omwflo._0_base.errors import InputError
from omwflo._1_case import checks


@dataclass(frozen=True, eq=False)
class Roads:
    """Access roads, which join every turbine to a road that exists.

    Parameters
    ----------
    existing : shapely lines, or sequence of array_like of shape (vertices, 2)
        The roads that exist, in metres east and north.
    price : float
        For a metre of new road.
    steepest : float, default 0.1
        The steepest grade, as rise over run.
    crs : str, optional
        The coordinate system of ``existing``, if it is not the case's.
    """

    existing: Any
    price: float
    steepest: float = 0.1
    crs: str | None = None

    def __post_init__(self) -> None:
        given = self.existing
        if isinstance(given, shapely.Geometry):
            given = shapely.get_parts(given)
        lines = [
            line if isinstance(line, shapely.Geometry) else _line(line) for line in list(given)
        ]
        if not lines or any(line.geom_type != "LineString" for line in lines):
            raise InputError(
                "existing must be one line or more. For areas, give their centre lines."
            )
        checks.store(
            self,
            existing=shapely.MultiLineString(lines),
            price=checks.number("price", self.price, 0.0),
            steepest=checks.number("steepest", self.steepest, 0.005, 0.5, "(rise over run)"),
        )


def _line(vertices: Any) -> shapely.Geometry:
    points = checks.points("existing", vertices)
    return shapely.LineString(points) if len(points) > 1 else shapely.MultiPoint(points)
