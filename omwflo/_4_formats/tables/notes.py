"""What the text above and below a table says of its columns and of its subject."""

import re

from omwflo._0_base.errors import InputError
from omwflo._4_formats.units import conversion

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"


def legend_of(label: str, notes: str) -> str:
    """The description of a column, as reanalyses and loggers list them. Empty if there is none."""
    if channel := re.match(r"ch(?:annel)? ?(\d+)", label, re.IGNORECASE):
        return _channel(channel[1], notes)
    line = re.search(rf"^{re.escape(label)}(?: ?[:=] ?|\s{{2,}})(.*)", notes, re.MULTILINE)
    return line[1].rpartition(" / ")[2] if line and len(label) > 1 else ""  # the last language


def _channel(number: str, notes: str) -> str:
    """NRG's loggers describe each sensor in a block of lines. The last block is the current one."""
    blocks = re.findall(rf"^Channel:\s+{number}\n(.*?)(?=^Channel:|\Z)", notes, re.M | re.S)
    if blocks:
        fields = dict(re.findall(r"^(\w+):[ \t]+(.*)", blocks[-1], re.MULTILINE))
    else:
        fields = {}
    has_height = re.search(r"[1-9]", fields.get("Height", ""))
    height = f"{fields['Height']} m" if has_height else ""
    sensor = f"{fields.get('Type', '')} {fields.get('Description', '')}"
    return f"{height} {fields.get('Measurand', sensor)}".strip()


def stated(notes: str, name: str, unit: str, advice: str) -> float | None:
    """A figure such as ``Rotor diameter (ft): 459`` in ``unit``. ``name`` is a regular expression.

    ``advice`` ends the message for a unit that is not understood, or for figures that disagree.
    """
    pattern = (
        rf"(?<![^\W\d_])(?:{name})(?P<before>(?: ?[\[(][^\])\n]*[\])]| in \w+|, ?\w+(?=:))?)"
        rf"[ \t:=]*(?:of |is )?(?P<number>{_NUMBER})[ \t]*(?P<after>[\[(]?[^\W\d_][\w/^]*[\])]?)?"
        r"(?P<label>(?:[ -][^\W\d_]+)* ?[:=]| [^\W\d_]+ \d)?"
    )
    values = set()
    for found in re.finditer(pattern, notes, re.IGNORECASE):
        before = re.sub(r"^(in |, ?)", "", found["before"].strip(" []()"))
        after = (found["after"] or "").strip("[]()")
        # What follows the number is its unit, or else the label of the next figure on the line.
        is_unit = after and (not found["label"] or conversion(after, unit))
        written = before or (after if is_unit else "")
        if (factor := conversion(written, unit) if written else 1.0) is None:
            raise InputError(f"the unit of {found[0].strip()!r:.60} is not understood; {advice}.")
        values.add(factor * float(found["number"].replace(",", ".")))
    if len(values) > 1:
        figures = " and ".join(f"{value:g}" for value in sorted(values))
        raise InputError(f"its notes state both {figures} {unit}; {advice}.")
    return values.pop() if values else None


def missing_codes(notes: str) -> list[float]:
    found = re.findall(
        rf"(?:missing|no ?data|fill.value|fehlwert)[^\d\n:=]*[:=]\s*({_NUMBER})", notes, re.I
    )
    return [float(code.replace(",", ".")) for code in found]


def position(notes: str) -> tuple[float, float] | None:
    """The longitude and the latitude, where each stands behind its name."""
    found = [
        re.search(
            rf"\b{name}\b[^\w\n-]*(?:\([^)\n]*\):)?\s*([NSEW]?) ?({_NUMBER})°? ?([NSEW]\b)?", notes
        )
        for name in ("[Ll]on(?:g|gitude)?", "[Ll]at(?:itude)?")
    ]
    angles = [
        float(one[2].replace(",", ".")) * (-1.0 if (one[1] or one[3]) in ("S", "W") else 1.0)
        for one in found
        if one
    ]
    is_a_place = len(angles) == 2 and any(angles) and abs(angles[1]) <= 90.0
    return (angles[0], angles[1]) if is_a_place else None
