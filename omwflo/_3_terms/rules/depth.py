"""Foundations stand in water of a known depth, within a range."""

from dataclasses import dataclass

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._3_terms.rule import Partials
from omwflo._3_terms.rules.kinds.place import PlaceRule, own_partials

_UNKNOWN = 1000.0  # m: the excess where the seabed has no depth


@dataclass(frozen=True)
class Depth(PlaceRule):
    """The range of water depths in which a turbine may stand.

    Its output ``depth_limit`` has the metres by which each turbine's depth is beyond that range.
    A place whose depth is unknown is barred too. The case needs a ``seabed``.

    Parameters
    ----------
    most, least : float
        In metres.
    """

    most: float = 9000.0
    least: float = 0.0
    name = "depth_limit"
    key = "depth"
    sizes = ()

    def __post_init__(self) -> None:
        most = checks.number("most", self.most, 0.0, 9000.0, "m")
        checks.store(self, most=most, least=checks.number("least", self.least, 0.0, most, "m"))

    def check(self, case: Case) -> None:
        if case.seabed is None:
            raise InputError("the case has no bathymetry; add it with omwflo new --bathymetry.")

    def _measure(self, design: Design) -> tuple[Floats, Floats]:
        assert design.case.seabed is not None
        depth, gradient = design.case.seabed.at(design.xy)
        too_deep = depth - self.most
        too_shallow = self.least - depth
        sign = np.where(too_deep > too_shallow, 1.0, -1.0)[:, None]
        excess = np.nan_to_num(np.maximum(too_deep, too_shallow), nan=_UNKNOWN)
        return excess, np.nan_to_num(sign * gradient)

    def excess(self, design: Design) -> Floats:
        return self._measure(design)[0]

    def partials(self, design: Design) -> Partials:
        return own_partials(design, self._measure(design)[1])
