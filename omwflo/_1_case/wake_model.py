"""What a wake model provides: one formula. Its derivatives and its reach are derived from that."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from omwflo._0_base.compiled.expression import Value, variable, wrap
from omwflo._0_base.errors import InputError, located, unknown
from omwflo._1_case import checks
from omwflo._1_case.steering import Steering

ABREAST = 1e-5  # rotor diameters: a turbine less far downwind than this is beside the other
_CHOICES = {
    "superposition": ("squared", "linear"),
    "induction": ("1D", "Madsen"),
    "averaging": ("center", "overlap", "grid"),
    "added_turbulence": (None, "CrespoHernandez", "CrespoHernandez1996", "STF2017"),
    "turbulence_superposition": (None, "max", "squared", "linear"),
    "blockage": (None, "SelfSimilarityDeficit2020", "Rathmann"),
    "deflection": ("Jimenez", "Bastankhah2016"),
}
_RINGS, _SPOKES = 4, 12  # of the quadrature over a rotor


class Wake(NamedTuple):
    """A point behind a rotor. Lengths are in that rotor's diameters."""

    down: Value  # along the wind; always positive
    cross: Value  # from the wake's axis, sideways
    rise: Value  # and upwards
    thrust: Value  # the rotor's thrust coefficient
    turbulence: Value  # the turbulence intensity at the rotor

    @property
    def radial(self) -> Value:
        """The distance from the wake's axis."""
        return np.sqrt(self.cross**2 + self.rise**2 + 1e-24)


