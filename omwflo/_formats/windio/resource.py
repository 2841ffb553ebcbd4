"""A windIO wind resource: a probability table, sector Weibull data or a time series."""

from dataclasses import replace
from typing import Any

import numpy as np

from omwflo._arrays import Floats
from omwflo._case.turbine import Turbine
from omwflo._case.wind_rose import WindRose, as_fractions
from omwflo._formats.node import Node
from omwflo._formats.windio.reading import Reading, warn

COARSE = 5.0  # degrees between directions, beyond which turbines can hide between them
_DIRECTION, _SPEED = "wind_direction", "wind_speed"
_READ = (_DIRECTION, _SPEED, "time", "probability", "sector_probability", "weibull_a", "weibull_k")
_READ_TOO = ("turbulence_intensity", "shear", "reference_height", "density")
_PLACES = ("x", "y", "height", "wind_turbine")
# They describe the atmosphere for other kinds of model, and would not change any of ours.
_DESCRIPTIVE = (
    *("z0", "LMO", "k", "epsilon", "potential_temperature", "friction_velocity", "stability"),
    *("ground_temperature", "ABL_height", "lapse_rate", "fc", "tau_x", "tau_y"),
    *(f"capping_inversion_{what}" for what in ("thickness", "strength", "height")),
)


def air_density(resource: Node, reading: Reading) -> float | None:
    if "density" not in resource:
        return None
    density = _data(resource["density"]).numbers(None, 0.5, 2.0, "kg/m3")
    if np.ptp(density) > 0.0:
        reading.unsupported(resource["density"], "a varying air density", "its mean is used")
    return float(density.mean())


def rose_from(
    resource: Node, turbines: tuple[Turbine, ...], directions: int | None, reading: Reading
) -> WindRose:
    reading.only(resource, _READ + _READ_TOO + _PLACES + _DESCRIPTIVE)
    if unused := [key for key in _DESCRIPTIVE if key in resource]:
        reading.assume(f"{', '.join(unused)} in the wind resource have no effect")
    varying = [
        key for key in _PLACES if key in resource and _data(resource[key]).numbers(None).size > 1
    ]
    if varying:
        feature = f"a gridded resource (it varies with {', '.join(varying)})"
        reading.unsupported(resource, feature, "its mean is used everywhere")
        reading.refuse_unsupported()

    shear = _shear(resource, turbines, reading)
    with resource.blamed():
        if "probability" in resource:
            rose, sectors = _table(resource, shear, reading), False
        elif "weibull_a" in resource or "weibull_k" in resource:
            rose, sectors = _weibull(resource, turbines, shear, reading), True
        elif "time" in resource:
            rose, sectors = _time_series(resource, shear, reading)
        else:
            raise resource.error(
                "give a probability table, weibull_a and weibull_k, or a time series."
            )
        if directions is not None or (sectors and _step(rose) > 1.0):
            reading.assume(
                f"{len(rose.directions)} wind directions spread evenly over {directions or 360}"
            )
            return rose.refined(directions or 360)
    if _step(rose) > COARSE:
        warn(
            f"{resource}: the {len(rose.directions)} wind directions are coarse, so an optimiser "
            "will hide turbines between them and overstate the AEP. If they stand for sectors, "
            "add --directions 360."
        )
    return rose


def _step(rose: WindRose) -> float:
    return float(np.median(np.diff(rose.directions, append=rose.directions[0] + 360.0)))


def _data(variable: Node) -> Node:
    return variable["data"] if isinstance(variable.value, dict) else variable


def _on_axes(variable: Node, axes: dict[str, int], low: float = 0.0) -> Floats:
    """A variable with one array axis for each of ``axes``, of length 1 where it does not vary."""
    values = _data(variable).numbers(None, low)
    named = variable.get("dims") if isinstance(variable.value, dict) else None
    dims = named.value if named and isinstance(named.value, list) else []
    if len(dims) != values.ndim or not all(isinstance(name, str) for name in dims):
        dims = _guess_dims(variable, values.shape, axes)
    for name, length in zip(dims, values.shape, strict=True):
        if (
            length > 1
            and name not in _PLACES
            and (axes.get(name) != length or dims.count(name) > 1)
        ):
            expected = ", ".join(f"{count} of {axis}" for axis, count in axes.items())
            raise variable.error(
                f"it has {length} values along {name}; expected {expected}. Check dims."
            )
    others = tuple(k for k, name in enumerate(dims) if name not in axes or dims.index(name) != k)
    kept = [name for k, name in enumerate(dims) if k not in others]
    if variable.path.endswith(_DIRECTION) and others:
        values = np.degrees(np.angle(np.exp(1j * np.radians(values)).mean(axis=others)))
    else:
        values = values.mean(axis=others)
    values = values.transpose([kept.index(name) for name in axes if name in kept])
    return np.expand_dims(values, [k for k, name in enumerate(axes) if name not in kept])


def _guess_dims(variable: Node, shape: tuple[int, ...], axes: dict[str, int]) -> list[str]:
    if list(axes) == ["time"]:
        return ["time", *_PLACES][: len(shape)]
    fitting = [
        [name for name, count in axes.items() if count == length or length == 1] for length in shape
    ]
    if any(len(names) != 1 and length > 1 for names, length in zip(fitting, shape, strict=True)):
        raise variable.error(
            f"cannot tell the axes of its shape {shape}; name them in dims, from {list(axes)}."
        )
    return [
        names[0] if length > 1 else "height" for names, length in zip(fitting, shape, strict=True)
    ]


