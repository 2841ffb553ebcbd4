"""How often the wind blows from where, and how hard."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._0_base.memo import remembering
from omwflo._1_case import checks
from omwflo._1_case.sector_turbulence import SectorTurbulence
from omwflo._1_case.sectors import as_fractions, is_closing_copy, sector_edges, spreading
from omwflo._1_case.spectrum import Machine, Spectrum, edges_between, weibull_tail
from omwflo._1_case.turbine import Turbine
from omwflo._1_case.wind_map import WindMap

# m/s. Each turbine meets them times its speed-up, so no edge can follow the power curve.
_MAP_SPEEDS = np.r_[2.25:15:0.5, 15.5:26, 27.0, 30.0, 34.0]


class _Origin(NamedTuple):
    """What a rose's table was binned from. It holds for as long as the table is unchanged."""

    spectrum: Spectrum
    table: tuple[Floats, Floats]  # the speeds and the probability
    machines: list[Machine]  # for which it was binned


class _Measured(NamedTuple):
    """What a rose's turbulence stands for. It holds for as long as that table is unchanged."""

    turbulence: SectorTurbulence
    directions: Floats
    table: Any


@dataclass(frozen=True, eq=False)
class WindRose:
    """The probability of each pair of wind direction and speed.

    Directions are stored sorted from 0 to 360, with repeats merged; a row at 360° that only repeats
    the one at 0° is dropped. Probabilities are used as they stand, so a table may leave out calms.
    One that sums to 100 is taken as percent.

    Parameters
    ----------
    directions : array_like of shape (directions,)
        Where the wind comes from, in degrees clockwise from the grid's north.
    speeds : array_like of shape (speeds,)
        In m/s.
    probability : array_like of shape (directions, speeds)
        Or of shape (directions,) for one speed.
    turbulence_intensity : float or array_like, optional
        As a fraction: one, one for each direction, or one for each pair.
    shear_exponent : float, default 0
        Of the power law, which carries the speeds to each hub.
    reference_height : float, optional
        That of the speeds, in metres. A shear exponent needs it.
    wind_map : WindMap, optional
        Gives each turbine its own speeds and probabilities. Use ``from_map`` to set it.
    """

    directions: Floats
    speeds: Floats
    probability: Floats
    turbulence_intensity: Floats | float | None = None
    shear_exponent: float = 0.0
    reference_height: float | None = None
    wind_map: WindMap | None = field(default=None, repr=False, kw_only=True)
    _origin: _Origin | None = field(default=None, repr=False)
    _measured: _Measured | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        directions = _directions(self.directions)
        speeds = checks.numbers("speeds", self.speeds, 1, 0.0, 200.0, "m/s")
        checks.within_limit("wind directions", len(np.unique(directions)), checks.MAX_DIRECTIONS)
        checks.within_limit("wind cases", len(directions) * len(speeds), checks.MAX_WIND_CASES)
        shape = len(directions), len(speeds)
        probability = _fractions("probability", self.directions, self.probability, shape)
        unique, row = np.unique(directions, return_inverse=True)
        merged = np.zeros((len(unique), len(speeds)))
        np.add.at(merged, row, probability)
        unique.flags.writeable = merged.flags.writeable = False
        checks.store(self, directions=unique, speeds=speeds, probability=merged)
        if self.wind_map and len(unique) < len(self.wind_map.directions):
            raise InputError(
                f"the wind map has {len(self.wind_map.directions)} sectors; use "
                "as many directions or more."
            )
        if self._origin and not all(map(np.array_equal, self._origin.table, (speeds, merged))):
            checks.store(self, _origin=None)

        if self.turbulence_intensity is not None:
            table = _table("turbulence_intensity", self.turbulence_intensity, shape, 1.0, True)
            weighted, weights = np.zeros((2, *merged.shape))
            np.add.at(weighted, row, table * (probability + 1e-30))
            np.add.at(weights, row, probability + 1e-30)
            checks.store(self, turbulence_intensity=weighted / weights)
        if self._measured and not (
            _is_same(self._measured.directions, unique)
            and _is_same(self._measured.table, self.turbulence_intensity)
        ):
            checks.store(self, _measured=None)
        checks.store(
            self, shear_exponent=checks.number("shear exponent", self.shear_exponent, -1, 1)
        )
        if self.shear_exponent or self.reference_height is not None:
            height = checks.number("reference_height", self.reference_height, 0.1, 1000.0, "m")
            checks.store(self, reference_height=height)

    @classmethod
    def from_weibull(
        cls,
        directions: Any,
        probability: Any,
        scale: Any,
        shape: Any,
        speeds: Any = None,
        **rest: Any,
    ) -> Self:
        """Make a rose from Weibull sectors. Follow it with ``refined``.

        Parameters
        ----------
        directions : array_like of shape (sectors,)
            The centres of the sectors, in degrees.
        probability : array_like of shape (sectors,)
            As fractions or in percent.
        scale, shape : float or array_like of shape (sectors,)
            Weibull A in m/s, and k.
        speeds : array_like of shape (speeds,), optional
            In m/s. Each stands for the range halfway to its neighbours. Without them the table has
            1 to 30 m/s, until a ``Case`` bins the distribution anew to suit its turbines.
        **rest
            The other parameters of a ``WindRose``.

        Returns
        -------
        WindRose
            With one direction for each sector.
        """
        sectors = len(_directions(directions))
        frequency = _fractions("sector probability", directions, probability, (sectors, 1))
        scale = _table("Weibull A", scale, (sectors, 1), 100.0, True, low=0.01)
        shape = _table("Weibull k", shape, (sectors, 1), 50.0, True, low=0.1)
        is_free = speeds is None
        if is_free:
            speeds = np.arange(1.0, 31.0)
        else:
            speeds = checks.numbers("speeds", speeds, 1, 0, 200)
        if len(speeds) < 2 or (np.diff(speeds) <= 0.0).any():
            raise InputError("a Weibull distribution needs two speeds or more, in rising order.")
        checks.within_limit("wind cases", sectors * len(speeds), checks.MAX_WIND_CASES)
        table = -frequency * np.diff(weibull_tail(edges_between(speeds), scale, shape))
        rose = cls(_directions(directions), speeds, table, **rest)
        if not is_free:
            return rose
        shares = 1.0 * (rose.directions[:, None] == _directions(directions))
        return rose.binned_from(Spectrum.of_weibull(frequency, scale, shape, shares))

    @classmethod
    def from_time_series(
        cls, directions: Any, speeds: Any, turbulence_intensity: Any = None, **rest: Any
    ) -> Self:
        """Make a rose from equally weighted samples.

        Parameters
        ----------
        directions, speeds : array_like of shape (samples,)
            In degrees, and in m/s.
        turbulence_intensity : float or array_like of shape (samples,), optional
            As fractions.
        **rest
            The other parameters of a ``WindRose``.

        Returns
        -------
        WindRose
            Binned to 1° and 1 m/s. A ``Case`` bins the speeds anew to suit its turbines.
        """
        degrees = np.rint(_directions(directions)).astype(int) % 360
        measured = None
        samples = len(degrees), 1
        speeds = _table("speeds", speeds, samples, 200.0)[:, 0]
        below = speeds.astype(int)
        above_share = speeds % 1.0

        def binned(weights: Any) -> Floats:
            table = np.zeros((360, below.max() + 2))
            np.add.at(table, (degrees, below), weights * (1.0 - above_share))
            np.add.at(table, (degrees, below + 1), weights * above_share)
            return table

        counts = binned(1.0)
        rows = np.flatnonzero(counts.any(axis=1))
        columns = np.flatnonzero(counts.any(axis=0))
        used = np.ix_(rows, columns)
        if turbulence_intensity is not None:
            values = _table("turbulence_intensity", turbulence_intensity, samples, 1.0, True)[:, 0]
            turbulence_intensity = ((binned(values) + 1e-9 * values.mean()) / (counts + 1e-9))[used]
            if np.ptp(values) > 0.0:
                measured = SectorTurbulence.of_series(_directions(directions), speeds, values)
        rose = cls(
            rows * 1.0, columns * 1.0, counts[used] / len(speeds), turbulence_intensity, **rest
        )
        rose = with_measured(rose, measured)
        weights = np.full(len(speeds), 1.0 / len(speeds))
        return rose.binned_from(Spectrum(degrees, speeds, weights, np.eye(360)[rows]))

    @classmethod
    def from_map(cls, wind_map: WindMap, speeds: Any = None, **rest: Any) -> Self:
        """Make the rose of a wind map's mean wind, which holds that map.

        Parameters
        ----------
        wind_map : WindMap
            The wind at each place.
        speeds : array_like of shape (speeds,), optional
            In m/s: those at which the wakes are solved.
        **rest
            The other parameters of a ``WindRose``.

        Returns
        -------
        WindRose
            With directions 1° apart.
        """
        checks.instance("wind_map", wind_map, WindMap)
        means = wind_map.means
        sectors = wind_map.directions
        if "turbulence_intensity" in means:
            rest["turbulence_intensity"] = means["turbulence_intensity"].mean()
        weibull = means["weibull_a"] / means.get("speed_up", 1.0), means["weibull_k"]
        speeds = _MAP_SPEEDS if speeds is None else speeds
        rose = cls.from_weibull(
            sectors, means["probability"], *weibull, speeds, wind_map=wind_map, **rest
        )
        if wind_map.blends_sectors:
            first = 0.0
        else:
            first = (sector_edges(sectors)[0][0] + 0.5) % 1.0
        return rose.shared_out(first + np.arange(360), spreading(sectors, 360, first))

    def refined(self, directions: int = 360) -> Self:
        """Spread each sector evenly over its width.

        A sector reaches halfway to its neighbours, and gaps in the rose stay empty. Optimisers hide
        turbines between the directions of a coarse rose, where a real wind would find them.

        Parameters
        ----------
        directions : int, default 360
            How many evenly spaced directions the new rose has.

        Returns
        -------
        WindRose
            The finer rose.
        """
        count = int(checks.number("the number of directions", directions, 1, checks.MAX_DIRECTIONS))
        checks.within_limit("wind cases", count * len(self.speeds), checks.MAX_WIND_CASES)
        return self.shared_out(
            np.arange(count) * (360.0 / count), spreading(self.directions, count)
        )

    def unseen(self) -> Self:
        """Spread to 1° or finer, and onto directions halfway between those of such a rose."""
        count = max(len(self.directions), 360)
        step = 360.0 / count
        first = (self.directions[0] + step / 2) % step
        return self.shared_out(
            first + step * np.arange(count), spreading(self.directions, count, first)
        )

    def shared_out(self, directions: Floats, shares: Floats) -> Self:
        """Share the wind out among other directions.

        Parameters
        ----------
        directions : ndarray of shape (new,)
            In degrees.
        shares : ndarray of shape (new, directions)
            The share of each present direction that goes to each new one.

        Returns
        -------
        WindRose
            With the new directions.
        """
        turbulence = self.turbulence_intensity
        if turbulence is not None:
            weights = self.probability + 1e-30
            reach = shares + 1e-30
            turbulence = reach @ (turbulence * weights) / (reach @ weights)
        rose = replace(
            self,
            directions=directions,
            probability=shares @ self.probability,
            turbulence_intensity=turbulence,
        )
        rose = with_measured(rose, measured_turbulence(self))
        if self._origin is None:
            return rose
        spectrum = self._origin.spectrum
        return rose.binned_from(
            spectrum._replace(shares=shares @ spectrum.shares), self._origin.machines
        )

    def binned_from(self, spectrum: Spectrum, machines: Sequence[Machine] = ()) -> Self:
        """Remember the distribution of speeds, so that a ``Case`` can bin it for its turbines.

        Parameters
        ----------
        spectrum : object
            The distribution that this rose's table was binned from.
        machines : sequence, optional
            The turbines that the present bins suit.

        Returns
        -------
        WindRose
            This rose.
        """
        checks.store(self, _origin=_Origin(spectrum, (self.speeds, self.probability), [*machines]))
        return self

    def suited_to(self, turbines: Sequence[Turbine]) -> Self:
        """Bin a distribution or a time series anew. A rose that was given as a table stays.

        Parameters
        ----------
        turbines : sequence of Turbine
            The bins are narrow where their power changes.

        Returns
        -------
        WindRose
            In those bins.
        """
        machines = [(kind, float(self.shear(np.array(kind.hub_height)))) for kind in turbines]
        if self._origin is None or self._origin.machines == machines:
            return self
        speeds, probability = self._origin.spectrum.binned(machines)
        turbulence = self.turbulence_intensity
        if turbulence is not None:
            # Speeds that never occur in a direction say nothing of its turbulence.
            known = (self.probability > 0.0) + 1e-12
            between = [np.interp(speeds, self.speeds, unit) for unit in np.eye(len(self.speeds))]
            turbulence = (turbulence * known) @ between / (known @ between)
        rose = replace(
            self, speeds=speeds, probability=probability, turbulence_intensity=turbulence
        )
        rose = with_measured(rose, measured_turbulence(self))
        return rose.binned_from(self._origin.spectrum, machines)

    def shear(self, heights: Floats) -> Floats:
        """Apply the power law.

        Parameters
        ----------
        heights : ndarray
            In metres.

        Returns
        -------
        ndarray
            The speed at each height over the rose's speed.
        """
        return (heights / (self.reference_height or 1.0)) ** self.shear_exponent


