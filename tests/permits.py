"""A small onshore site with houses, a turbine with quieter modes, and the shared public site."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
from support import SHARED, command, real_case, real_turbine

import omwflo

POLAND = SHARED / "data/onshore/poland"
SPECTRUM = np.array([83.46, 92.87, 98.12, 101.62, 97.24, 95.82, 94.51, 85.65])
HOUSES = np.array(
    [(-450.0, 300.0), (700.0, -480.0), (1900.0, 200.0), (1950.0, 1200.0), (200.0, 1800.0)]
)


def modes_of(turbine, count=4):
    """Each is 2 dB quieter than the one before, and gives up a tenth of the rated power."""
    speeds, power, thrust = turbine.power.speeds, turbine.power.values, turbine.thrust.values
    loudness = np.minimum(speeds - 9.0, 0.0)[:, None] + SPECTRUM
    return [
        omwflo.OperatingMode(
            speeds,
            np.minimum(power, (1 - k / 10) * power.max()),
            thrust * (1 - k / 20),
            loudness - 2 * k,
        )
        for k in range(count)
    ]


def noise(limit=41.5, **settings):
    return omwflo.Noise(
        omwflo.Receptors(HOUSES), limit, **{"modes": modes_of(real_turbine())} | settings
    )


def flicker(limit=None):
    return omwflo.Flicker(omwflo.Receptors(HOUSES), limit, latitude=52.0, reach=1500)


def turbulence(design_class="A"):
    return omwflo.Turbulence(design_class, 0.1, standard_deviation=0.02)


def village(*rules, **changes):
    case = real_case(omwflo.Bastankhah2014(), **changes)
    return replace(case, rules=rules or (noise(), turbulence(), flicker()))


@cache
def poland_file(turbines=20):
    path = Path(mkdtemp()) / "poland.yaml"
    outcome = command(
        *("new", path, "--boundary", POLAND / "buildable_area_net.shp"),
        *(
            "--exclude",
            POLAND / "other_exclusions.shp",
            "--exclude",
            f"{POLAND}/existing_roads.shp:75",
        ),
        *(
            "--resource",
            POLAND / "OnshoreDemoPL_140_point.wrg",
            "--turbine",
            POLAND / "turbine-modes.csv",
        ),
        *("--select", "turbine.Mode=0", "--rotor-diameter", 142, "--hub-height", 140),
        *(
            "--min-spacing",
            2.5,
            "--neighbours",
            POLAND / "neighbor_farm.shp",
            "--turbines",
            turbines,
        ),
    )
    assert outcome.exit_code == 0, outcome.output
    return path


@cache
def poland():
    return omwflo.load_case(poland_file(), rules=POLAND / "rules.yaml")
