"""Warns of what a layout's attributes say against the case, since only the positions are taken."""

import re
from collections.abc import Sequence

from omwflo._0_base.errors import warn
from omwflo._1_case.turbine import Turbine
from omwflo._4_formats import units
from omwflo._4_formats.account import quoted
from omwflo._4_formats.gis.layer import Layer
from omwflo._4_formats.tables.headers import Header, Quantity, parse_header

_OF_TURBINES = (
    Quantity(
        "hub height",
        units.METRE,
        r"hub(height|ht|hgt)?|hh|nabenh\w*|nh",
        "h|(hub)?height|z",
        "tip|total",
    ),
    Quantity("rotor diameter", units.METRE, r"(rotor)?diam(eter)?|rotor\w*|rd", "d"),
    Quantity(
        "type", "", r"(turbine|wtg)?(type?|model+)|manu\w*|make|mode|cap(acity)?|power|rated|rating"
    ),
    Quantity("status", "", r"status|state|phase|existing|kind|role|category|elevation"),
)
_NO_TURBINE = re.compile(r"substation|met ?mast|\bmast\b|\bo[sh]s\b|\bosp\b|lidar", re.IGNORECASE)
_SAME_SIZE = 0.01


def warn_of_attributes(layer: Layer, types: Sequence[Turbine] = ()) -> None:
    """Of unused ones that differ between the turbines, or from all ``types`` that the case has."""
    points = layer.features
    sizes = {
        "hub height": [kind.hub_height for kind in types],
        "rotor diameter": [kind.rotor_diameter for kind in types],
    }
    ignored = {}
    for label in layer.labels:
        values = sorted(set(layer.cells(label)) - {""})
        header = parse_header(0, label, _OF_TURBINES)
        could_matter = header.quantity or header.statistic == "quality"
        differs = len(values) > 1 or _contradicts(header, values, sizes.get(header.quantity, []))
        is_unused = quoted(label) in layer.account.unused and label != points[0].name_label
        if could_matter and differs and is_unused:
            examples = ", ".join(values[:3])[:60]
            if len(values) > 3:
                ignored[quoted(label)] = f"{examples}, …"
            else:
                ignored[quoted(label)] = examples
    clauses = "; ".join(f"{part} is not used ({examples})" for part, examples in ignored.items())
    layer.account.warn_of(
        ignored,
        f"{layer.path}: the attribute {clauses}. Each point is a turbine of the case's own type. "
        "For several types, give a windIO layout; for some of the points, --select.",
    )
    if others := [point.name for point in points if _NO_TURBINE.search(point.name)]:
        warn(
            f"{layer.path}: the point {others[0]!r:.40} counts as a turbine, as all its points do. "
            "If it is none, remove it, or choose the turbines with --select."
        )


def _contradicts(header: Header, values: list[str], sizes: list[float]) -> bool:
    if values and sizes:
        number = re.match(r"\d+([.,]\d+)?", values[0])
    else:
        number = None
    if number is None or header.words == ("z",):
        return False
    size = float(number[0].replace(",", ".")) * (units.conversion(header.unit, units.METRE) or 1.0)
    return size > 0.0 and all(abs(size / own - 1.0) > _SAME_SIZE for own in sizes)
