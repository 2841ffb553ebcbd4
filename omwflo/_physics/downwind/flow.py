"""The wake field, and one-turbine moves, for wakes that depend on the wind speed."""

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._compiled.lanes import WIDTH, padded
from omwflo._physics.downwind import derivatives, kernels, moves
from omwflo._physics.power import Power
from omwflo._physics.sizing import Change, Sizing
from omwflo._physics.wind import GWH_PER_MW


def _field_of(power: Power, xy: Floats, expansion: float, kept: int) -> kernels.Field:
    """``kept`` is the number of directions whose thrust is held: 1, or all."""
    model, wind, kind = power.case.wake_model, power.wind, power.kind
    diameter, height, _ = power.sizing
    count, speeds = len(xy), padded(len(wind.speeds))
    widened = (0, 0), (0, speeds - len(wind.speeds))
    turbulence = np.pad(wind.turbulence, widened, "edge")
    radius = float(diameter.max() / diameter.min() / 2)
    xy = np.array(xy, dtype=float, order="C")
    return kernels.Field(
        constants=model.constants(),
        squared=model.adds_squares,
        expansion=float(expansion),
        reach=model.reach(power.highest_thrust, float(wind.turbulence.max()), radius),
        thrust_curves=power.thrust_curves,
        downwind=wind.downwind,
        free=np.pad(wind.free_speeds, widened),
        turbulence=turbulence,
        varying_turbulence=turbulence if np.ptp(turbulence, axis=1).max() > 1e-14 else None,
        kind=kind,
        diameter=diameter[kind],
        height=height[kind],
        shear=power.shear[kind],
        xy=xy,
        order=_upwind_first(wind.downwind, xy),
        thrust=np.empty((kept, count, 3, speeds)),
        frame=np.zeros((3, padded(count))),
        sources=np.empty(count, dtype=np.int64),
        row=np.empty(speeds),
    )


def _upwind_first(downwind: Floats, xy: Floats) -> Ints:
    return np.argsort(downwind @ xy.T, axis=1)


class DownwindFlow:
    """A ``Flow`` whose deficit is (turbines, directions, speeds)."""

    def __init__(self, power: Power, xy: Floats, expansion: float) -> None:
        self._power, self._field = power, _field_of(power, xy - xy[0], expansion, kept=1)
        self.deficit: Floats = np.empty((len(xy), *power.wind.probability.shape))
        kernels.solve(self._field, self.deficit)

    def _chain(self) -> Floats:
        """(types, 4, 3): the slopes of the kernels' last four columns to the three sizes."""
        diameter, height, rating = self._power.sizing
        chain = np.zeros((len(diameter), 4, 3))
        chain[:, 0, 0] = chain[:, 1, 1] = 1.0
        chain[:, 2, 1] = self._power.case.wind_rose.shear_exponent / height
        chain[:, 3, 0], chain[:, 3, 2] = 2 / 3 / diameter, -1 / 3 / rating
        return chain

    def _scratch(self) -> Floats:
        return np.zeros((len(self.deficit), 3, len(self._field.row)))

    def adjoint(self, seed: Floats) -> Change:
        kind, chain = self._power.kind, self._chain()
        by_lane = np.zeros((len(kind), 6, WIDTH))
        by_expansion = derivatives.adjoint(
            self._field, self.deficit, np.ascontiguousarray(seed), self._scratch(), by_lane
        )
        by, by_size = by_lane.sum(axis=2), np.zeros((len(chain), 3))
        np.add.at(by_size, kind, np.einsum("tc,tcs->ts", by[:, 2:], chain[kind]))
        return Change(by[:, :2], by_expansion, Sizing(*by_size.T))

    def tangent(self, change: Change) -> Floats:
        by_type = np.einsum("tcs,st->tc", self._chain(), np.array(change.sizing))
        columns = np.ascontiguousarray(np.hstack([change.xy, by_type[self._power.kind]]))
        scratch = self._scratch(), np.empty(len(columns), dtype=bool)
        d_deficit = np.empty(self.deficit.shape)
        derivatives.tangent(
            self._field, self.deficit, columns, float(change.expansion), *scratch, d_deficit
        )
        return d_deficit


class DownwindMoves:
    """``Moves`` that solve again only the turbines downwind of the one that moves."""

    def __init__(self, power: Power, xy: Floats, expansion: float) -> None:
        self._origin = xy[0].copy()
        directions = len(power.wind.directions)
        self._field = field = _field_of(power, xy - self._origin, expansion, kept=directions)
        self._solution = moves.Solution(
            power.power_curves,
            power.wind.probability,
            np.zeros(field.order.shape),
            np.zeros(padded(len(xy))),
            np.empty(field.thrust.shape[1:]),
        )
        moves.move(field, self._solution, -1, 0.0, 0.0, True)

    def _try(self, turbine: int, point: Floats, keep: bool) -> float:
        field, (old_x, old_y) = self._field, self._field.xy[turbine].tolist()
        xy = field.xy.copy()
        xy[turbine] = point - self._origin
        field = field._replace(xy=xy, order=_upwind_first(field.downwind, xy))
        if keep:
            self._field = field
        return GWH_PER_MW * moves.move(field, self._solution, int(turbine), old_x, old_y, keep)

    def gains(self, turbine: int, points: Floats) -> Floats:
        return np.array([self._try(turbine, point, keep=False) for point in points])

    def move(self, turbine: int, point: Floats) -> None:
        self._try(turbine, point, keep=True)
