"""What every rule provides. Its kinds, and the rules themselves, are in the folder ``rules``."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import wraps
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._1_case.case import Case, CaseRule
from omwflo._1_case.design import Design
from omwflo._1_case.modes import Night
from omwflo._1_case.site import Site
from omwflo._3_terms.fast_forms import FastForms

TOLERANCE = 1e-6  # a design keeps a rule if it breaks it by no more, in the rule's units
Value = TypeVar("Value")


class Partials(NamedTuple):
    """The derivatives of a rule's excess.

    For one number of turbines, ``row`` and ``turbine`` must not change, and list no pair twice.

    Attributes
    ----------
    row, turbine : ndarray of shape (entries,)
        Which row of the excess depends on the position of which turbine.
    by_xy : ndarray of shape (entries, 2)
        With respect to that turbine's x and y, for each metre.
    by_diameter, by_height : ndarray of shape (rows, types) or float
        With respect to the rotor diameter and the hub height of each type, for each metre.
    by_rating : ndarray of shape (rows, types) or float
        With respect to the rated power of each type, for each MW.
    by_substations : ndarray of shape (rows, substations, 2) or float
        With respect to each substation's x and y, for each metre.
    """

    row: Ints
    turbine: Ints
    by_xy: Floats
    by_diameter: Floats | float = 0.0
    by_height: Floats | float = 0.0
    by_rating: Floats | float = 0.0
    by_substations: Floats | float = 0.0


class RuleOutput(NamedTuple):
    """An output of a rule's component. It is the excess of ``rule``."""

    rule: "Rule"
    description: str = "By how much the rule is broken; at most zero where kept"
    when_empty: float = -1.0  # in the rows of a slot without a turbine


