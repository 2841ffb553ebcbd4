"""The turbines of a farm as a search or a model has them at one moment."""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.plant import zone_numbers

if TYPE_CHECKING:
    from omwflo._1_case.case import Case


class Design(NamedTuple):
    """What a rule is given: any number of turbines, on the site of a case.

    Attributes
    ----------
    case : Case
        Gives the site, the wind, the turbine types and the neighbours. Its layout does not count.
    xy : ndarray of shape (turbines, 2)
        Metres east and north.
    types : ndarray of shape (turbines,)
        Each turbine's index in ``case.types``.
    modes : ndarray of shape (turbines,)
        Each turbine's operating mode at night. Mode 0 is normal operation.
    rotor_diameter, hub_height : ndarray of shape (types,)
        In metres, for each type. A model may have resized them.
    rated_power : ndarray of shape (types,)
        In MW, likewise.
    """

    case: "Case"
    xy: Floats
    types: Ints
    modes: Ints
    rotor_diameter: Floats
    hub_height: Floats
    rated_power: Floats

    @classmethod
    def of(cls, case: "Case") -> Self:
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
    def zones(self) -> Ints:
        """(turbines,) the index of each turbine's farm, where the case has several."""
        return zone_numbers(self.case.zones) if self.case.zones else 0 * self.types
