"""Rules on the cables."""

import numpy as np

from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import Partials, Rule


class NetworkRule(Rule):
    """A rule on the network of cables, which the routers keep. It reads ``design.case.cables``.

    ``WindFarmGroup`` has no cables, and so no component for it. ``CollectionComp`` measures it.
    """

    sizes = ()

    def partials(self, design: Design) -> Partials:
        return Partials(np.empty(0, int), np.empty(0, int), np.empty((0, 2)))

    def _join(self, forms: FastForms) -> None:
        forms.networks.append(self)

    def _binds(self, case: Case) -> bool:
        return False
