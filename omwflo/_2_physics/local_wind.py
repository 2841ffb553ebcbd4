"""What each turbine meets on a wind map, with its derivatives with respect to x, y and the hub
height.
"""

from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case.sectors import interpolation
from omwflo._1_case.spectrum import edges_between
from omwflo._1_case.wind_map import Local
from omwflo._2_physics.wind import Wind


class LocalWind(NamedTuple):
    factors: Floats  # (sectors, turbines, 2) on the rose's speed and on its turbulence
    relative_derivatives: Floats  # (sectors, turbines, 2, 3) of their logarithms
    probability: Floats  # (turbines, sectors, speeds) of each direction in the sector
    # Its derivatives are a sum of three products, for the frequency, for A over the speed-up, and
    # for k.
    by_parameter: tuple[Floats, Floats, Floats]  # (turbines, sectors, speeds)
    parameter_derivatives: tuple[Floats, Floats, Floats]  # (turbines, sectors, 3)

    def derivatives_of(self, weights: Floats) -> Floats:
        """(3, turbines): of each turbine's probabilities, summed with ``weights``."""
        count = len(weights)
        by_sector = [np.einsum("tsv,tsv->ts", weights, by[:count]) for by in self.by_parameter]
        return np.einsum("qts,qtsp->pt", by_sector, np.array(self.parameter_derivatives)[:, :count])


def local_wind(wind: Wind, xy: Floats, heights: Floats) -> LocalWind:
    assert wind.wind_map is not None
    found = wind.wind_map.at(xy, heights)
    means = wind.wind_map.means
    scale = found["weibull_a"]
    level = Local(np.ones(scale.values.shape), np.zeros(scale.derivatives.shape))
    found.setdefault("speed_up", _divided(scale, means["weibull_a"]))
    if "turbulence_intensity" in found:
        found["turbulence"] = _divided(
            found["turbulence_intensity"], means["turbulence_intensity"].mean(keepdims=True)
        )
    else:
        found["turbulence"] = level
    count = np.bincount(wind.sector, minlength=len(wind.wind_map.directions)).clip(1)
    if wind.wind_map.blends_sectors:
        weights = interpolation(wind.wind_map.directions, wind.directions)
        found = {name: Local(v @ weights.T, weights @ s) for name, (v, s) in found.items()}
        count = np.array([len(wind.directions) / len(wind.wind_map.directions)])
    factors = found["speed_up"], found["turbulence"]
    return LocalWind(
        np.dstack([factor.values for factor in factors]).swapaxes(0, 1),
        np.stack(list(map(_relative, factors)), axis=2).swapaxes(0, 1),
        *_binned(found, _divided(found["probability"], count), edges_between(wind.speeds)),
    )


def _divided(variable: Local, by_sector: Floats) -> Local:
    return Local(variable.values / by_sector, variable.derivatives / by_sector[:, None])


def _relative(variable: Local) -> Floats:
    return variable.derivatives / variable.values[..., None]


def _binned(found: dict[str, Local], frequency: Local, edges: Floats) -> tuple[Any, Any, Any]:
    """Each turbine's own Weibull distribution, between the rose's edges times its speed-up."""
    scale, shape, speed_up = (found[name] for name in ("weibull_a", "weibull_k", "speed_up"))
    logarithm = np.log(speed_up.values / scale.values)[..., None] + np.log(np.maximum(edges, 1e-30))
    exponent = np.exp(np.minimum(shape.values[..., None] * logarithm, 50.0))
    tail = np.exp(-exponent)
    often = frequency.values[..., None]
    bins = tail[..., :-1] - tail[..., 1:]
    density = tail * exponent
    by_ratio = shape.values[..., None] * (_relative(speed_up) - _relative(scale))
    return (
        often * bins,
        (bins, np.diff(density), np.diff(density * logarithm)),
        (frequency.derivatives, often * by_ratio, often * shape.derivatives),
    )
