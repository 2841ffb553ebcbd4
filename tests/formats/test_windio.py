import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
import windIO
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support import SHARED, command, needs_shared, real_case, small_case
from windio_system import ANALYSIS, DIMS, SYSTEM, TABLE, WIND, aep, loaded, round_trip, written

import omwflo
from omwflo._4_formats.builtin import windio_folder

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
EXAMPLES = windio_folder() / "examples/plant"


def test_one_turbine_gives_the_energy_worked_out_by_hand():
    one = {"wind_farm.layouts": {"coordinates": {"x": [500], "y": [500]}}}
    assert aep(one) == pytest.approx(8.76 * (0.6 * 3 * 4 / 9 + 0.4 * 3 * 8 / 9))
    gain = 0.9**0.2
    sheared = {**one, f"{WIND}.shear": {"alpha": 0.2, "h_ref": 100}}
    assert aep(sheared) == pytest.approx(8.76 * (0.6 * (7 * gain - 3) + 0.4 * (11 * gain - 3)) / 3)
    cp = {"Cp_wind_speeds": [7, 11], "Cp_values": [0.45, 0.45]}
    performance = "wind_farm.turbines.performance"
    from_cp = {
        **one,
        f"{performance}.power_curve": None,
        f"{performance}.Cp_curve": cp,
        f"{performance}.rated_power": 2e6,
        f"{performance}.generator_efficiency": 0.9,
    }
    assert aep(from_cp) == pytest.approx(
        8.76 * (0.6 * 0.9 * 0.45 * 0.6125 * np.pi * 2500 * 343e-6 + 0.4 * 2)
    )


ROWS = np.sum(TABLE, axis=1)
SAME = {
    "transposed": {
        f"{WIND}.probability": {"data": np.transpose(TABLE).tolist(), "dims": DIMS[::-1]}
    },
    "no dims": {f"{WIND}.probability": np.transpose(TABLE).tolist()},
    "percent": {f"{WIND}.probability.data": (100 * np.array(TABLE)).tolist()},
    "conditional": {
        f"{WIND}.probability.data": (TABLE / ROWS[:, None]).tolist(),
        f"{WIND}.sector_probability": {"data": (100 * ROWS).tolist(), "dims": DIMS[:1]},
    },
    "joint with sectors": {f"{WIND}.sector_probability": {"data": ROWS.tolist(), "dims": DIMS[:1]}},
    "0 and 360": {
        f"{WIND}.wind_direction": [0, 90, 180, 270, 360],
        f"{WIND}.probability.data": [[0.05, 0.1], *TABLE[1:], [0.05, 0.1]],
    },
    "turbine": {"wind_farm.turbines": None, "wind_farm.turbine": SYSTEM["wind_farm"]["turbines"]},
    "layout as a mapping": {"wind_farm.layouts": SYSTEM["wind_farm"]["layouts"][0]},
    "one listed type": {
        "wind_farm.turbines": None,
        "wind_farm.turbine_types": {7: SYSTEM["wind_farm"]["turbines"]},
        "wind_farm.layouts.0.turbine_types": [7, 7, 7],
    },
    "switched off": {
        f"{ANALYSIS}.blockage_model.name": "None",
        f"{ANALYSIS}.rotor_averaging.wake_averaging": "center",
    },
}


@pytest.mark.parametrize("form", SAME)
def test_other_spellings_score_the_same_and_are_written_back_valid(form):
    assert aep(SAME[form]) == pytest.approx(aep(), rel=1e-12)
    round_trip(loaded(SAME[form]))


def test_the_files_wake_settings_and_constraints_are_used():
    case = loaded(
        {
            f"{ANALYSIS}.wind_deficit_model": {
                "name": "Jensen",
                "wake_expansion_coefficient": {"k_a": 0.01, "k_b": 0.3},
            },
            f"{ANALYSIS}.superposition_model.ws_superposition": "Linear",
            f"{ANALYSIS}.axial_induction_model": "Madsen",
            "optimisation.constraints.minimum_spacing.radius": 350,
            "site.exclusions.circle": {"center": {"x": 1100, "y": 700}, "radius": 50},
        }
    )
    assert case.wake_model == omwflo.Jensen(0.01, 0.3, superposition="linear", induction="Madsen")
    assert case.min_spacing == 3.5 and omwflo.assess(case).boundary_margin_m == -50
    assert "a turbulence intensity of 0.075" in case.assumptions


