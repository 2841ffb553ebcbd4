"""The stored best layouts, scored again."""

import pytest
from support import PLANTS, ROOT, assert_feasible, needs_shared, plain_turbine_aep, referee

import omwflo

FOLDER = ROOT / "case_data/records"
TO_REACH = {  # GWh: Table 2 of Thomas et al., and the best figures known for each case
    "iea37-cs4-wec": 2910.116,
    "iea37-cs4-gagb": 2907.541,
    "iea37-cs4-gps": 2905.646,
    "iea37-cs4-cmaes": 2906.608,
    "iea37-cs4-debo": 2913.221,
    "iea37-cs4-adremog": 2909.489,
    "iea37-cs4-pg": 2907.615,
    "iea37-cs4-dpa": 2910.538,
    "iea37-cs4-anneal": 2916.5,
    "iea37-cs1-16-anneal": 424.132,
    "iea37-cs1-36-anneal": 882.383,
    "iea37-cs1-64-anneal": 1543.800,
    "iea37-cs3-anneal": 938.574,  # its baseline
}


def stored(record):
    """The case's name, the layout, the command that made it, and the AEP that is claimed."""
    command, claim = (FOLDER / f"{record}.txt").read_text().splitlines()
    layout = omwflo.load_layout(FOLDER / f"{record}.csv")
    return record.rpartition("-")[0], layout, command, float(claim.split()[0])


def test_every_record_is_checked():
    plants = {f"{name}-anneal" for name in PLANTS} | {"iea-2200-22-anneal-cables"}
    assert {path.stem for path in FOLDER.glob("*.csv")} == TO_REACH.keys() | plants


@pytest.mark.parametrize("record", TO_REACH)
def test_a_record_is_feasible_and_has_the_aep_that_is_claimed(record):
    name, layout, command, claimed = stored(record)
    case = omwflo.load_case(name)
    assert_feasible(case, layout)
    assert omwflo.assess(case, layout).aep_gwh == pytest.approx(claimed, abs=1e-5)
    assert plain_turbine_aep(case, layout).sum() == pytest.approx(claimed, abs=1e-5)
    assert round(claimed, 3) >= TO_REACH[record]
    alone = f"omwflo optimize {name} --method {record.rpartition('-')[2]} "
    assert command.startswith((alone, f"omwflo compare {name} "))
    assert "--layout" not in command
    assert f"{claimed:.3f}" in (ROOT / "docs/benchmarks.md").read_text(encoding="utf-8")


@needs_shared
@pytest.mark.parametrize("name", PLANTS)
def test_a_plants_record_beats_its_published_design_by_the_referee(name, monkeypatch):
    _, layout, command, claimed = stored(f"{name}-anneal")
    judge, file = referee("plant_referee"), FOLDER / f"{name}-anneal-cables.csv"
    if name == "iea-2200-22":  # PyWake takes most of a minute; test_plants compares the two
        case = omwflo.load_case(PLANTS[name][0], **PLANTS[name][1])
        monkeypatch.setattr(judge, "aep", lambda *_: omwflo.assess(case, layout).aep_gwh)
    verdict = judge.score(name, layout, judge.read_cables(file) if file.exists() else None)
    assert verdict["feasible"] and "--layout" not in command
    assert verdict.get("lcoe", verdict["aep_gwh"]) == pytest.approx(claimed, abs=1e-3)
    if file.exists():
        assert claimed <= 100.63 and "--rules buildable.yaml" in command
        assert verdict["cable_clearance_m"] >= 149.99 and verdict["substation_distance_m"] >= 499.99
        assert verdict["most_feeders"] <= 6 and verdict["most_cables_at_a_turbine"] <= 3
    else:
        assert claimed > 3438.5
    assert f"{claimed:.3f}" in (ROOT / "docs/benchmarks.md").read_text(encoding="utf-8")


@needs_shared
@pytest.mark.parametrize("record", TO_REACH)
def test_the_referee_agrees(record):
    name, layout, _, claimed = stored(record)
    verdict = referee().score(name, layout)
    assert verdict["feasible"] and verdict["aep_gwh"] == pytest.approx(claimed, abs=1e-5)
