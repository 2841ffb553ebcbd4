"""What keeps a component from giving a wrong answer in silence."""

import math
from typing import Any

from openmdao.core.analysis_error import AnalysisError

from omwflo._0_base.errors import InputError

_READ_AT_SETUP = (
    "case",
    "regions",
    "aggregate",
    "aggregate_spacing",
    "bathymetry",
    "cable_price",
    "costs",
    "cable_types",
    "loss_price",
)


class AsBuilt:
    """A system's options as they were when it was set up."""

    def __init__(self, system: Any) -> None:
        options = system.options
        self._values = {name: options[name] for name in _READ_AT_SETUP if name in options}

    def check(self, system: Any) -> None:
        for name, value in self._values.items():
            if system.options[name] is not value:
                raise InputError(
                    f"{system.pathname or 'model'}: the option {name} has changed since setup. "
                    "Call the problem's setup() again."
                )


def check_inputs(component: Any, inputs: Any, names: list[str]) -> None:
    """The kernels take real, finite numbers.

    Any others would remove wakes, or zero the derivatives.
    """
    if component.under_complex_step:
        raise InputError(
            f"{component.pathname}: omwflo's components take no complex step. They have exact "
            'partials; to approximate around them, use method="fd".'
        )
    for name in names:
        if not math.isfinite(inputs[name].sum()):
            raise AnalysisError(f"{component.pathname}: {name} holds NaN or infinity.")
