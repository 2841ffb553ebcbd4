"""Receptors and data sheets as people hold them, and the files of a permitted layout."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj
import pytest
from permits import HOUSES, SPECTRUM, modes_of, village
from support import command, real_turbine

import omwflo

ORIGIN, CRS = np.array([500_000.0, 5_800_000.0]), "EPSG:25832"
BANDS = [f"LwA {hertz} Hz" for hertz in (63, 125, 250, 500, 1000, 2000, 4000, 8000)]
HEADER = ["Mode", "Speed (m/s)", "Power (kW)", "Ct", *BANDS]
RULES = """
noise: {receptors: houses.csv, limit: 41.5, modes: modes.csv}
turbulence: {class: A, ambient: 0.1, standard_deviation: 0.02}
flicker: {receptors: houses.csv, reach: 1500}
"""


def write_table(name, header, rows, separator=","):
    text = "\n".join(separator.join(map(str, row)) for row in [header, *rows]) + "\n"
    Path(name).write_text(text.replace(".", ",") if separator == ";" else text, encoding="utf-8")


def mode_rows(label=str, sound=lambda bands: bands):
    return [
        [label(number), speed, power / 1e3, thrust, *sound(bands)]
        for number, mode in enumerate(modes_of(real_turbine()))
        for speed, power, thrust, bands in zip(
            mode.speeds, mode.power, mode.thrust, mode.sound_power, strict=True
        )
    ]


@pytest.fixture(autouse=True)
def _files(_in_a_temporary_folder):
    case = village()
    site = omwflo.Site(
        [np.array(polygon.exterior.coords) + ORIGIN for polygon in case.site.polygons]
    )
    omwflo.save_case(
        replace(case, site=site, layout=case.layout + ORIGIN, crs=CRS, rules=()), "farm.yaml"
    )
    write_table("houses.csv", ["x", "y"], HOUSES + ORIGIN)
    write_table("modes.csv", HEADER, mode_rows())
    Path("rules.yaml").write_text(RULES)


def loaded():
    return omwflo.load_case("farm.yaml", rules="rules.yaml")


def levels(case, modes=(0, 1, 2, 3, 0, 1, 2, 3)):
    return omwflo.assess(case, modes=modes).figures()["noise_db"]


def thirds(bands):
    return np.repeat(bands, 3) - 10 * np.log10(3)


@pytest.mark.parametrize(
    ("header", "rows", "separator"),
    [
        (HEADER, mode_rows(), ","),
        (HEADER, mode_rows()[::-1], ";"),
        (HEADER, mode_rows(lambda number: f"SO{7 - number}"), "\t"),
        (
            [*HEADER[:4], *(f"Lw_{band}" for band in (63, 125, 250, 500, "1k", "2k", "4k", "8k"))],
            mode_rows(),
            ",",
        ),
        ([*HEADER[:4], *BANDS[::-1], "LwA total"], mode_rows(sound=lambda b: [*b[::-1], 105]), ","),
        (
            [*HEADER[:4], *(f"{50 * 10 ** (k / 10):.0f} Hz dB(A)" for k in range(24))],
            mode_rows(sound=thirds),
            ",",
        ),
    ],
)
def test_a_data_sheet_in_any_form(header, rows, separator):
    write_table("modes.csv", header, rows, separator)
    assert levels(loaded()) == pytest.approx(levels(village()), abs=1e-6)
    assert omwflo.assess(loaded(), modes=[3] * 8).aep_gwh == pytest.approx(
        omwflo.assess(village(), modes=[3] * 8).aep_gwh
    )


def test_a_data_sheet_with_only_totals_gets_a_remark():
    total = 10 * np.log10((10 ** (SPECTRUM / 10)).sum())
    write_table(
        "modes.csv",
        [*HEADER[:4], "Sound power (dB(A))"],
        mode_rows(sound=lambda b: [b[0] - SPECTRUM[0] + total]),
    )
    assert "generic spectrum" in command("aep", "farm.yaml", "--rules", "rules.yaml").stderr
    assert levels(loaded()) == pytest.approx(levels(village()), abs=1.0)


def test_receptors_in_degrees_with_their_own_names_and_limits():
    places = np.transpose(
        pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform(*(HOUSES + ORIGIN).T)
    )
    own = [{"name": "<b>Mill</b>", "limit": 35, "flicker_limit": 8}, {"Limit_dB": None}, {}, {}, {}]
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": list(place)},
            "properties": properties,
        }
        for place, properties in zip(places, own, strict=True)
    ]
    Path("houses.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    Path("rules.yaml").write_text(RULES.replace("houses.csv", "houses.geojson"))
    case = loaded()
    design = omwflo.Design.of(case)
    assert levels(case) == pytest.approx(levels(village()), abs=1e-4)
    assert case.rules[0].limits(design).tolist() == [35, 41.5, 41.5, 41.5, 41.5]
    assert case.rules[2].limits(design).tolist() == [8, *[np.inf] * 4]
    assert "(<b>Mill</b> by" in omwflo.assess(case).breaches[0]


def test_a_limit_in_decibels_is_never_taken_for_hours():
    write_table(
        "houses.csv", ["x", "y", "limit", "Grenzwert"], [[*xy, 45, 40] for xy in HOUSES + ORIGIN]
    )
    with pytest.warns(omwflo.InputWarning, match="'Grenzwert' is not used"):
        case = loaded()
    assert set(case.rules[0].limits(omwflo.Design.of(case))) == {45}
    assert set(case.rules[2].limits(omwflo.Design.of(case))) == {np.inf}


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("rules.yaml", "limit: 41.5", "limmit: 41.5", "noise: .*limmit.*limit"),
        ("rules.yaml", "limit: 41.5", "limit: loud", "noise: limit is 'loud'"),
        ("rules.yaml", "limit: 41.5", "method: cnossos", "noise: .*cnossos.*interim"),
        ("rules.yaml", "limit: 41.5", "night_share: 33", "night_share is 33; .*fraction"),
        ("rules.yaml", ", modes: modes.csv", "", "modes is missing; .*sound_power"),
        ("rules.yaml", "modes.csv", "lost.csv", "lost.csv"),
        ("rules.yaml", "class: A", "class: D", "turbulence: class is 'D'; give A"),
        ("rules.yaml", "class: A, ", "", "turbulence: class is missing"),
        ("rules.yaml", "ambient: 0.1", "ambient: 10", "ambient is 10; .*fraction"),
        ("rules.yaml", "reach: 1500", "latitude: 12", "latitude is 12, but"),
        (
            "modes.csv",
            "LwA 250 Hz",
            "notes",
            "modes.csv: it has 0 columns for the octave of 250 Hz",
        ),
        ("modes.csv", "LwA 250 Hz", "LwZ 250 Hz", "not A-weighted"),
        ("modes.csv", "LwA 63 Hz,LwA 125 Hz", "63,125", "without bare numbers"),
        ("modes.csv", "Mode,", "Thing,", "line .* repeats a speed"),
        ("modes.csv", "\n0,", "\n9,", None),
        ("modes.csv", ",3000.0,", ",5000.0,", "the first mode reaches 5 MW"),
        ("houses.csv", ",580", ",590", "nearest receptor is|no system|does not"),
    ],
)
def test_a_bad_file_gets_one_message(file, old, new, message):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(
        text.replace(old, new).replace(",579", ",589")
        if file == "houses.csv"
        else text.replace(old, new)
    )
    outcome = command("aep", "farm.yaml", "--rules", "rules.yaml")
    if message is None:
        assert "0 is '9', 1 is '1'" in outcome.stderr
    else:
        assert outcome.exit_code == 2 and re.search(message, outcome.stderr), outcome.stderr


def test_a_permitted_layout_with_all_its_files_scores_the_same_elsewhere():
    budget = "--method", "pg", "--set", "starts=1", "--set", "max_iterations=3", "--workers", 1
    assert (
        command("optimize", "farm.yaml", "--rules", "rules.yaml", "--out", "out", *budget).exit_code
        == 0
    )
    shutil.move("out", "moved")
    for name in ("houses.csv", "modes.csv", "rules.yaml"):
        Path(name).unlink()
    summary = json.loads(Path("moved/summary.json").read_text())
    assert Path("moved/layout.csv").read_text().startswith("x,y,mode\n") and any(summary["modes"])
    for again in (
        ["moved/system.yaml"],
        ["farm.yaml", "--rules", "moved/rules.yaml", "--layout", "moved/layout.csv"],
    ):
        outcome = command("aep", *again, "--json")
        assert "not used" not in outcome.stderr
        figures = json.loads(outcome.stdout)
        for name in ("aep_gwh", "noise_db", "flicker_hours", "turbulence_ratio", "feasible"):
            assert figures[name] == pytest.approx(summary[name])
    turbines, houses = (
        json.loads(Path(f"moved/{name}.geojson").read_text())["features"]
        for name in ("layout", "receptors")
    )
    assert [one["properties"]["mode"] for one in turbines] == summary["modes"]
    assert [one["properties"]["flicker_hours"] for one in houses] == summary["flicker_hours"]
    page = Path("moved/report.html").read_text(encoding="utf-8")
    for part in ("Noise map", "Flicker map", "turbulence margin", "What the rules cost in energy"):
        assert part in page
    assert (
        "'mode' is not used" in command("aep", "farm.yaml", "--layout", "moved/layout.csv").stderr
    )


def test_an_impossible_permit_exits_as_an_infeasible_search():
    Path("rules.yaml").write_text("noise: {receptors: houses.csv, limit: 25, modes: modes.csv}")
    outcome = command(
        "optimize",
        "farm.yaml",
        "--rules",
        "rules.yaml",
        "--out",
        "out",
        "--set",
        "starts=1",
        "--set",
        "sweeps=5",
    )
    assert outcome.exit_code == 1 and "noise is over its limit at 5 receptors" in outcome.stderr
    assert Path("out/layout.csv").exists() and Path("out/report.html").exists()
