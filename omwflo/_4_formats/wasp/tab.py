"""An observed wind climate: for each sector, how often the speed falls in each bin."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._1_case import checks
from omwflo._4_formats.text import read_text
from omwflo._4_formats.wind.binning import rose_of_bins
from omwflo._4_formats.wind.climate import Climate

Line = tuple[int, list[float]]  # its number, and its values


def numbers_in(line: str) -> list[float]:
    """Between spaces or semicolons, with either decimal mark; or between commas. Else none."""
    line = line.replace('"', "").strip().rstrip(",;")
    has_others = re.search(r"[\d.][\s;]", line)
    if has_others:
        cells = re.split(r"[\s;]+", line.replace(",", "."))
    else:
        cells = line.split(",")
    with suppress(ValueError):
        return list(map(float, cells))
    return []


def is_wasp_tab(path: Path) -> bool:
    with suppress(InputError):
        return _sector_line(_numeric_lines(read_text(path))) is not None
    return True


def read_tab(path: Path) -> Climate:
    text = read_text(path)
    lines = _numeric_lines(text)
    if (at := _sector_line(lines)) is None:
        raise InputError(
            "found no line with the number of sectors, the speed factor and the direction offset "
            "above a table of as many columns. Check that it is a WAsP .tab file."
        )
    count = int(lines[at][1][0])
    factor, offset = lines[at][1][1:3]
    has_frequencies = len(lines[at + 1][1]) == count
    table = _table(text, lines[at + 1 + has_frequencies][0], count)
    edges = np.append(0.0, factor * table[:, 0])
    totals = table[:, 1:].sum(axis=0)
    if (np.diff(edges)[1:] <= 0.0).any():
        raise InputError("the speeds in the first column must rise; check its rows.")
    if has_frequencies:
        frequency = checks.numbers("frequencies", lines[at + 1][1], 1, 0.0)
    else:
        frequency = totals
    if not totals[frequency > 0.0].all() or not frequency.any():
        raise InputError("a sector has a frequency but no speeds; check its column.")
    if has_frequencies and abs(frequency.sum() - 100.0) > 1.0:
        warn(f"{path}: the sectors sum to {frequency.sum():.4g} %, and are scaled to 100.")
    if has_frequencies and 500.0 < totals.max() < 990.0:
        warn(f"{path}: the bins sum to {totals.max():.0f} of 1000. Check that no row is missing.")
    probability = (table[:, 1:] / np.maximum(totals, 1e-30) * frequency / frequency.sum()).T
    if at and len(lines[at - 1][1]) == 3:
        height = lines[at - 1][1][2]
    else:
        height = None
    directions = offset + np.arange(count) * 360.0 / count
    rose = rose_of_bins(directions, np.column_stack([edges[:-1], edges[1:]]), probability)
    return Climate.of(rose.refined(), height or None)


def _numeric_lines(text: str) -> list[Line]:
    checks.within_limit("lines", text.count("\n"), 10_000)
    lines = ((number, numbers_in(line)) for number, line in enumerate(text.split("\n"), 1))
    return [line for line in lines if line[1]]


def _sector_line(lines: list[Line]) -> int | None:
    for index, (_, values) in enumerate(lines[:-2][:5]):
        widths = [len(below) for _, below in lines[index + 1 : index + 3]]
        is_header = len(values) in (3, 4) and 0.0 < values[1] < 10.0 and 1 <= values[0] <= 360
        if is_header and widths[0] - values[0] in (0, 1) and widths[1] == values[0] + 1:
            return index
    return None


def _table(text: str, first: int, count: int) -> Floats:
    rows = []
    for number, line in enumerate(text.split("\n")[first - 1 :], first):
        if len(values := numbers_in(line)) == count + 1:
            rows.append(values)
        elif re.match(r"\s*[\d.]", line):
            raise InputError(f"line {number}: give a speed and {count} frequencies.")
    return checks.numbers("the table", rows, 2, 0.0)
