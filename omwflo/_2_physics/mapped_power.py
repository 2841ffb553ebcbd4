"""The mean power on a wind map, where each turbine has its own speeds and probabilities."""

import copy
from typing import Any, Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.jit import kernel
from omwflo._0_base.compiled.memory import load_part, store_part
from omwflo._0_base.compiled.simd import WIDTH
from omwflo._0_base.errors import InputError
from omwflo._1_case.case import Case
from omwflo._2_physics.curves import TurbineCurves, look_up_turbine
from omwflo._2_physics.local_wind import LocalWind, local_wind
from omwflo._2_physics.power import Power
from omwflo._2_physics.sizing import Change, Sizing
from omwflo._2_physics.wind import Wind

ONLY_AT_TURBINES = (
    "The wind is given only at the turbines, so it is unknown anywhere else. To move them, give a "
    "resource grid, such as a .wrg file, or one wind rose for the site."
)


class MappedPower(Power):
    """At first for the case's own layout."""

    local: LocalWind

    def __init__(self, case: Case, wind: Wind, sizing: Sizing, at_night: bool = False) -> None:
        super().__init__(case, wind, sizing, at_night)
        self.local = self._wind_at(case.layout)
        self._latest: list[Any] = [case.layout.tobytes(), self]  # copies share it

    def for_turbines(self, types: Ints, modes: Ints | int = 0) -> Self:
        """It has no wind until it is asked for that ``at`` a layout."""
        other = super().for_turbines(types, modes)
        other._latest = [None, other]  # noqa: SLF001
        return other

    def at(self, xy: Floats) -> Self:
        key, power = self._latest  # read once, since threads share it
        if key != xy.tobytes():
            self.curves  # noqa: B018  (so that all copies share them)
            power = copy.copy(self)
            vars(power).pop("unwaked", None)
            power.local = self._wind_at(xy)
            self._latest[:] = xy.tobytes(), power
        return power

    def _wind_at(self, xy: Floats) -> LocalWind:
        wind_map = self.wind.wind_map
        is_strict = wind_map and not (wind_map.is_grid or self.wind.takes_nearest)
        if wind_map and is_strict and not wind_map.covers(xy).all():
            raise InputError(ONLY_AT_TURBINES)
        heights = self.all_sizing.hub_height[self.all_kinds]
        return local_wind(self.wind, np.vstack([xy, self.neighbours]), heights)

    def _sum(self, deficit: Floats, seed: Floats | None, by_deficit: Floats | None) -> Floats:
        local = self.local
        count = len(deficit)
        inflow = np.ascontiguousarray(self.shear[self.kind, None] * local.factors[:, :count, 0].T)
        probability = np.ascontiguousarray(local.probability[:count])
        sums = np.zeros((2, *probability.shape))
        cases = self.wind.free_speeds, self.wind.sector, inflow, probability
        deficit = np.ascontiguousarray(deficit).reshape(self.deficit_shape)
        _sum_sectors(self.curves, self.kind, *cases, deficit, sums, seed, by_deficit)
        if by_deficit is None:
            return np.einsum("tsv,tsv->t", probability, sums[0])[None]
        return self._weighted(sums)

    def _weighted(self, sums: Floats) -> Floats:
        """As ``_sum``, from (2, turbines, sectors, speeds) sums over each sector's directions."""
        local = self.local
        count = sums.shape[1]
        power, by_log_speed = np.einsum("tsv,qtsv->qts", local.probability[:count], sums)
        by_place = local.derivatives_of(sums[0])
        by_place += np.einsum("ts,stp->pt", by_log_speed, local.relative_derivatives[:, :count, 0])
        return np.vstack([power.sum(axis=1), by_log_speed.sum(axis=1), by_place])

    def _free_speeds(self) -> Floats:
        """(turbines, sectors, speeds)"""
        inflow = self.shear[self.kind, None] * self.local.factors[:, : len(self.kind), 0].T
        return inflow[..., None] * self.wind.speeds

    def _unwaked_sums(self) -> Floats:
        free = self._free_speeds()
        directions = np.bincount(self.wind.sector, minlength=free.shape[1])
        return self._weighted(self._curves_at(self.kind, free) * directions[:, None])

    def tangent(
        self, directions: slice, deficit: Floats, d_deficit: Floats, change: Change
    ) -> Floats:
        free = self._free_speeds()
        sectors = self.wind.sector[directions]
        both = self._curves_at(self.kind, free[:, sectors] * (1.0 - deficit))
        sums = np.einsum("qtdv,ds->qtsv", both, np.eye(free.shape[1])[sectors], optimize=True)
        by_log_speed = both[1] * self.local.probability[: len(free), sectors]
        return self._changed(self._weighted(sums), by_log_speed, deficit, d_deficit, change)


@kernel
def _sum_sectors(
    curves: TurbineCurves,
    kind: Ints,
    free: Floats,
    sector: Ints,
    inflow: Floats,
    probability: Floats,
    deficit: Floats,
    sums: Floats,
    seed: Any,
    by_deficit: Floats | None,
) -> None:
    """``sums`` gets the power and its slope to the log of the speed, summed in each sector."""
    for turbine in range(len(deficit)):
        for direction in range(len(sector)):
            own = sector[direction]
            for speed in range(0, free.shape[1], WIDTH):
                case = (turbine, direction, speed)
                cell = (turbine, own, speed)
                unwaked = inflow[turbine, own] * load_part(free, (direction, speed))
                at = unwaked * (1.0 - load_part(deficit, case))
                value, slope = look_up_turbine(curves, kind[turbine], at)[2:]
                store_part(sums[0], cell, load_part(sums[0], cell) + value + 0.0 * at)
                if by_deficit is not None:
                    store_part(sums[1], cell, load_part(sums[1], cell) + slope * at)
                    added = seed[turbine] * unwaked * load_part(probability, cell) * slope
                    store_part(by_deficit, case, load_part(by_deficit, case) - added)
