"""Wake models, one to a file. ``base`` says what a model provides."""

import pkgutil
from importlib import import_module
from typing import Any


def windio_models() -> dict[str, Any]:
    """The classes that windIO files can name. A new file in this folder is found by itself."""
    from omwflo._wakes.base import ThrustCurveModel

    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return {model.__name__: model for model in ThrustCurveModel.__subclasses__()}