@dataclass(frozen=True, kw_only=True)
class WakeModel(ABC):
    """The base of all wake models. A subclass gives ``deficit``; see ``docs/wake-models.md``.

    Parameters
    ----------
    superposition : {"squared", "linear"}
        How deficits add up.
    induction : {"1D", "Madsen"}
        How ``far_deficit`` turns thrust into a deficit.
    averaging : {"center", "overlap", "grid"}
        Where on the waked rotor a wake is felt.
    grid_points : int or pair of int, default 4
        Across and up, for "grid".
    use_effective_ws : bool, default False
        Whether a deficit is a share of its source's waked speed, or else of its free one.
    added_turbulence : {"CrespoHernandez", "CrespoHernandez1996", "STF2017"}, optional
        With it, wakes raise the turbulence of the rotors behind them.
    turbulence_superposition : {"max", "squared", "linear"}, optional
        How added turbulence adds up. By default as its model has it.
    blockage : {"SelfSimilarityDeficit2020", "Rathmann"}, optional
        With it, rotors also slow the wind ahead of them, and speed it up beside their wakes.
    deflection : {"Jimenez", "Bastankhah2016"}
        How the wake of a yawed rotor turns aside. The second is only for the Gaussian models of
        Bastankhah and Porté-Agel.
    deflection_beta : float, default 0.1
        Jiménez's β: how quickly a deflected wake turns back along the wind.
    """

    superposition: str = "squared"
    induction: str = "1D"
    averaging: str = "center"
    grid_points: int | tuple[int, int] = 4
    use_effective_ws: bool = False
    added_turbulence: str | None = None
    turbulence_superposition: str | None = None
    blockage: str | None = None
    deflection: str = "Jimenez"
    deflection_beta: float = 0.1
    # For the search of a layout: each wake is taken as its rotor would steer it.
    _steering: Steering | None = field(default=None, repr=False)
    is_mirrored: ClassVar[bool] = False  # in the ground

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise unknown(name, getattr(self, name), filter(None, choices))
        counts = checks.numbers("grid_points", self.grid_points, 1, 1, 12).astype(int)
        checks.store(self, grid_points=tuple(np.resize(counts, 2).tolist()))
        if not isinstance(self.use_effective_ws, bool | np.bool_):
            raise InputError(f"use_effective_ws is {self.use_effective_ws!r}; give true or false.")
        beta = checks.number("deflection_beta", self.deflection_beta, 0.01, 2.0)
        checks.store(self, deflection_beta=beta)
        for name in {"k_a", "k_b", "ceps"} & {own.name for own in fields(self)}:
            low = 0.01 if name == "ceps" else 0.0
            checks.store(self, **{name: checks.number(name, getattr(self, name), low, 5.0)})

    @abstractmethod
    def deficit(self, wake: Wake) -> Value:
        """Give the deficit at a point, in arithmetic and NumPy's elementwise functions.

        Parameters
        ----------
        wake : Wake
            A point behind a rotor, with ``down``, ``cross``, ``rise`` and ``radial`` in that
            rotor's diameters, and with its ``thrust`` coefficient and ``turbulence`` intensity.

        Returns
        -------
        float or array
            The fraction of the wind speed that is lost there.
        """

    def radius(self, wake: Wake) -> Value:
        """Give the radius of the wake. Only Crespo and Hernández's turbulence needs it.

        Parameters
        ----------
        wake : Wake
            As for ``deficit``.

        Returns
        -------
        float or array
            In rotor diameters.
        """
        raise InputError(
            "CrespoHernandez needs the wake's radius; add a method radius(self, wake)."
        )

    def over_rotor(self, wake: Wake, radius: Value, largest_radius: float) -> Value:
        """Average the deficit over a waked rotor. A model may know that in closed form.

        Parameters
        ----------
        wake : Wake
            The centre of that rotor.
        radius : float or array
            Its radius, in diameters of the rotor that casts the wake.
        largest_radius : float
            The most that ``radius`` can be in this farm.

        Returns
        -------
        float or array
            The mean deficit.
        """
        squares, weights = np.polynomial.legendre.leggauss(_RINGS)
        turns = (np.arange(_SPOKES) + 0.5 * np.arange(_RINGS)[:, None]) / _SPOKES
        points = np.sqrt(0.5 + 0.5 * squares)[:, None] * np.exp(2j * np.pi * turns)
        return self.at_points(wake, radius, points.ravel(), np.repeat(weights, _SPOKES))

    def at_points(self, wake: Wake, radius: Value, points: Any, weights: Any) -> Value:
        """Average the deficit over some points of a waked rotor.

        Parameters
        ----------
        wake, radius
            As for ``over_rotor``.
        points : sequence of complex
            Each is ``across + up * 1j``, in that rotor's radii.
        weights : sequence of float
            They add up to 1.

        Returns
        -------
        float or array
            The weighted mean deficit.
        """
        return sum(
            weight
            * self.deficit(
                wake._replace(
                    cross=wake.cross + radius * point.real, rise=wake.rise + radius * point.imag
                )
            )
            for point, weight in zip(
                points.tolist(), (weights / weights.sum()).tolist(), strict=True
            )
        )

    def far_deficit(self, thrust: Value) -> Value:
        """Give twice the axial induction, by momentum theory or by Madsen's cubic fit.

        Parameters
        ----------
        thrust : float or array
            The thrust coefficient.

        Returns
        -------
        float or array
            As a fraction of the wind speed.
        """
        if self.induction == "Madsen":
            return thrust * (0.492 + thrust * (0.1172 + thrust * 0.1766))
        return 1.0 - np.sqrt(np.maximum(1.0 - thrust, 0.0))

    @property
    def fixed_thrust(self) -> float | None:
        """The thrust coefficient, if the model sets one for all speeds and turbines."""
        return None

    @property
    def scales_with_target(self) -> bool:
        """Whether a deficit is a fraction of the waked turbine's free speed, not its source's."""
        return False

    @property
    def needs_turbulence(self) -> bool:
        """Whether the formula reads ``wake.turbulence``."""
        with compiling(self):
            return "turbulence" in wrap(self.deficit(Wake(*map(variable, Wake._fields)))).inputs

    @property
    def is_alike_at_all_speeds(self) -> bool:
        """Whether it is the study's model, for which one solution serves all wind speeds."""
        return False


@contextmanager
def compiling(model: WakeModel, method: str = "deficit") -> Iterator[None]:
    """Name the model in an error, and refuse what a formula cannot do with an expression."""
    with located(f"{type(model).__name__}.{method}"):
        try:
            yield
        except (TypeError, AttributeError) as error:
            raise InputError(
                f"it cannot be compiled ({error}). Write it in arithmetic and NumPy's functions."
            ) from error
