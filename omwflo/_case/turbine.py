"""A turbine type."""

from dataclasses import dataclass

from omwflo._case import checks
from omwflo._errors import InputError


@dataclass(frozen=True)
class CubicPower:
    """Power that rises with the cube of the speed above cut-in, then holds until cut-out."""

    rated_power: float  # W
    cut_in: float  # m/s
    rated_speed: float  # m/s
    cut_out: float  # m/s

    def __post_init__(self) -> None:
        speeds = {
            name: checks.number(name, getattr(self, name), 0.0, 200.0, "m/s")
            for name in ("cut_in", "rated_speed", "cut_out")
        }
        power = checks.number("rated_power", self.rated_power, 100.0, 1e9, "W")
        checks.settle(self, rated_power=power, **speeds)
        if not self.cut_in < self.rated_speed <= self.cut_out:
            raise InputError(
                f"the cut-in, rated and cut-out speeds are {self.cut_in:g}, {self.rated_speed:g} "
                f"and {self.cut_out:g} m/s; give them in rising order."
            )


@dataclass(frozen=True, eq=False)
class Turbine:
    """A turbine type: its rotor diameter and hub height in metres, and its power curve."""

    rotor_diameter: float
    hub_height: float
    power: CubicPower
    name: str = "turbine"

    def __post_init__(self) -> None:
        checks.instance("power", self.power, CubicPower)
        checks.settle(
            self,
            rotor_diameter=checks.number("rotor_diameter", self.rotor_diameter, 0.1, 1000.0, "m"),
            hub_height=checks.number("hub_height", self.hub_height, 0.1, 1000.0, "m"),
        )

    @property
    def rated_power(self) -> float:
        """The highest power, in W."""
        return self.power.rated_power
