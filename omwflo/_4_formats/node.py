"""A place in a parsed document, which knows its file and its path for messages."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, unknown
from omwflo._1_case import checks
from omwflo._4_formats.yaml_file import Included


class _PlacedError(InputError):
    """Already names its file."""


class Node:
    def __init__(self, value: Any, file: Path, path: str = "") -> None:
        self.value = value
        if isinstance(value, Included):
            self.file, self.path = (value.path, "")
        else:
            self.file, self.path = (file, path)

    def __str__(self) -> str:
        return f"{self.file}: {self.path}" if self.path else str(self.file)

    def error(self, message: str) -> InputError:
        return _PlacedError(f"{self}: {message}")

    @contextmanager
    def located(self) -> Iterator[None]:
        """Put this place in front of errors that name none."""
        try:
            yield
        except _PlacedError:
            raise
        except InputError as error:
            raise self.error(str(error)) from None

    def __contains__(self, key: Any) -> bool:
        return self.mapping().get(key) is not None

    def __getitem__(self, key: Any) -> "Node":
        if key not in self:
            close = get_close_matches(
                str(key), map(str, self.mapping().keys() - {key}), n=1, cutoff=0.8
            )
            raise self.error(
                f"{key} is missing; "
                + (f"is {close[0]} a misspelling of it?" if close else "add it.")
            )
        return Node(self.value[key], self.file, f"{self.path}.{key}".lstrip("."))

    def get(self, *keys: Any) -> "Node | None":
        """The node at the end of a path, if all of it is there."""
        node = self
        for key in keys:
            if key not in node:
                return None
            node = node[key]
        return node

    def mapping(self) -> dict[Any, Any]:
        if not isinstance(self.value, dict):
            raise self.error(f"found {self.value!r:.40}; give a mapping of names to values.")
        return self.value

    def only(self, known: Sequence[str]) -> None:
        """Refuse any other key by its name."""
        for key in self.mapping():
            if key not in known:
                raise self.error(str(unknown("key", key, known)))

    def children(self) -> dict[Any, "Node"]:
        return {key: self[key] for key in self.mapping() if key in self}

    def items(self) -> list["Node"]:
        if not isinstance(self.value, list) or not self.value:
            raise self.error(f"found {self.value!r:.40}; give a list of one item or more.")
        return [Node(item, self.file, f"{self.path}[{k}]") for k, item in enumerate(self.value)]

    def number(self, *limits: Any) -> float:
        with Node(None, self.file).located():
            return checks.number(self.path, self.value, *limits)

    def numbers(self, dimensions: int | None = 1, *limits: Any) -> Floats:
        with Node(None, self.file).located():
            return checks.numbers(self.path, self.value, dimensions, *limits)