class Rule(CaseRule, ABC):
    """Something that a design must keep. ``Case.rules`` holds them.

    A subclass needs a ``name``, ``excess`` and ``partials``, and every search then keeps it. Where
    one of the kinds fits, such as ``PlaceRule``, subclass that: it lets a search judge the move of
    one turbine without working out the whole rule.

    Attributes
    ----------
    name : str
        Of its output in ``WindFarmGroup``, and of its margin in a result.
    units : str or None
        Of its excess.
    key : str
        Its key in a rules file. It is empty if it has none.
    sizes : tuple of str
        Which of a design's ``rotor_diameter``, ``hub_height``, ``rated_power`` and ``substations``
        it depends on.
    depends_on_modes : bool
        Whether the turbines' operating modes change it.
    """

    name: ClassVar[str]
    units: ClassVar[str | None] = "m"
    key: ClassVar[str] = ""
    sizes: ClassVar[tuple[str, ...]] = ("rotor_diameter", "hub_height")
    depends_on_modes: ClassVar[bool] = False

    @abstractmethod
    def excess(self, design: Design) -> Floats:
        """Measure by how much a design breaks the rule.

        Parameters
        ----------
        design : Design
            The turbines.

        Returns
        -------
        ndarray of shape (rows,)
            In ``units``, and at most zero where the rule is kept.
        """

    @abstractmethod
    def partials(self, design: Design) -> Partials:
        """Differentiate the excess.

        Parameters
        ----------
        design : Design
            The turbines.

        Returns
        -------
        Partials
            With respect to the positions and the sizes.
        """

    def turbines_in_rows(self, design: Design) -> Ints:
        """Say which turbines each row of the excess belongs to.

        Parameters
        ----------
        design : Design
            The turbines.

        Returns
        -------
        ndarray of shape (0, rows), (1, rows) or (2, rows)
            No turbine for a row of the whole farm, else one turbine or a pair.
        """
        return np.empty((0, len(self.excess(design))), int)

    def worst(self, design: Design, movable: Any = None) -> float:
        """Find the largest excess.

        Parameters
        ----------
        design : Design
            The turbines.
        movable : ndarray of shape (turbines,), optional
            Rows that belong only to turbines where this is false do not count.

        Returns
        -------
        float
            In ``units``. It is minus infinity if no row counts.
        """
        excess = self.excess(design)
        if movable is not None and not movable.all():
            excess = excess[self._rows_that_can_change(design, movable)]
        return float(excess.max(initial=-np.inf))

    def allowed_area(self, site: Site, design: Design, kind: int) -> Site:
        """Cut out the places where a turbine would break the rule, wherever the others stand.

        Parameters
        ----------
        site : Site
            What other rules have left.
        design : Design
            Gives the case and the sizes.
        kind : int
            The index of the turbine's type.

        Returns
        -------
        Site
            By default the same site.
        """
        return site

    def check(self, case: Case) -> None:
        """Raise an ``InputError`` if the rule cannot be applied to a case.

        Parameters
        ----------
        case : Case
            The case that is being made.
        """

    def assumptions(self, case: Case) -> list[str]:
        """Say what the rule takes for granted. The case adds that to its own assumptions.

        Parameters
        ----------
        case : Case
            The case that is being made.

        Returns
        -------
        list of str
            Clauses that can follow "Assumed:".
        """
        return []

    def night(self, case: Case) -> Night | None:
        """Give the operating modes that the rule lets the turbines choose from.

        Parameters
        ----------
        case : Case
            Gives the turbine types.

        Returns
        -------
        Night or None
            The share of the year, and each type in each mode. By default there are no modes.
        """
        return None

    def figures(self, design: Design) -> dict[str, Any]:
        """Give what a result should hold beside the rule's margin.

        Parameters
        ----------
        design : Design
            The turbines.

        Returns
        -------
        dict
            Ready for JSON, by their names in ``summary.json``.
        """
        return {}

    def remarks(self, design: Design) -> list[str]:
        """Say what the command line and the report should add of a design.

        Parameters
        ----------
        design : Design
            The turbines.

        Returns
        -------
        list of str
            Sentences without their full stop.
        """
        return []

    def describe_breach(self, design: Design) -> str:
        """Say where a design breaks the rule, and by how much.

        Parameters
        ----------
        design : Design
            One that breaks it.

        Returns
        -------
        str
            A clause for a message.
        """
        excess = self.excess(design)
        owners = self.turbines_in_rows(design)[:, excess.argmax()]
        turbines = " and ".join(design.names[turbine] for turbine in owners)
        amount = f"{excess.max():.3g} {self.units or ''}".strip()
        if not turbines:
            return f"{self.name} is broken by {amount}"
        return f"{self.name} is broken by {amount} at turbine {turbines}"

    def _join(self, forms: FastForms) -> None:
        forms.exact.append(self)

    def _parts(self) -> list["Rule"]:
        """Itself, and any further limits of its key that need an output of their own."""
        return [self]

    def _binds(self, case: Case) -> bool:
        """Whether it limits the turbines, and so has a component in the farm's Group."""
        return True

    def _outputs(self, name: str, aggregates_pairs: bool) -> dict[str, RuleOutput]:
        return {name: RuleOutput(self)}

    def _sparsity(self, design: Design) -> tuple[Ints, Ints]:
        """The rows and the turbines of all entries that ``partials`` may list."""
        return self.partials(design)[:2]

    def _rows_that_can_change(self, design: Design, movable: Bools) -> Bools:
        owners = self.turbines_in_rows(design)
        if not len(owners):
            return np.ones(owners.shape[1], bool)
        return np.asarray(movable[owners].any(axis=0))


def once_per_case(method: Callable[[Any, Case], Value]) -> Callable[[Any, Case], Value]:
    """Keeps what a rule works out from a case. Neither of the two can change."""

    @wraps(method)
    def cached(rule: Any, case: Case) -> Value:
        kept = vars(case).setdefault("_derived", {})
        if (key := (rule, method.__name__)) not in kept:
            kept[key] = method(rule, case)
        return kept[key]

    return cached
