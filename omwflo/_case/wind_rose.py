"""How often the wind blows from where, and how hard."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from omwflo._arrays import Floats
from omwflo._case import checks
from omwflo._errors import InputError

_ROUNDING = 0.02  # how far the sum of a rounded table may exceed one, or miss a hundred


@dataclass(frozen=True, eq=False)
class WindRose:
    """The probability of each pair of wind direction and speed.

    directions            (directions,) degrees clockwise from north, where the wind comes from
    speeds                (speeds,) m/s
    probability           (directions, speeds), or (directions,) for one speed
    turbulence_intensity  a fraction: one, one for each direction, or one for each pair
    shear_exponent        of the power law; with it, the speeds are those at ``reference_height``

    Directions are stored sorted from 0 to 360, with repeats merged. Probabilities are used as they
    stand, so a table may leave out calms; one that sums to 100 is taken as percent.
    """

    directions: Floats
    speeds: Floats
    probability: Floats
    turbulence_intensity: Floats | float | None = None
    shear_exponent: float = 0.0
    reference_height: float | None = None  # m

    def __post_init__(self) -> None:
        directions = _directions(self.directions)
        speeds = checks.numbers("speeds", self.speeds, 1, 0.0, 200.0, "m/s")
        checks.within_limit("wind directions", len(np.unique(directions)), checks.MAX_DIRECTIONS)
        checks.within_limit("wind cases", len(directions) * len(speeds), checks.MAX_WIND_CASES)
        shape = len(directions), len(speeds)
        probability = as_fractions(_table("probability", self.probability, shape, np.inf))
        unique, row = np.unique(directions, return_inverse=True)
        merged = np.zeros((len(unique), len(speeds)))
        np.add.at(merged, row, probability)
        unique.flags.writeable = merged.flags.writeable = False
        checks.settle(self, directions=unique, speeds=speeds, probability=merged)

        if self.turbulence_intensity is not None:
            table = _table("turbulence_intensity", self.turbulence_intensity, shape, 1.0, True)
            weighted, weights = np.zeros((2, *merged.shape))
            np.add.at(weighted, row, table * (probability + 1e-30))
            np.add.at(weights, row, probability + 1e-30)
            checks.settle(self, turbulence_intensity=weighted / weights)
        checks.settle(
            self, shear_exponent=checks.number("shear exponent", self.shear_exponent, -1, 1)
        )
        if self.shear_exponent or self.reference_height is not None:
            height = checks.number("reference_height", self.reference_height, 0.1, 1000.0, "m")
            checks.settle(self, reference_height=height)

    @classmethod
    def from_weibull(
        cls,
        directions: Any,
        probability: Any,
        scale: Any,
        shape: Any,
        speeds: Any = None,
        **rest: Any,
    ) -> Self:
        """From each sector's probability and Weibull A and k. Follow it with ``refined``.

        Each speed stands for the range halfway to its neighbours; by default they are 1 to 30 m/s.
        """
        sectors = len(_directions(directions))
        frequency = as_fractions(
            _table("sector probability", probability, (sectors, 1), np.inf), "sector probability"
        )
        scale = _table("Weibull A", scale, (sectors, 1), 100.0, True, low=0.01)
        shape = _table("Weibull k", shape, (sectors, 1), 50.0, True, low=0.1)
        speeds = (
            np.arange(1.0, 31.0) if speeds is None else checks.numbers("speeds", speeds, 1, 0, 200)
        )
        if len(speeds) < 2 or (np.diff(speeds) <= 0.0).any():
            raise InputError("a Weibull distribution needs two speeds or more, in rising order.")
        checks.within_limit("wind cases", sectors * len(speeds), checks.MAX_WIND_CASES)
        outer = np.pad(speeds, 1, "reflect", reflect_type="odd")
        edges = np.maximum((outer[1:] + outer[:-1]) / 2, 0.0)
        return cls(
            directions, speeds, -frequency * np.diff(np.exp(-((edges / scale) ** shape))), **rest
        )

    @classmethod
    def from_time_series(
        cls, directions: Any, speeds: Any, turbulence_intensity: Any = None, **rest: Any
    ) -> Self:
        """From equally weighted samples, binned to 1° and 1 m/s.

        A sample is shared between the two nearest speeds, which keeps the mean speed.
        """
        degrees = np.rint(_directions(directions)).astype(int) % 360
        samples = len(degrees), 1
        speeds = _table("speeds", speeds, samples, 200.0)[:, 0]
        below, above_share = speeds.astype(int), speeds % 1.0

        def binned(weights: Any) -> Floats:
            table = np.zeros((360, below.max() + 2))
            np.add.at(table, (degrees, below), weights * (1.0 - above_share))
            np.add.at(table, (degrees, below + 1), weights * above_share)
            return table

        counts = binned(1.0)
        rows, columns = np.flatnonzero(counts.any(axis=1)), np.flatnonzero(counts.any(axis=0))
        used = np.ix_(rows, columns)
        if turbulence_intensity is not None:
            values = _table("turbulence_intensity", turbulence_intensity, samples, 1.0, True)[:, 0]
            turbulence_intensity = ((binned(values) + 1e-9 * values.mean()) / (counts + 1e-9))[used]
        return cls(
            rows * 1.0, columns * 1.0, counts[used] / len(speeds), turbulence_intensity, **rest
        )

    def refined(self, directions: int = 360) -> Self:
        """Each sector spread evenly over its width, onto that many evenly spaced directions.

        A sector reaches halfway to its neighbours. Optimisers hide turbines between the
        directions of a coarse rose, where a real wind would find them.
        """
        count = int(checks.number("the number of directions", directions, 1, checks.MAX_DIRECTIONS))
        checks.within_limit("wind cases", count * len(self.speeds), checks.MAX_WIND_CASES)
        around = np.concatenate(
            [self.directions[-1:] - 360, self.directions, self.directions[:1] + 360]
        )
        edges = (around[1:] + around[:-1]) / 2
        fine = (np.arange(count + 1) - 0.5) * (360.0 / count)
        # For each sector, the share of it that lies before each fine edge, over all turns.
        passed = sum(
            np.clip((fine[:, None] + turn - edges[:-1]) / np.diff(edges), 0, 1)
            for turn in (-360, 0, 360)
        )
        shares = np.diff(passed, axis=0)
        turbulence = self.turbulence_intensity
        if turbulence is not None:
            weights = self.probability + 1e-30
            turbulence = shares @ (turbulence * weights) / (shares @ weights)
        return replace(
            self,
            directions=np.arange(count) * (360.0 / count),
            probability=shares @ self.probability,
            turbulence_intensity=turbulence,
        )

    def _shear(self, heights: Floats) -> Floats:
        """The speed at each height, over the rose's speed."""
        return (heights / (self.reference_height or 1.0)) ** self.shear_exponent


