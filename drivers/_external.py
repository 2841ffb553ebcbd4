"""The adapter that makes a plain algorithm a driver, and the four that come with omwflo."""

from collections.abc import Callable
from typing import Any

from omwflo._0_base.errors import InputError
from omwflo._4_search.search import Search
from omwflo._4_search.settings import Settings
from omwflo.drivers._problem.driver import LayoutDriver as LayoutDriver
from omwflo.drivers.external.adremog import ADREMOGSettings, adremog
from omwflo.drivers.external.debo import DEBOSettings, debo
from omwflo.drivers.external.dpa import DPASettings, dpa
from omwflo.drivers.external.pg import PGSettings, pg


class ExternalDriver(LayoutDriver):
    """Runs an algorithm of your own under the contract of all omwflo drivers.

    Parameters
    ----------
    algorithm : callable
        It is given a ``Search``, and scores layouts with it. The search keeps the best.
    **options
        Those of every ``LayoutDriver``.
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
        if type(settings) is Settings:
            return self._function(search)
        return self._function(search, settings)


class DEBODriver(ExternalDriver):
    """Discrete exploration-based optimisation: greedy placement, then ever finer moves.

    Parameters
    ----------
    **options
        Those of every ``LayoutDriver``, and the method's own, which ``docs/methods/debo.md`` lists.
    """

    _function = staticmethod(debo)
    _settings_class = DEBOSettings


class ADREMOGDriver(ExternalDriver):
    """Add-remove-move greedy: many quick builds on a pre-averaged wake model.

    Parameters
    ----------
    **options
        Those of every ``LayoutDriver``, and the method's own, which ``docs/methods/adremog.md``
        lists.
    """

    _function = staticmethod(adremog)
    _settings_class = ADREMOGSettings


class PGDriver(ExternalDriver):
    """Many short descents along pseudo-gradients.

    Parameters
    ----------
    **options
        Those of every ``LayoutDriver``, and the method's own, which ``docs/methods/pg.md`` lists.
    """

    _function = staticmethod(pg)
    _settings_class = PGSettings


class DPADriver(ExternalDriver):
    """Discrete perturbation: jumps and small steps, and turbines that lose move back.

    Parameters
    ----------
    **options
        Those of every ``LayoutDriver``, and the method's own, which ``docs/methods/dpa.md`` lists.
    """

    _function = staticmethod(dpa)
    _settings_class = DPASettings
