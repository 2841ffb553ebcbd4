"""What wake steering may do, and how well the wind is known to it."""

from dataclasses import dataclass
from typing import Any

from omwflo._1_case import checks

MOST_YAW = 60.0  # degrees; no model of deflection holds beyond it


@dataclass(frozen=True, kw_only=True)
class Steering:
    """The settings of wake steering.

    Parameters
    ----------
    yaw_limit : float, default 25
        The most degrees that a rotor is turned out of the wind, to either side.
    direction_spread : float, default 3
        The standard deviation of the wind direction that the turbines go by, in degrees.
    yaw_exponent : float, default 3
        Below rated power, a yawed rotor's power goes by this power of the angle's cosine.
    """

    yaw_limit: float = 25.0
    direction_spread: float = 3.0
    yaw_exponent: float = 3.0

    def __post_init__(self) -> None:
        ranges: dict[str, tuple[Any, ...]] = {
            "yaw_limit": (1.0, MOST_YAW, "degrees"),
            "direction_spread": (0.0, 20.0, "degrees"),
            "yaw_exponent": (1.0, 5.0),
        }
        for name, allowed in ranges.items():
            checks.store(self, **{name: checks.number(name, getattr(self, name), *allowed)})
