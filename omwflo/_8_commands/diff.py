"""``omwflo diff``"""

from pathlib import Path

from omwflo._7_reports.diff_report import write_diff_page
from omwflo._8_commands import ranks
from omwflo._8_commands.folder import check_new_file
from omwflo._8_commands.terminal import say, show_table


def run(folders: tuple[Path, ...], out: Path, overwrite: bool, background: Path | None) -> None:
    check_new_file(out, overwrite)
    for table in ranks.on_first(lambda: write_diff_page(folders, out, background)):
        if table.rows:
            say(table.title)
            show_table(table.header, table.rows, table.text_columns)
            say("")
    say(f"Written to {out}")
