"""Rules on a sum over the turbines: at each receptor, or at each other turbine."""

from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._0_base.errors import InputError
from omwflo._1_case.case import Case, with_neighbours
from omwflo._1_case.design import Design
from omwflo._1_case.receptors import Receptors
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import TOLERANCE, Partials, Rule, RuleOutput
from omwflo._3_terms.rules.ground_cover import assumed_of_ground, check_ground

_MOST_NAMED = 5  # rows in a message
_FARTHEST = 50e3  # m from the site to its nearest receptor


class Gradients(NamedTuple):
    """The derivatives of a sum rule's levels, each for one metre.

    Attributes
    ----------
    by_xy : ndarray of shape (rows, turbines, 2)
        With respect to each turbine's x and y.
    by_diameter, by_height : ndarray of shape (rows, turbines)
        With respect to each turbine's rotor diameter and hub height.
    """

    by_xy: Floats
    by_diameter: Floats
    by_height: Floats


class SumRule(Rule):
    """A level in each row, which all turbines add to and which must stay within a limit.

    Subclass ``ReceptorRule`` or ``TurbineSumRule``. The exact ``levels`` decide whether a design is
    feasible. A search judges the move of one turbine by its ``influence``, which it tabulates.

    Attributes
    ----------
    figure : str
        The name of its levels, in a result and as an output of its component.
    resolution : tuple of int
        The number of distances and of bearings in that table.
    """

    figure: ClassVar[str]
    resolution: ClassVar[tuple[int, int]] = (64, 360)

    @abstractmethod
    def levels(self, design: Design) -> Floats:
        """Work out the level in each row, also in those without a limit.

        Parameters
        ----------
        design : Design
            The turbines.

        Returns
        -------
        ndarray of shape (rows,)
            In ``units``.
        """

    @abstractmethod
    def gradients(self, design: Design) -> Gradients:
        """Differentiate the levels.

        Parameters
        ----------
        design : Design
            The turbines.

        Returns
        -------
        Gradients
            With respect to each turbine's position and sizes.
        """

    @abstractmethod
    def limits(self, design: Design) -> Floats:
        """Give the highest level that each row may have.

        Parameters
        ----------
        design : Design
            The turbines.

        Returns
        -------
        ndarray of shape (rows,)
            In ``units``. It is infinite in a row that is only reported.
        """

    @abstractmethod
    def influence(self, design: Design, kind: int, offsets: Floats) -> Floats:
        """Give what one turbine adds to a sum. It may be more than the truth, and not less.

        Parameters
        ----------
        design : Design
            Gives the case and the sizes, with the neighbours' types after the case's own.
        kind : int
            The index of the turbine's type.
        offsets : ndarray of shape (points, 2)
            In metres, from the turbine to what it affects.

        Returns
        -------
        ndarray of shape (points, columns)
            In a quantity that adds up, such as sound energy. The kind says what the columns are.
        """

    @abstractmethod
    def room(self, design: Design) -> tuple[Floats, Floats]:
        """Give the limits in the quantity of ``influence``, and what is there without the farm.

        Parameters
        ----------
        design : Design
            Gives the case and the sizes.

        Returns
        -------
        limit, background : ndarray
            The kind says what shape they have.
        """

    def reach_of(self, design: Design) -> float:
        """Give the distance beyond which a turbine adds nothing.

        Parameters
        ----------
        design : Design
            Gives the case and the sizes.

        Returns
        -------
        float
            In metres. By default it is infinite.
        """
        return np.inf

    def excess(self, design: Design) -> Floats:
        binds = np.isfinite(self.limits(design))
        if binds.any():
            return np.subtract(*self._judged(design))[binds]
        return np.empty(0)

    def partials(self, design: Design) -> Partials:
        return dense_partials(design, self.gradients(design), np.isfinite(self.limits(design)))

    def figures(self, design: Design) -> dict[str, Any]:
        return {self.figure: self.levels(design).tolist()}

    def _judged(self, design: Design) -> tuple[Floats, Floats]:
        """The level and the limit of each row, in the conditions in which they are nearest."""
        return self.levels(design), self.limits(design)

    def _sparsity(self, design: Design) -> tuple[Ints, Ints]:
        return _every_entry(self, design)

    def _binds(self, case: Case) -> bool:
        return bool(np.isfinite(self.limits(Design.of(case))).any())

    def _outputs(self, name: str, aggregates_pairs: bool) -> dict[str, RuleOutput]:
        levels = RuleOutput(Levels(self), "The level in each row", when_empty=0.0)
        return {name: RuleOutput(self), self.figure: levels}


