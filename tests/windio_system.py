"""A small windIO system that tests vary, load and write back."""

import copy
import json
from pathlib import Path

import pytest
import windIO

import omwflo

TABLE = [[0.1, 0.2], [0.05, 0.05], [0.3, 0.1], [0.15, 0.05]]
DIMS = ["wind_direction", "wind_speed"]
SYSTEM = {
    "name": "Test farm",
    "site": {
        "name": "site",
        "boundaries": {"polygons": [{"x": [0, 2000, 2000, 0], "y": [0, 0, 1500, 1500]}]},
        "energy_resource": {
            "name": "wind",
            "wind_resource": {
                "wind_direction": [0, 90, 180, 270],
                "wind_speed": [7, 11],
                "probability": {"data": TABLE, "dims": DIMS},
            },
        },
    },
    "wind_farm": {
        "name": "farm",
        "layouts": [
            {
                "coordinates": {"x": [100, 600, 1100], "y": [100, 120, 700], "crs": "EPSG:25831"},
                "turbine_identifiers": ["A1", "08", "1e3"],
            }
        ],
        "turbines": {
            "name": "turbine",
            "hub_height": 90,
            "rotor_diameter": 100,
            "performance": {
                "power_curve": {"power_wind_speeds": [3, 12, 25], "power_values": [0, 3e6, 3e6]},
                "Ct_curve": {"Ct_wind_speeds": [3, 10, 25], "Ct_values": [0.8, 0.75, 0.1]},
            },
        },
    },
}
WIND = "site.energy_resource.wind_resource"
ANALYSIS = "attributes.analysis"


def written(changes=None, path="farm.yaml"):
    """The test system with values set at dotted paths; None removes one."""
    document = copy.deepcopy(SYSTEM)
    for dotted, value in (changes or {}).items():
        *parents, key = dotted.split(".")
        node = document
        for parent in parents:
            node = node[int(parent)] if isinstance(node, list) else node.setdefault(parent, {})
        node[key] = value
        if value is None:
            del node[key]
    Path(path).write_text(json.dumps(document, indent=1).replace("NaN", ".nan"))
    return path


def loaded(changes=None, **options):
    return omwflo.load_case(written(changes), **options)


def aep(changes=None):
    return omwflo.assess(loaded(changes)).aep_gwh


def round_trip(case, **options):
    omwflo.save_case(case, "saved.yaml")
    again = omwflo.load_case("saved.yaml", **options)
    before, after = omwflo.assess(case), omwflo.assess(again)
    assert after.aep_gwh == pytest.approx(before.aep_gwh, rel=1e-9)
    assert after.turbines_per_region == before.turbines_per_region
    assert after.boundary_margin_m == pytest.approx(before.boundary_margin_m, abs=0.03)
    assert again.min_spacing == pytest.approx(case.min_spacing)
    return windIO.validate("saved.yaml", "plant/wind_energy_system")
