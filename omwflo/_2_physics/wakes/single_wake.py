"""One turbine's wake at any points, for tables and pictures."""

from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.expression import evaluate
from omwflo._1_case.wake_model import ABREAST
from omwflo._2_physics.power import Power
from omwflo._2_physics.wakes.models.effect import named_effect


def single_wake(
    power: Power, source: int, target: int, down: Any, cross: Any, thrust: Any, turbulence: Any
) -> Floats:
    """The fraction of its free speed that a turbine of type ``target`` loses to one of ``source``.

    The other arguments broadcast; ``down`` and ``cross`` are in metres.
    """
    diameter, height, _ = power.all_sizing
    model = power.case.wake_model
    lengths = {"down": down, "cross": cross, "rise": height[target] - height[source]}
    lengths |= {"radius": diameter[target] / 2, "depth": height[source]}
    point = {name: length / diameter[source] for name, length in lengths.items()}
    is_behind = point["down"] > ABREAST
    point |= {
        "down": np.maximum(point["down"], ABREAST),
        "thrust": thrust,
        "turbulence": turbulence,
    }
    deficit = evaluate(named_effect(model, float(point["radius"])).deficit, point)
    if model.scales_with_target:
        ratio = 1.0
    else:
        ratio = power.shear[source] / power.shear[target]
    shape = np.broadcast_shapes(*map(np.shape, point.values()))
    return np.broadcast_to(np.where(is_behind, ratio * deficit, 0.0), shape).copy()
