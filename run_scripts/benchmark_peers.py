"""The quality of the layout against time, beside TopFarm and FLORIS, on one core each.

It takes the system file of the IEA Wind 740-10 plant, or "parque-ficticio". PyWake scores all
layouts, after omwflo's repair has made the peers' feasible for nothing. Earlier runs are kept.
"""

import argparse
import io
import json
import time
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import peer_optimizers
from pywake_reference import PyWakeFarm, parque_ficticio
from threadpoolctl import threadpool_limits

import omwflo

PEERS: dict[str, Any] = {
    "TopFarm SLSQP": peer_optimizers.topfarm_slsqp,
    "TopFarm SGD": peer_optimizers.topfarm_sgd,
    "FLORIS random search": peer_optimizers.floris_random_search,
}
Trace = list[tuple[float, Any]]  # seconds, and the layout by then


def run_peer(name: str, case: omwflo.Case, seconds: float) -> Trace:
    import_module("topfarm.easy_drivers" if "TopFarm" in name else "floris")  # not on the clock
    trace: Trace = []
    started = time.monotonic()
    with redirect_stdout(io.StringIO()):
        PEERS[name](case, seconds, lambda xy: trace.append((time.monotonic() - started, xy.copy())))
    search = omwflo.Search.of(case)
    repaired = ((moment, search.repair(xy, thorough=True)) for moment, xy in trace)
    return improvements(case, [entry for entry in repaired if entry[1] is not None])


def improvements(case: omwflo.Case, trace: Trace) -> Trace:
    energies = np.array([omwflo.assess(case, xy).aep_gwh for _, xy in trace])
    better = np.flatnonzero(energies == np.maximum.accumulate(energies))
    return [trace[k] for k in better[np.unique(np.linspace(0, len(better) - 1, 25, dtype=int))]]


def run_omwflo(case: omwflo.Case, seconds: float) -> Trace:
    """A run for each time limit."""
    limits = [limit for limit in (2.0, 5.0, 15.0, 60.0) if limit < seconds] or [seconds]
    results = (omwflo.optimize(case, time_limit=limit, workers=1) for limit in limits)
    return [(result.search_seconds, result.layout) for result in results]


def case_of(system: str) -> omwflo.Case:
    if system == "parque-ficticio":
        return parque_ficticio()
    wakes = omwflo.Jensen(0.05, induction="Madsen", averaging="center")
    return omwflo.load_case(system, binning="pywake", wake_model=wakes)


def measure(name: str, case: omwflo.Case, seconds: float, folder: Path) -> list[float]:
    """The AEPs of a tool's improving layouts. Those are saved in the folder."""
    with threadpool_limits(1):
        trace = run_omwflo(case, seconds) if name == "omwflo" else run_peer(name, case, seconds)
    moments, layouts = zip(*trace, strict=True)
    energies = list(map(PyWakeFarm(case).aep, layouts))
    points = {"seconds": moments, "aep_gwh": energies, "layouts": np.array(layouts).tolist()}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.json").write_text(json.dumps(points))
    return energies


def plot(folder: Path) -> None:
    figure, ax = plt.subplots(figsize=(8.0, 4.5), layout="constrained")
    for name in ("omwflo", *PEERS):
        if (path := folder / f"{name}.json").exists():
            points = json.loads(path.read_text())
            moments, energies = points["seconds"], points["aep_gwh"]
            ax.plot(moments, energies, "o-" if name == "omwflo" else "-", label=name)
            print(f"{name}: {energies[-1]:.1f} GWh after {moments[-1]:.0f} s")
    ax.set(xscale="log", xlabel="Seconds on one core", ylabel="AEP by PyWake (GWh)", xlim=(1, None))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.grid(alpha=0.3)
    ax.legend(frameon=False)
    figure.savefig(folder / "peers.png", dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("system", help="such as ROWP_Regular_System.yaml")
    parser.add_argument("--seconds", type=float, default=600.0)
    parser.add_argument("--only", nargs="+", default=["omwflo", *PEERS], choices=["omwflo", *PEERS])
    parser.add_argument("--out", type=Path, default="results/peers")
    arguments = parser.parse_args()
    for name in arguments.only:
        if not (arguments.out / f"{name}.json").exists():
            measure(name, case_of(arguments.system), arguments.seconds, arguments.out)
    plot(arguments.out)
