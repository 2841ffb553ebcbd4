"""Rules on which turbines a farm has, wherever they stand."""

from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import Rule


class FleetRule(Rule):
    """A rule that depends on the number of turbines and on their types alone.

    A search that chooses those tries only fleets that keep it. Any other search is refused if its
    fleet breaks it. A subclass needs a ``name``, ``excess`` and ``partials``.
    """

    def _join(self, forms: FastForms) -> None:
        forms.fleets.append(self)
