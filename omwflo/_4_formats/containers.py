"""Zip archives and XML, within the limits of any other file."""

import io
import re
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from xml.etree import ElementTree

from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._4_formats.account import Account, quoted
from omwflo._4_formats.text import MAX_FILE_BYTES, MAX_VALUES, decoded, read_bytes

_MOST_MEMBERS = 1_000


def read_zip(path: Path) -> dict[str, bytes]:
    """The members by name. Nothing is unpacked to disk."""
    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [m for m in archive.infolist() if "__MACOSX" not in m.filename]
            checks.within_limit("files in the archive", len(members), _MOST_MEMBERS)
            checks.within_limit("unpacked bytes", sum(m.file_size for m in members), MAX_FILE_BYTES)
            return {m.filename: archive.open(m).read(m.file_size) for m in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError):
        raise InputError(
            "this is not a readable zip archive; save it again, without a password."
        ) from None


def refuse_entities(text: str) -> None:
    """With entities a small file can stand for a vast one."""
    if "<!ENTITY" in text:
        raise InputError("it defines XML entities, which are not read; remove its DOCTYPE.")


def parse_xml(data: bytes, path: Path) -> ElementTree.Element:
    """With tags that have no namespace."""
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decoded(data, path))
    refuse_entities(text)
    checks.within_limit("XML tags", text.count("<"), MAX_VALUES // 5)
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML ({error}); export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def account_for_xml(element: ElementTree.Element, used: Collection[str], account: Account) -> None:
    """Name the attributes, and the outermost tags, whose names are not among the ``used``."""
    known = {name.lower() for name in used}
    for name, value in element.attrib.items():
        if value and name.lower() not in known and not name.startswith("{"):
            account.holds(quoted(name))
    for child in element:
        if child.tag.lower() in known:
            account_for_xml(child, used, account)
        elif child.attrib or len(child) or (child.text or "").strip():
            account.holds(quoted(child.tag))
