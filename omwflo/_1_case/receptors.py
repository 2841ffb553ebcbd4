"""The places at which noise and shadow flicker are judged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks

MAX_RECEPTORS = 20_000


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
    """

    xy: Floats
    limits: Floats | None = None
    names: Sequence[str] = ()

    def __post_init__(self) -> None:
        xy = checks.points("receptors", self.xy)
        checks.within_limit("receptors", len(xy), MAX_RECEPTORS)
        given = np.full(len(xy), np.nan) if self.limits is None else self.limits
        limits = checks.numbers_with_gaps("limits", given)
        if limits.shape != (len(xy),) or len(self.names) not in (0, len(xy)):
            raise InputError(
                f"there are {len(xy)} receptors; give as many limits and names, or none."
            )
        names = [str(name) for name in self.names] or [""] * len(xy)
        numbered = tuple(name or str(number) for number, name in enumerate(names, 1))
        checks.settle(self, xy=xy, limits=limits, names=numbered)


def checked_limits(
    receptors: Receptors, common: float | None, low: float, high: float, unit: str
) -> Floats:
    """(receptors,): each one's own, or else the common one. Infinite where there is neither."""
    own = np.asarray(receptors.limits)
    for index in np.flatnonzero(~np.isnan(own)).tolist():
        checks.number(
            f"the limit of receptor {receptors.names[index]}", float(own[index]), low, high, unit
        )
    common = np.inf if common is None else checks.number("limit", common, low, high, unit)
    return np.where(np.isnan(own), common, own)
