"""The two usual shapes of a wake, whose means over a rotor are known."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from omwflo._0_base.compiled.expression import Value
from omwflo._1_case.wake_model import Wake, WakeModel


@dataclass(frozen=True)
class GaussianModel(WakeModel):
    """The bell of Bastankhah and Porté-Agel (2014), for a width that a subclass gives."""

    @abstractmethod
    def width(self, wake: Wake) -> Value:
        """Give the width of the wake.

        Parameters
        ----------
        wake : Wake
            As for ``deficit``.

        Returns
        -------
        float or array
            The standard deviation of its Gaussian, in rotor diameters.
        """

    def deficit(self, wake: Wake) -> Value:
        precision = 1.0 / self.width(wake) ** 2
        centre = self.far_deficit((0.125 * wake.thrust) * precision)
        if self.induction == "Madsen":  # momentum theory stops at 1 by itself
            centre = np.minimum(centre, 1.0)
        return centre * np.exp((-0.5 * wake.radial**2) * precision)

    def radius(self, wake: Wake) -> Value:
        return 2.0 * self.width(wake)

    def over_rotor(self, wake: Wake, radius: Value, largest_radius: float) -> Value:
        """With u = radius² / 2σ² and v = radial² / 2σ², the mean is the deficit at the hub times
        exp(-u) Σ vᵏ / k! Σ uᵐ / (m + 1)!, over all m ≥ k.
        """
        precision = 1.0 / self.width(wake) ** 2
        u = (0.5 * radius**2) * precision
        v = (0.5 * wake.radial**2) * precision
        powers = accumulate(
            [u] * self._overlap_terms(largest_radius), lambda a, b: a * b, initial=1.0
        )
        tail = series = 0.0
        for order, term in reversed(list(enumerate(powers))):
            tail = tail + term * (1 / math.factorial(order + 1))
            series = series * v + tail * (1 / math.factorial(order))
        return self.deficit(wake) * (np.exp(-u) * series)

    def _overlap_terms(self, radius: float) -> int:
        """Enough for an error of 1e-7, two diameters behind a lightly loaded rotor."""
        u = 0.5 * radius**2 / max(float(self.width(Wake(2.0, 0.0, 0.0, 0.3, 0.05))), 0.15) ** 2
        errors = (
            (m, u ** (m + 1) / math.factorial(m + 2) * math.exp(-u)) for m in range(int(u) + 4, 99)
        )
        return next((terms for terms, error in errors if error < 1e-7), 99)


def initial_width(thrust: Value, ceps: float, limit: float) -> Value:
    """ε = ceps √β of Bastankhah and Porté-Agel (2014). It would diverge at a thrust of 1."""
    return ceps * np.sqrt(0.5 + 0.5 / np.sqrt(1.0 - np.minimum(thrust, limit)))


def covered_share(wake: Value, rotor: Value, apart: Value) -> Value:
    """How much of a rotor's disc lies in a round wake. The first two are radii."""
    # Half the angle that the common chord spans from each centre. Clipping the cosines also
    # covers circles that are disjoint, and one inside the other.
    excess = wake**2 - rotor**2
    cosine = np.clip((apart**2 + excess) * (0.5 / apart) / wake, -1.0, 1.0)
    at_rotor = np.arccos(np.clip((apart**2 - excess) * ((0.5 / apart) / rotor), -1.0, 1.0))
    half_chord = wake * np.sqrt(1.0 - cosine * cosine)
    area = wake**2 * np.arccos(cosine) + rotor**2 * at_rotor - apart * half_chord
    return area / (np.pi * rotor**2)
