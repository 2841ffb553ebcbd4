"""A column's header as a quantity, a unit and a height."""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from omwflo._4_formats.units import conversion

_LENGTHS = r"m|M|[Mm]et(?:er|re)s?|ft|feet"
_HEIGHT = re.compile(rf"(\d+(?:[.,]\d+)?)[ _-]?({_LENGTHS})(?![a-z/]|(?<=M)[A-Z]|[ _]s\b)")
_BARE_HEIGHT = re.compile(r"(?<![\d.])[1-9]\d{1,2}(?:\.\d+)?(?![\d.])")
_HEIGHTS = 10.0, 400.0  # m; a lower number without a unit is more likely that of a sensor
# The numbers of channels, and averaging times.
_NO_HEIGHT = re.compile(
    r"\bch(annel)? ?\d+|(?<![\d.])(1|2|3|5|10|15|30|60)[ -]?(min(ute)?s?|sec|s|hr?|hour)(?![a-z])",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# Outside brackets, only these are taken for units. Pint would also read "in" and "rd" as lengths.
_BARE_UNIT = re.compile(
    r"(?<![A-Za-z])((?:(?:0\.\d+|10'?s|tens of|tenths of) ?)?(?:"
    r"(?!dat|time|fecha)[a-z]+(?:/| per )[a-z]+\^?\d?"
    r"|(?:[kc]?m|ft)[ _]?[sh](?:-1)?|mps|mph|kph|kmph|kmhr|fps|kts?|kn"
    r"|knots?|bft|beaufort|[kcm]?m|(?:kilo)?met(?:er|re)s?|ft|feet|foot|usft|yd|mi|miles|[km]?w|mn"
    r"|deg(?:ree)?s?|rad(?:ian)?s?|gon|percent|pct)|[%‰°])(?![A-Za-z])",
    re.IGNORECASE,
)
_SPREAD = {"std", "sd", "stdev", "stddev", "sigma", "deviation", "dispersion", "stdv", "sdev"}
_QUALITY = {"flag", "flags", "status", "quality", "qc", "qf", "disabled", "valid", "invalid"}
_OTHER_STATISTICS = {
    *("max", "maximum", "min", "minimum", "gust", "gusts", "gst", "peak", "highest", "lowest"),
    *("error", "uncert", "uncertainty", "source", "availability", "recovery", "variance", "dsd"),
    *("not", "unused"),
}
_MEAN = {"mean", "avg", "average", "ave", "av", "averaged"}
# These words describe a column without changing what it is.
_FILLER = {
    *_MEAN,
    *("wind", "at", "of", "the", "in", "uid", "val", "value", "hub", "height", "agl", "asl"),
    *("horizontal", "hor", "horiz", "true", "from", "measured", "scalar", "smp", "wvc"),
    *("centre", "center", "mid", "bin", "sector", "weibull", "parameter", "component", "hourly"),
}
_BOOM = re.compile(r"[nsew]|[nsew]?[ns][ew]|[a-c]")


class Certainty(IntEnum):
    """How well a header names a quantity."""

    NONE = 0
    UNIT = 1  # its words are unknown, but its unit is the quantity's
    SYMBOL = 2  # it is one letter, such as k
    WORD = 3  # it holds a name of the quantity, among unknown words
    NAME = 4  # all its words are understood
    CHOSEN = 5  # the user named it


class Quantity(NamedTuple):
    """What a reader looks for. The patterns match whole words in lower case.

    name     as ``--column`` and ``--unit`` take it
    unit     in which the reader gets the values
    names    match all the words of a header together, or one of them
    symbols  match only a header that has no other word
    foreign  words that make it another quantity, as "wave" does to "direction"
    filler   further words that leave it as it is
    by_unit  whether a header of unknown words is this quantity, if its unit is of that kind
    """

    name: str
    unit: str
    names: str
    symbols: str = "(?!)"
    foreign: str = "(?!)"
    filler: str = "(?!)"
    by_unit: bool = False


class Header(NamedTuple):
    """``statistic`` is "spread", "quality" or "other" for a column that holds no means."""

    column: int
    label: str
    words: tuple[str, ...]
    quantity: str = ""
    certainty: Certainty = Certainty.NONE
    unit: str = ""  # as it is written
    height: float | None = None  # m
    statistic: str = ""

    @property
    def is_a_mean(self) -> bool:
        return bool(_MEAN.intersection(self.words))


def words_of(text: str) -> list[str]:
    """In lower case, also from camel case."""
    text = re.sub(r"(?:STd?|St|S)[Dd](?:ev|EV)(?![a-z])|(?:Std|STD)[ ._]?[Dd]ev\b", " Stdev ", text)
    return [word.lower() for word in re.findall(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![a-z])", text)]


def parse_header(
    column: int, label: str, quantities: Sequence[Quantity], more: Sequence[str] = ()
) -> Header:
    """``more`` are the cells below the label, such as those of a row of units."""
    text = re.sub(r"(?<=[A-Z])m(?=[A-Z])", " m ", label.partition("|")[0])
    brackets = list(
        filter(None, (part.strip("[]() ") for part in (*_BRACKETS.findall(text), *more)))
    )
    name = _NO_HEIGHT.sub(" ", _BRACKETS.sub(" ", text).replace("_", " "))
    heights = [found for part in (name, *brackets) for found in _HEIGHT.finditer(part)]
    name = _HEIGHT.sub(" ", name)
    brackets = [_HEIGHT.sub(" ", part) for part in brackets]
    name, bare_units = _without_units(name)
    own = words_of(name)
    beside = words_of(" ".join(brackets))
    header = Header(column, label, (*own, *beside), height=_height(heights, name))
    statistics = {"quality": _QUALITY, "other": _OTHER_STATISTICS, "spread": _SPREAD}
    statistic = next((k for k, words in statistics.items() if words.intersection(header.words)), "")
    own = [word for word in own if word not in statistics.get(statistic, ())]

    certainties = [_certainty(own, beside, quantity) for quantity in quantities]
    if not header.words and "%" in label:  # a rose may head its frequencies with no more than that
        certainties = [_certainty(["f"], [], quantity) for quantity in quantities]
    if certainty := max(certainties):
        quantity = quantities[certainties.index(certainty)]
        unit = _unit([*brackets, *bare_units], quantity)
    else:
        quantity, unit = _by_unit(header, [*brackets, *bare_units], quantities)
        certainty = Certainty.UNIT if quantity.name else Certainty.NONE
    return header._replace(
        quantity=quantity.name, certainty=certainty, unit=unit, statistic=statistic
    )


def _without_units(name: str) -> tuple[str, list[str]]:
    """A header that is only "M" or "N" is a symbol, and no unit."""
    if len(name.strip()) == 1:
        return name, []
    return _BARE_UNIT.sub(" ", name), _BARE_UNIT.findall(name)[::-1]


def _height(stated: list[re.Match[str]], name: str) -> float | None:
    if stated:
        number, unit = stated[0].groups()
        return float(number.replace(",", ".")) * (0.3048 if unit[0] == "f" else 1.0) or None
    bare = map(float, _BARE_HEIGHT.findall(name))
    return next((value for value in bare if _HEIGHTS[0] <= value <= _HEIGHTS[1]), None)


def _certainty(words: list[str], beside: list[str], quantity: Quantity) -> Certainty:
    if any(re.fullmatch(quantity.foreign, word) for word in (*words, *beside)):
        return Certainty.NONE
    telling = [word for word in words if not _is_filler(word, quantity)]
    without_boom = telling[:1] + [word for word in telling[1:] if not _BOOM.fullmatch(word)]
    forms = ["".join(form) for form in (words, telling, without_boom)]
    if any(re.fullmatch(quantity.names, form) for form in forms):
        return Certainty.NAME
    if any(re.fullmatch(quantity.names, word) for word in (*words, *beside) if word):
        return Certainty.WORD
    is_symbol = any(re.fullmatch(quantity.symbols, form) for form in forms[:2] if form)
    return Certainty.SYMBOL if is_symbol else Certainty.NONE


def _is_filler(word: str, quantity: Quantity) -> bool:
    return word in _FILLER or bool(re.fullmatch(quantity.filler, word))


def _unit(texts: list[str], quantity: Quantity) -> str:
    """The first text that is a unit of the quantity, or else the first that describes nothing."""

    def is_description(word: str) -> bool:
        is_statistic = word in _SPREAD or word in _OTHER_STATISTICS
        is_name = len(word) > 1 and bool(re.fullmatch(quantity.names, word))
        return is_statistic or is_name or _is_filler(word, quantity)

    unknown = []
    for text in (part.strip() for whole in texts for part in re.split(r"[,;] ", whole)):
        tokens = [
            t for t in text.split() if not (words_of(t) and all(map(is_description, words_of(t))))
        ]
        rest = " ".join(tokens)
        if not re.search(r"[^\d\s.,:=]", rest) and text != "1":
            continue
        for written in dict.fromkeys((text, rest)):
            if conversion(written, quantity.unit):
                return written
        unknown += [rest] * (rest != "-")  # a dash only fills the cell
    return unknown[0] if unknown else ""


def _by_unit(
    header: Header, texts: list[str], quantities: Sequence[Quantity]
) -> tuple[Quantity, str]:
    for quantity in quantities:
        is_foreign = any(re.fullmatch(quantity.foreign, word) for word in header.words)
        for text in texts if quantity.by_unit and not is_foreign else ():
            if _BARE_UNIT.fullmatch(text.replace("-1", "")) and conversion(text, quantity.unit):
                return quantity, text
    return Quantity("", "", ""), next(iter(texts), "")
