"""Wind farm layout optimisation as an OpenMDAO plugin.

The public names are listed in ``__init__.pyi``. Each is imported on first use, so that the command
line starts at once and the physics can run without OpenMDAO.
"""

from pathlib import Path

import lazy_loader

# In a checkout, components, drivers and case_data stand beside this folder instead of inside it.
_checkout = Path(__file__).parent.parent
if (_checkout / "setup.py").is_file() and (_checkout / "case_data").is_dir():
    __path__.append(str(_checkout))

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
