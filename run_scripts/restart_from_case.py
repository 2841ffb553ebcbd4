"""Starts again from a recorded case, with any method."""

import argparse

import openmdao.api as om

import omwflo

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--case", default="iea37-cs4")
parser.add_argument("--recording", default="cases.sql")
parser.add_argument("--number", type=int, default=-1, help="of the recorded case; -1 is the best")
parser.add_argument("--method", default="dpa")
parser.add_argument("--seconds", type=float, default=10.0)
arguments = parser.parse_args()

recorded = om.CaseReader(arguments.recording).get_cases("driver")[arguments.number]
case = omwflo.load_case(arguments.case)
problem = omwflo.build_problem(case, arguments.method, time_limit=arguments.seconds)
problem.setup()
for name in ("x", "y"):
    problem.set_val(name, recorded[name])
problem.run_driver()
print(f"From {recorded['aep'].item():.3f} to {problem['aep'].item():.3f} GWh")
