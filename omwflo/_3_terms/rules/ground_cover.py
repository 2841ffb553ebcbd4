"""Whether the ground is known wherever a rule on receptors needs it."""

from collections.abc import Sequence

import numpy as np
import shapely

from omwflo._0_base.errors import InputError
from omwflo._1_case.case import Case
from omwflo._1_case.receptors import Receptors

_NEAR = 3000.0  # m from the site. Beyond it, 300 m of height change the noise by under 0.1 dB.
_HILLY = 20.0  # m between the lowest and the highest elevation of a wind map
_MOST_NAMED = 5


def check_ground(case: Case, receptors: Receptors) -> None:
    if case.ground is None:
        return
    unknown = np.flatnonzero(~case.ground.covers(receptors.xy))
    site = shapely.MultiPolygon(case.site.polygons)
    near = unknown[shapely.dwithin(site, shapely.points(receptors.xy[unknown]), _NEAR)]
    if len(near):
        x, y = receptors.xy[near[0]]
        raise InputError(
            f"the ground has a void or ends short of {_named(receptors, near.tolist())}, the first "
            f"at x = {x:.0f} and y = {y:.0f}. Give --elevation a file that has a height there."
        )


def assumed_of_ground(case: Case, receptors: Receptors) -> list[str]:
    if case.ground is None:
        wind_map = case.wind_rose.wind_map
        heights = wind_map.elevation if wind_map else None
        if heights is None or np.nanmax(heights) - np.nanmin(heights) < _HILLY:
            return []
        return ["flat ground for noise and flicker, though the wind map has hills; see --elevation"]
    assumptions = []
    if far := np.flatnonzero(~case.ground.covers(receptors.xy)).tolist():
        assumptions.append(f"the nearest known ground for {_named(receptors, far)}, far away")
    if case.neighbours and (count := int((~case.ground.covers(case.neighbours.layout)).sum())):
        assumptions.append(f"the nearest known ground for {count} of the neighbours")
    return assumptions


def _named(receptors: Receptors, rows: Sequence[int]) -> str:
    names = ", ".join(f"{receptors.names[row]:.40}" for row in rows[:_MOST_NAMED])
    more = f" and {len(rows) - _MOST_NAMED} more" * (len(rows) > _MOST_NAMED)
    return f"the receptor{'s' * (len(rows) > 1)} {names}{more}"
