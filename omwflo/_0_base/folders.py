"""Whether a folder can be written to."""

import os
import uuid
from pathlib import Path


def try_writing(folder: Path) -> None:
    """Raises an OSError if it cannot. On Windows, ``tempfile`` would retry almost without end."""
    trial = folder / f".omwflo-{uuid.uuid4().hex}"
    os.close(os.open(trial, os.O_CREAT | os.O_EXCL | os.O_WRONLY))
    trial.unlink()
