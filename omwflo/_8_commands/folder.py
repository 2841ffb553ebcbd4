"""The folder that a command writes to."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from omwflo._0_base.errors import InputError, NoLayoutError, SaveError, warn
from omwflo._0_base.folders import try_writing
from omwflo._4_formats.text import move_over
from omwflo._8_commands import ranks
from omwflo._8_commands.terminal import KEPT

_PARENT = Path("results")


def claim_folder(
    given: Path | None, default_name: str, files: Iterable[str], overwrite: bool
) -> Path:
    """A writable folder in which none of ``files`` exists, unless they may be overwritten."""
    folder = given or _PARENT
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try_writing(folder)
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


def written_to(folder: Path, files: Iterable[str]) -> str:
    return f"Written to {folder}: {', '.join(name for name in files if (folder / name).exists())}"


def check_new_file(path: Path, overwrite: bool) -> None:
    if ranks.on_first(path.exists) and not overwrite:
        raise InputError(f"{path} exists. Choose another file with --out, or add --overwrite.")


def default_folders(name: str) -> list[Path]:
    """Those that earlier runs made under this name, the latest first."""
    return list(itertools.takewhile(Path.is_dir, _numbered(name)))[::-1]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """As ``exclusive``, where every rank runs."""
    with ExitStack() as stack:
        ranks.on_first(lambda: stack.enter_context(exclusive(folder)))
        yield


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Keeps a second command out. The system drops the lock however this process ends."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):  # on Windows, or a file system without locks
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"Another run is writing to {folder}; choose another --out."
                ) from None
        yield


@contextmanager
def workplace(folder: Path, files: Sequence[str]) -> Iterator[Path]:
    """Where a run writes. Earlier results stay in place until it has finished."""
    is_taken = ranks.on_first(lambda: any((folder / name).exists() for name in files))
    place = folder / "unfinished" if is_taken else folder

    def clear() -> None:
        for name in files:
            (place / name).unlink(missing_ok=True)
        if is_taken or folder.parent == _PARENT:
            with suppress(OSError):
                place.rmdir()

    def move_in() -> None:
        for name in files:
            try:
                if (place / name).exists():
                    move_over(place / name, folder / name)
                else:
                    (folder / name).unlink(missing_ok=True)
            except OSError as error:
                warn(f"{folder / name} is of an earlier run ({error.strerror}); see also {place}.")
        with suppress(OSError):
            place.rmdir()

    ranks.on_first(lambda: place.mkdir(exist_ok=True))
    try:
        yield place
    except Exception as error:
        is_refusal = isinstance(error, InputError | NoLayoutError) and not isinstance(
            error, SaveError
        )
        if is_refusal and not (place / "summary.json").exists():
            if ranks.is_first():
                clear()
        elif (place / "layout.csv").exists():
            error.add_note(f"{KEPT} {place / 'layout.csv'}.")
        raise
    if is_taken:
        ranks.on_first(move_in)


def _numbered(name: str) -> Iterator[Path]:
    name = re.sub(r"[^\w.-]+", "-", name).strip("-.")[-80:]
    return (_PARENT / (name if k == 1 else f"{name}-{k}") for k in itertools.count(1))


def _made(folder: Path) -> bool:
    try:
        folder.mkdir()
    except FileExistsError:
        return False
    return True
