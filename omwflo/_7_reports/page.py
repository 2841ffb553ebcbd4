"""Tables and pictures as one self-contained HTML page, or as CSV."""

import base64
import csv
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from matplotlib.figure import Figure

from omwflo._4_formats.text import inert, write_text


class Section(NamedTuple):
    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()
    text_columns: Sequence[int] = (0,)
    pictures: Mapping[str, bytes] | None = None  # PNG files by their description
    note: str = ""


def png(draw: Callable[[Figure], object], size: tuple[float, float] = (7.0, 6.5)) -> bytes:
    figure, buffer = Figure(figsize=size, layout="constrained"), io.BytesIO()
    draw(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # from a farm's name in any script
        figure.savefig(buffer, format="png", dpi=120)
    return buffer.getvalue()


def write_page(path: Path, title: str, lead: str, sections: Sequence[Section]) -> None:
    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    write_text(path, template.render(title=title, lead=lead, sections=sections, encoded=_encoded))


def write_csv(path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [list(map(inert, row)) for row in [header, *rows]]
    )
    write_text(path, text.getvalue())


def _encoded(data: bytes) -> str:
    return base64.b64encode(data).decode()
