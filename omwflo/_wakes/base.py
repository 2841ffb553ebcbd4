"""What a wake model provides: its formula with its slopes, and how far the wake reaches.

The loops over turbines, directions and speeds live in ``omwflo._physics`` and serve every model.
They also apply the wake expansion factor ξ, by dividing the crosswind distance by it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple

from numba.extending import overload

from omwflo._case import checks
from omwflo._compiled.jit import OPTIONS
from omwflo._compiled.lanes import Lanes
from omwflo._errors import unknown

ABREAST = 1e-5  # rotor diameters: a turbine less far downwind than this is beside the other


class Exposure(NamedTuple):
    """Where a target rotor stands in a source's wake. Lengths are in source diameters."""

    down: Lanes  # always positive
    cross: Lanes
    rise: float  # the target's hub above the source's hub
    image_rise: float  # the same above the source's mirror image in the ground
    radius: float  # of the target
    thrust: Lanes  # the source's thrust coefficient
    term: tuple[Lanes, Lanes]  # what ``thrust_term`` made of it
    turbulence: Lanes  # the ambient turbulence intensity


class Deficit(NamedTuple):
    """The fraction of the free speed that a wake takes, and its slope to each ``Exposure`` field.

    The compiler removes the slopes that a loop does not read.
    """

    value: Lanes
    down: Lanes
    cross: Lanes
    rise: Lanes
    image_rise: Lanes
    radius: Lanes
    thrust: Lanes


class Reach(NamedTuple):
    """A wake is negligible beyond ``offset + slope * down`` from its axis, in source diameters."""

    offset: float
    slope: float


@dataclass(frozen=True)
class WakeModel(ABC):
    """The base of all wake models."""

    @abstractmethod
    def constants(self) -> tuple[Any, ...]:
        """A named tuple of numbers, whose class selects the functions marked with ``provides``."""

    @abstractmethod
    def reach(self, thrust: float, turbulence: float, radius: float) -> Reach:
        """The reach for the highest thrust and turbulence and the largest target of a farm."""

    @property
    def fixed_thrust(self) -> float | None:
        """The thrust coefficient, if the model sets one for all speeds and turbines."""
        return None

    @property
    def adds_squares(self) -> bool:
        return True

    @property
    def needs_turbulence(self) -> bool:
        return False


@dataclass(frozen=True, kw_only=True)
class ThrustCurveModel(WakeModel):
    """A model that takes each turbine's thrust at its waked speed. windIO knows it by its name.

    superposition  "squared" or "linear": how deficits add up
    induction      "1D" or "Madsen": how thrust turns into a deficit
    """

    superposition: str = "squared"
    induction: str = "1D"
    averaging: ClassVar[str] = "at the hub"

    def __post_init__(self) -> None:
        for name, choices in {
            "superposition": ("squared", "linear"),
            "induction": ("1D", "Madsen"),
        }.items():
            if getattr(self, name) not in choices:
                raise unknown(name, getattr(self, name), choices)
        for field in fields(self):
            if field.type is float:
                low = 0.01 if field.name == "ceps" else 0.0
                value = checks.number(field.name, getattr(self, field.name), low, 5.0)
                checks.settle(self, **{field.name: value})

    @property
    def adds_squares(self) -> bool:
        return self.superposition == "squared"


def thrust_term(constants: tuple[Any, ...], thrust: Lanes) -> tuple[Lanes, Lanes]:
    """In compiled code, a model's one costly function of the thrust alone, and its slope.

    It is worked out once for each source, not for each pair.
    """
    raise TypeError("thrust_term runs only inside a kernel")


def wake_deficit(constants: tuple[Any, ...], exposure: Exposure) -> Deficit:
    """In compiled code, the formula of the model that ``constants`` belongs to."""
    raise TypeError("wake_deficit runs only inside a kernel")


def provides(generic: Callable[..., Any], constants_class: type) -> Callable[[Any], Any]:
    """Make an ``inline`` function one of the two above, for one class of constants."""

    def register(function: Any) -> Any:
        @overload(generic, jit_options={**OPTIONS, "forceinline": True}, strict=False)
        def select(constants: Any, argument: Any) -> Any:
            if constants.instance_class is not constants_class:
                return None
            return lambda constants, argument: function(constants, argument)

        return function

    return register