class ReceptorRule(SumRule):
    """A sum over the turbines at each receptor, such as noise.

    ``influence`` has one column, or one for each operating mode. Both parts of ``room`` have one
    value for each receptor, and the neighbours belong to the background.

    Attributes
    ----------
    receptors : Receptors
        One for each row.
    contours : tuple of float
        The levels that a report's map shows. With none, it shows only the receptors.
    caveat : str
        What a report says is left out.
    follows_ground : bool
        Set it if ``levels`` use the case's ground. A search then tabulates ``influence_at`` for
        each difference in height between a turbine's foot and a receptor.
    """

    receptors: Receptors
    contours: ClassVar[tuple[float, ...]] = ()
    caveat: ClassVar[str] = ""
    follows_ground: ClassVar[bool] = False

    def levels_at(self, design: Design, points: Floats) -> Floats:
        """Work out the level at any points. A rule with ``contours`` needs this.

        Parameters
        ----------
        design : Design
            The turbines.
        points : ndarray of shape (points, 2)
            In metres.

        Returns
        -------
        ndarray of shape (points,)
            In ``units``, at the rule's common height.
        """
        raise NotImplementedError

    def _levels_for_a_map(self, design: Design, points: Floats) -> Floats:
        """As ``levels_at``, but they may be off by what no picture would show."""
        return self.levels_at(design, points)

    @property
    def heights(self) -> Floats:
        """(receptors,) metres above the ground. By default each one's own, or else zero."""
        return np.nan_to_num(np.asarray(self.receptors.heights))

    def influence_at(self, design: Design, kind: int, offsets: Floats, heights: Floats) -> Floats:
        """Do as ``influence`` does. A rule overrides this if the receptors' heights matter.

        Parameters
        ----------
        design : Design
            Gives the case and the sizes.
        kind : int
            The index of the turbine's type.
        offsets : ndarray of shape (points, 2)
            In metres, from the turbine to each point.
        heights : ndarray of shape (points,)
            Of the points above the turbine's foot, in metres. With ``follows_ground``, those in a
            valley are negative.

        Returns
        -------
        ndarray of shape (points, columns)
            As ``influence`` gives it.
        """
        return self.influence(design, kind, offsets)

    def _influence_between(
        self, design: Design, kind: int, offsets: Floats, rises: Floats, rows: Ints
    ) -> Floats:
        """(points, conditions, modes), at these receptors. Each condition has a sum of its own.

        ``rises`` are the metres by which the turbine's ground is above the receptor's.
        """
        return self.influence_at(design, kind, offsets, self.heights[rows] - rises)[:, None]

    def _factors(self, design: Design, kind: int, places: Floats) -> Floats | None:
        """(places, receptors) on that influence, for what lies between the two. None for ones."""
        return None

    @property
    def _table_keys(self) -> Floats:
        """(receptors,) Those with the same key feel the same influence."""
        return self.heights

    def turbines_in_rows(self, design: Design) -> Ints:
        return np.empty((0, np.isfinite(self.limits(design)).sum()), int)

    def check(self, case: Case) -> None:
        centre = np.array(case.site.polygons[0].centroid.coords[0])
        away = np.linalg.norm(self.receptors.xy - centre, axis=1).min()
        if (
            away
            > _FARTHEST + np.ptp(np.reshape(case.site.polygons[0].bounds, (2, 2)), axis=0).max()
        ):
            raise InputError(
                f"the nearest receptor is {away / 1e3:,.0f} km from the site. Give the receptors "
                "in the case's coordinates, or in a file that states its own."
            )
        if self.follows_ground:
            check_ground(case, self.receptors)

    def assumptions(self, case: Case) -> list[str]:
        if self.follows_ground:
            return assumed_of_ground(case, self.receptors)
        if case.ground is not None:
            return [f"flat ground for the rule {self.name}, which does not set follows_ground"]
        return []

    def describe_breach(self, design: Design) -> str:
        excess = np.subtract(*self._judged(design))
        limit, background = self.room(design)
        text = _listed(self, excess, "receptor", self.receptors.names)
        if lost := int((background > limit).sum()):
            text += f"; the neighbours alone break it at {lost} of them"
        return text

    def _join(self, forms: FastForms) -> None:
        forms.at_receptors.append(self)


