"""The forms in which a search can judge the move of one turbine quickly."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self


@dataclass
class FastForms:
    """Some terms, which are rules and costs, each under the form that it has chosen for itself.

    A rule that chooses none is listed as ``exact``. It is then worked out for every design that is
    scored, which is slower but never leaves it out.
    """

    places: list[Any] = field(default_factory=list)  # a map of where a turbine may stand
    anchors: list[Any] = field(default_factory=list)  # such a map for each turbine of its own
    pairs: list[Any] = field(default_factory=list)  # a least distance between two turbines
    at_receptors: list[Any] = field(default_factory=list)  # a table of sums
    at_turbines: list[Any] = field(default_factory=list)  # likewise
    lattices: list[Any] = field(default_factory=list)  # rows, which the moves themselves keep
    fleets: list[Any] = field(default_factory=list)  # no move of a turbine changes these
    networks: list[Any] = field(default_factory=list)  # the routers keep these
    shutdowns: list[Any] = field(default_factory=list)  # kept by stopping turbines, at a loss
    costs: list[Any] = field(default_factory=list)  # a map of prices, and the length of a tree
    exact: list[Any] = field(default_factory=list)

    @classmethod
    def of(cls, terms: Iterable[Any]) -> Self:
        forms = cls()
        for term in terms:
            term._join(forms)
        return forms

    @property
    def sums(self) -> list[Any]:
        return self.at_receptors + self.at_turbines