def test_weibull_sectors_are_refined_to_one_degree():
    sectors = {
        "wind_direction": [0, 120, 240],
        "sector_probability": [20, 30, 50],
        "weibull_a": [8, 9, 10],
        "weibull_k": 2,
    }
    case = loaded({WIND: sectors})
    wind = case.wind_rose
    assert wind.directions.tolist() == list(range(360))
    assert wind.probability[240].sum() == pytest.approx(0.5 / 120, rel=1e-3)
    round_trip(case)


def test_a_time_series_scores_as_the_mean_of_its_steps():
    series = {"time": [0, 1, 2], "wind_direction": [270, 0, 359.8], "wind_speed": [7, 11, 11]}
    table = {f"{WIND}.probability.data": [[0, 2 / 3], [0, 0], [0, 0], [1 / 3, 0]]}
    assert aep({WIND: series}) == pytest.approx(aep(table))
    vane = {
        "time": list(range(1200)),
        "wind_direction": list(range(0, 360, 30)) * 100,
        "wind_speed": [8.5] * 1200,
    }
    assert loaded({WIND: vane}).wind_rose.probability == pytest.approx(np.full((360, 1), 1 / 360))


@given(st.lists(st.integers(0, 719), min_size=1, max_size=20, unique=True), st.integers(1, 400))
def test_refining_keeps_the_probability_of_each_speed(halves, count):
    table = np.random.default_rng(count).dirichlet(np.ones(2 * len(halves))).reshape(-1, 2)
    fine = omwflo.WindRose(np.array(halves) / 2, [5, 9], table, 0.1).refined(count)
    assert fine.probability.sum(axis=0) == pytest.approx(table.sum(axis=0))
    assert fine.turbulence_intensity == pytest.approx(0.1)


def test_a_coarse_table_is_used_as_given_with_a_warning_or_refined_on_request():
    with pytest.warns(omwflo.InputWarning, match="4 wind directions are coarse"):
        assert len(loaded().wind_rose.directions) == 4
    refined = loaded(directions=100)
    assert len(refined.wind_rose.directions) == 100
    round_trip(refined)


@pytest.mark.parametrize(
    ("changes", "feature"),
    [
        ({f"{ANALYSIS}.blockage_model.name": "RankineHalfBody"}, "blockage"),
        ({f"{ANALYSIS}.superposition_model.ws_superposition": "Max"}, "Max superposition"),
        (
            {
                f"{WIND}.x": [0, 900],
                f"{WIND}.probability": {"data": [TABLE, TABLE], "dims": ["x", *DIMS]},
            },
            "gridded resource",
        ),
        ({"wind_farm.layouts.0.coordinates.z": [0, 40, 3]}, "terrain"),
        ({"site.exclusion": {"circle": 1}}, r"is it exclusions\?"),
    ],
)
def test_an_unmodelled_setting_is_refused_by_name_or_ignored_with_a_warning(changes, feature):
    with pytest.raises(omwflo.InputError, match=f"(?s)farm.yaml.*{feature}.*--ignore-unsupported"):
        loaded(changes)
    with pytest.warns(omwflo.InputWarning, match=feature):
        ignored = omwflo.assess(loaded(changes, ignore_unsupported=True)).aep_gwh
    assert ignored == pytest.approx(aep())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"site.boundaries": None}, "site: boundaries is missing"),
        ({"site.boundaries.polygons.0.y": [0, 1500, 0, 1500]}, r"polygons\[0\].*crosses itself"),
        (
            {"site.boundaries.polygons": [{"x": [3.0, 3.1, 3.1], "y": [51.6, 51.6, 51.7]}]},
            "Project them",
        ),
        ({"wind_farm.layouts.0.coordinates.x": [1, float("nan"), 3]}, r"coordinates.x\[1\] is nan"),
        ({"wind_farm.layouts.0.coordinates.x": [1, 200]}, "x has 2 values and y has 3"),
        ({"wind_farm.layouts": None}, "--turbines N"),
        ({"wind_farm.turbines.rotor_diameter": "100,5"}, "rotor_diameter is '100,5'"),
        (
            {"wind_farm.turbines.performance.power_curve.power_values": [0, 3000, 3000]},
            "power in W",
        ),
        (
            {"wind_farm.turbines.performance.Ct_curve.Ct_wind_speeds": [3, 25, 10]},
            "Ct_curve.*rising order",
        ),
        (
            {f"{WIND}.probability.data": [[-0.1, 0.4], *TABLE[1:]]},
            r"probability.data\[0\]\[0\] is -0.1",
        ),
        ({f"{WIND}.probability.data": [[0.5, 0.5]] * 4}, "add sector_probability"),
        ({f"{WIND}.probability.dims": DIMS[::-1]}, "4 values along wind_speed"),
        ({f"{WIND}.turbulence_intensity": {"data": 800, "dims": []}}, "a fraction"),
        ({f"{ANALYSIS}.wind_deficit_model.name": "jensen"}, "Did you mean 'Jensen'"),
    ],
)
def test_a_fault_is_reported_with_its_file_and_field(changes, message):
    with pytest.raises(omwflo.InputError, match=f"^farm.yaml: .*{message}"):
        loaded(changes)


