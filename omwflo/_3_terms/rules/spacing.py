"""The minimum spacing of a case."""

from dataclasses import dataclass

import numpy as np

from omwflo._0_base.arrays import Ints
from omwflo._1_case.design import Design
from omwflo._3_terms.rules.kinds.pair import PairRule


@dataclass(frozen=True)
class MinimumSpacing(PairRule):
    """So many diameters of the case's largest rotor or, ``by_type``, of each pair's larger one."""

    diameters: float
    by_type: bool
    metres: float = 0.0  # more, where a model's constraint asks for a margin
    name = "spacing"

    def least_distance(self) -> tuple[float, float]:
        return self.diameters, self.metres

    def deciding_types(self, design: Design) -> Ints:
        largest = np.full(len(design.types), design.rotor_diameter.argmax())
        return design.types if self.by_type else largest
