"""The OpenMDAO drivers. They load on first use, so that ``external`` needs no OpenMDAO."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
