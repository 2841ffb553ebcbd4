"""What omwflo writes is valid windIO, agrees with itself, and survives a full disk."""

import errno
import json
import sqlite3
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from openmdao.recorders.sqlite_recorder import SqliteRecorder
from permits import village
from support import command, real_case
from user_files import X, Y, farm, geojson, made
from windio_system import round_trip

import omwflo
from omwflo._4_formats.yaml_file import yaml_text

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
BRIEFLY = "--set", "starts=1", "--set", "sweeps=5", "--workers", 1, "--out", "out"
COSTS = {"lifetime": 25, "discount_rate": 0.07, "turbine_cost": 6e6, "operating_cost": 1.5e5}
COSTS |= {"energy_price": 55, "cables": [{"turbines": 8, "price": 150}]}


def test_rules_modes_and_a_seabed_are_valid_windio():
    depth = 20 + np.arange(12.0).reshape(4, 3)
    depth[3, 2] = np.nan
    seabed = omwflo.Seabed(np.arange(4) * 1e3, np.arange(3) * 1e3, depth)
    case = village()
    rules = [
        *case.rules,
        omwflo.Setback(5),
        omwflo.EllipticalSpacing(3, 2, 40),
        omwflo.Depth(most=50),
    ]
    case = replace(case, rules=rules, seabed=seabed, turbine_modes=[0, 1, 2, 3] * 2)
    for one in (case, replace(case, spacing_by_type=True)):
        bathymetry = round_trip(one)["site"]["bathymetry"]
        points = zip(*bathymetry["coordinates"].values(), bathymetry["depth"], strict=True)
        assert list(points)[4] == (1e3, 1e3, 24.0)
        again = omwflo.load_case("saved.yaml")
        assert np.array_equal(again.seabed.depth, depth, equal_nan=True)
        assert (
            omwflo.assess(again).figures()["noise_db"] == omwflo.assess(one).figures()["noise_db"]
        )


@pytest.mark.parametrize("neighbours", [None, omwflo.Neighbours([(3000, 3000)])])
def test_a_results_files_call_the_types_by_the_same_keys(neighbours):
    case = real_case(omwflo.Bastankhah2014(), mixed=True, neighbours=neighbours)
    rules = [omwflo.Turbulence({"small": 0.25, "large": 0.3})]
    round_trip(replace(case, type_keys=("small", "large"), rules=rules))
    command("optimize", "saved.yaml", *BRIEFLY)
    assert ",small" in Path("out/layout.csv").read_text()
    again = command("aep", "out/system.yaml", "--layout", "out/layout.csv", "--json")
    summary = json.loads(Path("out/summary.json").read_text())
    for name in ("aep_gwh", "turbines_per_type", "turbulence_ratio"):
        assert json.loads(again.stdout)[name] == pytest.approx(summary[name])


def test_the_one_type_keeps_its_key():
    rules = [omwflo.Turbulence({"small": "A"})]
    round_trip(real_case(omwflo.Bastankhah2014(), type_keys=["small"], rules=rules))


def test_a_full_disk_names_the_file_and_keeps_the_layout(monkeypatch):
    def write_bytes(path, data):
        if path.suffix == ".png":
            raise OSError(errno.ENOSPC, "No space left on device")
        return usual(path, data)

    def record(*_):
        raise sqlite3.OperationalError("database or disk is full")

    usual = Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", write_bytes)
    monkeypatch.setattr(SqliteRecorder, "record_iteration_driver", record)
    outcome = command("optimize", "iea37-cs1-16", *BRIEFLY)
    assert outcome.exit_code == 3 and "unexpectedly" not in outcome.stderr
    for name in ("cases.sql", "layout.png"):
        assert f"{name}: cannot be written" in outcome.stderr
    assert len(omwflo.load_layout("out/layout.csv")) == 16 and not Path("out/cases.sql").exists()


@pytest.mark.parametrize(("suffix", "bars"), [(":50", False), (":50:cables", True)])
def test_cables_pass_under_a_road_unless_they_are_barred(suffix, bars):
    road = geojson("road.geojson", [("LineString", [(X + 1450, Y - 2e3), (X + 1450, Y + 4e3)], {})])
    Path("costs.yaml").write_text(json.dumps(COSTS))
    costs = omwflo.load_costs("costs.yaml")
    made(substation=f"{X + 200},{Y + 900}")
    free = omwflo.assess(farm(), costs=costs).appraisal.cable_cost
    outcome = made(substation=f"{X + 200},{Y + 900}", exclude=road + suffix)
    assert ("cables may cross it" in outcome.stderr) != bars
    cost = omwflo.assess(farm(), costs=costs).appraisal.cable_cost
    assert cost > 1.1 * free if bars else cost == pytest.approx(free)
    if bars:  # the search's straight cables are then cheaper than those of the result
        choices = {"objective": "npv", "costs": costs, "turbines": (9, 10)}
        result = omwflo.optimize(farm(), **choices, starts=1, sweeps=10, workers=1)
        npv = result.appraisal.npv
        assert result.best_by_count[len(result.layout)] == result.objective_history[-1][1] == npv


def test_long_lists_of_numbers_read_back_exactly_in_plain_yaml():
    numbers = [1e-7, -1e22, 0.1 + 0.2, 2.5e-9, -0.0] * 300
    document = {"a": [{"b": numbers, "c": "x"}, [numbers[::-1]]], "d": [*numbers, float("inf")]}
    assert yaml.safe_load(yaml_text(document)) == document
