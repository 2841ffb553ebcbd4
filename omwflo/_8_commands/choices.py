"""From ``--sheet``, ``--column`` and the like to the ``Choices`` of each file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from omwflo._0_base.errors import InputError, unknown
from omwflo._4_formats.choices import Choices

_EXAMPLES = {
    "sheet": "layout=Positions",
    "column": "resource.speed=WS80",
    "unit": "resource.speed=mph",
    "select": "layout.status=built",
    "decimal": "layout=comma",
}
_WITHOUT_KEY = ("sheet", "decimal")
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


class FileOptions:
    """Each setting is ``FILE.KEY=VALUE``, where FILE is an option such as layout, or a file's name.

    files     the files of each option that takes some
    settings  the texts that were given for each flag
    """

    def __init__(self, files: Mapping[str, Sequence[Path]], **settings: Sequence[str]) -> None:
        self._files = {role: paths for role, paths in files.items() if paths}
        self._settings = [
            (flag, *self._parsed(flag, text)) for flag, texts in settings.items() for text in texts
        ]

    def _parsed(self, flag: str, text: str) -> tuple[str, str, str]:
        target, equals, value = text.partition("=")
        names = [*self._files, *(path.name for paths in self._files.values() for path in paths)]
        fitting = [name for name in names if f"{target}.".startswith(f"{name}.")]
        key = target[len(max(fitting, key=len, default="")) + 1 :]
        if not equals or (fitting and bool(key) == (flag in _WITHOUT_KEY)):
            raise InputError(f"--{flag} {text}: write it as in --{flag} {_EXAMPLES[flag]}.")
        if not fitting:
            error = unknown("file", target.partition(".")[0], self._files or ["(none is given)"])
            raise InputError(f"--{flag} {text}: {error} For example: --{flag} {_EXAMPLES[flag]}.")
        if flag == "decimal" and value not in _MARKS:
            raise unknown("decimal mark", value, ["point", "comma"])
        return max(fitting, key=len), key, value.strip()

    def of(self, role: str, path: Path) -> Choices:
        """Messages name the file by its option, unless that has several."""
        own = [s for s in self._settings if s[1] in (role, path.name)]
        values = {flag: {key: value for f, _, key, value in own if f == flag} for flag in _EXAMPLES}
        columns = {
            quantity: [value for flag, _, key, value in own if (flag, key) == ("column", quantity)]
            for quantity in values["column"]
        }
        return Choices(
            path.name if role == "exclude" and len(self._files[role]) > 1 else role,
            values["sheet"].get("", ""),
            columns,
            values["unit"],
            values["select"],
            _MARKS.get(values["decimal"].get("", ""), ""),
        )
