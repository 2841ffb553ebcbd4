"""The folder that a command writes to."""

import itertools
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from omwflo._cli import ranks
from omwflo._errors import InputError, NoLayoutError

_PARENT = Path("results")


def claim_folder(
    given: Path | None, default_name: str, files: Iterable[str], overwrite: bool
) -> Path:
    """A writable folder in which none of ``files`` exists, unless they may be overwritten."""
    folder = given or _PARENT
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        if given is None:
            return next(filter(_made, _numbered(default_name)))
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}); give a writable folder with --out."
        ) from None
    earlier = [name for name in files if (folder / name).exists()]
    if earlier and not overwrite:
        raise InputError(
            f"{folder} already holds {', '.join(earlier)}. Choose another folder with --out, or "
            "add --overwrite."
        )
    return folder


def default_folders(name: str) -> list[Path]:
    """Those that earlier runs made under this name, the latest first."""
    return list(itertools.takewhile(Path.is_dir, _numbered(name)))[::-1]


@contextmanager
def starting_afresh(folder: Path, files: Iterable[str]) -> Iterator[None]:
    """Sets earlier files aside. If the method refuses its job, the folder is left as it was."""
    aside = {folder / name: folder / f".replaced-{name}" for name in files}

    def set_aside() -> None:
        for path in filter(Path.exists, aside):
            path.replace(aside[path])

    ranks.on_first(set_aside)
    try:
        yield
    except (InputError, NoLayoutError):
        for path, earlier in aside.items() if ranks.is_first() else ():
            path.unlink(missing_ok=True)
            if earlier.exists():
                earlier.replace(path)
        if ranks.is_first() and folder.parent == _PARENT:
            with suppress(OSError):
                folder.rmdir()
        raise
    for earlier in aside.values() if ranks.is_first() else ():
        earlier.unlink(missing_ok=True)


def _numbered(name: str) -> Iterator[Path]:
    name = re.sub(r"[^\w.-]+", "-", name).strip("-.")[-80:]
    return (_PARENT / (name if k == 1 else f"{name}-{k}") for k in itertools.count(1))


def _made(folder: Path) -> bool:
    try:
        folder.mkdir()
    except FileExistsError:
        return False
    return True
