"""The A-weighted sound power in a data sheet, from its octaves, its thirds or its total."""

import re
from collections.abc import Sequence

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._1_case.modes import OCTAVES
from omwflo._2_physics.sound import GENERIC_SPECTRUM, a_weighting, energy_of
from omwflo._4_formats.tables.columns import listed, shown
from omwflo._4_formats.tables.headers import Header
from omwflo._4_formats.tables.table import Table

SOUND = "sound"
_FREQUENCY = re.compile(r"(\d+(?:[.,]\d+)?) ?(k?)(hz)?(?![\w/])", re.IGNORECASE)
_SOUND = re.compile(r"(?<![a-z])(l_?w_?a?|swl|db|sound|noise|schall)", re.IGNORECASE)
_NO_SOUND_POWER = re.compile(
    r"(?<![a-z])(l_?p|l_?a?eq|spl|k_?t(?![a-z]))|pressure|druck|uncert|unsicher|sigma|toleran"
    r"|tonal|penalty|margin|background|mode",
    re.IGNORECASE,
)
_A = "A-weighted"
_Z = "unweighted"
_C = "C-weighted"
_DENIAL = (
    r"\b(not?|non|without|before|prior to|ohne|nicht)[ -](yet |been |any )?(a[ -])?(weight|bewert)"
)
_WEIGHTINGS = {
    _Z: rf"{_DENIAL}|un-?weighted|unbewertet|\b(z|linear)[ -]weight|\blinear\b(?! ?(interp|regr))"
    r"|(db|l_?w)[ _,]?\(?(z|l|lin|flat)(?![a-z])|\((z|lin|flat)\)|a-weighting (is )?not",
    _C: r"\bc[ -]weight|(db|l_?w)[ _,]?\(?c(?![a-z])",
    _A: r"\ba[ -](weight|bewert)|(db|l_?w)[ _,]?\(?a(?![a-z])",
}
_ROUNDING = 1.0  # dB, by which a total may differ from the sum of its bands
_CONTRADICTION = 3.0  # dB, which is twice the energy
_FEWEST_OCTAVES = 5


def sound_power(table: Table) -> Floats:
    """(rows, octaves) dB(A), or (rows,) where there is only the total. A gap is NaN."""
    free = [
        header
        for header in table.unused
        if (header.quantity == "" or _SOUND.search(header.label))
        and not _NO_SOUND_POWER.search(header.label)
    ]
    bands = {header: hertz for header in free if (hertz := _frequency(header.label))}
    totals = table.candidates(SOUND) or [
        header for header in free if _SOUND.search(header.label) and header not in bands
    ]
    if bands and SOUND not in table:
        return _from_bands(table, bands, totals[0] if len(totals) == 1 else None)
    if len(totals) != 1:
        raise InputError(
            f"found no single sound power among {listed(table.headers)}. Give the octaves as "
            "columns from 'LwA 63 Hz' to 'LwA 8000 Hz', or the total as 'LwA'."
        )
    weighting = _weighting_in(totals[0].label) or _weighting_in(table.notes)
    if weighting not in ("", _A):
        raise InputError(f"{shown(totals[0])} is not A-weighted; give the sound power in dB(A).")
    if not weighting:
        table.reading.assume(f"the sound power in {table.path.name} is A-weighted")
    table.use(totals[0], "sound power in dB(A)")
    return table.numbers(totals[0], gaps=True)


def _frequency(label: str) -> float | None:
    for number, kilo, hertz in _FREQUENCY.findall(label):
        if hertz or _SOUND.search(label) or label.strip().lower() == f"{number}{kilo}".lower():
            value = float(number.replace(",", ".")) * (1e3 if kilo else 1.0)
            return value if value >= 16.0 else None
    return None


def _weighting_in(text: str) -> str:
    """Empty if it names none. "Not A-weighted" names the lack of one."""
    found = (name for name, pattern in _WEIGHTINGS.items() if re.search(pattern, text, re.I))
    return next(found, "")


def _from_bands(table: Table, bands: dict[Header, float], total: Header | None) -> Floats:
    frequencies = np.array(list(bands.values()))
    levels = np.column_stack([table.numbers(header, gaps=True) for header in bands])
    readings = {_A: levels, _Z: levels + a_weighting(frequencies)}
    weighting = _stated_weighting(table, list(bands))
    if total is not None:
        weighting = _checked_by_total(table, total, readings, weighting)
    if weighting == _Z:
        table.reading.assume(
            f"the bands in {table.path.name} are unweighted, and get the A-weighting"
        )
    elif not weighting:
        _remark_on_unstated_weighting(table, levels, frequencies)
    for header in bands:
        table.use(header, f"sound power, {weighting or _A}")
    return _in_octaves(table, readings[weighting or _A], frequencies)


