"""The wind in a text file or a workbook: a time series, or a rose."""

from pathlib import Path

import numpy as np

from omwflo._0_base.errors import InputError
from omwflo._4_formats import units
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.tables import notes
from omwflo._4_formats.tables.table import Table, read_table
from omwflo._4_formats.text import MAX_GRID_BYTES
from omwflo._4_formats.wind.climate import Climate
from omwflo._4_formats.wind.quantities import DIRECTION, QUANTITIES, SPEED, is_wind
from omwflo._4_formats.wind.roses import climate_of_rose, is_rose
from omwflo._4_formats.wind.series import climate_of_series
from omwflo._4_formats.wind.times import times_in

MOST_LINES = 3_000_000


def read_wind_table(path: Path, hub: float, choices: Choices, reading: Reading) -> Climate:
    table = read_table(path, QUANTITIES, is_wind, choices, reading, MOST_LINES, MAX_GRID_BYTES)
    if not len(table):
        raise InputError("found no rows of numbers; check that it is a table of wind.")
    _take_row_of_heights(table)
    times = times_in(table)
    if times is not None and np.isnat(times).all():
        times = None
    if is_rose(table, has_times=times is not None):
        climate = climate_of_rose(table, hub)
    else:
        climate = climate_of_series(table, times, hub)
    return climate._replace(position=notes.position(table.notes))


def _take_row_of_heights(table: Table) -> None:
    """SAM's .srw files and windpowerlib's have each column's height in the first row of numbers."""
    first = [next(iter(table.first_cells(header))) for header in table.headers]
    speeds, directions = (
        sorted(first[header.column] for header in table.candidates(quantity))
        for quantity in (SPEED, DIRECTION)
    )
    is_like_srw = (
        table.has_unit_row and speeds == directions and all(c.isdigit() and int(c) for c in first)
    )
    is_labelled = first[0].lower().startswith("height")
    if not (table.path.suffix.lower() == ".srw" or is_like_srw or is_labelled):
        return
    if units.conversion(first[0].partition("(")[2].strip(")"), "ft") == 1.0:
        factor = 0.3048
    else:
        factor = 1.0
    for header in (header for header in table.headers if header.quantity):
        height = table.numbers(header, gaps=True)[0]
        table.headers[header.column] = header._replace(
            height=factor * height if height > 0.0 else None
        )
    table.keep(np.arange(len(table)) > 0)
