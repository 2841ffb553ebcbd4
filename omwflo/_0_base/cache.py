"""Keeps on disk what every run would otherwise work out again."""

import hashlib
import os
import pickle
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.folders import try_writing

_MOST_BYTES = 100e6  # of each kind. Those that were used the longest ago go first.


def users_cache() -> Path:
    return Path(os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")) / "omwflo"  # noqa: PTH111


@cache
def _folder() -> Path | None:
    """Beside the kernels."""
    beside_the_code = Path(__file__).with_name("__pycache__")
    for folder in (Path(os.environ.get("NUMBA_CACHE_DIR") or beside_the_code), users_cache()):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            try_writing(folder)
            return folder
    return None


def kept_on_disk(kind: str, key: object, work_out: Callable[[], Sequence[Any]]) -> Sequence[Any]:
    """Arrays that depend only on the key. A damaged file is made anew."""
    if (folder := _folder()) is None:
        return work_out()
    path = folder / f"{kind}-{hashlib.sha256(pickle.dumps(key)).hexdigest()[:32]}.npz"
    with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile):
        with path.open("rb") as file:
            arrays = list(np.load(file).values())
        path.touch()
        return arrays
    arrays = list(work_out())
    with suppress(OSError):
        _write(path, arrays)
        _make_room(list(folder.glob(f"{kind}-*.npz")))
    return arrays


def _write(path: Path, arrays: Sequence[Any]) -> None:
    """At once, since another process may be reading."""
    partial = path.with_suffix(f".{os.getpid()}.tmp")
    try:
        with partial.open("wb") as file:
            np.savez(file, *arrays)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _make_room(paths: list[Path]) -> None:
    total = 0
    for path in sorted(paths, key=lambda path: -path.stat().st_mtime):
        total += path.stat().st_size
        if total > _MOST_BYTES:
            path.unlink()
