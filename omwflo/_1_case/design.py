"""The turbines of a farm as a search or a model has them at one moment."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.case import Case, names_for
from omwflo._1_case.plant import zone_numbers
from omwflo._released import ReleasedDesign


@dataclass(frozen=True, eq=False, slots=True)
class Design(ReleasedDesign):
    """Any number of turbines on the site of a case: what a rule judges, and what a search varies.

    ``_replace`` makes one with other values.

    Attributes
    ----------
    case : Case
        Gives the site, the wind, the turbine types and the neighbours. Its layout does not count.
    xy : ndarray of shape (turbines, 2)
        Metres east and north.
    types : ndarray of shape (turbines,)
        Each turbine's index in ``case.types``.
    modes : ndarray of shape (turbines,)
        Each turbine's operating mode at night. Mode 0 is normal operation. Within a search, None
        leaves them open, and the best for the layout are taken when it is scored.
    rotor_diameter, hub_height : ndarray of shape (types,)
        In metres, for each type. A model may have resized them.
    rated_power : ndarray of shape (types,)
        In MW, likewise.
    substations : ndarray of shape (substations, 2) or None
        In metres. A model may have moved them. By default the case's.
    extra : ndarray of shape (variables,)
        In a search: the values of a model's further design variables.
    rows : object or None
        In a search that keeps the turbines in rows: the bearings and the spacing of those.
    """

    case: Case
    xy: Floats
    types: Ints
    modes: Any
    rotor_diameter: Floats
    hub_height: Floats
    rated_power: Floats
    substations: Any = None
    extra: Floats = field(default_factory=lambda: np.empty(0))
    rows: Any = None

    def __post_init__(self) -> None:
        if self.substations is None:
            object.__setattr__(self, "substations", self.case and self.case.substations)

    def _replace(self, **changes: Any) -> Self:
        return replace(self, **changes)

    @classmethod
    def of(cls, case: Case) -> Self:
        """Take the design that a case holds.

        Parameters
        ----------
        case : Case
            With its layout, types and modes.

        Returns
        -------
        Design
            At the nominal sizes of the turbine types.
        """
        sizes = np.array(
            [(kind.rotor_diameter, kind.hub_height, kind.rated_power / 1e6) for kind in case.types]
        ).T
        return cls(case, case.layout, case.type_index, case.mode_index, *sizes)

    def with_types(self, types: Ints) -> Self:
        """Make a design of other turbines, at the origin and in mode 0.

        Parameters
        ----------
        types : ndarray of shape (turbines,)
            Each one's index in ``case.types``.

        Returns
        -------
        Design
            With the same case and sizes.
        """
        return self._replace(xy=np.zeros((len(types), 2)), types=types, modes=0 * types)

    @property
    def names(self) -> Sequence[str]:
        """What a message calls each turbine."""
        return names_for(self.case, len(self.xy))

    @property
    def zones(self) -> Ints:
        """(turbines,) the index of each turbine's farm, where the case has several."""
        if self.case.zones:
            return zone_numbers(self.case.zones)
        return 0 * self.types


def flat(design: Design) -> Floats:
    """Its continuous variables: x and y of each turbine in turn, and then the extra ones."""
    return np.append(design.xy, design.extra)


def unflat(design: Design, values: Floats) -> Design:
    """With those variables at other values."""
    coordinates = design.xy.size
    return replace(design, xy=values[:coordinates].reshape(-1, 2), extra=values[coordinates:])
