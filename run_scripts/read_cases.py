"""Reads a recording back, lists its cases and plots the convergence."""

import argparse

import openmdao.api as om

from omwflo import plots

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--recording", default="cases.sql")
parser.add_argument("--picture", default="convergence.png")
arguments = parser.parse_args()

cases = om.CaseReader(arguments.recording).get_cases("driver")
print("case  seconds   AEP, GWh  worst constraint, m")
for number, case in enumerate(cases):
    worst = max(values.max() for values in case.get_constraints(scaled=False).values())
    seconds = case.timestamp - cases[0].timestamp
    print(
        f"{number:4d} {seconds:8.2f} {case.get_val('aep', units='GW*h').item():10.3f} {worst:20.6f}"
    )

figure = plots.plot_convergence(arguments.recording).get_figure(root=True)
assert figure is not None
figure.savefig(arguments.picture)
print(f"Written to {arguments.picture}")
