"""A netCDF time series of a reanalysis or a wind atlas, at the node nearest to the site."""

import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, unknown
from omwflo._1_case import checks
from omwflo._4_formats import units
from omwflo._4_formats.account import quoted
from omwflo._4_formats.choices import Choices, is_same_value
from omwflo._4_formats.netcdf import opened_netcdf
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.tables.columns import Columns
from omwflo._4_formats.tables.headers import Header, parse_header
from omwflo._4_formats.text import MAX_VALUES
from omwflo._4_formats.wind.climate import Climate
from omwflo._4_formats.wind.quantities import HEIGHT, QUANTITIES
from omwflo._4_formats.wind.series import climate_of_series

Position = tuple[float, float]  # longitude and latitude
_OF_WINDIO = {"probability", "sector_probability", "weibull_a", "wind_turbine", "reference_height"}
_LONGITUDE = r"x?lon(g|gitude)?"
_LATITUDE = r"x?lat(itude)?"
_HEIGHT_AXIS = r"height\w*|z|lev(el)?|alt(itude)?|range|agl"


def is_windio(path: Path) -> bool:
    """windIO's own series count their time steps, or hold more than the wind of one place."""
    with opened_netcdf(path) as dataset:
        names = set(dataset.variables) | set(dataset.dims)
        has_its_names = {"wind_speed", "wind_direction"} <= names
        is_plain_series = _time_axis(dataset) is not None and "density" not in names
        return bool(names & _OF_WINDIO) or (has_its_names and not is_plain_series)


def read_netcdf_series(
    paths: Sequence[Path],
    hub: float,
    locate_site: Callable[[], Position | None],
    choices: Choices,
    reading: Reading,
) -> Climate:
    """Several files are further years or further variables."""
    choices.allow_only("columns", "units", "select", "heights", "missing")
    with ExitStack() as stack:
        datasets = [stack.enter_context(opened_netcdf(path)) for path in paths]
        points = [_at_site(dataset, locate_site, choices) for dataset in datasets]
        point = _joined(points)
        table = _Variables(paths[0], point, choices, reading)
        climate = climate_of_series(table, point["time"].values.astype("datetime64[s]"), hub)
        position = _position(point)
    if position:
        reading.found(
            paths[0], f"the node at longitude {position[0]:.3f} and latitude {position[1]:.3f}"
        )
    return climate._replace(position=position)


def _joined(datasets: list[Any]) -> Any:
    import xarray

    if len(datasets) == 1:
        return datasets[0]
    try:
        return xarray.combine_by_coords(
            datasets, compat="override", coords="minimal", join="outer", combine_attrs="override"
        )
    except ValueError:
        raise InputError("these files cannot be joined; give years that do not overlap.") from None


def _time_axis(dataset: Any) -> str | None:
    dated = (n for n, v in dataset.variables.items() if v.dtype.kind == "M" and v.dims == (n,))
    return next(dated, None)


def _coordinate(dataset: Any, names: str) -> Any:
    return next(
        (dataset[n] for n in dataset.variables if re.fullmatch(names, str(n).lower())), None
    )


def _position(point: Any) -> Position | None:
    found = [_coordinate(point, names) for names in (_LONGITUDE, _LATITUDE)]
    if any(angle is None for angle in found):
        return None
    longitude, latitude = (float(angle.values.flat[0]) for angle in found)
    return (longitude + 180.0) % 360.0 - 180.0, latitude


