"""The price of energy hour by hour, with the wind of those hours."""

from dataclasses import dataclass

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks


@dataclass(frozen=True, eq=False)
class PriceSeries:
    """Time steps of equal length, which together stand for each year of the plant's life.

    Parameters
    ----------
    speeds : array_like of shape (steps,)
        Of the free wind, in m/s.
    directions : array_like of shape (steps,)
        Where it comes from, in degrees, as in the case's wind rose.
    prices : array_like of shape (steps,)
        For each MWh. They may be negative.
    height : float, optional
        That of the speeds, in metres. By default they are at the same height as the rose's.
    """

    speeds: Floats
    directions: Floats
    prices: Floats
    height: float | None = None

    def __post_init__(self) -> None:
        checks.store(
            self,
            speeds=checks.numbers("speeds", self.speeds, 1, 0.0, 200.0, "m/s"),
            directions=checks.numbers("directions", self.directions, 1, -360.0, 720.0, "degrees"),
            prices=checks.numbers("prices", self.prices),
        )
        lengths = len(self.speeds), len(self.directions), len(self.prices)
        if len(set(lengths)) > 1:
            raise InputError(
                "there are {} speeds, {} directions and {} prices; give one of each for every "
                "time step.".format(*lengths)
            )
        if self.height is not None:
            checks.store(self, height=checks.number("height", self.height, 0.1, 1000.0, "m"))
