"""What a search can aim for."""

from typing import NamedTuple


class Objective(NamedTuple):
    output: str  # of the Group
    figure: str  # its name in ``summary.json``
    label: str
    shown: str  # a format for one value
    sign: int  # of a gain


OBJECTIVES = {
    "aep": Objective("aep", "aep_gwh", "AEP, GWh", "{:.3f} GWh", 1),
    "lcoe": Objective("lcoe", "lcoe", "LCOE", "LCOE {:.3f}", -1),
    "npv": Objective("npv", "npv", "NPV", "NPV {:,.0f}", 1),
}

# What "aep" stands for where turbines stop for flicker.
AEP_AFTER_SHUTDOWN = Objective(
    "aep_after_shutdown",
    "aep_after_shutdown_gwh",
    "AEP after shutdown, GWh",
    "{:.3f} GWh after shutdown",
    1,
)

# What a trade-off can bound, with its label.
BOUNDED = {
    "cable_length": "Cable length, m",
    "road_length": "Road length, m",
    "noise": "Noise limit, dB(A)",
    "neighbour_loss": "The neighbours' loss, GWh",
}
