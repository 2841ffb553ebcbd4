"""Telling longitude and latitude from metres."""

import re

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError

LONGITUDE_LATITUDE = "EPSG:4326"
_GEOGRAPHIC = re.compile(r"proj=(long?lat|latlon)|\b(4326|4258|4269|CRS84)\b", re.IGNORECASE)
_FEET = re.compile(r"units=(?!m\b)|\bftUS\b|\bfoot\b", re.IGNORECASE)


def on_the_globe(xy: Floats) -> bool:
    return bool((np.abs(xy) <= (360.0, 90.0)).all())


def looks_like_degrees(xy: Floats) -> bool:
    """In degrees a farm is a speck, with decimals, away from the origin but within the globe."""
    span, reach = np.ptp(xy, axis=0).max(), np.abs(xy).max()
    is_speck = 0.0 < span < min(3.0, reach / 3) and (xy % 1.0).any()
    return bool(is_speck and (on_the_globe(xy) or on_the_globe(xy[:, ::-1])))


def require_metres(xy: Floats, crs: object = "") -> None:
    if _GEOGRAPHIC.search(str(crs)) or looks_like_degrees(xy):
        raise InputError(
            "the coordinates are longitude and latitude. Project them to metres first, as omwflo "
            "new, --boundary and --layout do for GIS files."
        )
    if _FEET.search(str(crs)):
        raise InputError(f"the crs {crs!r:.60} is not in metres; convert the coordinates.")
