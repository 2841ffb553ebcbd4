"""Fixed turbines stay, and others move no farther than they may."""

from dataclasses import dataclass

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.design import Design
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import Partials, Rule
from omwflo._3_terms.rules.kinds.place import own_partials

_FREE = -1.0  # m, as the excess of a turbine without a limit


@dataclass(frozen=True)
class Movement(Rule):
    """Each of a design's first turbines keeps within its radius of its place in the case."""

    name = "movement"
    sizes = ()

    def anchors(self, design: Design) -> tuple[Floats, Floats]:
        """(turbines, 2) the places, and (turbines,) the radii."""
        case = design.case
        rows = np.minimum(np.arange(len(design.xy)), case.turbine_count)
        return np.vstack([case.layout, (0.0, 0.0)])[rows], np.append(case.move_radius, np.inf)[rows]

    def turbines_in_rows(self, design: Design) -> Ints:
        return np.arange(len(design.xy))[None]

    def excess(self, design: Design) -> Floats:
        places, radii = self.anchors(design)
        return np.where(np.isinf(radii), _FREE, np.hypot(*(design.xy - places).T) - radii)

    def partials(self, design: Design) -> Partials:
        places, radii = self.anchors(design)
        offsets = (design.xy - places) * np.isfinite(radii)[:, None]
        return own_partials(design, offsets / np.maximum(np.hypot(*offsets.T), 1e-12)[:, None])

    def _join(self, forms: FastForms) -> None:
        forms.anchors.append(self)