def _at_site(dataset: Any, locate_site: Callable[[], Position | None], choices: Choices) -> Any:
    """With its time axis called "time", and without the axes of places."""
    if (time := _time_axis(dataset)) is None:
        raise InputError(
            "it has no axis of dates, and is no windIO resource either. Give a time series, or for "
            "a map of the mean speed, a GeoTIFF."
        )
    if time != "time":
        dataset = dataset.drop_vars("time", errors="ignore").rename({time: "time"})
    for axis, wanted in choices.select.items():
        if axis not in dataset.dims:
            raise unknown("axis", axis, map(str, dataset.dims))
        values = list(map(str, dataset[axis].values))
        if not any(is_wanted := [is_same_value(value, wanted) for value in values]):
            raise unknown(f"value of {axis}", wanted, values[:20])
        dataset = dataset.isel({axis: [is_wanted.index(True)]})
    longitude, latitude = (_coordinate(dataset, names) for names in (_LONGITUDE, _LATITUDE))
    if (
        longitude is None
        or latitude is None
        or "time" in longitude.dims
        or max(longitude.size, latitude.size) == 1
    ):
        return dataset
    if (site := locate_site()) is None:
        raise InputError(
            "it is a grid of places, but the site's place on Earth is unknown; add --crs."
        )
    east = ((longitude - site[0] + 180.0) % 360.0 - 180.0) * np.cos(np.radians(site[1]))
    return dataset.isel((east**2 + (latitude - site[1]) ** 2).argmin(...))


class _Variables(Columns):
    """One column for each variable along time, and for each of its heights."""

    def __init__(self, path: Path, point: Any, choices: Choices, reading: Reading) -> None:
        self._length = point.sizes["time"]
        self._series = list[Any]()
        checks.within_limit("time steps", self._length, MAX_VALUES)
        headers: list[Header] = []
        for name, variable in point.data_vars.items():
            if "time" not in variable.dims or variable.dtype.kind not in "fiu":
                reading.account(path).holds(quoted(name))
                continue
            header = _header(str(name), variable)
            is_wanted = header.quantity or any(
                name in labels for labels in choices.columns.values()
            )
            if is_wanted and header.quantity != HEIGHT:
                for height, series in _by_height(variable, choices):
                    is_one_of_several = height and variable.ndim > series.ndim
                    label = f"{name} at {height:g} m" if is_one_of_several else str(name)
                    own = header._replace(label=label, height=height or header.height)
                    headers.append(own._replace(column=len(headers)))
                    self._series.append(series)
            else:
                reading.account(path).holds(quoted(name))
        super().__init__(path, headers, "", QUANTITIES, choices, reading)

    def __len__(self) -> int:
        return int(self._length)

    def cells(self, header: Header) -> list[str]:
        return self.numbers(header).astype(str).tolist()

    def numbers(self, header: Header, gaps: bool = False) -> Floats:
        values = self._series[header.column].transpose("time", ...).values.astype(float)
        with warnings.catch_warnings(action="ignore"):  # of a time step without data
            return np.nanmean(values.reshape(len(self), -1), axis=1)


def _header(name: str, variable: Any) -> Header:
    """From the variable's name, and from what the CF conventions call it."""
    labels = [variable.attrs.get(key, "") for key in ("standard_name", "long_name")]
    readings = [parse_header(0, str(label), QUANTITIES) for label in (*labels, name)]
    best = max(readings, key=lambda header: header.certainty)
    return best._replace(
        label=name,
        unit=str(variable.attrs.get("units", variable.attrs.get("unit", ""))),
        height=next((header.height for header in readings if header.height), None),
        statistic=next((header.statistic for header in readings if header.statistic), ""),
    )


def _by_height(variable: Any, choices: Choices) -> list[tuple[float | None, Any]]:
    """ERA5 splits its recent and its final data along "expver", and has a value in only one."""
    heights: list[tuple[float | None, Any]] = [(None, variable)]
    for name, axis in variable.coords.items():
        factor = units.conversion(axis.attrs.get("units", units.METRE), units.METRE)
        if (
            re.fullmatch(_HEIGHT_AXIS, str(name).lower())
            and factor
            and axis.ndim < 2
            and "time" not in axis.dims
        ):
            if axis.ndim:
                parts = [variable.isel({axis.dims[0]: k}) for k in range(axis.size)]
            else:
                parts = [variable]
            heights = [(factor * float(part[name]) or None, part) for part in parts]
    for (_, series), axis in product(heights[:1], variable.dims):
        if axis not in ("time", "expver") and series.sizes.get(axis, 1) > 1:
            raise InputError(
                f"{variable.name} also varies along {axis}. Choose one of its values, as with "
                f"{choices.option('select', axis, series[axis].values[0])}."
            )
    return heights
