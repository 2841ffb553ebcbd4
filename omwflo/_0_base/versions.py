"""The message for a library that lacks one of the private names which omwflo uses."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version

from omwflo._0_base.errors import InputError

_TESTED = {"openmdao": ">=3.44,<3.46", "numba": ">=0.61,<0.69"}


@contextmanager
def needing_internals(library: str, *modules: str) -> Iterator[None]:
    """Explain an import or an attribute that is missing in these modules' own lines."""
    try:
        yield
    except (AttributeError, ImportError) as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        if frame.f_globals["__name__"] not in modules:
            raise
        raise InputError(
            f"omwflo does not work with {library} {version(library)}: {error}. Install a version "
            f'that it works with: pip install "{library}{_TESTED[library]}"'
        ) from None
