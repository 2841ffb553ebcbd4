"""Wind speeds as they were given, and the few that stand for them in the wake model.

Bins of 1 m/s miss the energy by up to 1 %, above all by straddling the cut-out speed. So the bins
are chosen for the turbines that will stand in this wind.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.turbine import Turbine

_FINE_STEP, _HIGHEST = 0.02, 60.0  # m/s, of the samples of a Weibull distribution
_STEP = 0.5  # m/s, of the bins in which a wake changes the power
_RATED_WHEN_WAKED = 1.25  # times the knee of the power curve
_FEW_SPEEDS = 32  # a series with no more is not binned
# A kink this far into its bin causes the mean of the errors that it causes anywhere. The kinks of
# unwaked and of waked turbines then err alike, and one factor corrects both.
_KNEE_PHASE = 12**-0.5

Machine = tuple[Turbine, float]  # with the speed at its hub over the rose's speed


class Spectrum(NamedTuple):
    """Weighted samples of the wind speed, each in one sector."""

    sector: Ints  # (samples,)
    speed: Floats  # (samples,) m/s
    weight: Floats  # (samples,)
    shares: Floats  # (directions, sectors): how the sectors make up the rose's directions

    @classmethod
    def of_weibull(cls, frequency: Floats, scale: Floats, shape: Floats, shares: Floats) -> Self:
        """The first three are (sectors, 1)."""
        edges = np.arange(0.0, _HIGHEST, _FINE_STEP)
        weight = -frequency * np.diff(weibull_tail(np.append(edges, np.inf), scale, shape))
        sector, step = np.nonzero(weight > 1e-13)
        return cls(sector, edges[step] + _FINE_STEP / 2, weight[sector, step], shares)

    def binned(self, machines: Sequence[Machine]) -> tuple[Floats, Floats]:
        """Speeds, and their (directions, speeds) probability. The unwaked energy is exact."""
        speeds, bins = np.unique(self.speed, return_inverse=True)
        if len(speeds) > _FEW_SPEEDS:
            bins = np.unique(np.digitize(self.speed, speed_edges(machines)), return_inverse=True)[1]
            speeds = np.bincount(bins, self.weight * self.speed) / np.bincount(bins, self.weight)
        table = np.zeros((self.shares.shape[1], len(speeds)))
        np.add.at(table, (self.sector, bins), self.weight)

        def power(at: Floats) -> Floats:
            return np.sum([kind.power_at(shear * at) for kind, shear in machines], axis=0)

        exact = self.weight @ power(self.speed)
        by_bins = table.sum(axis=0) @ power(speeds)
        correction = np.clip(exact / by_bins, 0.99, 1.01) if by_bins else 1.0
        return speeds, self.shares @ table * correction


def weibull_tail(speeds: Floats, scale: Floats, shape: Floats) -> Floats:
    """The probability of a higher speed."""
    with np.errstate(over="ignore"):
        return np.exp(-((speeds / scale) ** shape))


def edges_between(speeds: Floats) -> Floats:
    """Of bins that reach halfway to their neighbours."""
    outer = np.pad(speeds, 1, "reflect", reflect_type="odd")
    return np.maximum((outer[1:] + outer[:-1]) / 2, 0.0)


def speed_edges(machines: Sequence[Machine]) -> Floats:
    """No bin straddles a cut-in or cut-out speed. Bins widen where all run at rated power."""
    limits = np.array([np.divide(kind.speed_range, shear) for kind, shear in machines])
    limits *= (1.0 - 1e-13, 1.0 + 1e-13)  # a turbine runs at both
    knees = [kind.knee / shear for kind, shear in machines]
    edge = limits.min() + (knees[0] - _KNEE_PHASE * _STEP - limits.min()) % _STEP
    edges = []
    step = _STEP
    while edge < limits.max():
        if np.abs(limits - edge).min() > 0.4 * step:
            edges.append(edge)
        step += _STEP * (edge > _RATED_WHEN_WAKED * max(knees))
        edge += step
    return np.unique(np.append(edges, limits))


def whole_speeds(turbines: Sequence[Turbine]) -> Floats:
    """From cut-in to cut-out, as PyWake's users take them."""
    limits = np.array([kind.speed_range for kind in turbines])
    return np.arange(max(np.ceil(limits.min()), 1.0), min(np.floor(limits.max()), _HIGHEST) + 1.0)
