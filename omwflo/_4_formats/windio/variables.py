"""The variables of a windIO wind resource: arrays with named axes."""

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading

DIRECTION = "wind_direction"
SPEED = "wind_speed"
PLACES = ("x", "y", "height", "wind_turbine")
Axes = dict[str, int]  # their lengths


def data(variable: Node) -> Node:
    if isinstance(variable.value, dict):
        return variable["data"]
    return variable


def turbulence_fractions(values: Floats, reading: Reading) -> Floats:
    """Intensities as fractions, also where a file gives them in percent."""
    if not np.nanmedian(values) > 1.0:
        return values
    reading.assume("the turbulence intensity is in percent")
    return values / 100.0


class AtHeight:
    """A resource at one height. Profiles are linear between their heights."""

    def __init__(self, resource: Node, height: float) -> None:
        self.resource = resource
        if "height" in resource:
            heights = data(resource["height"]).numbers(None).ravel()
        else:
            heights = np.zeros(1)
        order = np.argsort(heights)
        units = np.eye(len(heights))[:, order]
        self._weights = np.array([np.interp(height, np.sort(heights), unit) for unit in units])

    def axis(self, name: str) -> Floats:
        return data(self.resource[name]).numbers()

    def on_axes(self, name: str, axes: Axes, low: float = 0.0) -> Floats:
        """With one array axis for each of ``axes``, of length 1 where it does not vary."""
        variable = self.resource[name]
        values = data(variable).numbers(None, low)
        dims = dims_of(variable, values.shape, axes)
        others = tuple(k for k, dim in enumerate(dims) if dim not in axes or dims.index(dim) != k)
        kept = [dim for k, dim in enumerate(dims) if k not in others]
        is_angle = name == DIRECTION and bool(others)
        terms = np.exp(1j * np.radians(values)) if is_angle else values
        if "height" in dims and (count := values.shape[dims.index("height")]) > 1:
            if count != len(self._weights):
                raise variable.error(f"it has {count} heights; list as many under height.")
            along = [k for k, dim in enumerate(dims) if dim != "height"]
            terms = terms * np.expand_dims(count * self._weights, along)
        if is_angle:
            values = np.degrees(np.angle(terms.mean(axis=others)))
        else:
            values = terms.mean(others)
        values = values.transpose([kept.index(dim) for dim in axes if dim in kept])
        return np.expand_dims(values, [k for k, dim in enumerate(axes) if dim not in kept])


def dims_of(variable: Node, shape: tuple[int, ...], axes: Axes) -> list[str]:
    if isinstance(variable.value, dict):
        named = variable.get("dims")
    else:
        named = None
    dims = named.value if named and isinstance(named.value, list) else []
    if len(dims) != len(shape) or not all(isinstance(name, str) for name in dims):
        dims = _guess_dims(variable, shape, axes)
    for name, length in zip(dims, shape, strict=True):
        if length > 1 and name not in PLACES and (axes.get(name) != length or dims.count(name) > 1):
            expected = ", ".join(f"{count} of {axis}" for axis, count in axes.items())
            raise variable.error(
                f"it has {length} values along {name}; expected {expected}. Check dims."
            )
    return dims


def _guess_dims(variable: Node, shape: tuple[int, ...], axes: Axes) -> list[str]:
    if list(axes) == ["time"] and len(shape) <= 2:
        return ["time", "height"][: len(shape)]
    fitting = [[name for name, count in axes.items() if length in (count, 1)] for length in shape]
    if any(len(names) != 1 and length > 1 for names, length in zip(fitting, shape, strict=True)):
        raise variable.error(
            f"cannot tell the axes of its shape {shape}; name them in dims, from {list(axes)}."
        )
    return [
        names[0] if length > 1 else "height" for names, length in zip(fitting, shape, strict=True)
    ]
