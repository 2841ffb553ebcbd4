"""The built-in cases, the figures published for them, and omwflo's best layouts."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def _case_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}