def as_fractions(probability: Floats, name: str = "probability") -> Floats:
    """Probabilities that sum to one at most, from fractions or from percent."""
    total = probability.sum()
    if abs(total / 100.0 - 1.0) <= _ROUNDING:
        return probability / 100.0
    if not 0.0 < total <= 1.0 + _ROUNDING:
        raise InputError(f"{name} sums to {total:.6g}; make it sum to 1, or to 100 for percent.")
    return probability


def _directions(values: Any) -> Floats:
    degrees = checks.numbers("directions", values, 1, -360.0, 720.0, "degrees")
    return np.round(degrees % 360.0, 10) % 360.0


def _table(
    name: str,
    values: Any,
    shape: tuple[int, int],
    high: float,
    spreads: bool = False,
    low: float = 0.0,
) -> Floats:
    """With ``spreads``, one value or one for each row may stand for the whole table."""
    table = checks.numbers(name, values, None, low, high, "(a fraction)" if high == 1.0 else "")
    if table.ndim < 2:
        table = table.reshape((1, -1) if shape[0] == 1 else (-1, 1))
    if table.shape == shape or (spreads and table.shape in ((1, 1), (shape[0], 1), (1, shape[1]))):
        return np.broadcast_to(table, shape)
    if shape[1] == 1:
        raise InputError(
            f"{name} has {table.size} values; give one for each of the {shape[0]} directions."
        )
    raise InputError(
        f"{name} has the shape {np.shape(values)}; give one row for each of the {shape[0]} "
        f"directions and one column for each of the {shape[1]} speeds."
    )
