"""The built-in cases: small definitions, filled in from the examples that windIO installs."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case.case import Case
from omwflo._1_case.site import Circle, Site
from omwflo._1_case.turbine import CubicPower, Turbine
from omwflo._1_case.wind_rose import WindRose
from omwflo._4_formats.yaml_file import read_yaml
from omwflo.case_data import _case_files


def definition(name: str) -> dict[str, Any]:
    """The definition file of a built-in case, or nothing for any other name."""
    files = _case_files()
    return read_yaml(files[name]) if name in files else {}


def windio_folder() -> Path:
    spec = find_spec("windIO")  # importing it would take a second
    if spec is None or spec.origin is None:
        raise InputError("The built-in cases need the windIO package: pip install windIO")
    return Path(spec.origin).parent


@cache
def builtin_case(name: str) -> Case:
    """The case with the study's own wake model, not the one that windIO's copy names."""
    spec = definition(name)
    system = read_yaml(
        windio_folder() / "examples/plant/wind_energy_system" / spec["windio_system"]
    )
    if "radius" in spec:
        site = Site([Circle(0.0, 0.0, spec["radius"])])
        layout = _rings(spec["radius"], spec["rings"])
    else:
        outlines = [_xy(outline) for outline in system["site"]["boundaries"]["polygons"]]
        site = Site([outlines[index] for index in spec.get("region_order", range(len(outlines)))])
        layout = _xy(system["wind_farm"]["layouts"][0]["coordinates"])

    wind = system["site"]["energy_resource"]["wind_resource"]
    probability = np.array(wind["probability"]["data"])
    if "sector_probability" in wind:
        probability *= np.array(wind["sector_probability"]["data"])[:, None]
    rose = WindRose(wind["wind_direction"], wind["wind_speed"], probability)

    machine = system["wind_farm"]["turbines"]
    keys = ("rated_power", "cutin_wind_speed", "rated_wind_speed", "cutout_wind_speed")
    power = CubicPower(*(machine["performance"][key] for key in keys))
    turbine = Turbine(machine["rotor_diameter"], machine["hub_height"], power, name=machine["name"])
    return Case(site, turbine, rose, layout, name=name)


def _xy(coordinates: dict[str, Any]) -> Floats:
    return np.column_stack([coordinates["x"], coordinates["y"]])


def _rings(radius: float, counts: list[int]) -> Floats:
    points = [np.zeros((1, 2))]
    for ring, count in enumerate(counts, start=1):
        angle = 2 * np.pi * np.arange(count) / count
        points.append(radius * ring / len(counts) * np.column_stack([np.cos(angle), np.sin(angle)]))
    return np.vstack(points).round(4)  # as in the files of the study
