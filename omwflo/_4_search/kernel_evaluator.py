"""The evaluator for the highest AEP under a case's rules."""

import copy
from typing import Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.design import Design
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.wakes.flow import Moves
from omwflo._3_terms.costs import CostTerm
from omwflo._4_search.evaluator import NOTHING, Derivatives, Evaluator, Response
from omwflo._4_search.frozen_wakes import FrozenWakes
from omwflo._4_search.space.space import Space


class KernelEvaluator(Evaluator):
    """Calls the kernels directly. The cost is minus the AEP in GWh.

    The constraints are the rules that have no fast form.
    """

    name = "kernels"

    def __init__(self, farm: Farm, space: Space, start: Floats, modes: Ints | None = None) -> None:
        self.farm = farm
        self.space = space
        self.start = space.design._replace(xy=np.array(start, dtype=float), modes=modes)
        self.maximises_aep = not space.forms.exact
        self.equalities = np.zeros(len(self.excess(self.start)))

    def excess(self, design: Design) -> Floats:
        rules = self.space.forms.exact
        return np.concatenate([NOTHING, *(rule.excess(_in_modes(design)) for rule in rules)])

    def respond(self, design: Design) -> Response:
        energy = self.farm.turbine_aep(design.xy, design.modes)
        return Response(-float(energy.sum()), self.excess(design), self.space.min_spacing, energy)

    def differentiate(self, design: Design) -> tuple[Response, Derivatives]:
        aep, gradient = self.farm.aep_and_gradient(design.xy, design.modes)
        jacobian = [np.empty((0, gradient.size))]
        for rule in self.space.forms.exact:
            partials = rule.partials(_in_modes(design))
            rows = np.zeros((len(rule.excess(_in_modes(design))), *gradient.shape))
            rows[partials.row, partials.turbine] = partials.by_xy
            jacobian.append(rows.reshape(len(rows), -1))
        derivatives = Derivatives(-gradient.ravel(), np.vstack(jacobian), np.zeros(gradient.size))
        return Response(-aep, self.excess(design), self.space.min_spacing), derivatives

    def relaxed(self, expansion: float, directions: int | None) -> Self:
        farm = self.farm
        wind = farm.wind.reduced(directions) if directions else farm.wind
        other = copy.copy(self)
        other.farm = farm.in_wind(wind, farm.expansion * expansion)
        other.is_reduced = wind.probability.size < farm.wind.probability.size
        return other

    def frozen_wakes(self) -> FrozenWakes:
        return _RulesAlone(self)

    def moves(self, xy: Floats) -> Moves | None:
        if self.space.sums or self.space.forms.exact:
            return None
        return self.farm.moves(xy)


def _in_modes(design: Design) -> Design:
    """A rule is never given modes that are left open."""
    if design.modes is None:
        return design._replace(modes=0 * design.types)
    return design


class _RulesAlone:
    """A ``FrozenWakes`` for that evaluator."""

    has_unknown_parts = has_unknown_constraints = True

    def __init__(self, evaluator: KernelEvaluator) -> None:
        self._evaluator = evaluator
        self.known: dict[str, CostTerm] = {}
        self.per_turbine: list[tuple[Ints, Ints]] = []

    def known_values(self) -> Floats:
        return NOTHING

    def run(self, xy: Floats, energy: Floats, known: Floats | None = None) -> Floats:
        design = self._evaluator.start._replace(xy=xy)
        return np.append(-energy.sum(), self._evaluator.excess(design))

    run_holding_all = run
