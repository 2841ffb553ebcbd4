"""Small cases, and references that share no code with the package."""

import importlib.util
import itertools
import sys
import time
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openmdao.api as om
import pytest
import shapely
from click.testing import CliRunner
from scipy.spatial.distance import pdist

import omwflo
from omwflo._8_commands.grammar import main

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not (SHARED / "referee.py").exists(), reason="the study's files are not in ../shared"
)

PLANTS = {  # the file, and the options that repeat the published figures
    "iea-740-10": (
        SHARED / "data/plants/740-10/ROWP_Irregular_System.yaml",
        {
            "binning": "pywake",
            "wake_model": omwflo.Jensen(0.05, induction="Madsen", averaging="center"),
        },
    ),
    "iea-2200-22": (
        SHARED / "data/plants/2200-22/wind_energy_system.yaml",
        {
            "binning": "pywake",
            "wake_model": omwflo.TurbOPark(averaging="overlap"),
            "min_spacing": 6,
        },
    ),
}

TURBINE = omwflo.Turbine(100.0, 90.0, omwflo.CubicPower(3e6, 3.0, 11.0, 25.0))
L_SHAPE = [(0, 0), (1400, 0), (1400, 500), (600, 600), (500, 1300), (0, 1300)]
ISLAND = [(900, 900), (1500, 850), (1400, 1400)]


@cache
def referee(name="referee"):
    spec = importlib.util.spec_from_file_location(name, SHARED / f"{name}.py")
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def rose(directions=None, speeds=(6.0, 9.0, 13.0)):
    directions = np.arange(0.0, 360.0, 10.0) if directions is None else np.array(directions, float)
    weights = np.outer(1.3 + np.cos(np.radians(directions - 250)), 1 + np.arange(len(speeds)) % 2)
    return omwflo.WindRose(directions, speeds, weights / weights.sum())


