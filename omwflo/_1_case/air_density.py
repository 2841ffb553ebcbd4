"""A turbine's curves at another air density.

IEC 61400-12-1 normalises the wind speed of a turbine with active power control, so that
ρ v³ stays the same, and the power of a stall-regulated one, in proportion to ρ.
"""

from dataclasses import replace

import numpy as np

from omwflo._1_case.turbine import CubicPower, Curve

SAME_DENSITY = 1e-3  # relative; a smaller difference is one of rounding
_RATED = 0.99  # of the highest power
_SHORTEST_PLATEAU = 4.0  # m/s, over which pitch control holds the rated power


def is_stall_regulated(power: Curve | CubicPower) -> bool:
    """By the curve's shape, for a file that does not say: it has a peak, and then it droops."""
    if isinstance(power, CubicPower):
        return False
    load = power.values / power.values.max()
    at_rated = power.speeds[load >= _RATED]
    droops = (power.speeds > at_rated[-1]) & (load > 0.5)
    return bool(np.ptp(at_rated) < _SHORTEST_PLATEAU and droops.sum() >= 3)


def corrected_curves(
    power: Curve | CubicPower, thrust: Curve | None, ratio: float, stalls: bool
) -> tuple[Curve | CubicPower, Curve | None]:
    """``ratio`` is the site's density over that of the curves. The cut-out speed stays."""
    stretch = ratio ** (-1 / 3)
    if isinstance(power, CubicPower):
        rated_speed = min(power.rated_speed * stretch, power.cut_out)
        power = replace(power, cut_in=power.cut_in * stretch, rated_speed=rated_speed)
    elif stalls:
        return Curve(power.speeds, ratio * power.values), thrust
    else:
        power = _stretched_power(power, stretch)
    return power, thrust and _stretched_thrust(thrust, stretch)


def _stretched_power(power: Curve, stretch: float) -> Curve:
    """The controller ramps down in a storm by the speed alone, so that part stays where it is."""
    last_rated = np.flatnonzero(power.values >= _RATED * power.values.max())[-1]
    rising = Curve(stretch * power.speeds[: last_rated + 1], power.values[: last_rated + 1])
    rising = rising.between(rising.speeds[0], power.speeds[last_rated])
    beyond = slice(last_rated + 1, None)
    return Curve(
        np.append(rising.speeds, power.speeds[beyond]),
        np.append(rising.values, np.minimum(power.values[beyond], rising.values[-1])),
    )


def _stretched_thrust(thrust: Curve, stretch: float) -> Curve:
    """Rows of zeros after the cut-out stay where they are, too."""
    last_running = max(np.flatnonzero(thrust.values).max(initial=1), 1)
    running = Curve(stretch * thrust.speeds[: last_running + 1], thrust.values[: last_running + 1])
    running = running.between(running.speeds[0], thrust.speeds[last_running])
    beyond = slice(last_running + 1, None)
    return Curve(
        np.append(running.speeds, thrust.speeds[beyond]),
        np.append(running.values, thrust.values[beyond]),
    )