class TurbineSumRule(SumRule):
    """A sum over the other turbines at each turbine, such as effective turbulence.

    ``influence`` has a column for each condition that is checked, such as each wind speed. Both
    parts of ``room`` are (types, columns). The neighbours add to the sums, and have no rows.
    """

    def turbines_in_rows(self, design: Design) -> Ints:
        return np.arange(len(design.xy))[None]

    def _rows_that_can_change(self, design: Design, movable: Bools) -> Bools:
        return np.ones(len(design.xy), bool)  # the others can relieve a turbine that is fixed

    def _join(self, forms: FastForms) -> None:
        forms.at_turbines.append(self)

    def describe_breach(self, design: Design) -> str:
        return _listed(self, self.excess(design), "turbine", design.names)


class Levels(Rule):
    """A sum rule's levels in the place of its excess, for the component's second output."""

    def __init__(self, rule: SumRule) -> None:
        self._rule = rule

    def excess(self, design: Design) -> Floats:
        return self._rule.levels(design)

    def turbines_in_rows(self, design: Design) -> Ints:
        owners = self._rule.turbines_in_rows(design)
        if len(owners):
            return owners
        return np.empty((0, len(self._rule.limits(design))), int)  # also those without a limit

    def _sparsity(self, design: Design) -> tuple[Ints, Ints]:
        return _every_entry(self, design)

    def partials(self, design: Design) -> Partials:
        return dense_partials(design, self._rule.gradients(design), slice(None))


def _every_entry(rule: Rule, design: Design) -> tuple[Ints, Ints]:
    rows = rule.turbines_in_rows(design).shape[1]
    row, turbine = np.indices((rows, len(design.xy))).reshape(2, -1)
    return row, turbine


def dense_partials(design: Design, gradients: Gradients, rows: Any) -> Partials:
    by_xy, by_diameter, by_height = (part[rows] for part in gradients)
    of_type = np.eye(len(design.rotor_diameter))[design.types]
    row, turbine = np.indices(by_xy.shape[:2]).reshape(2, -1)
    return Partials(row, turbine, by_xy.reshape(-1, 2), by_diameter @ of_type, by_height @ of_type)


def with_all_sources(design: Design) -> Design:
    """With the neighbours after its own turbines, in mode 0, and their types after its own."""
    fleet = with_neighbours(design.case)
    count = design.case.turbine_count
    others: Ints = fleet.type_index[count:]
    theirs = fleet.types[len(design.case.types) :]
    return design._replace(
        xy=np.vstack([design.xy, fleet.layout[count:]]),
        types=np.append(design.types, others),
        modes=np.append(design.modes, 0 * others),
        rotor_diameter=np.append(design.rotor_diameter, [kind.rotor_diameter for kind in theirs]),
        hub_height=np.append(design.hub_height, [kind.hub_height for kind in theirs]),
        rated_power=np.append(design.rated_power, [kind.rated_power / 1e6 for kind in theirs]),
    )


def without_turbines(design: Design) -> Design:
    return design._replace(xy=design.xy[:0], types=design.types[:0], modes=design.modes[:0])


def _listed(rule: SumRule, excess: Floats, noun: str, names: Any) -> str:
    broken = [row for row in np.argsort(-excess, kind="stable") if excess[row] > TOLERANCE]
    factor, unit = (1.0, rule.units) if rule.units else (100.0, "%")
    worst = [
        f"{names[row]:.40} by {factor * excess[row]:.3g} {unit}" for row in broken[:_MOST_NAMED]
    ]
    more = f" and {len(broken) - _MOST_NAMED} more" * (len(broken) > _MOST_NAMED)
    count = f"{len(broken)} {noun}{'s' * (len(broken) > 1)}"
    return f"{rule.name} is over its limit at {count} ({', '.join(worst)}{more})"
