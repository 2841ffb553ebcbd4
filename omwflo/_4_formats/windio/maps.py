"""A windIO resource that varies over the site: Weibull sectors on a grid, or at the turbines."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case import checks
from omwflo._1_case.sectors import is_closing_copy, remark_on_sum
from omwflo._1_case.spectrum import whole_speeds
from omwflo._1_case.turbine import Turbine
from omwflo._1_case.wind_map import WindMap
from omwflo._1_case.wind_rose import WindRose
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.windio.variables import DIRECTION, SPEED, data, turbulence_fractions

BLENDING = "sector_interpolation"  # omwflo's own key: "linear" keeps what --binning pywake made
KEYS = {  # windIO's names for the fields of a ``WindMap``
    "probability": "sector_probability",
    "weibull_a": "weibull_a",
    "weibull_k": "weibull_k",
    "speed_up": "speedup",
    "turbulence_intensity": "turbulence_intensity",
    "elevation": "elevation",
}


def mapped_rose(
    resource: Node,
    turbines: Sequence[Turbine],
    layout: Floats | None,
    binning: str | None,
    reading: Reading,
) -> WindRose:
    fields = _map_fields(resource, layout, reading)
    speeds = None
    if binning:
        speeds = whole_speeds(turbines)
        fields.setdefault("speed_up", np.ones(1))
        reading.assume(
            f"PyWake's wind cases: 360 directions, and {speeds[0]:g} to {speeds[-1]:g} m/s"
        )
    elif BLENDING in resource:
        speeds = data(resource[SPEED]).numbers()
    with resource.located():
        wind_map = WindMap(**fields, blends_sectors=speeds is not None)
    remark_on_sum(resource["sector_probability"], wind_map.means["probability"].sum())
    return WindRose.from_map(wind_map, speeds)


def _map_fields(resource: Node, layout: Floats | None, reading: Reading) -> dict[str, Any]:
    def axis(name: str) -> Floats:
        return data(resource[name]).numbers()

    at_turbines = any("wind_turbine" in _dims(resource.get(key)) for key in KEYS.values())
    places = ["wind_turbine"] if at_turbines else ["x", "y"]
    if at_turbines and "x" not in resource and layout is not None:
        x, y = layout.T
    else:
        x, y = map(axis, "xy")
    has_heights = any("height" in _dims(resource.get(key)) for key in KEYS.values())
    axes = [*places, *["height"] * has_heights, DIRECTION]
    tables: dict[str, Any] = {
        field: _on_axes(resource[key], places if field == "elevation" else axes, reading)
        for field, key in KEYS.items()
        if key in resource or field in ("probability", "weibull_a", "weibull_k")
    }
    if (turbulence := tables.get("turbulence_intensity")) is not None:
        tables["turbulence_intensity"] = turbulence_fractions(turbulence, reading)
    directions = _without_closing_sector(axis(DIRECTION), tables, reading)
    heights = axis("height") if has_heights else None
    sizes = [len(x), *[len(y)] * (not at_turbines), *([] if heights is None else [len(heights)])]
    with resource.located():
        tables["weibull_a"] = tables["weibull_a"] + np.zeros(_widest(tables["weibull_a"], sizes))
    return {"x": x, "y": y, "directions": directions, "heights": heights, **tables}


def _widest(table: Floats, sizes: list[int]) -> tuple[int, ...]:
    """The shape with all places, where a variable is the same for some of them."""
    own = zip(table.shape, sizes, strict=False)
    return (*(size if length == 1 else length for length, size in own), 1)


def _dims(variable: Node | None) -> list[Any]:
    if variable and isinstance(variable.value, dict):
        dims = variable.value.get("dims")
    else:
        dims = None
    return dims if isinstance(dims, list) else []


def _on_axes(variable: Node, axes: list[str], reading: Reading) -> Floats:
    """With one array axis for each of ``axes``, of length 1 where it does not vary."""
    with variable.located():
        values = checks.numbers_with_gaps("data", data(variable).value)
        dims = _dims(variable)
    names = [name for name in (*axes, SPEED) if name in dims]
    if len(names) != values.ndim or len(dims) != values.ndim:
        raise variable.error(
            f"it has {values.ndim} axes and the dims {dims!r:.80}; name each, from {axes}."
        )
    values = values.transpose(list(map(dims.index, names)))
    if SPEED in names:
        reading.assume(f"{variable.path} is the mean over its wind speeds")
        values = values.mean(axis=-1)
    return np.expand_dims(values, [k for k, name in enumerate(axes) if name not in dims])


def _without_closing_sector(
    directions: Floats, tables: dict[str, Floats], reading: Reading
) -> Floats:
    """A last sector at 360° repeats the first, or is its other half. Changes ``tables``."""
    probability = tables["probability"]
    if directions[-1] - directions[0] != 360.0 or probability.shape[-1] != len(directions):
        return directions
    if is_closing_copy(directions, np.nanmean(probability.reshape(-1, len(directions)), 0)).any():
        reading.assume(f"the row at {directions[-1]:g}° repeats the first, and counts once")
    else:
        reading.assume(f"the probability at {directions[-1]:g}° adds to the first sector's")
        probability[..., 0] += probability[..., -1]
    for name, table in tables.items():
        if name != "elevation" and table.shape[-1] == len(directions):
            tables[name] = table[..., :-1]
    return directions[:-1]


def map_section(rose: WindRose, wind_map: WindMap) -> dict[str, Any]:
    """Its tables stay arrays, since they may be too large for YAML."""
    places = ["x", "y"] if wind_map.is_grid else ["wind_turbine"]
    axes = [*places, *["height"] * (wind_map.heights is not None), DIRECTION]
    section: dict[str, Any] = {DIRECTION: wind_map.directions.tolist()}
    for name, values in (("x", wind_map.x.tolist()), ("y", wind_map.y.tolist())):
        if wind_map.is_grid:
            section[name] = values
        else:
            section[name] = {"dims": places, "data": values}
    if wind_map.heights is not None:
        section["height"] = wind_map.heights.tolist()
    for field, key in KEYS.items():
        if (table := getattr(wind_map, field)) is not None:
            section[key] = {"dims": places if field == "elevation" else axes, "data": table}
    if wind_map.turbulence_intensity is None and rose.turbulence_intensity is not None:
        mean = np.average(rose.turbulence_intensity, weights=rose.probability)
        section["turbulence_intensity"] = {"dims": [], "data": float(mean)}
    if wind_map.blends_sectors:
        section |= {BLENDING: "linear", SPEED: rose.speeds.tolist()}
    return section