Rose = TypeVar("Rose", bound=WindRose)


def measured_turbulence(rose: WindRose) -> SectorTurbulence | None:
    """By sectors, from the mast or the file that the rose's turbulence came from."""
    return rose._measured.turbulence if rose._measured else None  # noqa: SLF001


def with_measured(rose: Rose, turbulence: SectorTurbulence | None) -> Rose:
    """The rose's own table of turbulence, which the wakes use, stays as it is."""
    if turbulence is None:
        return rose
    rose = copy.copy(rose)
    checks.store(rose, _measured=_Measured(turbulence, rose.directions, rose.turbulence_intensity))
    return rose


def _is_same(one: Any, other: Any) -> bool:
    if one is None or other is None:
        return one is other
    return np.shape(one) == np.shape(other) and np.allclose(one, other, rtol=1e-9, atol=0.0)


def _fractions(name: str, directions: Any, values: Any, shape: tuple[int, int]) -> Floats:
    table = _table(name, values, shape, np.inf)
    copy = is_closing_copy(checks.numbers("directions", directions), table)
    return as_fractions(table * ~copy[:, None], name)


def _directions(values: Any) -> Floats:
    degrees = checks.numbers("directions", values, 1, -360.0, 720.0, "degrees")
    return np.round(degrees % 360.0, 10) % 360.0


