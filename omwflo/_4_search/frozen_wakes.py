"""Runs of a model that skip its wakes, which are nearly all of its cost."""

from typing import Protocol

from omwflo._0_base.arrays import Floats, Ints
from omwflo._3_terms.costs import CostTerm


class Untrusted(Exception):
    """A run with the wakes skipped is not what the plain model gives."""


class FrozenWakes(Protocol):
    """Its *rows* are the cost, and then the excess of each constraint."""

    known: dict[str, CostTerm]  # by the absolute name of its output
    has_unknown_parts: bool  # other components that read the layout
    has_unknown_constraints: bool  # on anything but the known outputs
    per_turbine: list[tuple[Ints, Ints]]  # rows that may each be of one turbine, and those turbines

    def known_values(self) -> Floats:
        """As the model has them now."""

    def run(self, xy: Floats, energy: Floats, known: Floats | None = None) -> Floats | None:
        """The rows at these GWh of each turbine, or None if the model rejects that.

        With ``known``, those outputs are held at these values, as far as the model allows.
        """

    def run_holding_all(self, xy: Floats, energy: Floats, known: Floats) -> Floats | None:
        """Likewise, without running any component that gives a known cost."""
