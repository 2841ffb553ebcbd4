"""A netCDF file as the mapping that windIO makes of it, in windIO's units."""

import errno
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._4_formats.text import (
    MAX_GRID_BYTES,
    MAX_GRID_VALUES,
    MAX_VALUES,
    check_file,
    replacing,
)
from omwflo._4_formats.units import windio_factor

SETTINGS = "omwflo_settings"  # an attribute that holds, as JSON, the keys that are no arrays


@contextmanager
def opened_netcdf(path: Path, most_bytes: int = MAX_GRID_BYTES) -> Iterator[Any]:
    """An xarray dataset, whose values are read when they are asked for."""
    check_file(path, most_bytes)
    import xarray

    try:
        with xarray.open_dataset(path) as dataset:
            yield dataset
    except InputError:
        raise
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError("this is not a readable netCDF file; save it again as one.") from None


def read_netcdf(path: Path) -> dict[str, Any]:
    with opened_netcdf(path) as dataset:
        variables = dataset.variables.values()
        checks.within_limit("values", sum(v.size for v in variables if not _is_map(v)), MAX_VALUES)
        checks.within_limit("values", sum(v.size for v in variables), MAX_GRID_VALUES)
        axes = {str(name): _values(str(name), axis) for name, axis in dataset.coords.items()}
        tables = {
            str(name): {"dims": list(variable.dims), "data": _values(str(name), variable)}
            for name, variable in dataset.data_vars.items()
        }
        return axes | tables | dict(json.loads(dataset.attrs.get(SETTINGS, "{}")))


def _is_map(variable: Any) -> bool:
    """Those stay arrays, since as lists they would take five times the memory."""
    return {"x", "y", "wind_direction"} <= set(variable.dims)


def _values(name: str, variable: Any) -> Any:
    values = variable.values
    if values.dtype.kind == "M":
        return values.astype("datetime64[s]").astype(str).tolist()
    scale = windio_factor(name, variable.attrs.get("units", variable.attrs.get("unit", "")))
    values = values if scale == 1.0 else values * scale
    return values if _is_map(variable) else values.tolist()


def write_netcdf(path: Path, section: dict[str, Any]) -> None:
    import xarray

    axes = {name: value for name, value in section.items() if isinstance(value, list)}
    tables = {
        name: (value["dims"], value["data"])
        for name, value in section.items()
        if isinstance(value, dict) and "dims" in value
    }
    rest = {name: section[name] for name in section.keys() - axes.keys() - tables.keys()}
    packing = {name: {"zlib": True, "complevel": 1, "shuffle": False} for name in tables}
    with replacing(path) as temporary:
        dataset = xarray.Dataset(tables, axes, {SETTINGS: json.dumps(rest)})
        try:
            dataset.to_netcdf(temporary, encoding=packing)
        except RuntimeError as error:  # which is all that the library makes of a full disk
            raise OSError(errno.ENOSPC, f"{error}, as on a full disk") from None
