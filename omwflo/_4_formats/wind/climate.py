"""The wind as a file gives it, and its way to the hub's height and the site's north."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located, warn
from omwflo._1_case.wind_rose import WindRose, measured_turbulence, with_measured
from omwflo._4_formats.reading import Reading

SAME_HEIGHT = 0.5  # m
USUAL_SHEAR = 0.2  # on land; it only illustrates a message
_LEAST_RATIO = 1.15  # of two heights, below which the sensors' errors swamp the shear
_SENSIBLE_SHEAR = -0.2, 0.7


class Sectors(NamedTuple):
    """Weibull distributions. Each field is (sectors,)."""

    directions: Floats
    probability: Floats
    scale: Floats
    shape: Floats

    @property
    def mean_speeds(self) -> Floats:
        return self.scale * mean_over_scale(self.shape)


class Climate(NamedTuple):
    """``mean_speed`` is at ``height``, and exact, whereas the rose is binned.

    height    in metres; None if the file states none, or if a wind map has several
    shear     the exponent between that height and another of the file, and that other height
    north     from which the directions count
    position  the longitude and latitude that the file states
    """

    rose: WindRose
    mean_speed: float
    height: float | None = None
    shear: tuple[float, float] | None = None
    north: Literal["true", "grid"] = "true"
    position: tuple[float, float] | None = None
    sectors: Sectors | None = None

    @classmethod
    def of(cls, rose: WindRose, height: float | None = None) -> Self:
        return cls(rose, float(rose.probability.sum(axis=0) @ rose.speeds), height)

    @classmethod
    def of_weibull(
        cls, sectors: Sectors, height: float | None, turbulence: Floats | None = None
    ) -> Self:
        rose = WindRose.from_weibull(*sectors, turbulence_intensity=turbulence)
        is_coarse = np.median(np.diff(rose.directions, append=rose.directions[0] + 360.0)) > 1.0
        mean = float(sectors.probability @ sectors.mean_speeds)
        return cls(rose.refined() if is_coarse else rose, mean, height, sectors=sectors)


def mean_over_scale(shape: Floats) -> Floats:
    """A Weibull distribution's mean over its A."""
    return np.vectorize(math.gamma)(1.0 + 1.0 / np.maximum(shape, 0.1))


def pair_for_shear(heights: Sequence[float], hub: float) -> tuple[int, int | None]:
    """The height nearest to the hub; and the nearest beyond the hub, or else the next nearest."""
    order = sorted(range(len(heights)), key=lambda k: abs(math.log(heights[k] / hub)))
    nearest = heights[order[0]]
    apart = [k for k in order if abs(math.log(heights[k] / nearest)) >= math.log(_LEAST_RATIO)]
    across = [k for k in order if (heights[k] - hub) * (nearest - hub) < 0.0]
    return order[0], next(iter(across + apart), None)


def shear_between(means: Sequence[float], heights: Sequence[float]) -> tuple[float, float] | None:
    """For ``Climate.shear``, from the mean speeds at the climate's height and at another."""
    if min(means) <= 0.0:
        return None
    return math.log(means[1] / means[0]) / math.log(heights[1] / heights[0]), heights[1]


def nearest_level(levels: Sequence[Climate], hub: float) -> Climate:
    """Of one place's climates at several heights."""
    if len(levels) == 1:
        return levels[0]
    heights = [level.height or hub for level in levels]
    nearest, other = pair_for_shear(heights, hub)
    if other is None:
        return levels[nearest]
    means = levels[nearest].mean_speed, levels[other].mean_speed
    return levels[nearest]._replace(shear=shear_between(means, (heights[nearest], heights[other])))


def carried_to_hub(
    climate: Climate, hub: float, shear: float | None, path: Path, reading: Reading
) -> Climate:
    """Its rose gains a shear exponent: the given one, or else the measured one."""
    rose = climate.rose
    height = climate.height
    if height is None:
        if shear is not None:
            raise InputError(
                f"--shear: {path} states no single height for its wind. Give that with "
                "--wind-height, or leave --shear out."
            )
        _check_profile(climate, hub, path)
        return climate
    if shear is None and abs(height - hub) > SAME_HEIGHT:
        shear = _measured_shear(climate, hub, path, reading)
    if shear is None:
        return climate
    with located("--shear"):
        return climate._replace(rose=replace(rose, shear_exponent=shear, reference_height=height))


def _check_profile(climate: Climate, hub: float, path: Path) -> None:
    if climate.rose.wind_map:
        heights = climate.rose.wind_map.heights
    else:
        heights = None
    if heights is not None and not heights[0] - SAME_HEIGHT <= hub <= heights[-1] + SAME_HEIGHT:
        warn(
            f"{path}: the wind at {np.clip(hub, heights[0], heights[-1]):g} m is used for hubs at "
            f"{hub:g} m. Give the wind at that height, or change --hub-height."
        )


def _measured_shear(climate: Climate, hub: float, path: Path, reading: Reading) -> float | None:
    height = climate.height or hub
    if climate.shear is None:
        change = 100.0 * ((hub / height) ** USUAL_SHEAR - 1.0)
        warn(
            f"{path}: the wind at {height:g} m is used for hubs at {hub:g} m. Add --shear with the "
            f"site's exponent; {USUAL_SHEAR:g} would change the speeds by {change:+.0f} %."
        )
        return None
    exponent, other = climate.shear
    measured = f"a shear exponent of {exponent:.3f} between {height:g} and {other:g} m"
    if not _SENSIBLE_SHEAR[0] <= exponent <= _SENSIBLE_SHEAR[1]:
        raise InputError(
            f"{path}: its speeds give {measured}, so a sensor or a height is probably wrong. Give "
            "--shear, or choose the columns with --column resource.speed=NAME."
        )
    reading.assume(
        f"the wind at {height:g} m is carried to {hub:g} m with {measured}, as {path.name} "
        "measures it; --shear gives another"
    )
    return exponent


def turned(climate: Climate, angle: float) -> Climate:
    """With ``angle`` degrees added to each direction."""
    rose = climate.rose
    sectors = climate.sectors
    directions = (rose.directions + angle).round(6) % 360.0
    order = np.argsort(directions)
    measured = measured_turbulence(rose)
    rose = rose.shared_out(directions[order], np.eye(len(order))[order])
    return climate._replace(
        rose=with_measured(rose, measured and measured.turned(angle)),
        sectors=sectors and sectors._replace(directions=sectors.directions + angle),
        north="grid",
    )
