"""How long turbines must stop so that their shadows keep each receptor's limits.

Each receptor's shadow is cut on each day to the daily limit, and then on all days alike to the
yearly one. Every turbine that shades it stops for that share of the time. A turbine that shades
several at once stops for the largest of their shares, so that one stop serves a whole village.
"""

from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._2_physics.shadow import DAYS, Shadows, Sun


def stopped_minutes(
    sun: Sun, found: Shadows, daily: Floats, yearly: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """(turbines,) minutes a year, and the (turbines, 4) derivatives of their weighted sum.

    daily   (points, days) minutes of shadow that the turbines may cast
    yearly  (points,) likewise
    """
    count = len(weights)
    if not len(found.shade):
        return np.zeros(count), np.zeros((count, 4))
    cell = found.point * DAYS + sun.day[found.minute]
    clear = np.maximum(1.0 - found.shade, 1e-12)
    _, first, moment = np.unique(
        found.point * len(sun.day) + found.minute, return_index=True, return_inverse=True
    )
    light = np.exp(np.bincount(moment, np.log(clear)))
    cast = np.bincount(cell[first], 1.0 - light, daily.size).reshape(daily.shape) + 1e-12
    within_day = np.minimum(cast, daily)
    in_the_year = within_day.sum(axis=1, keepdims=True) + 1e-12
    scale = np.minimum(yearly[:, None] / in_the_year, 1.0)
    share = (1.0 - scale * within_day / cast).ravel()

    demand = share[cell] * found.shade
    occasion = found.turbine * len(sun.day) + found.minute
    order = np.lexsort([demand, occasion])
    decisive = order[np.append(np.diff(occasion[order]) != 0, True)]
    minutes: Any = np.bincount(found.turbine[decisive], demand[decisive], count)

    # The same steps backwards.
    weight = weights[found.turbine[decisive]]
    by_share = np.bincount(cell[decisive], weight * found.shade[decisive], daily.size)
    by_kept = -by_share.reshape(daily.shape) / cast
    by_scale = (by_kept * within_day).sum(axis=1, keepdims=True) * (scale < 1.0)
    by_within_day = scale * (by_kept - by_scale / in_the_year)
    by_cast = by_within_day * (cast < daily) - by_kept * scale * within_day / cast
    by_shade = by_cast.ravel()[cell] * light[moment] / clear
    by_shade[decisive] += weight * share[cell[decisive]]
    by_rotor = [np.bincount(found.turbine, by_shade * own, count) for own in found.derivatives.T]
    return minutes, np.transpose(by_rotor)
