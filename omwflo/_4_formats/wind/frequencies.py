"""A rose's column of frequencies as probabilities. None is rescaled without a remark."""

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import warn
from omwflo._4_formats import units
from omwflo._4_formats.tables.columns import Columns
from omwflo._4_formats.tables.headers import Header
from omwflo._4_formats.wind.quantities import FREQUENCY

_ROUNDING = 0.02  # by which the sum of a rounded table may miss the whole
_WORTH_A_WORD = 0.002
_FEWEST = 0.5  # of a year; shares that sum to less are no rose that only leaves out its calms
_COUNTS = ("count", "counts", "samples", "n", "#", "weight")


def as_probabilities(table: Columns, header: Header, weights: Floats, calms: float) -> Floats:
    """``calms`` is the weight of the rows without wind, which count towards the year only."""
    total = float(weights.sum()) + calms
    if not weights.any():
        raise table.misfit(header, "holds only zeros", "percent")
    whole = _whole_year(table, header, total)
    if whole is None:
        table.reading.assume(
            f"the frequencies in {table.path.name} are counts. They sum to {total:.6g}, and are "
            "scaled to a whole year"
        )
        whole = total
    elif total < (1.0 - _WORTH_A_WORD) * whole:
        warn(
            f"{table.path}: the frequencies make up {100 * total / whole:.4g} % of a year, and the "
            f"other {100 - 100 * total / whole:.3g} % are taken as calm. To scale them to a whole "
            f"year, which raises the AEP by {100 * (whole / total - 1):.3g} %, add "
            f"{table.choices.option('unit', FREQUENCY, 'count')}."
        )
    elif total > (1.0 + _WORTH_A_WORD) * whole:
        warn(
            f"{table.path}: the frequencies make up {100 * total / whole:.4g} % of a year, and are "
            "scaled down to 100 %, which lowers the AEP by as much."
        )
        whole = total
    if calms:
        table.report(f"calm for {100 * calms / whole:.3g} % of the time")
    return weights / whole


def _whole_year(table: Columns, header: Header, total: float) -> float | None:
    """What the frequencies of a whole year sum to. None for counts, which may sum to anything."""
    written = table.unit_of(header)
    is_named_count = not written and {"count", "counts", "hours", "hrs"} & set(header.words)
    if is_named_count or written.lower() in _COUNTS or units.conversion(written, units.HOUR):
        return None
    if written:
        wholes = [1.0 / table.factor(header)]
    else:
        wholes = [1.0, 100.0, 1000.0]
    if FREQUENCY not in table.choices.units:
        wholes += [1.0, 100.0]  # a spreadsheet heads fractions "%", and a program percent "-"
    for whole in wholes:
        lowest = _FEWEST if whole < 1000.0 or written else 1.0 - _ROUNDING
        if lowest * whole <= total <= (1.0 + _ROUNDING) * whole:
            if written and whole != wholes[0]:
                table.reading.assume(
                    f"the frequencies in {table.path.name} are parts of {whole:g}, since they sum "
                    f"to {total:.4g}, though their unit is {written}"
                )
            return whole
    if written and total > wholes[0]:
        raise table.misfit(header, f"sums to {total:.6g}, which is more than a whole year", "count")
    return wholes[0] if written or total < 1.0 else None