def dotted_paths(node, prefix=""):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(node, dict):
            yield f"{prefix}{key}"
        if isinstance(value, dict) or (isinstance(value, list) and isinstance(value[0], dict)):
            yield from dotted_paths(value, f"{prefix}{key}.")


@pytest.mark.parametrize(
    "junk", [None, "text", -1, [], {}, [[1], [1, 2]], [{"a": 1}], {"a": None}, True], ids=repr
)
def test_junk_in_any_field_gives_a_case_or_a_message_and_never_a_traceback(junk):
    extra = [
        "attributes",
        ANALYSIS,
        "optimisation",
        "optimisation.constraints",
        "site.exclusions",
        f"{WIND}.shear",
        "wind_farm.turbine_types",
    ]
    for dotted in [*dotted_paths(SYSTEM), *extra]:
        outcome = command("aep", written({dotted: junk}))
        assert outcome.exit_code == 0 or (
            outcome.exit_code == 2 and "farm.yaml" in outcome.stderr
        ), dotted


def test_includes_resolve_and_their_faults_name_the_file():
    Path("parts").mkdir()
    Path("parts/turbine.yaml").write_text(
        yaml.dump(SYSTEM["wind_farm"]["turbines"]), encoding="utf-16"
    )
    text = Path(written({"wind_farm.turbines": "INCLUDE"})).read_text()

    def including(name):
        Path("main.yaml").write_text(text.replace('"INCLUDE"', f"!include {name}"))
        return omwflo.assess(omwflo.load_case("main.yaml")).aep_gwh

    assert including("parts/turbine.yaml") == including("parts\\turbine.yaml") == aep()
    with pytest.raises(
        omwflo.InputError, match=r"main.yaml: line \d+: !include: gone.yaml: there is no such"
    ):
        including("gone.yaml")
    Path("parts/loop.yaml").write_text("again: !include ../main.yaml")
    with pytest.raises(omwflo.InputError, match="includes itself"):
        including("parts/loop.yaml")
    Path("parts/bare.yaml").write_text("name: bare")
    with pytest.raises(omwflo.InputError, match=r"bare\.yaml: performance is missing"):
        including("parts/bare.yaml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("site: 1\nsite: 2", "line 2: site is given twice"),
        ("site:\n\tname: 1", "line 2.*not tabs"),
        ("[" * 100_000, "nested more than"),
        ("a: &a [*a]", "aliases|not valid YAML"),
        (
            "k0: &k0 [1, 1]\n"
            + "".join(f"k{k + 1}: &k{k + 1} [*k{k}, *k{k}]\n" for k in range(40)),
            "limit of 10,000,000",
        ),
        ("x,y\n1,2", "not a windIO system"),
    ],
    ids=range(6),
)
def test_broken_yaml_is_refused(text, message):
    Path("farm.yaml").write_text(text)
    with pytest.raises(omwflo.InputError, match=message):
        omwflo.load_case("farm.yaml")


