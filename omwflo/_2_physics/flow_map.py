"""The wind speed at any points, for pictures."""

from dataclasses import replace

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case.case import Case, as_one_farm
from omwflo._2_physics.curves import values
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.wakes.downwind.flow import DownwindFlow
from omwflo._2_physics.wakes.single_wake import single_wake


def wind_speeds(case: Case, direction: float, speed: float, points: Floats) -> Floats:
    """What a turbine of the first type would meet at each of (points, 2), in m/s."""
    rose = case.wind_rose
    turbulence = None
    if rose.turbulence_intensity is not None:
        row = np.abs((rose.directions - direction + 180.0) % 360.0 - 180.0).argmin()
        turbulence = np.asarray(rose.turbulence_intensity)[
            row, np.abs(rose.speeds - speed).argmin()
        ]
    one_wind = replace(
        rose,
        directions=np.array([direction]),
        speeds=np.array([speed]),
        probability=np.ones(1),
        turbulence_intensity=turbulence,
        wind_map=None,
    )
    case = as_one_farm(case)
    model = case.wake_model
    if model.blockage:  # it is far too faint to show beside the wakes
        model = replace(model, blockage=None)
    farm = Farm(replace(case, wind_rose=one_wind, wake_model=model, rules=(), turbine_modes=None))
    power = farm.power
    east, north = farm.wind.downwind[0]
    flow = farm.flow(case.layout)
    remaining = 1.0 - flow.deficit.ravel()
    if isinstance(flow, DownwindFlow):
        felt = flow.turbulence.ravel()
    else:
        felt = 0.0 * remaining
    order = 2 if model.superposition == "squared" else 1
    sums = np.zeros(len(points))
    for turbine, kind in enumerate(power.kind):
        down, cross = ((points - case.layout[turbine]) @ [[east, -north], [north, east]]).T
        behind = down > 0.0
        thrust = values(power.thrust_pieces[kind], speed * power.shear[kind] * remaining[turbine])
        deficit = single_wake(power, kind, 0, down[behind], cross[behind], thrust, felt[turbine])
        sums[behind] += (deficit * (remaining[turbine] if model.use_effective_ws else 1.0)) ** order
    return speed * power.shear[0] * np.maximum(1.0 - sums ** (1.0 / order), 0.0)
