"""A turbine's operating modes from its data sheet: one row for each mode and wind speed."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.errors import InputError, located, warn
from omwflo._1_case.air_density import is_stall_regulated
from omwflo._1_case.modes import OperatingMode
from omwflo._1_case.turbine import STANDARD_AIR_DENSITY, Curve, Turbine
from omwflo._4_formats import known, turbine_table
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.rules.sound_power import SOUND, sound_power
from omwflo._4_formats.tables.headers import Quantity
from omwflo._4_formats.tables.table import Table, read_table
from omwflo._4_formats.turbine_parts import SoundTable, TurbineParts
from omwflo._4_formats.windfarmer.trbx import read_trbx_modes

MODE = "mode"
_QUANTITIES = (
    Quantity(MODE, "", r"(operati\w+|noise|sound)?mode|modus|betriebs\w*"),
    Quantity(SOUND, "", "(?!)"),  # the total level, where the user names its column
    *turbine_table.QUANTITIES,
)
_KEYS = [field.name for field in fields(OperatingMode)]


def read_modes(
    path: Path, kind: Turbine, choices: Choices, reading: Reading
) -> list[OperatingMode]:
    """For a turbine of that rotor, on that tower and in that air."""
    path, choices = choices.with_sheet_of(path)
    known.expect(path, known.TURBINE)
    with located(path):
        if path.suffix.lower() == ".trbx":
            choices.allow_only()
            found = read_trbx_modes(path, kind, reading)
        else:
            found = _read_sheet(path, kind, choices, reading)
        return [
            _mode(parts.at_density(kind.air_density, reading.assume), sound)
            for parts, sound in found
        ]


def _mode(parts: TurbineParts, sound: SoundTable) -> OperatingMode:
    power: Any = parts.power
    thrust: Any = parts.thrust
    # No row of the sound is lost between two of the power, lest it be the loudest.
    speeds = np.union1d(power.speeds, sound.speeds.clip(power.speeds[0], power.speeds[-1]))
    return OperatingMode(
        speeds,
        np.interp(speeds, power.speeds, power.values),
        np.interp(speeds, thrust.speeds, thrust.values),
        sound.at(speeds),
    )


def _read_sheet(
    path: Path, kind: Turbine, choices: Choices, reading: Reading
) -> list[tuple[TurbineParts, SoundTable]]:
    table = read_table(path, _QUANTITIES, turbine_table.has_curves, choices, reading)
    if not any(header.label for header in table.headers):
        raise InputError(
            "found no header. Give one without bare numbers, such as: Mode, Speed (m/s), "
            "Power (kW), Ct, LwA 63 Hz, and so on to LwA 8000 Hz."
        )
    speeds = turbine_table.speeds_at_hub(table, kind.hub_height)
    rows_by_mode = _rows_by_mode(table)
    levels = sound_power(table)
    density = turbine_table.stated_density(table)
    force = turbine_table.unit_thrust(kind.rotor_diameter, speeds, density or STANDARD_AIR_DENSITY)
    power = turbine_table.power_in(table, kind.rotor_diameter, force * speeds)
    thrust = turbine_table.thrust_coefficients(table, force)
    stalls = is_stall_regulated(kind.power)
    found = []
    for label, unsorted in rows_by_mode.items():
        rows = unsorted[np.argsort(speeds[unsorted], kind="stable")]
        with located(f"mode {label}"):
            if (repeats := np.diff(speeds[rows]) == 0.0).any():
                raise InputError(
                    f"line {table.lines[rows[1:][repeats][0]]} repeats a speed. Give one row "
                    "for each mode and speed, with the mode in a column called Mode."
                )
            curves = Curve(speeds[rows], power[rows]), Curve(speeds[rows], thrust[rows])
            sound = SoundTable(speeds[rows], levels[rows])
            _remark_on_gaps(table, label, sound)
        found.append((TurbineParts(path.name, *curves, None, None, density, None, stalls), sound))
    return found


def _remark_on_gaps(table: Table, label: str, sound: SoundTable) -> None:
    """Makers give the sound from a few m/s up to where it stops rising."""
    is_gap = np.isnan(sound.levels).reshape(len(sound.speeds), -1)
    if is_gap.all(axis=0).any():
        raise InputError("a column of its sound power is empty; fill it in, or remove the mode.")
    if not is_gap.any():
        return
    table.reading.assume(
        f"where {table.path.name} has no sound power, that of the nearest speeds holds"
    )
    speeds = sound.speeds[~is_gap.all(axis=1)]
    loudest = sound.at(speeds).reshape(len(speeds), -1).max(axis=1)
    if is_gap[-1].all() and len(speeds) > 1 and loudest[-1] > loudest[-2] + 0.5:
        warn(
            f"{table.path}: the sound of mode {label} is still rising at "
            f"{speeds[-1]:.3g} m/s, where it ends. Add the loudest speed if it lacks."
        )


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


def listed_modes(node: Node) -> list[OperatingMode]:
    modes = []
    for item in node.items():
        item.only(_KEYS)
        with item.located():
            modes.append(OperatingMode(*(item[key].value for key in _KEYS)))
    return modes


def mode_document(mode: OperatingMode) -> dict[str, Any]:
    return {key: getattr(mode, key).tolist() for key in _KEYS}
