"""Telling longitude and latitude from metres."""

import re

import numpy as np

from omwflo._arrays import Floats
from omwflo._errors import InputError

_GEOGRAPHIC = re.compile(r"proj=(long?lat|latlon)|\b(4326|4258|4269|CRS84)\b", re.IGNORECASE)


def in_degrees() -> InputError:
    return InputError(
        "the coordinates are longitude and latitude. Project them to metres first, for instance "
        "to the site's UTM zone with QGIS or pyproj."
    )


def require_metres(xy: Floats, crs: object = "") -> None:
    """No wind farm is less than 10 m across and that close to the origin."""
    span = np.ptp(xy, axis=0).max()
    if _GEOGRAPHIC.search(str(crs)) or (0.0 < span < 10.0 and np.abs(xy).max() <= 360.0):
        raise in_degrees()
