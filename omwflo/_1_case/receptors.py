"""The places at which noise and shadow flicker are judged."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks

MAX_RECEPTORS = 20_000
HEIGHTS = 0.0, 500.0, "m"  # the range of a receptor's height


@dataclass(frozen=True, eq=False)
class Receptors:
    """Houses, or other places that a permit protects.

    Parameters
    ----------
    xy : array_like of shape (receptors, 2)
        Metres east and north, in the case's coordinates.
    limits : array_like of shape (receptors,), optional
        Each one's own limit, in the units of the rule. Where it is NaN, the rule's limit holds.
    names : sequence of str, optional
        For messages and reports. By default they are numbered from 1.
    heights : array_like of shape (receptors,), optional
        Each one's own height above the ground, in metres. Where it is NaN, the rule's height holds.
    """

    xy: Floats
    limits: Floats | None = None
    names: Sequence[str] = ()
    heights: Floats | None = None

    def __post_init__(self) -> None:
        xy = checks.points("receptors", self.xy)
        checks.within_limit("receptors", len(xy), MAX_RECEPTORS)
        limits = _with_gaps("limits", self.limits, len(xy))
        heights = _with_gaps("heights", self.heights, len(xy))
        if {limits.shape, heights.shape} != {(len(xy),)} or len(self.names) not in (0, len(xy)):
            raise InputError(
                f"there are {len(xy)} receptors; give as many limits, heights and names, or none."
            )
        names = [str(name) for name in self.names] or [""] * len(xy)
        numbered = tuple(name or str(number) for number, name in enumerate(names, 1))
        checks.store(self, xy=xy, limits=limits, names=numbered, heights=heights)


def _with_gaps(name: str, given: Floats | None, count: int) -> Floats:
    if given is None:
        return np.full(count, np.nan)
    return checks.numbers_with_gaps(name, given)


def checked_limits(
    receptors: Receptors, common: float | None, low: float, high: float, unit: str
) -> Floats:
    """(receptors,): each one's own, or else the common one. Infinite where there is neither."""
    if common is None:
        common = np.inf
    else:
        common = checks.number("limit", common, low, high, unit)
    return _own_or_common("limit", receptors, receptors.limits, common, (low, high, unit))


def checked_heights(receptors: Receptors, common: float) -> Floats:
    """(receptors,) metres above the ground: each one's own, or else the common one."""
    return _own_or_common("height", receptors, receptors.heights, common, HEIGHTS)


def _own_or_common(
    name: str, receptors: Receptors, own: Any, common: float, allowed: tuple[float, float, str]
) -> Floats:
    for index in np.flatnonzero(~np.isnan(own)).tolist():
        checks.number(f"the {name} of receptor {receptors.names[index]}", own[index], *allowed)
    return np.where(np.isnan(own), common, own)
