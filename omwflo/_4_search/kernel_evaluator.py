"""The evaluator for plain AEP maximisation."""

import copy
from typing import Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.wakes.flow import Moves
from omwflo._4_search.evaluator import NOTHING, Derivatives, DesignVector, Evaluator, Response
from omwflo._4_search.space.space import Space


class KernelEvaluator(Evaluator):
    """Calls the kernels directly. The cost is minus the AEP in GWh."""

    name = "kernels"
    maximises_aep = True

    def __init__(self, farm: Farm, space: Space, start: Floats, modes: Ints | None = None) -> None:
        self.farm, self.space, self.start = (
            farm,
            space,
            DesignVector(np.array(start, dtype=float), modes=modes),
        )

    def respond(self, design: DesignVector) -> Response:
        energy = self.farm.turbine_aep(design.xy, design.modes)
        return Response(-float(energy.sum()), NOTHING, self.space.min_spacing, energy)

    def differentiate(self, design: DesignVector) -> tuple[Response, Derivatives]:
        aep, gradient = self.farm.aep_and_gradient(design.xy, design.modes)
        derivatives = Derivatives(
            -gradient.ravel(), np.empty((0, gradient.size)), np.zeros(gradient.size)
        )
        return Response(-aep, NOTHING, self.space.min_spacing), derivatives

    def relaxed(self, expansion: float, directions: int | None) -> Self:
        farm = self.farm
        wind = farm.wind.reduced(directions) if directions else farm.wind
        other = copy.copy(self)
        other.farm = farm.in_wind(wind, farm.expansion * expansion)
        other.is_reduced = wind.probability.size < farm.wind.probability.size
        return other

    def moves(self, xy: Floats) -> Moves | None:
        return None if self.space.sums else self.farm.moves(xy)