def small_case(**changes):
    """Eight turbines, feasible but crowded, on a concave site with an island and a round hole."""
    fields = {
        "site": omwflo.Site([L_SHAPE, ISLAND], exclusions=[omwflo.Circle(250, 900, 90)]),
        "turbine": TURBINE,
        "wind_rose": rose(),
        "layout": [(100 + 240 * (k % 4) + 7 * k, 120 + 260 * (k // 4) + 5 * k) for k in range(8)],
    }
    return omwflo.Case(**{**fields, **changes})


def real_turbine(diameter=100.0, hub_height=90.0, rated_power=3e6):
    """Made-up curves of the usual shape."""
    speeds = np.arange(3.0, 25.1, 0.5)
    power = rated_power * np.minimum(((speeds - 2.0) / 9.7) ** 2.6, 1.0)
    thrust = np.minimum(0.86 - 0.008 * speeds, 110 / speeds**2.1)
    return omwflo.Turbine(
        diameter, hub_height, omwflo.Curve(speeds, power), omwflo.Curve(speeds, thrust)
    )


def real_case(model, mixed=False, **changes):
    """The small case with thrust curves, shear, and turbulence that varies with the speed."""
    wind = replace(
        changes.pop("wind_rose", rose(speeds=(5.3, 7.7, 10.4, 13.1))),
        turbulence_intensity=[[0.12, 0.1, 0.08, 0.07]],
        shear_exponent=0.14,
        reference_height=100.0,
    )
    fields = {"turbine": real_turbine(), "wind_rose": wind, "wake_model": model}
    if mixed:
        count = len(changes.get("layout", range(8)))
        fields["turbine"] = [real_turbine(70.0, 65.0, 1.5e6), real_turbine()]
        fields["turbine_types"] = np.arange(count) % 3 > 0
    return small_case(**fields, **changes)


def plain_turbine_aep(case, xy, expansion=1.0):
    """Eqs. 1 and 3 of the paper, with no window, table or polynomial."""
    diameter, curve, wind = case.turbine.rotor_diameter, case.turbine.power, case.wind_rose
    east, north = (np.asarray(xy)[:, None] - np.asarray(xy)[None]).transpose(2, 0, 1)
    energy = np.zeros(len(xy))
    for angle, probability in zip(np.radians(wind.directions), wind.probability, strict=True):
        down = -east * np.sin(angle) - north * np.cos(angle)
        cross = east * np.cos(angle) - north * np.sin(angle)
        sigma = 0.0324555 * np.abs(down) + diameter / np.sqrt(8)
        centre = 1 - np.sqrt(1 - (8 / 9) / (8 * sigma**2 / diameter**2))
        deficit = (
            (down > 1e-5 * diameter) * centre * np.exp(-0.5 * (cross / (expansion * sigma)) ** 2)
        )
        speed = np.outer(1 - np.linalg.norm(deficit, axis=1), wind.speeds)
        load = np.clip((speed - curve.cut_in) / (curve.rated_speed - curve.cut_in), 0, 1)
        energy += (curve.rated_power * load**3 * (speed < curve.cut_out)) @ probability
    return energy * 8760 / 1e9


def assert_feasible(case, xy):
    """By shapely and SciPy, from the outlines as they were given."""
    points = shapely.points(xy)

    def outside(outline):
        if isinstance(outline, omwflo.Circle):
            return np.hypot(xy[:, 0] - outline.x, xy[:, 1] - outline.y) - outline.radius
        return np.where(shapely.contains(outline, points), -1, 1) * shapely.distance(
            outline.boundary, points
        )

    assert len(xy) == case.turbine_count
    assert np.min([outside(region) for region in case.site.regions], axis=0).max() <= 1e-6
    assert all(outside(exclusion).min() >= -1e-6 for exclusion in case.site.exclusions)
    diameter = max(kind.rotor_diameter for kind in case.types)
    assert pdist(xy).min(initial=np.inf) >= case.min_spacing * diameter - 1e-6


def farm_problem(case, driver=None, objective="aep", **group_options):
    """The usual problem, not yet set up. With no objective, the caller adds one."""
    problem = om.Problem(driver=driver)
    model = problem.model
    model.add_subsystem("farm", omwflo.WindFarmGroup(case=case, **group_options), promotes=["*"])
    model.add_design_var("x")
    model.add_design_var("y")
    model.add_constraint("spacing", upper=0.0)
    model.add_constraint("boundary", upper=0.0)
    if objective:
        model.add_objective(objective, scaler=-1.0)
    return problem


def layout_in(problem, prefix=""):
    return np.column_stack([problem.get_val(prefix + axis, units="m") for axis in "xy"])


def command(*arguments):
    """Run the command line in this process. An error that would print a traceback is raised."""
    return CliRunner().invoke(
        main, [str(argument) for argument in arguments], catch_exceptions=False
    )


class Call(NamedTuple):
    arguments: list
    returned: object


def spy_on(monkeypatch, owner, name):
    """Lists the arguments of each call of a function, copied as they were, and what it returned."""
    calls, original = [], getattr(owner, name)

    def copied(value):
        return value.copy() if isinstance(value, np.ndarray) else value

    def spy(*arguments, **named):
        given = [*map(copied, arguments), *named.values()]
        returned = original(*arguments, **named)
        calls.append(Call(given, copied(returned)))
        return returned

    monkeypatch.setattr(owner, name, spy)
    return calls


def counted_clock(monkeypatch, owner, **seconds):
    """Time passes only by a look at it, 10 ms, and by the named methods. Gives their seconds."""
    spent, looks = [], itertools.count()

    def slowed(name):
        work = getattr(owner, name)

        def slowly(*arguments):
            spent.append(seconds[name])
            return work(*arguments)

        return slowly

    monkeypatch.setattr(time, "perf_counter", lambda: sum(spent) + 0.01 * next(looks))
    for name in seconds:
        monkeypatch.setattr(owner, name, slowed(name))
    return spent
