"""What reading a case's files notices on the way."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from omwflo._0_base.errors import InputError, warn
from omwflo._4_formats.node import Node


class Reading:
    """Collects the defaults that were assumed, and the settings that omwflo does not model.

    ``findings`` says what was understood of each file, for ``omwflo new`` to show.
    """

    def __init__(self, ignore_unsupported: bool) -> None:
        self.findings: dict[Path, list[str]] = {}
        self._assumptions: list[str] = []
        self._passed_over: list[str] = []
        self._unsupported: list[str] = []
        self._ignore = ignore_unsupported

    def assume(self, text: str) -> None:
        self._assumptions.append(text)

    def found(self, path: Path, *lines: str) -> None:
        self.findings.setdefault(path, []).extend(lines)

    @property
    def assumptions(self) -> tuple[str, ...]:
        unused = ", ".join(dict.fromkeys(self._passed_over))
        return (*dict.fromkeys(self._assumptions), *[f"no effect from {unused}"] * bool(unused))

    def pass_over(self, what: str) -> None:
        """Something that cannot change the result. All such things share one line."""
        self._passed_over.append(what)

    def unsupported(self, node: Node, feature: str, instead: str = "left out") -> None:
        if self._ignore:
            warn(f"{node}: omwflo does not model {feature}; {instead}.")
        else:
            self._unsupported.append(f"{node}: {feature}")

    def only(self, node: Node, known: Collection[str], harmless: Collection[str] = ()) -> None:
        """Any other key might be a setting, or a misspelt one."""
        self._passed_over += [key for key in harmless if key in node]
        for child, name in _other_keys(node, (*known, *harmless)):
            if _is_zero_angle(name, child.value):
                self.pass_over(f"{name}, which is zero")
            else:
                self.unsupported(child, f"the setting {name}")

    def refuse_unsupported(self) -> None:
        """All at once, so that the user need not find them one by one."""
        if self._unsupported:
            listed = "".join(f"\n  {entry}" for entry in self._unsupported)
            raise InputError(
                f"omwflo does not model these settings:{listed}\n"
                "Remove them, or go on without them with --ignore-unsupported."
            )


def warn_of_unread(node: Node, known: Collection[str]) -> None:
    for child, name in _other_keys(node, known):
        warn(f"{child}: omwflo does not read {name}; remove it or correct it.")


def _other_keys(node: Node, known: Collection[str]) -> Iterator[tuple[Node, str]]:
    for key, child in node.children().items():
        if key not in known:
            close = get_close_matches(str(key), known, n=1, cutoff=0.75)
            yield child, f"{key} (is it {close[0]}?)" if close else str(key)


def _is_zero_angle(name: str, value: Any) -> bool:
    """Rotors that face the wind are what omwflo models."""
    if isinstance(value, dict):
        return _is_zero_angle(name, value.get("data"))
    if isinstance(value, list):
        return all(_is_zero_angle(name, part) for part in value)
    return value == 0 and any(angle in name.lower() for angle in ("yaw", "tilt"))
