"""From a thrust coefficient to the wind that it takes, and to the wake's first width."""

import math

from omwflo._compiled.elementary import maximum, minimum
from omwflo._compiled.jit import inline
from omwflo._compiled.lanes import Lanes, sqrt, where


@inline
def far_deficit(thrust: Lanes, madsen: bool) -> tuple[Lanes, Lanes]:
    """Twice the axial induction, and its slope: by momentum theory, or by Madsen's cubic fit."""
    if madsen:
        value = thrust * (0.492 + thrust * (0.1172 + thrust * 0.1766))
        return value, 0.492 + thrust * (0.2344 + thrust * 0.5298)
    root = sqrt(maximum(1.0 - thrust, 0.0))
    return 1.0 - root, where(root > 0.0, 0.5 / root, 0.0)


@inline
def initial_width(thrust: Lanes, ceps: float, limit: float) -> tuple[Lanes, Lanes]:
    """ε = ceps √β of Bastankhah and Porté-Agel (2014), and its slope. It diverges at 1."""
    inverse = 1.0 / sqrt(1.0 - minimum(thrust, limit))
    root = sqrt(0.5 + 0.5 * inverse)
    return ceps * root, where(
        thrust < limit, (0.125 * ceps) * inverse * inverse * inverse / root, 0.0
    )


def widest_initial_width(thrust: float, ceps: float, limit: float) -> float:
    return ceps * math.sqrt(0.5 + 0.5 / math.sqrt(1.0 - min(thrust, limit)))
