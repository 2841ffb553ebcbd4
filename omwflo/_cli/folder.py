"""The folder that a command writes to."""

import itertools
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

from omwflo._errors import InputError


def claim_folder(
    given: Path | None, default_name: str, files: Iterable[str], overwrite: bool
) -> Path:
    """A writable folder in which none of ``files`` exists, unless they may be overwritten."""
    folder = given or Path("results")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        if given is None:
            return _new_folder(folder, re.sub(r"[^\w.-]+", "-", default_name).strip("-.")[-80:])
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


def _new_folder(parent: Path, name: str) -> Path:
    for attempt in itertools.count(1):
        folder = parent / (name if attempt == 1 else f"{name}-{attempt}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder
