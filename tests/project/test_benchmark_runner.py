"""The runner of the benchmarks: its tables, and going on after an interruption."""

import re
from functools import partial
from pathlib import Path

import benchmark_all
import pytest
from benchmark_sources import folders
from benchmark_tables import Table, headlines, tables
from support import ROOT

PAGE = "".join(f"{n}\n<!-- table {n} -->\nold\n<!-- end -->\n" for n in ("machine", "a", "b"))


def test_a_run_goes_on_with_the_missing_rows_and_writes_only_its_tables():
    page, journal, first, second = map(Path, ("page.md", "journal.json", "first", "second"))
    page.write_text(PAGE)
    first.write_text("1")
    rows = {path.name: partial(Path.read_text, path.resolve()) for path in (first, second)}
    chosen = {"a": Table(["row", "value"], rows)}
    with pytest.raises(FileNotFoundError):
        benchmark_all.run(chosen, page, journal)
    assert page.read_text().count("old") == 2

    first.write_text("8")
    second.write_text("2")
    benchmark_all.run(chosen, page, journal)
    assert benchmark_all.read_table(page, "a") == {"first": ["1"], "second": ["2"]}
    assert page.read_text().endswith("b\n<!-- table b -->\nold\n<!-- end -->\n")

    benchmark_all.run(chosen, page, journal)
    assert benchmark_all.read_table(page, "a")["first"] == ["8"]


def test_every_table_of_the_manual_has_been_measured():
    page, known = ROOT / "docs/benchmarks.md", tables({})
    text = page.read_text(encoding="utf-8")
    assert set(re.findall(r"<!-- table (\S+) -->", text)) == {"machine", *known}
    assert text.count("| --- |") == len(known) + 1 and "infeasible |" not in text
    for name, table in known.items():
        assert list(benchmark_all.read_table(page, name)) == list(table.rows)
    repeated = benchmark_all.read_table(ROOT / "README.md", "headlines")
    assert repeated == headlines(partial(benchmark_all.read_table, page))


def test_a_clone_is_found_by_its_path_and_other_tables_are_skipped_by_name(capsys):
    inside = Path("clone/py_wake/validation/data")
    inside.mkdir(parents=True)
    (inside / "Lillgrund_WFdata_WFeff.dat").touch()
    found = folders(Path("nowhere"), {"pywake": Path("clone")})
    assert found["pywake"] == inside.resolve() and "740-10" not in found
    names = ["validation", "peers", "scale"]
    assert benchmark_all.possible(names, found) == ["validation", "scale"]
    assert re.fullmatch(
        r"peers is skipped.* 740-10=PATH.*IEA-Wind-740-10-ROWP.\n", capsys.readouterr().out
    )
    with pytest.raises(SystemExit, match=r"has no ROWP_Regular_System\.yaml"):
        folders(Path("nowhere"), {"740-10": Path("clone")})
