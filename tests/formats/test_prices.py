"""Prices by the hour, as markets and loggers write them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import command

import omwflo

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
BASE = {"discount_rate": 0.06, "lifetime": 20, "turbine_cost": 3e6, "operating_cost": 1e5}
# Both changes of the clock lie in it.
UTC = pd.date_range("2023-03-20", "2023-11-05", freq="h", tz="UTC")
RNG = np.random.default_rng(0)
WIND = {"Speed (m/s)": RNG.uniform(2, 16, len(UTC)).round(1)}
WIND["Direction"] = RNG.uniform(0, 360, len(UTC)).round()
PRICES = RNG.normal(60, 50, len(UTC)).round(2)
LOCAL = UTC.tz_convert("Europe/Berlin")


def series(price, currency=""):
    Path("costs.yaml").write_text(json.dumps(BASE | {"energy_price": price, "currency": currency}))
    return omwflo.load_costs("costs.yaml").energy_price


def write(name, columns, **options):
    pd.DataFrame(columns).to_csv(name, index=False, **options)


def plain(times, form="%Y-%m-%d %H:%M"):
    return times.strftime(form)


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("Price (EUR/MWh)", 1),
        ("price", 1),
        ("SpotPriceEUR", 1),
        ("Germany [€/MWh]", 1),
        ("price_eur_per_kwh", 1e-3),
        ("Preis (ct/kWh)", 0.1),
    ],
)
def test_one_file_in_any_unit(header, factor):
    write("year.csv", {"Time": plain(UTC), **WIND, header: factor * PRICES}, sep=";", decimal=",")
    found = series("year.csv")
    assert found.prices == pytest.approx(PRICES) and found.prices.min() < 0
    assert found.speeds == pytest.approx(WIND["Speed (m/s)"])


QUARTERS = pd.date_range(UTC[0], periods=4 * len(UTC), freq="15min")
MARKETS = {  # the columns of the prices' file, and further keys
    "offsets in the cells": ({"time": LOCAL.map(pd.Timestamp.isoformat), "price": PRICES}, {}),
    "a zone in the header": (
        {
            "MTU (CET/CEST)": plain(LOCAL, "%d.%m.%Y %H:%M - %d.%m.%Y %H:59"),
            "Day-ahead Price [EUR/MWh]": PRICES,
        },
        {},
    ),
    "winter time all year": (
        {"Time (CET)": plain(UTC + pd.Timedelta("1h")), "price": PRICES},
        {},
    ),
    "a zone that is given": (
        {"time": plain(LOCAL), "price": PRICES},
        {"prices_time_zone": "Europe/Berlin"},
    ),
    "quarters of an hour, backwards": (
        {
            "time (UTC-5)": plain(QUARTERS - pd.Timedelta("5h"))[::-1],
            "price": (PRICES[:, None] + [-3, 1, 4, -2]).ravel()[::-1].round(2),
        },
        {},
    ),
}


@pytest.mark.parametrize("form", MARKETS)
def test_prices_of_their_own_are_joined_by_their_times(form):
    columns, keys = MARKETS[form]
    write("prices.csv", columns)
    write("wind.csv", {"Time (UTC)": plain(UTC), **WIND})
    found = series({"wind": "wind.csv", "prices": "prices.csv", **keys})
    assert found.prices == pytest.approx(PRICES, abs=1e-5)


def test_gaps_and_an_unknown_clock_are_named_and_a_finer_wind_takes_its_hours_price():
    write(
        "prices.csv",
        {"time": plain(UTC[2:50]), "price": np.where(np.arange(48) == 5, np.nan, PRICES[2:50])},
    )
    steps = pd.date_range(UTC[0], periods=240, freq="10min")
    write("wind.csv", {"time": plain(steps), **{k: v[:240] for k, v in WIND.items()}})
    with pytest.warns(omwflo.InputWarning) as caught:
        found = series({"wind": "wind.csv", "prices": "prices.csv"})
    assert found.prices == pytest.approx(np.repeat(np.delete(PRICES[2:40], 5), 6))
    said = " ".join(str(warning.message) for warning in caught)
    assert "18 of 240 rows have no speed or no price" in said and "the same clock" in said


def test_another_currency_is_named():
    write("year.csv", {"Time": plain(UTC), **WIND, "Price (DKK/MWh)": PRICES})
    with pytest.warns(omwflo.InputWarning, match="in DKK, and the costs in €"):
        series("year.csv", "€")


TWO = {"wind": "wind.csv", "prices": "prices.csv"}


@pytest.mark.parametrize(
    ("columns", "price", "message"),
    [
        ({}, "wind.csv", "wind.csv: found no header for the price among 'Time', 'Speed"),
        ({"price": PRICES}, "prices.csv", "it has prices, but no wind speed and direction"),
        ({"price": PRICES / 1e3}, TWO, "--unit prices.price=EUR/kWh"),
        ({"price": PRICES, "SpotPriceEUR": PRICES}, TWO, "could each be the price"),
        ({"price": PRICES, "Time": plain(UTC + pd.Timedelta("400D"))}, TWO, "for the same time"),
        ({"price": PRICES, "Time": plain(UTC.floor("2h"))}, TWO, "several rows have the same time"),
        ({"price": PRICES}, TWO | {"wind_time_zone": "Mars/Base"}, "is no time zone"),
        ({}, "absent.csv", "absent.csv"),
    ],
)
def test_a_wrong_series_gets_one_message(columns, price, message):
    write("wind.csv", {"Time": plain(UTC), **WIND})
    write("prices.csv", {"Time": plain(UTC)} | columns)
    Path("costs.yaml").write_text(json.dumps(BASE | {"energy_price": price}))
    outcome = command("aep", "iea37-cs1-16", "--costs", "costs.yaml")
    assert outcome.exit_code == 2 and outcome.stderr.count("Error") == 1
    assert message in outcome.stderr


def test_options_resolve_a_doubt_about_the_prices():
    write("year.csv", {"Time": plain(UTC), **WIND, "DK1": PRICES / 1e3, "DK2": 0 * PRICES})
    Path("costs.yaml").write_text(json.dumps(BASE | {"energy_price": "year.csv"}))
    options = "--column", "prices.price=DK1", "--unit", "prices.price=EUR/kWh", "--json"
    figures = json.loads(command("aep", "iea37-cs3", "--costs", "costs.yaml", *options).stdout)
    mean = figures["revenue"] / (1e3 * figures["net_aep_gwh"])
    assert mean == pytest.approx(PRICES.mean(), rel=0.03)
