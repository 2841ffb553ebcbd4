"""The one place where files become text, and text becomes files."""

import codecs
import errno
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from omwflo._0_base.errors import DiskFullError, InputError, SaveError, warn
from omwflo._0_base.folders import try_writing

MAX_FILE_BYTES = 50_000_000
MAX_VALUES = 10_000_000  # in one document, after includes and aliases are expanded
MAX_GRID_BYTES, MAX_GRID_VALUES = 400_000_000, 60_000_000  # of a wind map

_PAUSES = 0.0, 0.05, 0.3  # s; a virus scanner or an indexer lets go of a file soon
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path, limit: int = MAX_FILE_BYTES) -> None:
    try:
        if not path.exists():
            raise InputError("there is no such file; check the path.")
        if not path.is_file():
            raise InputError("this is not a file; give the path of a file.")
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path.") from None
    if size > limit:
        raise InputError(
            f"the file has {size / 1e6:.0f} MB, more than the limit of {limit / 1e6:.0f} MB; "
            "check that it is the right one."
        )


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    check_file(path, limit)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check its permissions.") from None


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return decoded(read_bytes(path, limit), path)


def decoded(data: bytes, path: Path) -> str:
    """A file's text with plain line ends, whichever way it was saved."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Numbers and keys read the same in every Windows code page; only names could differ.
        text = data.decode("cp1252", errors="replace")
        # Western words have an accent here and there. Other scripts turn into runs of them.
        if garbled := re.search(r"[^\x00-\x7f]{3,}", text):
            warn(
                f"{path}: this is not UTF-8, so text such as {garbled[0]!r:.30} is garbled. The "
                "numbers are right. Save the file as UTF-8 to keep its names."
            )
    text = text.replace("\ufeff", "").rstrip("\x1a\0").replace("\r\r\n", "\n")
    if "\0" in text:
        raise InputError("this is not a text file; save it as plain text.")
    if not text.strip():
        raise InputError("the file is empty; check that it is the right one.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return "utf-8"


def check_writable(path: Path) -> None:
    try:
        try_writing(path.parent)
        if path.exists():
            path.open("ab").close()
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> SaveError:
    return SaveError(f"{path}: cannot be written ({error.strerror}); choose another place.")


def move_over(source: Path, target: Path) -> None:
    """Windows refuses that while a program has the target open. The file then goes beside it."""
    for pause in _PAUSES:
        time.sleep(pause)
        with suppress(PermissionError):
            source.replace(target)
            return
    names = (target.with_stem(f"{target.stem}-new{k or ''}") for k in count())
    beside = source.rename(next(name for name in names if not name.exists()))
    warn(f"{target} cannot be replaced, as if a program had it open. The new file is {beside}.")


@contextmanager
def replacing(path: Path, is_interim: bool = False) -> Iterator[Path]:
    """A temporary path that becomes ``path`` at the end, so that no reader sees half a file.

    An interim file is not worth a wait or another name: its refusal is a ``SaveError`` at once.
    """
    temporary = path.with_name(f".{path.stem}.{os.getpid()}{path.suffix}")
    try:
        yield temporary
        (Path.replace if is_interim else move_over)(temporary, path)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise DiskFullError(error.errno, error.strerror, str(path)) from None
        raise _unwritable(path, error) from None
    finally:
        if temporary.exists():
            temporary.unlink()


def write_bytes(path: Path, data: bytes, is_interim: bool = False) -> None:
    with replacing(path, is_interim) as temporary:
        temporary.write_bytes(data)


def write_text(path: Path, text: str, is_interim: bool = False) -> None:
    write_bytes(path, text.encode(errors="replace"), is_interim)


def inert(cell: Any) -> Any:
    """For a CSV file, since a spreadsheet would run text that starts like a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
