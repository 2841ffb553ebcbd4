"""Array types, and the axes that every shape comment refers to.

turbines    the turbines, in the order of the layout
types       the turbine types of the farm
directions  the wind directions of the rose
speeds      the wind speeds of the rose

A layout, always called ``xy``, is (turbines, 2): metres east and north.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
