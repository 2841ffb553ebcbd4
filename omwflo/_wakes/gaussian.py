"""The bell-shaped wake of Bastankhah and Porté-Agel (2014), for a width that a model supplies."""

from omwflo._compiled.elementary import exp, minimum
from omwflo._compiled.jit import inline
from omwflo._compiled.lanes import Lanes, spread, where
from omwflo._wakes.base import Deficit, Exposure
from omwflo._wakes.momentum import far_deficit

# Standard deviations at which a wake ends, with a deficit of about 1e-7: near the rotor, and far
# behind it, where the wake is weaker.
CUT_OFF, FAR_CUT_OFF = 5.3, 5.0


@inline
def gaussian_wake(
    exposure: Exposure, width: Lanes, width_by_down: Lanes, width_by_thrust: Lanes, madsen: bool
) -> Deficit:
    """The deficit at the target's hub in a wake of standard deviation ``width``."""
    narrowness = 1.0 / width
    precision = narrowness * narrowness
    diluted_thrust = 0.125 * exposure.thrust * precision
    centre, centre_slope = far_deficit(diluted_thrust, madsen)
    if madsen:  # momentum theory stops at 1 by itself
        centre, centre_slope = minimum(centre, 1.0), where(centre < 1.0, centre_slope, 0.0)
    distance2 = (exposure.cross * exposure.cross + exposure.rise * exposure.rise) * precision
    bell = exp(-0.5 * distance2)
    value = centre * bell
    by_width = (value * distance2 - 2.0 * centre_slope * diluted_thrust * bell) * narrowness
    return Deficit(
        value,
        by_width * width_by_down,
        -value * exposure.cross * precision,
        -value * exposure.rise * precision,
        spread(0.0),
        spread(0.0),
        by_width * width_by_thrust + 0.125 * centre_slope * precision * bell,
    )