def _table(
    name: str,
    values: Any,
    shape: tuple[int, int],
    high: float,
    spreads: bool = False,
    low: float = 0.0,
) -> Floats:
    """With ``spreads``, one value or one for each row may stand for the whole table."""
    table = checks.numbers(name, values, None, low, high, "(a fraction)" if high == 1.0 else "")
    if table.ndim < 2:
        table = table.reshape((1, -1) if shape[0] == 1 else (-1, 1))
    if table.shape == shape or (spreads and table.shape in ((1, 1), (shape[0], 1), (1, shape[1]))):
        return np.broadcast_to(table, shape)
    if shape[1] == 1:
        raise InputError(
            f"{name} has {table.size} values; give one for each of the {shape[0]} directions."
        )
    raise InputError(
        f"{name} has the shape {np.shape(values)}; give one row for each of the {shape[0]} "
        f"directions and one column for each of the {shape[1]} speeds."
    )


@remembering(4)
def direction_shares(rose: WindRose, speeds: Floats, bins: int) -> Floats:
    """(bins, speeds): how the time near each speed is shared among even bins from north."""
    spectrum = rose._origin.spectrum if rose._origin else None  # noqa: SLF001
    if spectrum is None:
        direction, column = np.nonzero(rose.probability)
        weight = rose.probability[direction, column]
        shares = np.eye(len(rose.directions))
        spectrum = Spectrum(direction, rose.speeds[column], weight, shares)
    by_sector = []
    for speed in speeds:
        away = np.abs(spectrum.speed - speed)
        is_near = away <= (0.5 if away.min() <= 0.5 else away.min() + 1e-9)
        by_sector.append(
            np.bincount(spectrum.sector, spectrum.weight * is_near, spectrum.shares.shape[1])
        )
    table = (
        spreading(rose.directions, bins, 180.0 / bins) @ spectrum.shares @ np.transpose(by_sector)
    )
    return table / table.sum(axis=0)