def _stated_weighting(table: Table, bands: Sequence[Header]) -> str:
    by_header = {_weighting_in(header.label): header for header in bands[::-1]}
    in_headers = set(by_header) - {""}
    in_notes = _weighting_in(table.notes)
    if _C in in_headers or len(in_headers) > 1:
        odd = by_header.get(_C) or by_header[_Z]
        raise InputError(f"{shown(odd)} is not A-weighted; give all the bands in dB(A).")
    if in_notes == _C and not in_headers:
        raise InputError("by its notes it is not A-weighted; give the sound power in dB(A).")
    if in_headers == {_A} and in_notes == _Z:
        raise InputError(
            f"by {shown(by_header[_A])} its bands are A-weighted, and by its notes they are not. "
            "Correct the one or the other."
        )
    return next(iter(in_headers), in_notes)


def _checked_by_total(
    table: Table, total: Header, readings: dict[str, Floats], weighting: str
) -> str:
    """The bands' weighting. If none is stated, it is that with which they add up to the total."""
    stated = table.numbers(total, gaps=True)
    own_weighting = _weighting_in(total.label)
    if own_weighting == _C or np.isnan(stated).all():
        return weighting
    table.use(total, "compared with the sum of the bands")
    misfits = {name: _misfit(levels, stated) for name, levels in readings.items()}
    if own_weighting == _Z:
        weighting = weighting or _Z
    elif not weighting and abs(misfits[_Z]) <= _ROUNDING < abs(misfits[_A]):
        weighting = _Z
    misfit = misfits[weighting or _A]
    if weighting == _Z and own_weighting != _A:  # the total may be unweighted like the bands
        misfit = min(misfits.values(), key=abs)
    elif not weighting and own_weighting == _A and abs(misfit) <= _ROUNDING:
        weighting = _A
    finding = f"its bands add up to {misfit:+.1f} dB beside {shown(total)}"
    if abs(misfit) > _CONTRADICTION:
        raise InputError(f"{finding}. Check their weighting, and correct or remove one of them.")
    if abs(misfit) > _ROUNDING:
        warn(f"{table.path}: {finding}, and are used as they stand.")
    return weighting


def _misfit(levels: Floats, totals: Floats) -> float:
    """The largest, in dB. A total that is repeated may be a nominal one, for its loudest row."""
    rows = ~np.isnan(levels).any(axis=1) & ~np.isnan(totals)
    excess = 10 * np.log10(energy_of(levels[rows]).sum(axis=1)) - totals[rows]
    by_total = [excess[totals[rows] == total].max() for total in np.unique(totals[rows])]
    return float(max(by_total, key=abs, default=0.0))


def _remark_on_unstated_weighting(table: Table, levels: Floats, frequencies: Floats) -> None:
    """The A-weighting takes 26 dB off at 63 Hz, so no weighted spectrum peaks that low."""
    if frequencies[np.nan_to_num(levels).sum(axis=0).argmax()] < 100.0:
        warn(
            f"{table.path}: its bands are taken as A-weighted, but the lowest are the loudest, as "
            "in unweighted ones. Write dB(A) or dB(Z) in their headers."
        )
    else:
        table.reading.assume(f"the sound power in {table.path.name} is A-weighted")


def _in_octaves(table: Table, levels: Floats, frequencies: Floats) -> Floats:
    """From octaves, or from thirds of octaves. Only the lowest and the highest may lack."""
    belongs = np.abs(np.log2(np.divide.outer(frequencies, OCTAVES))) < 0.45  # (columns, octaves)
    counts = belongs.sum(axis=0)
    present = np.flatnonzero(counts)
    usual = 3 if np.median(counts) > 2 else 1
    is_odd = counts != usual
    if len(present) >= _FEWEST_OCTAVES:
        is_end = (np.arange(len(OCTAVES)) <= present[0]) | (np.arange(len(OCTAVES)) >= present[-1])
        is_odd &= ~is_end | (counts > usual)
    if is_odd.any():
        raise InputError(
            f"it has {counts[is_odd][0]} columns for the octave of {OCTAVES[is_odd][0]:g} Hz. Give "
            "one for each octave from 63 Hz to 8 kHz, or all three of its thirds."
        )
    if not belongs.any(axis=1).all():
        table.reading.assume(f"the bands in {table.path.name} outside 63 Hz to 8 kHz do not count")
    octaves = np.empty((len(levels), len(OCTAVES)))
    for octave in range(len(OCTAVES)):
        nearest = np.clip(octave, present[0], present[-1])
        own = levels[:, belongs[:, nearest]]
        if usual == 1:
            level = own[:, 0]
        else:
            level = 10 * np.log10(usual * energy_of(own).mean(axis=1))
        octaves[:, octave] = level + (GENERIC_SPECTRUM[octave] - GENERIC_SPECTRUM[nearest])
    if (counts < usual).any():
        lacking = " and ".join(f"{hertz:g}" for hertz in OCTAVES[counts < usual])
        table.reading.assume(
            f"what {table.path.name} lacks of the octaves of {lacking} Hz follows from the bands "
            "beside them, by the generic spectrum of the German LAI"
        )
    return octaves
