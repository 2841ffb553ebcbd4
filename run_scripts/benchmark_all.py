"""Measures the tables of docs/benchmarks.md and of the README, and writes them there.

Each row is measured in a process of its own, and kept until the whole run has ended. After an
interruption, the same command goes on with the rows that are missing.
"""

import argparse
import json
import re
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import nullcontext
from pathlib import Path

from benchmark_scale import on_cores
from benchmark_searches import OUT
from benchmark_sources import ROOT, SOURCES, folders
from benchmark_tables import Table, headlines, machine, sources_of, tables

Measured = dict[str, dict[str, list[str]]]  # the cells, by table and row


def measure(name: str, table: Table, measured: Measured, journal: Path) -> None:
    """Add the table's missing rows to what has been measured."""
    rows = measured.setdefault(name, {})
    cores = on_cores(1) if table.at_once > 1 else nullcontext()
    with cores, ProcessPoolExecutor(table.at_once, max_tasks_per_child=1) as pool:
        jobs = {pool.submit(job): label for label, job in table.rows.items() if label not in rows}
        try:
            for job in as_completed(jobs):
                rows[jobs[job]] = job.result()
                journal.with_suffix(".new").write_text(json.dumps(measured), encoding="utf-8")
                journal.with_suffix(".new").replace(journal)
                print(f"{name}: {jobs[job]}: {' | '.join(job.result())}", flush=True)
        finally:
            pool.shutdown(cancel_futures=True)


def write_table(page: Path, name: str, header: list[str], rows: dict[str, list[str]]) -> None:
    """In place of what stands between the table's two marks."""
    lines = [header, ["---", *["---:"] * (len(header) - 1)]]
    lines += [[label, *cells] for label, cells in rows.items()]
    table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    before, _, after = _split(page, name)
    page.write_text(f"{before}\n\n{table}\n{after}", encoding="utf-8")


def read_table(page: Path, name: str) -> dict[str, list[str]]:
    lines = _split(page, name)[1].strip().splitlines()[2:]
    rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return {label: cells for label, *cells in rows}


def _split(page: Path, name: str) -> tuple[str, ...]:
    marks = rf"(.*<!-- table {name} -->)(.*?)(<!-- end -->.*)"
    if not (found := re.fullmatch(marks, page.read_text(encoding="utf-8"), re.DOTALL)):
        raise SystemExit(f"{page} lacks the marks <!-- table {name} --> and <!-- end -->.")
    return found.groups()


def run(chosen: dict[str, Table], page: Path, journal: Path) -> None:
    here = machine()
    journal.parent.mkdir(parents=True, exist_ok=True)
    measured: Measured = json.loads(journal.read_text("utf-8")) if journal.exists() else {}
    if measured.setdefault("machine", here) != here:
        raise SystemExit(f"{journal} is from another machine. Delete it to start again.")
    if read_table(page, "machine") != here:
        print("The page's tables are from another machine. Measure all of them before you commit.")
    write_table(page, "machine", ["part", "version"], here)
    for name, table in chosen.items():
        measure(name, table, measured, journal)
        write_table(page, name, table.header, {row: measured[name][row] for row in table.rows})
        table.finish()
    for name in chosen:
        del measured[name]
    if len(measured) > 1:  # the rows of another, interrupted run
        journal.write_text(json.dumps(measured), encoding="utf-8")
    else:
        journal.unlink(missing_ok=True)


def possible(names: list[str], found: dict[str, Path]) -> list[str]:
    """Says which tables are skipped, and what each needs."""
    missing = {name: [one for one in sources_of(name) if one not in found] for name in names}
    for name, sources in missing.items():
        for source in sources:
            print(f"{name} is skipped: it needs {source}=PATH, from {SOURCES[source].origin}.")
    return [name for name in names if not missing[name]]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="TABLE", help="by default, all of them")
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared", help="the referees")
    parser.add_argument(
        "--source",
        action="append",
        default=[],
        metavar="NAME=PATH",
        help=f"a clone: {', '.join(SOURCES)}",
    )
    parser.add_argument("--list", action="store_true", help="only name the tables")
    arguments = parser.parse_args()
    given = (text.partition("=") for text in arguments.source)
    clones = {name: Path(path).expanduser() for name, _, path in given}
    if unknown := set(clones) - set(SOURCES):
        parser.error(f"there is no source {min(unknown)}. Choose from {', '.join(SOURCES)}.")
    found = {} if arguments.list else folders(arguments.shared, clones)
    known, page = tables(found), ROOT / "docs/benchmarks.md"
    if unknown := set(arguments.names) - set(known):
        parser.error(f"there is no table {min(unknown)}. Choose from {', '.join(known)}.")
    if arguments.list:
        print(*known)
    else:
        names = possible(arguments.names or list(known), found)
        run({name: known[name] for name in names}, page, OUT / "journal.json")
        figures = headlines(lambda name: read_table(page, name))
        write_table(ROOT / "README.md", "headlines", ["benchmark", "omwflo", "beside"], figures)
