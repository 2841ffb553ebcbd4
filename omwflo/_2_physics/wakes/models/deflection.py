"""How far the wake of a yawed rotor is pushed aside.

A positive angle turns the rotor anticlockwise as seen from above, as in PyWake. Its wake then goes
to the right, as seen along the wind. The wake keeps the shape that its model gives it.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from omwflo._0_base.compiled.expression import Value, evaluate, variable, wrap
from omwflo._0_base.errors import InputError
from omwflo._1_case.steering import MOST_YAW
from omwflo._1_case.wake_model import Wake, WakeModel
from omwflo._2_physics.wakes.models.bastankhah2014 import Bastankhah2014
from omwflo._2_physics.wakes.models.bastankhah2016 import Bastankhah2016, potential_core

_USEFUL_YAW = 30.0  # degrees; a larger angle seldom pays


def deflected(model: WakeModel, wake: Wake, sine: Value) -> Wake:
    """With the thrust of the yawed rotor, and with ``cross`` from the deflected axis."""
    aside = _DEFLECTIONS[model.deflection](model, wake, sine)
    return wake._replace(cross=wake.cross + aside, thrust=wake.thrust * (1.0 - sine**2))


def as_steered(model: WakeModel, wake: Wake, deficit: Callable[[Wake], Value]) -> Value:
    """The deficit, unless the model is to stand for a farm that steers.

    Then it is the least that a few angles leave to this pair of turbines alone, with the wind that
    the yawed rotor loses counted in. A search lays turbines out on that, at its usual speed.
    """
    steering = model._steering  # noqa: SLF001
    if steering is None:
        return deficit(wake)
    wake = wake._replace(cross=abs(wake.cross))
    least = deficit(wake)
    for share in (0.5, 1.0):
        angle = share * math.radians(min(steering.yaw_limit, _USEFUL_YAW))
        own_loss = 1.0 - math.cos(angle) ** (steering.yaw_exponent / 3.0)
        least = np.minimum(least, deficit(deflected(model, wake, math.sin(angle))) + own_loss)
    return least


def _jimenez(model: WakeModel, wake: Wake, sine: Value) -> Value:
    """The integral of the skew angle of Jiménez, Crespo and Migoya (2010), in rotor diameters.

    As in PyWake, the thrust in it is that of the yawed rotor.
    """
    skew = 0.5 * wake.thrust * sine * (1.0 - sine**2) ** 2
    return skew * (wake.down / (1.0 + model.deflection_beta * wake.down))


def _bastankhah2016(model: WakeModel, wake: Wake, sine: Value) -> Value:
    """Eqs. 6.12 and 7.2 to 7.4 of Bastankhah and Porté-Agel (2016), in rotor diameters."""
    if not isinstance(model, Bastankhah2014 | Bastankhah2016):
        raise InputError(
            f"the deflection Bastankhah2016 needs the wakes of that model or of Bastankhah2014, "
            f"and not {type(model).__name__}. Choose the deflection Jimenez."
        )
    cosine = np.sqrt(1.0 - sine**2)
    thrust = np.clip(wake.thrust * cosine, 1e-6, 0.999)
    angle = 0.5 * np.pi - np.arccos(sine)
    skew = 0.3 * angle / cosine * (1.0 - np.sqrt(1.0 - thrust * cosine))
    core = cosine * potential_core(thrust, wake.turbulence)
    expansion = np.maximum(model.k_a + model.k_b * wake.turbulence, 1e-3)
    widening = np.sqrt(8.0) * expansion * np.maximum(wake.down - core, 0.0)
    area = 1.6 * np.sqrt((widening + cosine) * (widening + 1.0) / cosine)
    root = np.sqrt(thrust)
    ratio = (1.6 + root) * (area - root) / ((1.6 - root) * (area + root))
    strength = np.sqrt(cosine / thrust) * (2.9 + 1.3 * np.sqrt(1.0 - thrust) - thrust)
    return skew * (np.minimum(wake.down, core) + strength / (14.7 * expansion) * np.log(ratio))


_DEFLECTIONS = {"Jimenez": _jimenez, "Bastankhah2016": _bastankhah2016}


@cache
def _largest(aside: Value, thrust: float, turbulence: tuple[float, float]) -> float:
    scan = np.ix_(
        np.sin(np.radians(np.linspace(0.0, MOST_YAW, 31))),
        thrust * np.linspace(0.05, 1.0, 20),
        np.array(turbulence),
    )
    point = dict(zip(("sine", "thrust", "turbulence"), scan, strict=True))
    return 1.01 * float(np.max(evaluate(aside, point | {"down": 1000.0})))


def largest_deflection(model: WakeModel, thrust: float, turbulence: tuple[float, float]) -> float:
    """In rotor diameters, up to this thrust and in this range of turbulence."""
    wake = Wake(*map(variable, Wake._fields))
    aside = wrap(_DEFLECTIONS[model.deflection](model, wake, variable("sine")))
    if "turbulence" in aside.inputs and not turbulence[1]:
        raise InputError(
            f"the deflection {model.deflection} needs a turbulence intensity; give the wind rose "
            "one, or choose the deflection Jimenez."
        )
    return _largest(aside, thrust, turbulence)
