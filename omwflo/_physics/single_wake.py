"""One turbine's wake at any points, for tables and pictures."""

from typing import Any

import numpy as np

from omwflo._arrays import Floats
from omwflo._compiled.elementary import maximum
from omwflo._compiled.jit import kernel
from omwflo._compiled.lanes import WIDTH, padded, where
from omwflo._compiled.memory import load, store
from omwflo._physics.power import Power
from omwflo._wakes.base import ABREAST, Exposure, thrust_term, wake_deficit


def single_wake(
    power: Power, source: int, target: int, down: Any, cross: Any, thrust: Any, turbulence: Any
) -> Floats:
    """The fraction of its free speed that a turbine of type ``target`` loses to one of ``source``.

    The other arguments broadcast; ``down`` and ``cross`` are in metres.
    """
    diameter, height, _ = power.sizing
    arrays = np.broadcast_arrays(
        down / diameter[source], cross / diameter[source], thrust, turbulence
    )
    size = arrays[0].size
    rows = np.zeros((4, padded(size)))
    rows[:, :size] = [array.ravel() for array in arrays]
    lengths = height[target] - height[source], height[target] + height[source], diameter[target] / 2
    deficit = np.empty(padded(size))
    rise, image_rise, radius = (length / diameter[source] for length in lengths)
    _evaluate(power.case.wake_model.constants(), rows, rise, image_rise, radius, deficit)
    return power.shear[source] / power.shear[target] * deficit[:size].reshape(arrays[0].shape)


@kernel
def _evaluate(
    constants: Any, rows: Floats, rise: float, image_rise: float, radius: float, deficit: Floats
) -> None:
    for index in range(0, len(deficit), WIDTH):
        down, cross = load(rows, (0, index)), load(rows, (1, index))
        thrust, turbulence = load(rows, (2, index)), load(rows, (3, index))
        term = thrust_term(constants, thrust)
        exposure = Exposure(
            maximum(down, ABREAST), cross, rise, image_rise, radius, thrust, term, turbulence
        )
        store(deficit, index, where(down > ABREAST, wake_deficit(constants, exposure).value, 0.0))
