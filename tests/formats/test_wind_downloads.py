"""Wind data as masts, loggers, reanalyses and atlases export it. All the figures are made up."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gamma
from support import real_turbine

import omwflo
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.wind.climate import carried_to_hub
from omwflo._4_formats.wind_files import read_wind, sort_wind_files

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
RNG, HUB = np.random.default_rng(0), 90.0
TIMES = pd.date_range("2021-01-01", periods=1095, freq="8h")
SPEEDS = (8.5 * RNG.weibull(2.2, len(TIMES))).round(2).clip(0.3)
DIRECTIONS = np.degrees(RNG.vonmises(np.radians(250), 2.0, len(TIMES))).round() % 360
EAST, NORTH = -SPEEDS * np.sin(np.radians(DIRECTIONS)), -SPEEDS * np.cos(np.radians(DIRECTIONS))


def at(height):
    """The speeds at another height, with a shear exponent of 0.2."""
    return SPEEDS * (height / HUB) ** 0.2


def table(head, *columns, between=","):
    columns = [np.broadcast_to(column, len(TIMES)) for column in columns]
    return (
        head
        + "\n"
        + "".join(between.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    )


def stamps(form="%Y-%m-%d %H:%M"):
    return TIMES.strftime(form).to_numpy()


def read(content, name="wind.csv", shear=None, **choices):
    """The rose, the mean speed at the hub, and all that was said."""
    if content is not None:
        Path(name).write_text(content, encoding="utf-8")
    reading, paths = Reading(False), [Path(part) for part in name.split("+")]
    with warnings.catch_warnings(record=True, action="always") as caught:
        climate = read_wind(
            sort_wind_files(paths),
            real_turbine(),
            Choices("resource", **choices),
            reading,
            locate_site=lambda: (8.26, 55.01),
        )
        rose = carried_to_hub(climate, HUB, shear, paths[0], reading).rose
    said = " ".join([*reading.assumptions, *(str(one.message) for one in caught)])
    return rose, climate.mean_speed * rose.shear(np.array(HUB)), said


def assert_is_the_wind(rose, mean, said):
    vector = rose.probability.sum(axis=1) @ np.exp(1j * np.radians(rose.directions))
    assert vector == pytest.approx(np.exp(1j * np.radians(DIRECTIONS)).mean(), abs=0.01)
    assert mean == pytest.approx(SPEEDS.mean(), rel=2e-3)


EXPORTS = {
    "miles an hour": table("Speed (mi/h),Direction", SPEEDS / 0.44704, DIRECTIONS),
    "knots in a cell": table(
        "Speed,Direction", [f"{v / 0.514444:.3f} kt" for v in SPEEDS], DIRECTIONS
    ),
    "tenths and tens": table("ws (0.1 m/s),wd (10 deg)", 10 * SPEEDS, (DIRECTIONS / 10).round()),
    "radians": table("ws,wd [rad]", SPEEDS, np.radians(DIRECTIONS)),
    "feet": table("Speed 295.3 ft (m/s),Speed 100 ft (m/s),Dir", SPEEDS, at(30.48), DIRECTIONS),
    "components": table(
        "time,u100,v100,u10,v10",
        stamps(),
        *(c * (h / HUB) ** 0.2 for h in (100, 10) for c in (EAST, NORTH)),
    ),
    "a temperature": table("Speed,Direction,Temp (F)", SPEEDS, DIRECTIONS, 50 + SPEEDS),
    "an index": table(",Speed,Direction", np.arange(len(TIMES)), SPEEDS, DIRECTIONS),
    "towards": table("Speed,Direction (blowing to)", SPEEDS, (DIRECTIONS + 180) % 360),
    "a column of heights": table("time,height,speed,direction", stamps(), 40, at(40), DIRECTIONS)
    + table("", stamps(), 120, at(120), DIRECTIONS)[1:],
    "Campbell": table(
        '"TOA5","mast 7","CR1000","4711"\n'
        '"TIMESTAMP","RECORD","WS_60m_Avg","WS_80m_Avg","WS_80m_Max","WD_78m"\n'
        '"TS","RN","meters/second","meters/second","meters/second","Deg"\n"","","Avg","Avg","Max","WVc"',
        stamps('"%Y-%m-%d %H:%M:%S"'),
        1,
        at(60),
        at(80),
        2 * SPEEDS,
        DIRECTIONS,
    ),
    "Windographer": table(
        "Created 1-2-2022 by Windographer 4.1\n\nLatitude = N 55.0\nLongitude = E 8.2\nCalm "
        "threshold = 0 m/s\n\nDate/Time\tSpd80mN\tSpd60mN\tSpd80mNStd\tDir78mS",
        stamps("%d/%m/%Y %H:%M:%S+00:00"),
        at(80),
        at(60),
        0.1 * SPEEDS,
        DIRECTIONS,
        between="\t",
    ),
    "windPRO": table(
        "windPRO Meteo Data Export version 7\nGeographical Coordinates "
        "(WGS84):\tLongitude:\t8.2\tLatitude:\t55.0\n\nTimeStamp\tMeanWindSpeedUID_90.0m|Mean "
        "wind speed|L-1.00|U75.00\tDirectionUID_90.0m|Wind "
        "direction\tDataStatus_MeanWindSpeedUID_90.0m\n\t[m/s]\t[Degrees]\t",
        stamps(),
        SPEEDS,
        DIRECTIONS,
        0,
        between="\t",
    ),
    "Vortex": table(
        "Lat=55.0 Lon=8.2 Hub-Height=90 Timezone=01.0 ASL-Height(avg. 3km-grid)=12\nVORTEX - "
        "Computed at 3km resolution\n\nYYYYMMDD HHMM M(m/s) D(deg) T(C) De(k/m3) PRE(hPa)",
        stamps("%Y%m%d"),
        stamps("%H%M"),
        SPEEDS,
        DIRECTIONS,
        10.5,
        1.22,
        1010.0,
        between="  ",
    ),
    "KNMI": table(
        "# SOURCE: a weather service\n# DD : Wind direction (in degrees)\n# FH : Hourly mean wind "
        "speed (in 0.1 m/s)\n# STN,YYYYMMDD,HH,DD,FH",
        260,
        stamps("%Y%m%d"),
        TIMES.hour,
        DIRECTIONS,
        10 * SPEEDS,
    ),
    "NASA POWER": table(
        "-BEGIN HEADER-\nLocation: Latitude 55.0 Longitude 8.2\nWS10M     MERRA-2 Wind Speed at "
        "10 Meters (m/s)\n-END HEADER-\nYEAR,MO,DY,HR,WS10M,WD10M,WS50M,WD50M",
        TIMES.year,
        TIMES.month,
        TIMES.day,
        TIMES.hour,
        at(10),
        0,
        at(50),
        DIRECTIONS,
    ),
    "NRG": table(
        "Site Number:\t12\nChannel:\t1\nMeasurand:\tWind "
        "Speed\nHeight:\t90\nChannel:\t2\nDescription:\tLufft "
        "WS500\nMeasurand:\tTemperature\nChannel:\t3\nMeasurand:\tWind "
        "Direction\n\nData\nTimestamp\tCh1_Avg_m/s\tCh1_NotUsed\tCh2_Avg_C\tCh3_Avg_Deg",
        stamps(),
        SPEEDS,
        0,
        12.5,
        DIRECTIONS,
        between="\t",
    ),
    "SAM": table(
        "123,town,ST,USA,2012,35.2,-101.9,1000,1,8760\nmade "
        "up\nTemperature,Speed,Direction,Speed,Direction\nC,m/s,Degrees,m/s,Degrees\n80,80,80,100,100",
        9.5,
        at(80),
        DIRECTIONS,
        at(100),
        DIRECTIONS,
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_gives_the_wind_at_the_hub(export):
    assert_is_the_wind(*read(EXPORTS[export]))


@given(
    st.sampled_from(
        [("m/s", 1.0), ("km/h", 3.6), ("kt", 1.943844), ("mph", 2.236936), ("ft/s", 3.28084)]
    ),
    st.sampled_from(["Wind speed ({})", "WS [{}]", "speed_{}", "Velocity, {}"]),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), ("|", ".")]),
    st.sampled_from(["", "Mast 12, 55.0, 8.2\n", "# exported 2024-01-02\n\n"]),
)
def test_a_series_in_any_unit_and_dialect(unit, label, marks, title):
    rows = table("", (unit[1] * SPEEDS).round(2), DIRECTIONS, between=marks[0]).replace(
        ".", marks[1]
    )
    assert_is_the_wind(*read(f'{title}"{label.format(unit[0])}"{marks[0]}Direction{rows}'))


@pytest.mark.parametrize(
    ("head", "columns", "message", "settled"),
    [
        (
            "Speed (Bft),Dir",
            (SPEEDS, DIRECTIONS),
            "--unit .?resource.speed=",
            {"units": {"speed": "m/s"}},
        ),
        (
            "Speed,Dir",
            (10 * SPEEDS, DIRECTIONS),
            "--unit .?resource.speed=",
            {"units": {"speed": "0.1 m/s"}},
        ),
        (
            "Speed,Dir",
            (SPEEDS, DIRECTIONS / 10),
            "resource.direction=10 deg",
            {"units": {"direction": "10 deg"}},
        ),
        (
            "Fart,Dir",
            (SPEEDS, DIRECTIONS),
            "--column resource.speed=",
            {"columns": {"speed": ["Fart"]}},
        ),
        (
            "WS A,WS B,Dir",
            (0.9 * SPEEDS, SPEEDS, DIRECTIONS),
            "could each be",
            {"columns": {"speed": ["2"]}},
        ),
    ],
)
def test_a_refusal_shows_the_option_that_settles_it(head, columns, message, settled):
    with pytest.raises(omwflo.InputError, match=f"^wind.csv: .*{message}"):
        read(table(head, *columns))
    assert_is_the_wind(*read(None, **settled))


def test_one_low_height_is_warned_of_or_sheared():
    assert (
        "wind at 10 m is used for hubs at 90 m"
        in read(table("wind_speed_10m,wd", at(10), DIRECTIONS))[2]
    )
    assert_is_the_wind(*read(None, shear=0.2))


@pytest.mark.parametrize("code", ["", "NaN", "-999", "9999", "99.9", "#N/A"])
def test_gaps_are_left_out_and_counted(code):
    is_gap = np.arange(len(TIMES)) % 10 == 0
    _, mean, said = read(table("ws,wd", np.where(is_gap, code, SPEEDS.astype(str)), DIRECTIONS))
    assert mean == pytest.approx(SPEEDS[~is_gap].mean()) and "110 of 1,095 rows" in said


def test_calms_and_rows_without_turbulence_keep_their_wind():
    is_calm = SPEEDS < 3.0
    directions = np.where(is_calm, "", DIRECTIONS.astype(str))
    rose, mean, _ = read(table("ws,wd,TI", SPEEDS, directions, np.where(SPEEDS < 6, "", "0.1")))
    assert mean == pytest.approx(SPEEDS.mean()) and np.allclose(rose.turbulence_intensity, 0.1)


def test_a_part_of_a_year_is_warned_of():
    whole = table("time,ws,wd", stamps(), SPEEDS, DIRECTIONS)
    assert "seasons" not in read(whole)[2]
    assert "no wind at all for Oct, Nov, Dec" in read(whole[: whole.index("2021-10-01")])[2]


@pytest.mark.parametrize(
    ("text", "mean", "total"),
    [
        ("Dir,Mean speed,Freq (%)\nN,6,20\nE,7,20\nS,8,20\nW,10,30\nCalm,,10", 7.2, 0.9),
        ("Dir,Speed,Hours\n0,5,6000\n0,10,760\n180,5,1000\n180,10,1000", 52600 / 8760, 1.0),
        ("Dir,Speed,%\n0,5,44\n0,10,22\n180,5,11\n180,10,11", 6.05, 0.88),
        ("Sector,0-4 m/s,4-8 m/s,8-12 m/s\nN,10,10,5\nE,5,10,10\nS,5,10,10\nW,0,10,15", 6.8, 1.0),
        ("Dir,f,A (km/h),k\n0,0.5,36,2\n180,0.5,18,2", 7.5 * gamma(1.5), 1.0),
    ],
)
def test_a_rose_keeps_its_mean_speed_and_its_calms(text, mean, total):
    rose, seen, _ = read(text)
    assert seen == pytest.approx(mean) and rose.probability.sum() == pytest.approx(total, abs=0.02)


def test_a_sectors_mean_speed_stands_for_a_rayleigh_distribution():
    rose = read("Direction,Mean speed,Frequency\n0,7,0.5\n180,7.001,0.5")[0]
    speeds = np.arange(0.005, 40, 0.01)
    density = np.pi / 2 * speeds / 49 * np.exp(-np.pi / 4 * speeds**2 / 49)
    case = omwflo.Case(
        omwflo.Site(omwflo.Circle(0, 0, 9)), real_turbine(), rose, [(0, 0)], omwflo.Jensen()
    )
    expected = 8760e-9 * 0.01 * density @ real_turbine().power_at(speeds)
    assert omwflo.assess(case).aep_gwh == pytest.approx(expected, rel=2e-3)


def test_a_reanalysis_in_two_files_is_read_at_the_node_nearest_to_the_site():
    nodes = np.array([[0.5, 0.5, 0.5], [0.5, 1.0, 0.5]])
    axes = ("valid_time", "latitude", "longitude")
    variables = {
        f"{name}{height}": (
            axes,
            (height / HUB) ** 0.2 * values[:, None, None] * nodes,
            {"units": "m s**-1"},
        )
        for name, values in (("u", EAST), ("v", NORTH))
        for height in (10, 100)
    }
    grid = xr.Dataset(
        variables, {"valid_time": TIMES, "latitude": [55.25, 55.0], "longitude": [8.0, 8.25, 8.5]}
    )
    grid.isel(valid_time=slice(500)).to_netcdf("a.nc")
    grid.isel(valid_time=slice(500, None)).to_netcdf("b.nc")
    assert_is_the_wind(*read(None, "a.nc+b.nc"))


def test_a_lib_file_is_read_at_the_hub_and_for_the_roughness():
    def block(scale):
        return "25 25 25 25\n" + "".join(
            f"{scale * (h / 100) ** 0.2:.4f} " * 4 + "\n2 2 2 2\n" for h in (50, 100)
        )

    text = "made up\n2 2 4\n0.000 0.030\n50.0 100.0\n" + block(10.0) + block(8.0)
    _, mean, said = read(text, "atlas.lib")
    assert mean == pytest.approx(8.0 * 0.9**0.2 * gamma(1.5), rel=1e-3) and "--roughness" in said
