"""What omwflo raises. Each message is written to be shown to a user as it stands."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A file, value or option is wrong. The message names it and says how to fix it."""


class SaveError(InputError):
    """A file cannot be written. Unlike a refused job, that is no reason to clear any results."""


class DiskFullError(OSError):
    """No fault of the input. Its ``filename`` is the file that could not be written."""

    def __str__(self) -> str:
        advice = "make room, or choose another place"
        return f"{self.filename}: cannot be written ({self.strerror}); {advice}."


class NoLayoutError(RuntimeError):
    """A method found no way to place all the turbines."""


class InputWarning(UserWarning):
    """The input is usable, but probably not what was meant."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not one of ``valid``."""
    choices = list(valid)
    close = get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file or field name in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
