"""A recording that gives way when the disk is full, since the layout matters more."""

import sqlite3
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from openmdao.recorders.sqlite_recorder import SqliteRecorder

from omwflo._0_base.errors import warn


def _until_it_fails(write: Callable[..., None]) -> Callable[..., None]:
    def guarded(recorder: "ForgivingRecorder", *arguments: Any, **named: Any) -> None:
        if recorder.has_failed:
            return
        try:
            write(recorder, *arguments, **named)
        except sqlite3.OperationalError as error:
            recorder.give_up(error)

    return guarded


class ForgivingRecorder(SqliteRecorder):
    def __init__(self, path: Path) -> None:
        super().__init__(str(path.resolve()))
        self.path = path
        self.has_failed = False

    startup = _until_it_fails(SqliteRecorder.startup)
    record_iteration = _until_it_fails(SqliteRecorder.record_iteration)
    record_derivatives = _until_it_fails(SqliteRecorder.record_derivatives)
    record_viewer_data = _until_it_fails(SqliteRecorder.record_viewer_data)
    record_metadata_system = _until_it_fails(SqliteRecorder.record_metadata_system)
    record_metadata_solver = _until_it_fails(SqliteRecorder.record_metadata_solver)

    def give_up(self, error: Exception) -> None:
        self.has_failed = True
        with suppress(sqlite3.Error, OSError):
            self.shutdown()
            self.path.unlink()
        warn(
            f"{self.path}: cannot be written ({error}), as on a full disk. It is removed to make "
            "room, and the search goes on without a recording."
        )
