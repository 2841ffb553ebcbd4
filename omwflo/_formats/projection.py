"""Telling longitude and latitude from metres."""

import re

import numpy as np

from omwflo._arrays import Floats
from omwflo._errors import InputError

_GEOGRAPHIC = re.compile(r"proj=(long?lat|latlon)|\b(4326|4258|4269|CRS84)\b", re.IGNORECASE)
_FEET = re.compile(r"units=(?!m\b)|\bftUS\b|\bfoot\b", re.IGNORECASE)


def in_degrees() -> InputError:
    return InputError(
        "the coordinates are longitude and latitude. Project them to metres first, for instance "
        "to the site's UTM zone with QGIS or pyproj."
    )


def require_metres(xy: Floats, crs: object = "") -> None:
    """In degrees a farm is a speck, with decimals, away from the origin but within the globe."""
    span, reach = np.ptp(xy, axis=0).max(), np.abs(xy).max(axis=0)
    on_the_globe = reach.min() <= 90.0 and reach.max() <= 360.0
    is_speck = 0.0 < span < min(3.0, reach.max() / 3) and (xy % 1.0).any()
    if _GEOGRAPHIC.search(str(crs)) or (on_the_globe and is_speck):
        raise in_degrees()
    check_unit(crs)


def check_unit(crs: object) -> None:
    if _FEET.search(str(crs)):
        raise InputError(f"the crs {crs!r:.60} is not in metres; convert the coordinates.")
