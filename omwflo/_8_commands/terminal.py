"""What the commands show: messages, tables and the progress bar."""

import io
import mmap
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

from rich.console import Console
from rich.table import Table

from omwflo._0_base.errors import DiskFullError, InputError, InputWarning, NoLayoutError
from omwflo._1_case.objectives import Objective
from omwflo._8_commands import ranks

# Names and paths come from users, so brackets and colons in them must not be read as markup.
_PLAIN: dict[str, Any] = {"markup": False, "emoji": False, "highlight": False}
KEPT = "The best layout so far is in"  # opens a note on an error
_LOG_INTERVAL = 10.0  # s between progress lines where there is no terminal


@cache
def _console(stderr: bool) -> Console:
    is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(
        stderr=stderr, width=None if is_terminal else 200, quiet=not ranks.is_first(), **_PLAIN
    )


def say(text: str) -> None:
    _console(False).print(text, soft_wrap=True)


def remark(text: str) -> None:
    """On the error stream, which keeps the output clean for other programs."""
    _console(True).print(text, soft_wrap=True)


def show_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: Sequence[int] = (0,)
) -> None:
    table = Table(box=None, pad_edge=False)
    for index, title in enumerate(header):
        table.add_column(
            title, justify="left" if index in text_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(str, row))
    _console(False).print(table)


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Turn any error into one message and an exit status."""
    show_other = warnings.showwarning
    for stream in (sys.stdout, sys.stderr):  # on Windows, redirected output is in a code page
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

    said = set()  # the start and the result may both give rise to the same warning

    def show(message: Any, category: Any, *origin: Any) -> None:
        if not issubclass(category, InputWarning):
            show_other(message, category, *origin)
        elif str(message) not in said:
            said.add(str(message))
            remark(f"Warning: {message}")

    try:
        with warnings.catch_warnings(), ranks.without_mpi_unless_launched():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = show  # type: ignore[assignment]
            ranks.require_mpi_if_launched()
            yield
    except (InputError, NoLayoutError) as error:
        remark(" ".join([f"Error: {error}", *_kept(error)]))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except DiskFullError as error:
        remark(" ".join([f"Error: {error}", *_kept(error)]))
        sys.exit(3)
    except KeyboardInterrupt:
        remark("Interrupted.")
        sys.exit(130)
    except Exception as error:
        if os.environ.get("OMWFLO_TRACEBACK"):
            raise
        what = f"Failed unexpectedly: {type(error).__name__}: {str(error).rstrip('.')}."
        remark(" ".join([what, *_kept(error), "Set OMWFLO_TRACEBACK=1 to see where."]))
        sys.exit(3)


def _kept(error: Exception) -> list[str]:
    return [note for note in getattr(error, "__notes__", []) if note.startswith(KEPT)]


@contextmanager
def announcing_compilation() -> Iterator[None]:
    from omwflo._0_base.compiled.jit import watching_compilation

    def announce() -> None:
        if not announced[0]:
            announced[0] = 1
            remark("Compiling for this machine, for up to a minute. Later runs skip that.")

    # Forked workers share this byte, so that they do not each say it.
    with mmap.mmap(-1, 1) as announced, watching_compilation(before=announce):
        yield


@contextmanager
def progress_bar(label: str, objective: Objective) -> Iterator[Callable[[Any], None]]:
    """Gives an ``on_progress`` that shows the best so far."""
    from rich import progress

    console = _console(True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[best]}"),
    )
    # No refresh thread: the workers are forked, and a fork must not catch a thread holding a lock.
    bar = progress.Progress(
        *columns,
        console=console,
        auto_refresh=False,
        transient=True,
        disable=not console.is_terminal,
    )
    task = bar.add_task(label, total=1.0, best="")
    logged = [0.0]

    def update(state: Any) -> None:
        if state.aep is None:
            best = "no feasible layout yet"
        else:
            best = f"best {objective.shown.format(state.objective)}"
        bar.update(task, completed=min(state.fraction, 0.999), best=best, refresh=True)
        if not console.is_terminal and state.seconds > logged[0] + _LOG_INTERVAL:
            logged[0] = state.seconds
            remark(f"{label}: {state.seconds:.0f} s, {best}")

    if console.is_terminal:
        with bar:
            yield update
    else:
        yield update
