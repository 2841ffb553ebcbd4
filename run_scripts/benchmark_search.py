"""How good a method's layout is after a given time, over several seeds."""

import argparse

import numpy as np

import omwflo

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--case", default="iea37-cs4")
parser.add_argument("--method", default="anneal")
parser.add_argument("--seconds", type=float, default=5.0)
parser.add_argument("--seeds", type=int, default=10)
parser.add_argument("--quick", action="store_true", help="only show that the script runs")
arguments = parser.parse_args()
seeds, seconds = (1, 0.3) if arguments.quick else (arguments.seeds, arguments.seconds)

energies = []
for seed in range(seeds):
    result = omwflo.optimize(arguments.case, arguments.method, seed=seed, time_limit=seconds)
    verdict = "feasible" if result.feasible else "infeasible"
    print(
        f"seed {seed}: {result.aep_gwh:.3f} GWh, {verdict}, {result.search_seconds:.1f} s",
        flush=True,
    )
    energies.append(result.aep_gwh)
print(f"worst {min(energies):.3f}, median {np.median(energies):.3f}, best {max(energies):.3f} GWh")
