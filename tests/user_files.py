"""Small files as users hold them: six turbines in a row, in UTM zone 32."""

import json
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
from support import command

import omwflo

X, Y = 500_000, 5_700_000
BOX = [(X, Y), (X + 3000, Y), (X + 3000, Y + 2000), (X, Y + 2000), (X, Y)]
ROW = [(X + 200 + 500 * k, Y + 300) for k in range(6)]
SECTORS = [(0, 14, 7.3, 2.1), (90, 17, 7.7, 2.3), (180, 28, 9.3, 2.3), (270, 41, 9.8, 2.3)]
CURVE = [(3, 0, 0.82), (5, 520, 0.81), (7, 1450, 0.8), (9, 3050, 0.78), (11, 4000, 0.52)]
CURVE += [(14, 4000, 0.23), (25, 4000, 0.04)]


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def geojson(name, features, members=(), crs="EPSG:32632"):
    """Each feature is a kind of geometry, its coordinates and its properties."""
    listed = [
        {"type": "Feature", "properties": own, "geometry": {"type": kind, "coordinates": xy}}
        for kind, xy, own in features
    ]
    content = {"type": "FeatureCollection", "features": listed, "crs": crs, **dict(members)}
    Path(name).write_text(json.dumps(content))
    return name


def mast(count=300, **columns):
    """The header and the rows of a series. Each further column is made from the first two."""
    rng = np.random.default_rng(1)
    directions = rng.integers(360, size=count)
    speeds = (9.0 * rng.weibull(2.0, count)).round(1).clip(0.5, 24.0)
    times = np.datetime64("2021-01-01T00:00") + np.arange(count) * (525_600 // count)
    further = [np.round(column(directions, speeds), 4) for column in columns.values()]
    header = ",".join(["Time", "Direction", "Speed (m/s)", *columns])
    return header, list(zip(times, directions, speeds, *further, strict=True))


def trbx(density=1.225, control="Pitch", more=""):
    points = "".join(
        f"<DataPoint><WindSpeed>{speed}</WindSpeed><PowerOutput>{1e3 * power}</PowerOutput>"
        f"<ThrustCoEfficient>{thrust}</ThrustCoEfficient></DataPoint>"
        for speed, power, thrust in CURVE
    )
    return (
        "<WindTurbineGenerator><Name>Made up</Name><RotorDiameter>140</RotorDiameter>"
        "<SelectedHeight>100</SelectedHeight><PerformanceTableList><PerformanceTable>"
        f"<PowerCurveInfo><AirDensity>{density}</AirDensity></PowerCurveInfo>"
        f"<DataTable>{points}</DataTable></PerformanceTable></PerformanceTableList>"
        f"<PowerControlType>{control}</PowerControlType>{more}</WindTurbineGenerator>"
    )


def new(*more, **options):
    """``omwflo new farm.yaml``. A text with line ends is saved as a table, and None is left out."""
    usual = {
        "boundary": table("x,y", BOX),
        "layout": table("x,y", ROW),
        "resource": table("Direction,Frequency (%),A (m/s),k", SECTORS),
        "turbine": table("Speed (m/s),Power (kW),Ct", CURVE),
        "rotor_diameter": 140,
        "hub_height": 100,
        "crs": "EPSG:32632",
    }
    arguments = []
    for name, value in (usual | options).items():
        if "\n" in str(value):
            Path(f"{name}.csv").write_text(value, encoding="utf-8")
            value = f"{name}.csv"
        if value is not None:
            arguments += [f"--{name.replace('_', '-')}", value]
    with mock.patch(
        "omwflo._8_commands.new.overview_picture", return_value=b""
    ):  # which takes a second
        return command("new", "farm.yaml", "--overwrite", *arguments, *more)


def made(*more, **options):
    outcome = new(*more, **options)
    assert outcome.exit_code == 0, outcome.output
    return outcome


def farm(**rules):
    """The case that was made, with these rules. Its assumptions gain the warnings."""
    Path("rules.yaml").write_text(json.dumps(rules))
    with warnings.catch_warnings(record=True, action="always") as caught:
        case = omwflo.load_case("farm.yaml", rules="rules.yaml")
    vars(case)["assumptions"] += tuple(str(one.message) for one in caught)
    return case


def levels(case):
    return case.rules[-1].levels(omwflo.Design.of(case))


def said(case):
    return " ".join(case.assumptions)
