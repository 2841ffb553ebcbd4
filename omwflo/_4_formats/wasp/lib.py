"""A generalised wind climate, as WAsP and the Global Wind Atlas write it.

After a title come the numbers of roughness classes, heights and sectors, then the roughness lengths
and the heights. Each class has the sectors' frequencies, and then A and k at each height.
"""

import re
from pathlib import Path

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._1_case import checks
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.text import read_text
from omwflo._4_formats.wasp.tab import numbers_in
from omwflo._4_formats.wind.climate import Climate, Sectors, nearest_level

_OPEN_FARMLAND, _WATER = 0.03, 0.0002  # roughness lengths in m; WAsP writes 0 for water


def read_lib(path: Path, hub: float, roughness: float | None, reading: Reading) -> Climate:
    """The wind over flat land of one roughness length, which is in metres."""
    title, *lines = read_text(path).split("\n")
    lengths, heights, frequencies, weibull = _tables(lines)
    count = frequencies.shape[1]
    logarithms = np.log(np.maximum(lengths, _WATER))

    def over(length: float) -> Climate:
        at = np.log(max(length, _WATER))
        shares = np.array([np.interp(at, logarithms, unit) for unit in np.eye(len(lengths))])
        frequency = shares @ frequencies
        directions = np.arange(count) * 360.0 / count
        levels = [
            Climate.of_weibull(Sectors(directions, frequency / frequency.sum(), *a_and_k), height)
            for a_and_k, height in zip(np.tensordot(shares, weibull, 1), heights, strict=True)
        ]
        return nearest_level(levels, hub)

    if roughness is None:
        roughness = min(_OPEN_FARMLAND, lengths[-1])
        ends = (over(lengths[0]), over(lengths[-1]))
        warn(
            f"{path}: it does not know the site's roughness length, so {roughness:g} m is taken. "
            f"The mean speed at {ends[0].height:g} m ranges from {ends[0].mean_speed:.2f} m/s at "
            f"{lengths[0]:g} m to {ends[1].mean_speed:.2f} m/s at {lengths[-1]:g} m. Give yours "
            "with --roughness, which is 0 at sea."
        )
    checks.number("--roughness", roughness, 0.0, lengths[-1], "m")
    reading.assume(f"the generalised climate of {path.name} holds, so the land is flat and uniform")
    reading.found(path, f"{count} Weibull sectors over a roughness length of {roughness:g} m")
    place = re.search(r"<coordinates>\s*(-?[\d.]+),\s*(-?[\d.]+)", title)
    return over(roughness)._replace(position=place and (float(place[1]), float(place[2])))


def _tables(lines: list[str]) -> tuple[Floats, Floats, Floats, Floats]:
    """Roughnesses, heights, (classes, sectors) shares, (classes, heights, 2, sectors) A and k."""
    rows = [values for values in map(numbers_in, lines) if values]
    values = np.array([value for row in rows[1:] for value in row])
    sizes = [int(size) for size in rows[0][:3]] if rows else []
    if len(sizes) == 3 and min(sizes) > 0:
        classes, heights, sectors = sizes
    else:
        classes, heights, sectors = (0, 0, 0)
    expected = classes + heights + classes * (1 + 2 * heights) * sectors
    if not expected or len(values) != expected:
        raise InputError(
            "this is not a whole WAsP .lib file: its second line must count the roughness classes, "
            "heights and sectors of the table below. Download or export it again."
        )
    lengths, levels, table = np.split(
        checks.numbers("the table", values, 1, 0.0), [classes, classes + heights]
    )
    if (np.diff(lengths) <= 0.0).any() or not levels.all():
        raise InputError("its roughness lengths must rise, and its heights exceed 0; check them.")
    table = table.reshape(classes, 1 + 2 * heights, sectors)
    return lengths, levels, table[:, 0], table[:, 1:].reshape(classes, heights, 2, sectors)
