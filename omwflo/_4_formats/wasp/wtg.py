"""A ``.wtg`` turbine, which has one table for each air density or mode."""

from pathlib import Path
from xml.etree.ElementTree import Element

from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.turbine import Curve
from omwflo._4_formats.containers import account_for_xml, parse_xml
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.text import read_bytes
from omwflo._4_formats.turbine_parts import TurbineParts

_USED = (
    *("Description", "RotorDiameter", "SuggestedHeights", "Height", "PerformanceTable"),
    *("AirDensity", "StationaryThrustCoEfficient", "StartStopStrategy", "LowSpeedCutIn"),
    *("HighSpeedCutOut", "DataTable", "DataPoint", "WindSpeed", "PowerOutput", "ThrustCoEfficient"),
)


def read_wtg(path: Path, air_density: float, reading: Reading) -> TurbineParts:
    root = parse_xml(read_bytes(path), path)
    account_for_xml(root, _USED, reading.account(path))
    tables = list(root.iter("PerformanceTable"))
    if not tables:
        raise InputError("it has no PerformanceTable; check that it is a WAsP .wtg file.")
    table = min(tables, key=lambda one: abs(_number(one, "AirDensity") - air_density))
    density = _number(table, "AirDensity")
    if len(tables) > 1:
        reading.assume(
            f"of the {len(tables)} tables in {path.name}, the first for {density:g} kg/m3"
        )
    names = "WindSpeed", "PowerOutput", "ThrustCoEfficient"
    rows = sorted([_number(point, name) for name in names] for point in table.iter("DataPoint"))
    speeds, *columns = checks.numbers("DataTable", rows, 2).T
    low, high = speeds[0], speeds[-1]
    if (strategy := table.find("StartStopStrategy")) is not None:
        low = max(low, _number(strategy, "LowSpeedCutIn"))
        cut_out = _number(strategy, "HighSpeedCutOut")
        if cut_out > high:
            reading.assume(
                f"the last row of {path.name} holds up to its cut-out speed, {cut_out:g} m/s"
            )
        high = cut_out
    if table.get("StationaryThrustCoEfficient"):
        reading.assume("a turbine that stands still casts no wake")
    power, thrust = (Curve(speeds, values.clip(0.0)).between(low, high) for values in columns)
    heights = [(height.text or "").replace(",", ".") for height in root.iter("Height")]
    if heights:
        hub = checks.number("SuggestedHeights", heights[0])
    else:
        hub = None
    name = root.get("Description") or path.stem
    return TurbineParts(name, power, thrust, _number(root, "RotorDiameter"), hub or None, density)


def _number(element: Element, name: str) -> float:
    given = {key.lower(): value for key, value in element.attrib.items()}.get(name.lower())
    return checks.number(f"{element.tag}.{name}", given and given.replace(",", "."))