def _turbulence(resource: Node, axes: dict[str, int], reading: Reading) -> Floats | None:
    if "turbulence_intensity" not in resource:
        return None
    values = _on_axes(resource["turbulence_intensity"], axes)
    if np.median(values) <= 1.0:
        return values
    reading.assume("the turbulence intensity is in percent")
    return values / 100.0


def _shear(resource: Node, turbines: tuple[Turbine, ...], reading: Reading) -> dict[str, Any]:
    if "shear" in resource:
        shear = resource["shear"]
        height = (
            resource["reference_height"]
            if "h_ref" not in shear and "reference_height" in resource
            else shear["h_ref"]
        )
        return {
            "shear_exponent": shear["alpha"].number(-1, 1),
            "reference_height": height.number(0.1, 1000, "m"),
        }
    given = resource.get("reference_height") or resource.get("height")
    heights = {turbine.hub_height for turbine in turbines}
    if len(heights | (set(_data(given).numbers(None).flat) if given else set())) > 1:
        reading.assume("no shear: the wind speeds hold at every hub height")
    return {}


def _table(resource: Node, shear: dict[str, Any], reading: Reading) -> WindRose:
    directions, speeds = _data(resource[_DIRECTION]).numbers(), _data(resource[_SPEED]).numbers()
    axes = {_DIRECTION: len(directions), _SPEED: len(speeds)}
    table = _on_axes(resource["probability"], axes)
    if "sector_probability" in resource:
        with resource["sector_probability"].blamed():
            sectors = as_fractions(_on_axes(resource["sector_probability"], axes), "it")
        table = _joint(resource["probability"], table, sectors)
    elif len(table) > 1 and np.allclose(table.sum(axis=1), 1.0, atol=0.05):
        raise resource["probability"].error(
            "each direction's row sums to 1; add sector_probability."
        )
    return WindRose(directions, speeds, table, _turbulence(resource, axes, reading), **shear)


def _joint(node: Node, table: Floats, sectors: Floats) -> Floats:
    """Beside sector probabilities, a table is of speeds given the direction, or already joint."""
    rows = table.sum(axis=1, keepdims=True)
    if len(table) > 1 and any(
        np.allclose(rows / unit, sectors, rtol=0.05, atol=1e-3) for unit in (1, 100)
    ):
        return table
    unit = 100.0 if rows.max() > 50.0 else 1.0
    wrong = np.flatnonzero(
        ((rows > 1.02 * unit) | (rows < 0.5 * unit)) & (sectors[: len(rows)] > 0.0)
    )
    if wrong.size:
        raise node.error(
            f"the row of direction {wrong[0]} sums to {rows[wrong[0], 0]:.4g}. Beside "
            "sector_probability, make each row sum to 1, or to its sector's probability."
        )
    return table / unit * sectors


def _weibull(
    resource: Node, turbines: tuple[Turbine, ...], shear: dict[str, Any], reading: Reading
) -> WindRose:
    directions = _data(resource[_DIRECTION]).numbers()
    given = _data(resource[_SPEED]).numbers() if _SPEED in resource else np.empty(0)
    frequency, scale, shape = [
        _on_axes(resource[key], {_DIRECTION: len(directions)})
        for key in ("sector_probability", "weibull_a", "weibull_k")
    ]
    profile = WindRose(np.zeros(1), np.ones(1), np.ones(1), **shear)
    ranges = np.array(
        [
            np.divide(kind._speed_range, profile._shear(np.array(kind.hub_height)))
            for kind in turbines
        ]
    )
    speeds = np.arange(max(np.floor(ranges.min()), 1.0), min(np.ceil(ranges.max()), 60.0) + 1.0)
    reading.assume(f"Weibull speeds in steps of 1 m/s from {speeds[0]:g} to {speeds[-1]:g} m/s")
    turbulence = _turbulence(
        resource, {_DIRECTION: len(directions), _SPEED: len(given) or -1}, reading
    )
    if turbulence is not None and turbulence.shape[1] > 1:
        order = np.argsort(given)
        turbulence = np.array([np.interp(speeds, given[order], row[order]) for row in turbulence])
    return WindRose.from_weibull(
        directions, frequency, scale, shape, speeds, turbulence_intensity=turbulence, **shear
    )


def _time_series(resource: Node, shear: dict[str, Any], reading: Reading) -> tuple[WindRose, bool]:
    """Also whether the directions are sectors: a long series that reports only a few of them."""
    times = _data(resource["time"]).value
    axes = {"time": len(times) if isinstance(times, list) else 1}
    directions, speeds = (
        np.broadcast_to(_on_axes(resource[key], axes, low), axes["time"])
        for key, low in ((_DIRECTION, -360.0), (_SPEED, 0.0))
    )
    rose = WindRose.from_time_series(directions, speeds, _turbulence(resource, axes, reading))
    reading.assume(f"{len(speeds)} time steps of equal weight, binned to 1 degree and 1 m/s")
    return replace(rose, **shear), len(speeds) > 10 * len(rose.directions) >= 40
