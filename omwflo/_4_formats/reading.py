"""What reading a case's files notices on the way."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from omwflo._0_base.errors import InputError, warn
from omwflo._4_formats.account import Account, enumerated, quoted
from omwflo._4_formats.node import Node


class Reading:
    """Collects the defaults that were assumed, the settings that omwflo does not model, and an
    ``Account`` of each file.
    """

    def __init__(self, ignore_unsupported: bool) -> None:
        self._accounts: dict[tuple[Path, str], tuple[Path, Account]] = {}
        self._assumptions: list[str] = []
        self._passed_over: list[str] = []
        self._unsupported: list[str] = []
        self._ignore = ignore_unsupported

    def account(self, path: Path, sheet: str = "") -> Account:
        """A file that is read twice, as for noise and for flicker, has one account."""
        shown = path.with_name(f"{path.name}#{sheet}") if sheet else path
        return self._accounts.setdefault((path.resolve(), sheet), (shown, Account()))[1]

    @property
    def findings(self) -> dict[Path, list[str]]:
        """What was understood of each file, and what was not used."""
        lines = {path: account.lines() for path, account in self._accounts.values()}
        return {path: own for path, own in lines.items() if own}

    @property
    def unused(self) -> tuple[str, ...]:
        """Only the second of those, as clauses that can follow "Assumed:". Ask for them last."""
        return tuple(
            f"no effect from what is not used of {path.name}: {enumerated(account.unused)}"
            for path, account in self._accounts.values()
            if account.unused
        )

    def assume(self, text: str) -> None:
        self._assumptions.append(text)

    def found(self, path: Path, *lines: str) -> None:
        self.account(path).findings.extend(lines)

    @property
    def assumptions(self) -> tuple[str, ...]:
        unused = ", ".join(dict.fromkeys(self._passed_over))
        return (*dict.fromkeys(self._assumptions), *[f"no effect from {unused}"] * bool(unused))

    def warn_of_assumptions(self) -> None:
        """For a file that belongs to no case, which would otherwise carry them."""
        for clause in (*self.assumptions, *self.unused):
            warn(f"Assumed: {clause}.")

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

    def account_for(self, node: Node, known: Collection[str]) -> None:
        """Name the other keys of a mapping that holds more than omwflo needs."""
        for key in node.mapping():
            if key not in known:
                self.account(node.file).holds(quoted(f"{node.path}.{key}".lstrip(".")))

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