@pytest.mark.parametrize("name", ["UniformResource", "UniformWeibullResource"])
def test_a_netcdf_include_equals_its_yaml_twin(name):
    def with_resource(file):
        text = Path(written({"site.energy_resource": "INCLUDE"})).read_text()
        Path("farm.yaml").write_text(
            text.replace('"INCLUDE"', f"!include '{EXAMPLES / 'plant_energy_resource' / file}'")
        )
        return omwflo.load_case("farm.yaml")

    case = with_resource(f"{name}_nc.yaml")
    assert omwflo.assess(case).aep_gwh == pytest.approx(
        omwflo.assess(with_resource(f"{name}.yaml")).aep_gwh
    )
    round_trip(case)


def test_optimize_writes_the_input_back_with_its_identifiers_and_crs():
    budget = "--set", "starts=1", "--set", "sweeps=20", "--workers", 1
    outcome = command("optimize", written(), *budget, "--min-spacing", 3, "--out", "run")
    assert "Assumed: the wake model Bastankhah2014" in outcome.stderr and "coarse" in outcome.stderr
    layout = windIO.validate("run/system.yaml", "plant/wind_energy_system")["wind_farm"]["layouts"][
        0
    ]
    assert layout["turbine_identifiers"] == ["A1", "08", "1e3"]
    assert layout["coordinates"]["crs"] == "EPSG:25831"
    again = json.loads(command("aep", "run/system.yaml", "--json").stdout)
    summary = json.loads(Path("run/summary.json").read_text())
    assert (again["aep_gwh"], again["spacing_margin_m"]) == (
        summary["aep_gwh"],
        summary["spacing_margin_m"],
    )


@pytest.mark.parametrize("layouts", [None, SYSTEM["wind_farm"]["layouts"]])
def test_turbines_supplies_or_replaces_the_layout(layouts):
    case = loaded({"wind_farm.layouts": layouts}, turbines=12)
    assert case.turbine_count == 12 and omwflo.assess(case).feasible
    round_trip(case)


def test_cases_built_in_python_are_written_too():
    holed = shapely.box(0, 0, 1500, 900).difference(shapely.box(700, 600, 900, 800))
    site = omwflo.Site([holed, omwflo.Circle(3000, 0, 400)], [omwflo.Circle(50, 800, 30)] * 2)
    round_trip(omwflo.load_case("iea37-cs3"))
    round_trip(small_case(site=site))
    assert omwflo.load_case("saved.yaml").wake_model == omwflo.IEA37Gaussian()
    round_trip(replace(real_case(omwflo.TurbOPark(), mixed=True), min_spacing=2.2))


SYSTEMS = [
    *sorted((EXAMPLES / "wind_energy_system").glob("*.yaml")),
    pytest.param(SHARED / "data/windio/01_onshore/inputs/windio.yaml", marks=needs_shared),
]


@pytest.mark.parametrize("path", SYSTEMS, ids=lambda path: path.stem)
def test_every_example_is_optimised_or_refused_by_name(path):
    ignoring = "timeseries" in path.name
    if ignoring:
        with pytest.raises(omwflo.InputError, match=r"settings:\n[^\n]*STF2005\nRemove"):
            omwflo.load_case(path)
    case = omwflo.load_case(path, ignore_unsupported=ignoring)
    result = omwflo.optimize(case, starts=1, sweeps=20, polish_iterations=0)
    assert result.feasible and result.aep_gwh > result.baseline.aep_gwh
    round_trip(replace(case, layout=result.layout), ignore_unsupported=ignoring)


def test_windios_mixed_farm_keeps_its_types():
    Path("farm.yaml").write_text(
        f"name: mixed\nsite: !include '{EXAMPLES / 'plant_energy_site/flow_case_epdf_site.yaml'}'\n"
        f"wind_farm: !include '{EXAMPLES / 'plant_wind_farm/multiple_types.yaml'}'"
    )
    case = omwflo.load_case("farm.yaml")
    assert [kind.rotor_diameter for kind in case.turbine] == [
        198,
        240,
    ] and case.turbine_types.sum() == 9
    assert (
        round_trip(case)["wind_farm"]["layouts"][0]["turbine_types"] == case.turbine_types.tolist()
    )
