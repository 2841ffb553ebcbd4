"""Other people's files, which some benchmarks need, and an earlier release to compare with."""

import io
import shutil
import subprocess
import tarfile
from pathlib import Path
from typing import NamedTuple

from benchmark_searches import OUT

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "0541c0a"


class Source(NamedTuple):
    origin: str
    file: str  # by which its folder is found


SOURCES = {
    "740-10": Source("github.com/IEAWindTask37/IEA-Wind-740-10-ROWP", "ROWP_Regular_System.yaml"),
    "2200-22": Source("github.com/IEAWindSystems/IEA-Wind-2200-22-ROWP", "bathymetry.nc"),
    "pywake": Source("github.com/DTUWindEnergy/PyWake", "Lillgrund_WFdata_WFeff.dat"),
    "referees": Source(
        "the project's reference folder, which is not published", "plant_referee.py"
    ),
    "release": Source(f"this repository's commit {RELEASE}", "setup.py"),
}


def folders(shared: Path, clones: dict[str, Path]) -> dict[str, Path]:
    """Of the sources that are there. One without a clone is looked for in ``shared``."""
    found = {}
    for name, source in SOURCES.items():
        place = clones.get(name) or (_unpacked_release() if name == "release" else shared)
        files = (file for file in sorted(place.rglob("*")) if file.name == source.file)
        if file := min(files, key=lambda file: len(file.parts), default=None):
            found[name] = file.parent.resolve()
        elif name in clones:
            raise SystemExit(f"{place} has no {source.file}. Give a clone of {source.origin}.")
    return found


def _unpacked_release() -> Path:
    """The folder stays empty where git or that commit is missing."""
    folder = OUT / RELEASE
    if not folder.exists() and shutil.which("git"):
        archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
        if archive.returncode == 0:
            with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
                files.extractall(folder, filter="data")
    return folder
