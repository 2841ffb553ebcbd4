"""Tables and pictures as one self-contained HTML page, or as CSV."""

import base64
import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from omwflo._4_formats.text import inert, write_text
from omwflo._7_reports.drawing import Drawing, draw_all


class Section(NamedTuple):
    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()
    text_columns: Sequence[int] = (0,)
    pictures: Mapping[str, Drawing] | None = None  # by their description
    note: str = ""


def drawings_in(sections: Sequence[Section]) -> list[Drawing]:
    return [drawing for section in sections for drawing in (section.pictures or {}).values()]


def write_page(path: Path, title: str, lead: str, sections: Sequence[Section]) -> None:
    draw_all(drawings_in(sections))
    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    write_text(path, template.render(title=title, lead=lead, sections=sections, encoded=_encoded))


def write_csv(path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [list(map(inert, row)) for row in [header, *rows]]
    )
    write_text(path, text.getvalue())


def _encoded(drawing: Drawing) -> str:
    return base64.b64encode(drawing.png).decode()
