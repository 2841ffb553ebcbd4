"""A turbine's operating modes from its data sheet: one row for each mode and wind speed."""

import re
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located
from omwflo._1_case.modes import OCTAVES, OperatingMode
from omwflo._2_physics.sound import energy_of
from omwflo._4_formats import turbine_table
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.tables.columns import listed, shown
from omwflo._4_formats.tables.headers import Quantity
from omwflo._4_formats.tables.table import Table, read_table

MODE, SOUND = "mode", "sound"
_QUANTITIES = (
    Quantity(MODE, "", r"(operati\w+|noise|sound)?mode|modus|betriebs\w*"),
    Quantity(SOUND, "", "(?!)"),  # the total level, where the user names its column
    *turbine_table.QUANTITIES,
)
_FREQUENCY = re.compile(r"(\d+(?:[.,]\d+)?) ?(k?)(hz)?(?![\w/])", re.IGNORECASE)
_SOUND = re.compile(r"(?<![a-z])(l_?w_?a?|swl|db|sound|noise|schall)", re.IGNORECASE)
_NOT_A_WEIGHTED = re.compile(r"db ?\(?(z|c|lin)|l_?w_?[zc]\b|unweighted|linear", re.IGNORECASE)
_A_WEIGHTED = re.compile(r"db ?\(?a|l_?w[_,]?a|a.weighted", re.IGNORECASE)
_KEYS = [field.name for field in fields(OperatingMode)]


def read_modes(
    path: Path, diameter: float, choices: Choices, reading: Reading
) -> list[OperatingMode]:
    """``diameter`` tells the unit of a power that has none."""
    path, choices = choices.with_sheet_of(path)
    with located(path):
        table = read_table(path, _QUANTITIES, turbine_table.has_curves, choices, reading)
        if not any(header.label for header in table.headers):
            raise InputError(
                "found no header. Give one without bare numbers, such as: Mode, Speed (m/s), "
                "Power (kW), Ct, LwA 63 Hz, and so on to LwA 8000 Hz."
            )
        header = table.one(turbine_table.SPEED)
        speeds, sound = table.values(header), _sound_power(table)
        table.assume_unit(header, "m/s", "km/h")
        power = turbine_table.power_in(table, diameter)
        thrust = turbine_table.thrust_coefficients(
            table, turbine_table.unit_thrust(diameter, speeds)
        )
        modes = []
        for label, rows in _rows_by_mode(table).items():
            rows = rows[np.argsort(speeds[rows], kind="stable")]
            with located(f"mode {label}"):
                if (repeats := np.diff(speeds[rows]) == 0.0).any():
                    raise InputError(
                        f"line {table.lines[rows[1:][repeats][0]]} repeats a speed. Give one row "
                        "for each mode and speed, with the mode in a column called Mode."
                    )
                modes.append(OperatingMode(speeds[rows], power[rows], thrust[rows], sound[rows]))
    return modes


def _rows_by_mode(table: Table) -> dict[str, Any]:
    if MODE not in table:
        return {"0": np.arange(len(table))}
    header = table.one(MODE)
    table.use(header, MODE)
    cells = np.array(table.cells(header))
    for row in np.flatnonzero(cells == "")[int(cells[0] == "") :]:  # as under a merged cell
        cells[row] = cells[row - 1]
    labels = list(dict.fromkeys(cells.tolist()))
    if set(labels) == set(map(str, range(len(labels)))):
        labels.sort(key=int)
    else:
        numbered = ", ".join(f"{number} is {label!r:.20}" for number, label in enumerate(labels))
        table.reading.assume(f"of the modes in {table.path.name}, {numbered}")
    return {label: np.flatnonzero(cells == label) for label in labels}


def _sound_power(table: Table) -> Floats:
    """(rows, octaves) dB(A), or (rows,) where there is only the total."""
    free = [h for h in table.headers if h.quantity in ("", SOUND) or _SOUND.search(h.label)]
    free = [header for header in free if header.quantity != MODE]
    bands = {header: hertz for header in free if (hertz := _frequency(header.label))}
    totals = table.candidates(SOUND) or [
        h for h in free if _SOUND.search(h.label) and h not in bands
    ]
    columns = list(bands) if bands and SOUND not in table else totals
    if not columns or (columns is totals and len(totals) > 1):
        raise InputError(
            f"found no single sound power among {listed(table.headers)}. Give the octaves as "
            "columns from 'LwA 63 Hz' to 'LwA 8000 Hz', or the total as 'LwA'."
        )
    labels = " ".join(header.label for header in columns)
    if _NOT_A_WEIGHTED.search(labels):
        raise InputError(f"{shown(columns[0])} is not A-weighted; give the sound power in dB(A).")
    if not _A_WEIGHTED.search(f"{labels} {table.notes}"):
        table.reading.assume(f"the sound power in {table.path.name} is A-weighted")
    for header in columns:
        table.use(header, "sound power")
    levels = np.column_stack([table.numbers(header) for header in columns])
    return levels[:, 0] if columns is totals else _in_octaves(table, levels, list(bands.values()))


def _frequency(label: str) -> float | None:
    for number, kilo, hertz in _FREQUENCY.findall(label):
        if hertz or _SOUND.search(label) or label.strip().lower() == f"{number}{kilo}".lower():
            value = float(number.replace(",", ".")) * (1e3 if kilo else 1.0)
            return value if value >= 16.0 else None
    return None


def _in_octaves(table: Table, levels: Floats, frequencies: Sequence[float]) -> Floats:
    """From octaves, or from thirds of octaves."""
    belongs = np.abs(np.log2(np.divide.outer(frequencies, OCTAVES))) < 0.45  # (columns, octaves)
    counts = belongs.sum(axis=0)
    if set(counts) not in ({1}, {3}):
        odd = (counts != np.median(counts).clip(1)).argmax()
        raise InputError(
            f"it has {counts[odd]} columns for the octave of {OCTAVES[odd]:g} Hz. Give one for "
            "each octave from 63 Hz to 8 kHz, or all three of its thirds."
        )
    if not belongs.any(axis=1).all():
        table.reading.assume(f"the bands in {table.path.name} outside 63 Hz to 8 kHz do not count")
    return (
        levels[:, belongs.argmax(axis=0)]
        if counts[0] == 1
        else 10 * np.log10(energy_of(levels) @ belongs)
    )


def listed_modes(node: Node) -> list[OperatingMode]:
    modes = []
    for item in node.items():
        item.only(_KEYS)
        with item.located():
            modes.append(OperatingMode(*(item[key].value for key in _KEYS)))
    return modes


def mode_document(mode: OperatingMode) -> dict[str, Any]:
    return {key: getattr(mode, key).tolist() for key in _KEYS}
