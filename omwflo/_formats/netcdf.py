"""A netCDF file as the mapping that windIO makes of it, in windIO's units."""

from pathlib import Path
from typing import Any

from omwflo._case import checks
from omwflo._errors import InputError
from omwflo._formats.text import MAX_VALUES, check_file
from omwflo._formats.units import windio_factor


def read_netcdf(path: Path) -> dict[str, Any]:
    check_file(path)
    import xarray

    try:
        with xarray.open_dataset(path) as dataset:
            count = sum(variable.size for variable in dataset.variables.values())
            checks.within_limit("values", count, MAX_VALUES)
            axes = {str(name): _values(str(name), axis) for name, axis in dataset.coords.items()}
            return axes | {
                str(name): {"dims": list(variable.dims), "data": _values(str(name), variable)}
                for name, variable in dataset.data_vars.items()
            }
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError):
        raise InputError("this is not a readable netCDF file; save it again as one.") from None


def _values(name: str, variable: Any) -> Any:
    values = variable.values
    if values.dtype.kind == "M":
        return values.astype("datetime64[s]").astype(str).tolist()
    scale = windio_factor(name, variable.attrs.get("units", variable.attrs.get("unit", "")))
    return (values if scale == 1.0 else values * scale).tolist()
