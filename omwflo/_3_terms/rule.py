"""What every rule provides. Its kinds, and the rules, are in ``omwflo._3_terms.rules``."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.design import Design
from omwflo._1_case.modes import Night
from omwflo._1_case.site import Site

if TYPE_CHECKING:
    from omwflo._1_case.case import Case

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
    """

    row: Ints
    turbine: Ints
    by_xy: Floats
    by_diameter: Floats | float = 0.0
    by_height: Floats | float = 0.0
    by_rating: Floats | float = 0.0


class Rule(ABC):
    """Something that a design must keep. ``Case.rules`` holds them.

    Subclass one of its kinds, such as ``PlaceRule``. The kind tells a search how to judge the move
    of one turbine quickly.

    Attributes
    ----------
    name : str
        Of its output in ``WindFarmGroup``, and of its margin in a result.
    units : str or None
        Of its excess.
    key : str
        Its key in a rules file. It is empty if it has none.
    sizes : tuple of str
        Which of ``rotor_diameter``, ``hub_height`` and ``rated_power`` it depends on.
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
        if (
            movable is not None
            and not movable.all()
            and len(owners := self.turbines_in_rows(design))
        ):
            excess = excess[movable[owners].any(axis=0)]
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

    def check(self, case: "Case") -> None:  # noqa: B027
        """Raise an ``InputError`` if the rule cannot be applied to a case.

        Parameters
        ----------
        case : Case
            The case that is being made.
        """

    def assumptions(self, case: "Case") -> list[str]:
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

    def night(self, case: "Case") -> Night | None:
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
        turbines = " and ".join(map(str, 1 + self.turbines_in_rows(design)[:, excess.argmax()]))
        amount = f"{excess.max():.3g} {self.units or ''}".strip()
        return f"{self.name} is broken by {amount}" + f" at turbine {turbines}" * bool(turbines)


def once_per_case(method: Callable[[Any, "Case"], Value]) -> Callable[[Any, "Case"], Value]:
    """Keeps what a rule works out from a case. Neither of the two can change."""

    @wraps(method)
    def cached(rule: Any, case: "Case") -> Value:
        kept = vars(case).setdefault("_derived", {})
        if (key := (rule, method.__name__)) not in kept:
            kept[key] = method(rule, case)
        return kept[key]

    return cached
