"""The adapter that makes a plain algorithm a driver, and the four that come with omwflo."""

from collections.abc import Callable
from typing import Any

from omwflo._errors import InputError
from omwflo._problem.driver import LayoutDriver as LayoutDriver
from omwflo._search.search import Search
from omwflo._search.settings import Settings
from omwflo.drivers.external.adremog import ADREMOGSettings, adremog
from omwflo.drivers.external.debo import DEBOSettings, debo
from omwflo.drivers.external.dpa import DPASettings, dpa
from omwflo.drivers.external.pg import PGSettings, pg


class ExternalDriver(LayoutDriver):
    """Runs ``algorithm(search)`` under the driver contract. See ``docs/drivers.md``.

    The algorithm scores layouts with the ``Search`` that it is given, which keeps the best.
    """

    _function: Callable[..., object] | None = None

    def __init__(self, algorithm: Callable[[Search], object] | None = None, **options: Any) -> None:
        super().__init__(**options)
        if algorithm is not None:
            self._function = algorithm
        if not callable(self._function):
            raise InputError("ExternalDriver needs an algorithm: a function that takes a Search.")

    def _algorithm(self, search: Search, settings: Settings) -> object:
        assert self._function is not None
        return (
            self._function(search)
            if type(settings) is Settings
            else self._function(search, settings)
        )


class DEBODriver(ExternalDriver):
    """Greedy placement, then ever finer local moves. See ``docs/methods/debo.md``."""

    _function, _settings_class = staticmethod(debo), DEBOSettings


class ADREMOGDriver(ExternalDriver):
    """Many quick greedy builds on a surrogate. See ``docs/methods/adremog.md``."""

    _function, _settings_class = staticmethod(adremog), ADREMOGSettings


class PGDriver(ExternalDriver):
    """Many short descents along pseudo-gradients. See ``docs/methods/pg.md``."""

    _function, _settings_class = staticmethod(pg), PGSettings


class DPADriver(ExternalDriver):
    """Jumps and small steps, with losers moved back. See ``docs/methods/dpa.md``."""

    _function, _settings_class = staticmethod(dpa), DPASettings
