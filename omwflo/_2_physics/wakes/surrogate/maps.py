"""A wind map as the surrogate reads it: what a place yields, and how much a wake there takes."""

import numpy as np
import scipy
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._1_case.spectrum import weibull_tail
from omwflo._2_geometry.raster import Raster
from omwflo._2_physics.curves import Pieces, values
from omwflo._2_physics.power import Power
from omwflo._2_physics.wakes.surrogate.kernels import Maps, Tables
from omwflo._2_physics.wakes.surrogate.surrogate import unwaked_energy
from omwflo._2_physics.wind import GWH_PER_MW

_MOST_NODES = 400  # along a side
_WAKED = 0.9  # of the speed, in a typical wake
_SCALES, _SHAPES = np.linspace(0.1, 25.1, 126), np.linspace(0.8, 6.0, 27)  # Weibull A and k


def build_maps(power: Power, tables: Tables) -> Maps:
    wind = power.wind
    wind_map = power.wind.wind_map
    if wind_map is None or not wind_map.is_grid:
        return Maps(np.zeros((0, 2, 2, 2)), 0.0, 0.0, 1.0)
    low, high = np.reshape(shapely.MultiPolygon(power.case.site.polygons).bounds, (2, 2))
    cell = np.diff(wind_map.x).min()
    corner = np.array([wind_map.x[0], wind_map.y[0]])
    step = max(cell / 2, (high - low).max() / _MOST_NODES)
    step = cell if cell / 2 < step < cell else step  # the map's own nodes hold its crests
    raster = Raster.over((low - (low - corner) % step, high), step)
    maps = np.empty((tables.types, 2, *raster.values.shape))
    for kind, curve in enumerate(power.pieces):
        table = _energy_table(curve)
        shear = power.shear[kind]
        heights = np.full(maps.shape[3], power.all_sizing.hub_height[kind])
        free, waked = (
            GWH_PER_MW * (values(curve, share * shear * wind.free_speeds) * wind.probability).sum()
            for share in (1.0, _WAKED)
        )
        for column, east in enumerate(raster.axes[0]):
            local = wind_map.at(np.column_stack([east + 0 * heights, raster.axes[1]]), heights)
            scale = shear * local["weibull_a"].values
            shape = local["weibull_k"].values
            here, behind = (
                (local["probability"].values * _read(table, share * scale, shape)).sum(axis=1)
                for share in (1.0, _WAKED)
            )
            factor = (here - behind) / (free - waked or 1.0)
            maps[kind, :, column] = factor, here - factor * unwaked_energy(tables)[kind].sum()
    return Maps(maps, *raster[1:])


def _energy_table(curve: Pieces) -> Floats:
    """GWh in each Weibull distribution."""
    edges = np.arange(0.0, 45.0, 0.1)
    bins = -np.diff(weibull_tail(edges, _SCALES[:, None, None], _SHAPES[:, None]))
    return GWH_PER_MW * bins @ values(curve, edges[1:] - 0.05)


def _read(table: Floats, scale: Floats, shape: Floats) -> Floats:
    places = [
        (v - axis[0]) / (axis[1] - axis[0]) for v, axis in ((scale, _SCALES), (shape, _SHAPES))
    ]
    return scipy.ndimage.map_coordinates(table, places, order=1, mode="nearest")
