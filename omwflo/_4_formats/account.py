"""What a file holds, and what became of each part of it."""

from collections.abc import Iterable, Sequence

from omwflo._0_base.errors import warn

_MOST_NAMED = 100


class Account:
    """Each column, attribute, feature or key of one file is either used or named, once.

    A reader first says what the file ``holds``, and then which parts it ``uses``. Whatever is left
    is ``unused``, so a reader cannot forget to name it. A part is the phrase that a message calls
    it by, such as ``'Owner'`` or ``the sheet 'Notes'``.
    """

    def __init__(self) -> None:
        self.findings: list[str] = []
        self._parts: dict[str, None] = {}
        self._uses: dict[str, str] = {}
        self._warned_of: set[str] = set()

    def holds(self, *parts: str) -> None:
        self._parts |= dict.fromkeys(parts)

    def uses(self, part: str, meaning: str = "") -> None:
        """Without a ``meaning``, the part is too plain to be worth a line."""
        self.holds(part)
        self._uses[part] = meaning

    def warn_of(self, parts: Iterable[str], message: str) -> None:
        """Name parts that are not used and probably matter. They are not named again."""
        new = set(parts) - self._warned_of
        self._warned_of |= new
        if new:
            warn(message)

    @property
    def unused(self) -> list[str]:
        named = self._uses.keys() | self._warned_of
        return [part for part in self._parts if part not in named]

    def lines(self) -> list[str]:
        """All that was understood of the file."""
        lines = [f"{part}: {self._uses[part]}" for part in self._parts if self._uses.get(part)]
        if self.unused:
            lines.append(f"not used: {enumerated(self.unused)}")
        return lines + list(dict.fromkeys(self.findings))


def quoted(label: object) -> str:
    """A column, an attribute or a key as a part of an account."""
    text = str(label)
    return repr(text if len(text) <= 80 else f"{text[:35]}…{text[-44:]}")


def enumerated(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    """As in "a, b and c"."""
    shown = list(names[:most])
    if len(names) > most:
        shown.append(f"{len(names) - most} more")
    if len(shown) < 2:
        return "".join(shown)
    return f"{', '.join(shown[:-1])} and {shown[-1]}"
