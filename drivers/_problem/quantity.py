"""A design variable, an objective or a constraint."""

from typing import NamedTuple

from omwflo._0_base.arrays import Floats, Ints


class ProblemVariable(NamedTuple):
    """Arrays have one entry for each of ``indices``."""

    name: str  # empty if the problem does not declare it
    source: str  # the absolute name of the output that holds it
    indices: Ints  # into the flat source
    lower: Floats
    upper: Floats
    is_equality: bool
    weight: Floats  # the factor from its value to the driver's scaled value
