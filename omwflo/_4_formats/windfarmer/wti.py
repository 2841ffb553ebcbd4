"""A ``.wti`` table of turbulence by sector and whole speed.

The first table has the mean intensity in percent. One under "#Sigma Sigma" has the standard
deviation of the speed's standard deviation, in m/s.
"""

import re
from pathlib import Path

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.sector_turbulence import SectorTurbulence
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.text import read_text
from omwflo._4_formats.wasp.tab import numbers_in


def read_wti(path: Path, reading: Reading) -> SectorTurbulence:
    text = read_text(path)
    checks.within_limit("lines", text.count("\n"), 10_000)
    count, tables = _tables(text)
    account = reading.account(path)
    intensity = tables.pop(0)[1]
    speeds = intensity[:, 0]
    mean = _without_gaps(intensity[:, 1:], speeds) / 100.0
    if not 0.01 <= np.median(mean) <= 0.6:
        raise InputError(
            f"its typical intensity is {100 * np.median(mean):.3g} %; give the table in percent."
        )
    deviation = None
    for title, table in tables:
        if re.search(r"sigma\W*sigma", title, re.IGNORECASE) and table[:, 1:].any():
            of_sigma = _without_gaps(table[:, 1:], table[:, 0])
            of_sigma = np.array([np.interp(speeds, table[:, 0], row) for row in of_sigma])
            deviation = np.minimum(of_sigma / np.maximum(speeds, 1.0), 1.0)
        else:
            account.holds(f"the table {title!r:.40}")
    scatter = "" if deviation is None else ", with its standard deviation"
    account.findings.append(f"turbulence in {count} sectors and at {len(speeds)} speeds{scatter}")
    directions = np.arange(count) * 360.0 / count
    return SectorTurbulence(directions, speeds, np.minimum(mean, 1.0), deviation)


def _tables(text: str) -> tuple[int, list[tuple[str, Floats]]]:
    """The number of sectors, and each table with the comment above it. Its speeds come first."""
    count = 0
    title = ""
    tables: list[tuple[str, list[list[float]]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        values = numbers_in(line)
        if not values and re.search("[A-Za-z]{3}", line) and not re.match(r"\s*\d", line):
            title = line.strip("#\t ")
        elif not count and len(values) == 1:
            count = int(checks.number("the number of sectors", values[0], 1, 360))
        elif count and len(values) == count + 1:
            if not tables or values[0] <= tables[-1][1][-1][0]:
                tables.append((title, []))
            tables[-1][1].append(values)
        elif count and re.match(r"\s*[\d.]", line):
            raise InputError(f"line {number}: give a speed and {count} values.")
    if not tables:
        raise InputError(
            "found no line with the number of sectors above a table of as many columns. Check "
            "that it is a WindFarmer .wti file."
        )
    return count, [(title, checks.numbers("the table", rows, 2)) for title, rows in tables]


def _without_gaps(table: Floats, speeds: Floats) -> Floats:
    """(sectors, speeds). A bin without samples is 0, and takes the mean of the other sectors."""
    is_known = table > 0.0
    has_any = is_known.any(axis=1)
    if not has_any.any():
        raise InputError("its table holds no value above zero; export it again.")
    all_round = (table * is_known).sum(axis=1)[has_any] / is_known.sum(axis=1)[has_any]
    return np.where(is_known.T, table.T, np.interp(speeds, speeds[has_any], all_round))
