"""A wake model of your own is one formula. Its derivatives are derived, and it is compiled.

python run_scripts/own_wake_model.py [SECONDS]
"""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

import omwflo


@dataclass(frozen=True)
class Cosine(omwflo.WakeModel):
    """Jensen's wake with a cosine across it. Lengths are in rotor diameters."""

    expansion: float = 0.075

    def deficit(self, wake: Any) -> Any:
        radius = 0.5 + self.expansion * wake.down
        mean = self.far_deficit(wake.thrust) * (0.5 / radius) ** 2
        return np.where(wake.radial < radius, mean * (1 + np.cos(np.pi * wake.radial / radius)), 0)


seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 5.0
case = omwflo.load_case("iea37-cs3", wake_model=Cosine(), directions=360)
result = omwflo.optimize(case, time_limit=seconds)
print(f"From {result.baseline.aep_gwh:.1f} to {result.aep_gwh:.1f} GWh by the {result.evaluator}")
