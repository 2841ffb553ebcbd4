"""A ``.trbx`` turbine, which has one table for each air density and noise mode."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._1_case import checks
from omwflo._1_case.turbine import DENSITIES, STANDARD_AIR_DENSITY, Curve, Turbine
from omwflo._4_formats.containers import account_for_xml, parse_xml
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.text import read_bytes
from omwflo._4_formats.turbine_parts import SoundTable, TurbineParts, speed_at_hub

_BANDS = ("DB63", "DB125", "DB250", "DB500", "DB1K", "DB2K", "DB4K", "DB8K")
_OF_CURVES = (
    *("Name", "RotorDiameter", "SelectedHeight", "RatedPower", "PowerControlType"),
    *("PerformanceTableList", "PerformanceTable", "PowerCurveInfo", "AirDensity", "NoiseMode"),
    *("IsDefault", "StartStopStrategy", "LowSpeedCutIn", "HighSpeedCutOut"),
    *("DataTable", "DataPoint", "WindSpeed", "PowerOutput", "ThrustCoEfficient"),
)
_OF_SOUND = (
    *("TurbineNoiseList", "TurbineNoise", "IsNoiseSpecifiedInOctaveBands", "ReferenceNoiseLevel"),
    *("TurbineNoiseOctaveBands", *_BANDS, "DoesTurbineProduceTonalNoise", "TonalPenalty"),
    "IsAbsoluteNoiseLevel",
)
_VARIATION = "TurbineNoiseWindSpeedVariation"
_OF_VARIATION = ("ReferenceHeight", f"{_VARIATION}List", _VARIATION, "NoiseDifference")


def read_trbx(path: Path, air_density: float, reading: Reading) -> TurbineParts:
    """In its default mode, from the table that is nearest to the air density."""
    root = parse_xml(read_bytes(path), path)
    account_for_xml(root, _OF_CURVES, reading.account(path))
    tables = next(iter(_tables_by_mode(root).values()))
    parts = _parts(root, _nearest(tables, air_density), path)
    if (count := len(list(root.iter("PerformanceTable")))) > 1:
        reading.assume(
            f"of the {count} tables in {path.name}, that of its default mode for "
            f"{parts.air_density:g} kg/m3"
        )
    if isinstance(parts.power, Curve):
        highest = float(parts.power.values.max())
    else:
        highest = 0.0
    if (rated := _optional(root, "RatedPower")) and abs(highest / rated - 1.0) > 0.05:
        warn(f"{path}: RatedPower is {rated:g} W, but its curve reaches {highest:g} W and is used.")
    return parts


def read_trbx_modes(
    path: Path, kind: Turbine, reading: Reading
) -> list[tuple[TurbineParts, SoundTable]]:
    """The default mode comes first."""
    root = parse_xml(read_bytes(path), path)
    by_mode = _tables_by_mode(root)
    sounds = list(root.iter("TurbineNoise"))
    if len(sounds) != len(by_mode):
        raise InputError(
            f"it has {len(by_mode)} noise modes and {len(sounds)} entries of TurbineNoise, so "
            "they cannot be paired. Give the modes as a table."
        )
    in_file_order = list(dict.fromkeys(map(_mode_of, root.iter("PerformanceTable"))))
    if len(by_mode) > 1:
        numbered = ", ".join(f"{number} is {name!r:.20}" for number, name in enumerate(by_mode))
        reading.assume(f"of the modes in {path.name}, {numbered}, with its sounds in their order")
    varies = any(_flag(sound, "IsAbsoluteNoiseLevel") is False for sound in sounds)
    account_for_xml(root, _OF_CURVES + _OF_SOUND + _OF_VARIATION * varies, reading.account(path))
    return [
        (
            _parts(root, _nearest(tables, kind.air_density or STANDARD_AIR_DENSITY), path),
            _sound(sounds[in_file_order.index(name)], kind.hub_height, path, reading),
        )
        for name, tables in by_mode.items()
    ]


def _tables_by_mode(root: Element) -> dict[str, list[Element]]:
    tables = list(root.iter("PerformanceTable"))
    if not tables:
        raise InputError("it has no PerformanceTable; check that it is a WindFarmer .trbx file.")
    by_mode: dict[str, list[Element]] = {}
    for table in sorted(tables, key=lambda one: not _flag(one, "IsDefault")):
        by_mode.setdefault(_mode_of(table), []).append(table)
    return by_mode


def _mode_of(table: Element) -> str:
    return (table.findtext(".//NoiseMode") or "").strip()


def _density_of(table: Element) -> float:
    density = _optional(table, ".//AirDensity") or STANDARD_AIR_DENSITY
    return checks.number("AirDensity", density, *DENSITIES)


def _nearest(tables: list[Element], air_density: float) -> Element:
    return min(tables, key=lambda table: abs(_density_of(table) - air_density))


def _parts(root: Element, table: Element, path: Path) -> TurbineParts:
    names = "WindSpeed", "PowerOutput", "ThrustCoEfficient"
    rows = sorted([_number(point, name) for name in names] for point in table.iter("DataPoint"))
    speeds, power, thrust = checks.numbers("DataTable", rows, 2).T
    cut_in = max(speeds[0], _optional(table, ".//LowSpeedCutIn") or 0.0)
    stated_cut_out = _optional(table, ".//HighSpeedCutOut") or None
    last = min(speeds[-1], stated_cut_out or np.inf)
    control = (root.findtext("PowerControlType") or "").strip().lower()
    return TurbineParts(
        (root.findtext("Name") or "").strip() or path.stem,
        Curve(speeds, power.clip(0.0)).between(cut_in, last),
        Curve(speeds, thrust.clip(0.0)).between(cut_in, last),
        _optional(root, "RotorDiameter") or None,
        _optional(root, "SelectedHeight") or None,
        _density_of(table),
        stated_cut_out,
        {"stall": True, "pitch": False}.get(control),
    )


def _sound(sound: Element, hub_height: float, path: Path, reading: Reading) -> SoundTable:
    level: Floats = np.array(_optional(sound, "ReferenceNoiseLevel") or 0.0)
    if _flag(sound, "IsNoiseSpecifiedInOctaveBands"):
        octaves = np.array([_number(sound, f".//{band}") for band in _BANDS])
        total = 10 * np.log10(np.sum(10 ** (octaves / 10)))
        if level and abs(total - level) > 1.0:
            warn(
                f"{path}: its octaves add up to {total:.1f} dB(A) and are used, but its "
                f"ReferenceNoiseLevel is {level:g}."
            )
        level = octaves
    if not level.all():
        raise InputError("its TurbineNoise has no level; give the rule a sound_power instead.")
    if _flag(sound, "DoesTurbineProduceTonalNoise") and (penalty := _number(sound, "TonalPenalty")):
        reading.assume(f"the sound power in {path.name} includes its tonal penalty, {penalty:g} dB")
        level = level + penalty
    if _flag(sound, "IsAbsoluteNoiseLevel") is not False:
        return SoundTable(np.zeros(1), level[None])
    names = "WindSpeed", "NoiseDifference"
    rows = sorted([_number(point, name) for name in names] for point in sound.iter(_VARIATION))
    speeds, differences = checks.numbers(_VARIATION, rows, 2).T
    speeds = speed_at_hub(speeds, _optional(sound, "ReferenceHeight") or hub_height, hub_height)
    return SoundTable(speeds, np.add.outer(differences, level))


def _flag(element: Element, name: str) -> bool | None:
    return {"true": True, "false": False}.get(
        (element.findtext(f".//{name}") or "").strip().lower()
    )


def _optional(element: Element, name: str) -> float | None:
    if (element.findtext(name) or "").strip():
        return _number(element, name)
    return None


def _number(element: Element, name: str) -> float:
    text = element.findtext(name)
    return checks.number(f"{element.tag}.{name.lstrip('./')}", text and text.replace(",", "."))
