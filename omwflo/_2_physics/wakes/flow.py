"""What a solved wake field offers, whichever kernels solved it."""

from typing import Protocol

from omwflo._0_base.arrays import Floats
from omwflo._2_physics.sizing import Change


class Flow(Protocol):
    """The wakes of one layout."""

    deficit: Floats  # (turbines, directions), and a last axis of speeds if they matter

    def adjoint(self, seed: Floats) -> Change:
        """The derivatives of ``sum(seed * deficit)``."""

    def tangent(self, change: Change) -> Floats:
        """The change in ``deficit``."""


class Moves(Protocol):
    """The exact AEP of a layout in which one turbine moves at a time."""

    def gains(self, turbine: int, points: Floats) -> Floats:
        """The GWh gained by moving ``turbine`` to each of ``points``."""

    def move(self, turbine: int, point: Floats) -> None:
        """Make one such move."""
