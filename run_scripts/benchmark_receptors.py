"""What a move costs under noise and turbulence rules, as the receptors grow in number."""

import argparse
import time
from dataclasses import replace

import numpy as np
from benchmark_scale import peak_megabytes

import omwflo

TURBINES, SIDE = 100, 9000.0  # m


def case_with(receptors: int) -> omwflo.Case:
    """Houses ring a square site, and its turbines have seven modes."""
    rng, speeds = np.random.default_rng(0), np.arange(3.0, 26.0)
    power, thrust = 4e6 * np.minimum((speeds / 12) ** 3, 1.0), np.minimum(0.8, 90 / speeds**2)
    turbine = omwflo.Turbine(
        140.0, 130.0, omwflo.Curve(speeds, power), omwflo.Curve(speeds, thrust)
    )
    rose = omwflo.WindRose.from_weibull(
        np.arange(12) * 30.0, np.full(12, 1 / 12), 9.0, 2.2
    ).refined()
    site = omwflo.Site([[(0, 0), (SIDE, 0), (SIDE, SIDE), (0, SIDE)]])
    grid = np.stack(np.meshgrid(*[np.linspace(0, SIDE, 10)] * 2), axis=-1).reshape(TURBINES, 2)
    case = omwflo.Case(site, turbine, rose, grid, omwflo.Bastankhah2014(), 2.5)
    if not receptors:
        return case
    angles = rng.uniform(0, 2 * np.pi, receptors)
    around = np.column_stack([np.sin(angles), np.cos(angles)])
    reach = SIDE / 2 + rng.uniform(700, 2500, receptors)
    houses = SIDE / 2 + around * (reach / np.abs(around).max(axis=1))[:, None]
    modes = [
        omwflo.OperatingMode(
            speeds, np.minimum(power, 4e6 - 3e5 * k), thrust, np.full(23, 106.0 - k)
        )
        for k in range(7)
    ]
    noise = omwflo.Noise(omwflo.Receptors(houses), 40.0, modes=modes)
    return replace(case, rules=[noise, omwflo.Turbulence("A", 0.1, standard_deviation=0.02)])


def microseconds_per_move(case: omwflo.Case, sweeps: int) -> float:
    search, rng = omwflo.Search.of(case), np.random.default_rng(0)
    trial = search.trial_layout(case.layout)
    trial.walk(rng, 2, 0.0, 0.3)
    before, started = search.calls["estimates"], time.perf_counter()
    trial.walk(rng, sweeps, 0.0, 0.3)
    return 1e6 * (time.perf_counter() - started) / (search.calls["estimates"] - before)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only show that the script runs")
    is_quick = parser.parse_args().quick
    for count in (10,) if is_quick else (0, 10, 100, 300, 1000):
        cost = microseconds_per_move(case_with(count), 1 if is_quick else 40)
        print(f"{count:>5} receptors: {cost:5.1f} microseconds for a move", flush=True)
    if not is_quick:
        result = omwflo.optimize(case_with(1000), time_limit=30, workers=1)
        verdict = "feasible" if result.feasible else "infeasible"
        print(f"a search of 30 s: {verdict}, in {peak_megabytes()} MB")
