"""Whatever is added to an input is either used or named, and named once."""

import copy
import json
import string
import warnings
from pathlib import Path

import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import command
from user_files import BOX, CURVE, ROW, SECTORS, geojson, made, mast, table, trbx
from windio_system import SYSTEM

import omwflo

names = st.text(string.ascii_letters, min_size=2, max_size=6).map(lambda text: f"qq{text}")
few = settings(max_examples=2, suppress_health_check=[HealthCheck.function_scoped_fixture])
SHEET = [(mode, *row, 105 - 2 * mode) for mode in (0, 1) for row in CURVE]
TABLES = {
    "boundary": ("x,y", BOX),
    "layout": ("x,y", ROW),
    "neighbours": ("x,y", [(x, y + 2500) for x, y in ROW]),
    "resource": ("Direction,Frequency (%),A (m/s),k", SECTORS),
    "turbine": ("Speed (m/s),Power (kW),Ct", CURVE),
}
OF_AEP = {
    "layout": TABLES["layout"],
    "neighbours": TABLES["neighbours"],
    "boundary": TABLES["boundary"],
    "receptors": ("x,y", [(500_000, 5_701_900)]),
    "modes": ("Mode,Speed (m/s),Power (kW),Ct,LwA", SHEET),
}


def with_column(header, rows, name):
    return table(f"{header},{name}", [(*row, 7) for row in rows])


def aep_with(role, file):
    rules = {"receptors": {"x": [500_000], "y": [5_701_900]}, "sound_power": 100, role: file}
    Path("rules.yaml").write_text(json.dumps({"noise": rules}))
    option = ("--rules", "rules.yaml") if role in ("receptors", "modes") else (f"--{role}", file)
    outcome = command("aep", "farm.yaml", *option)
    assert outcome.exit_code == 0, outcome.output
    return outcome.stderr


@pytest.mark.parametrize("role", [*TABLES, "series"])
@few
@given(name=names)
def test_new_names_a_column(role, name):
    header, rows = mast() if role == "series" else TABLES[role]
    outcome = made(**{role.replace("series", "resource"): with_column(header, rows, name)})
    assert outcome.output.count(name) == 1


@pytest.mark.parametrize("role", OF_AEP)
@few
@given(name=names)
def test_aep_names_a_column(role, name):
    made()
    Path("own.csv").write_text(with_column(*OF_AEP[role], name))
    assert aep_with(role, "own.csv").count(name) == 1


@pytest.mark.parametrize("role", ["layout", "neighbours", "boundary", "receptors"])
@pytest.mark.parametrize("added", ["attribute", "feature", "member"])
@few
@given(name=names)
def test_aep_names_a_part_of_a_gis_file(role, added, name):
    made()
    rows = OF_AEP[role][1]
    own = {name: 7} if added == "attribute" else {}
    shapes = [("Polygon", [rows])] if role == "boundary" else [("Point", xy) for xy in rows]
    features = [(*shape, own) for shape in shapes]
    if added == "feature":
        strange = {"boundary": ("Point", ROW[0]), "receptors": ("Point", [])}
        features.append((*strange.get(role, ("LineString", ROW)), {"name": name}))
    geojson("own.geojson", features, {name: 7} if added == "member" else {})
    assert aep_with(role, "own.geojson").count(name) == 1


@few
@given(name=names)
def test_new_names_a_part_of_a_turbine_file(name):
    speeds, power, thrust = map(list, zip(*CURVE, strict=True))
    curves = {"wind_speed": speeds, "power": power, "thrust_coefficient": thrust, name: 1}
    floris = {"rotor_diameter": 140, "hub_height": 100, "power_thrust_table": curves}
    points = "".join(
        f'<DataPoint WindSpeed="{v}" PowerOutput="{1e3 * p}" ThrustCoEfficient="{c}" {name}="1"/>'
        for v, p, c in CURVE
    )
    files = {
        "t.yaml": json.dumps(floris),
        "t.trbx": trbx(more=f"<{name}>1</{name}>"),
        "t.wtg": f'<W RotorDiameter="140"><PerformanceTable AirDensity="1.225">{points}'
        "</PerformanceTable></W>",
    }
    for file, text in files.items():
        Path(file).write_text(text)
        assert made(turbine=file).output.count(name) == 1


def mappings_in(value, path=()):
    if isinstance(value, dict):
        yield path
    for key, part in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(part, dict | list):
            yield from mappings_in(part, (*path, key))


def said_of_each_further_key(document, name, load):
    """For each mapping in the document, by its path: what is said if it gains that key."""
    said = {}
    for path in mappings_in(document):
        changed = place = copy.deepcopy(document)
        for key in path:
            place = place[key]
        place[name] = 7
        Path("changed.yaml").write_text(yaml.safe_dump(changed))
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                assumed = load("changed.yaml")
            except omwflo.InputError as error:
                assumed = [error]
        said[path] = " ".join(map(str, [*assumed, *(one.message for one in caught)]))
    return said


def whole_system():
    system = copy.deepcopy(SYSTEM)
    hub = {"electrical_substation": {"coordinates": {"x": [5], "y": [5]}}}
    cables = {"cable_type": [0], "cross_section": [], "capacity": [5], "cost": [300]}
    system["wind_farm"]["electrical_substations"] = [hub]
    system["wind_farm"]["electrical_collection_array"] = {"edges": [], "cables": cables}
    system["wind_farm"]["omwflo"] = {"rules": {"depth": {"most": 50}}}
    system["site"]["exclusions"] = {"circle": {"center": {"x": 1800, "y": 1300}, "radius": 50}}
    corners = {"x": [0, 2000, 0, 2000], "y": [0, 0, 1500, 1500]}
    system["site"]["bathymetry"] = {"coordinates": corners, "depth": [20] * 4}
    system["site"]["energy_resource"]["wind_resource"]["shear"] = {"alpha": 0.1, "h_ref": 90}
    system["optimisation"] = {"constraints": {"minimum_spacing": {"radius": 200}}}
    deficit = {"name": "Jensen", "wake_expansion_coefficient": {"k_a": 0.05}}
    system["attributes"] = {"analysis": {"wind_deficit_model": deficit}}
    return system


@few
@given(name=names)
def test_a_key_anywhere_in_a_windio_system(name):
    said = said_of_each_further_key(
        whole_system(), name, lambda file: omwflo.load_case(file).assumptions
    )
    assert len(said) > 25 and [path for path, text in said.items() if name not in text] == []


@few
@given(name=names)
def test_a_key_anywhere_in_rules_costs_and_layouts(name):
    made()
    houses = {"x": [500_000], "y": [5_701_900]}
    rules = {
        "noise": {"receptors": houses, "sound_power": {"0": 100}},
        "turbulence": {"class": {"0": "A"}, "ambient": 0.1},
    }
    costs = {"lifetime": 25, "discount_rate": 0.07, "turbine_cost": 1e6, "operating_cost": 1e5}
    costs |= {"cables": [{"turbines": 3, "price": 100}]}
    position = {"items": {"xc": [500_100, 500_900], "yc": [5_700_100] * 2}}
    for document, load in [
        (rules, lambda file: omwflo.load_case("farm.yaml", rules=file).assumptions),
        (costs, lambda file: [omwflo.load_costs(file).currency]),
        ({"definitions": {"position": position}}, lambda file: omwflo.load_layout(file)),
        ({"layouts": [{"coordinates": houses}]}, lambda file: omwflo.load_layout(file)),
    ]:
        said = said_of_each_further_key(document, name, load)
        assert [path for path, text in said.items() if name not in text] == []
