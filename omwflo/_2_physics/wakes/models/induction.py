"""How a rotor slows the wind ahead of it: the models of blockage, as PyWake has them.

Each is a sum of products. One factor, its *shape*, depends on the place alone, and the other, its
*strength*, on the rotor's thrust alone. Lengths are in the rotor's radii.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from omwflo._0_base.compiled.expression import Value

_MADSEN = 0.2460, 0.0586, 0.0883  # the axial induction, as a cubic of the thrust coefficient
RADIAL_EXPONENT = 8 / 9  # of the self-similar profile
_NEAR, _FAR = 1.0, 6.0  # radii ahead, between which the self-similar model blends two fits


class InductionModel(NamedTuple):
    shapes: Callable[[Value, Value], list[Value]]  # of the distances ahead and from the axis
    strengths: Callable[[Value], list[Value]]  # of the thrust coefficient


def _on_the_axis(ahead: Value) -> Value:
    """Of a vortex cylinder, as a share of the induction at the rotor."""
    return 1.0 - ahead / np.sqrt(1.0 + ahead**2)


def _induction(thrust: Value) -> Value:
    return thrust * (_MADSEN[0] + thrust * (_MADSEN[1] + thrust * _MADSEN[2]))


def _self_similar_shapes(ahead: Value, radial: Value) -> list[Value]:
    """Eqs. 13 to 15 of Meyer Forsting et al. (2023), Renewable Energy 214, 114."""
    decay = np.exp(-np.sqrt(2.0) * radial / (0.672 * ahead + 0.4897))
    shape = _on_the_axis(ahead) * (2.0 * decay / (1.0 + decay**2)) ** RADIAL_EXPONENT
    near = float(_on_the_axis(_NEAR))
    blend = np.clip((_on_the_axis(ahead) - near) / (float(_on_the_axis(_FAR)) - near), 0.0, 1.0)
    return [shape * blend**order for order in range(4)]


def _self_similar_strengths(thrust: Value) -> list[Value]:
    """Their Eqs. 16 and 17. The induction of the blended thrust is a cubic of the blend."""
    near = thrust * (((-1.381 * thrust + 2.627) * thrust - 1.524) * thrust + 1.336)
    far = thrust * (1.116 - 0.06489 * np.sin((thrust - 0.4911) / -0.1577))
    step = far - near
    first, second, third = _MADSEN
    return [
        _induction(near),
        step * (first + near * (2.0 * second + near * 3.0 * third)),
        step**2 * (second + near * 3.0 * third),
        step**3 * third,
    ]


def _rathmann_shapes(ahead: Value, radial: Value) -> list[Value]:
    """Rathmann's approximation of the vortex cylinder, in Meyer Forsting et al. (2021)."""
    square = ahead**2 + radial**2
    chords = np.sqrt((square + 1.0) ** 2 - 4.0 * radial**2 + 1e-24)
    # The sine of half the angle that the rotor spans, in a form that is exact beside the rotor too.
    sine = (2.0 * ahead / chords) / np.sqrt(2.0 + 2.0 * abs(square - 1.0) / chords)
    return [_on_the_axis(ahead) * sine * (1.0 + ahead**2) / np.sqrt(square + 1.0)]


INDUCTION_MODELS = {
    "SelfSimilarityDeficit2020": InductionModel(_self_similar_shapes, _self_similar_strengths),
    "Rathmann": InductionModel(_rathmann_shapes, lambda thrust: [_induction(thrust)]),
}
