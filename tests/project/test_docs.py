"""The manual keeps up with the code."""

import re
from dataclasses import fields

import pytest
from support import ROOT

from omwflo._6_studies.problem import make_driver
from omwflo.drivers._catalogue import METHODS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("method", METHODS)
def test_a_methods_page_lists_its_options_with_their_defaults(method):
    options = (
        (ROOT / f"docs/methods/{method}.md").read_text(encoding="utf-8").split("## Options")[1]
    )
    listed = dict(re.findall(r"^\| `(\w+)` \| `(.+?)` \|", options, re.MULTILINE))
    defaults = {field.name: field.default for field in fields(make_driver(method)._settings_class)}
    assert listed.keys() == defaults.keys()
    for name, default in defaults.items():
        if isinstance(default, float):
            assert float(listed[name]) == pytest.approx(default, rel=2e-3)
        else:
            assert listed[name] == str(default)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings
            ]
