"""A cost from outside the package on the length of a tree, beside that of the cables."""

import numpy as np
from benchmark_objective import plant_problem
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform
from small_searches import CASE, OnLayout

import omwflo

GATE = np.array([(-1500.0, -800.0)])
PRICE = 4000.0


class Fibre(OnLayout):
    """Joins the turbines to a gate that lies far from the substation."""

    def setup(self):
        super().setup()
        self.add_output("turbine_cost", units="USD")

    def compute(self, inputs, outputs):
        nodes = np.vstack([GATE, np.column_stack([inputs["x"], inputs["y"]])])
        outputs["turbine_cost"] = (
            4e7 + PRICE * minimum_spanning_tree(squareform(pdist(nodes))).sum()
        )

    def layout_terms(self):
        return {"turbine_cost": omwflo.CostTerm(tree_price=PRICE, roots=GATE)}


def test_the_estimate_prices_each_tree_from_its_own_root():
    def compare(search):
        trial = search.trial_layout(search.start)
        before = search.evaluate(search.start).cost
        for turbine in range(8):
            points = search.space.spots[turbine::97]
            points = points[search.space.legal(search.start, turbine, points)]
            estimated.extend(trial.gains(turbine, points))
            for point in points:
                xy = search.start.copy()
                xy[turbine] = point
                actual.append(before - search.evaluate(xy).cost)

    estimated, actual = [], []
    problem = plant_problem(CASE, omwflo.ExternalDriver(compare))
    problem.model.add_subsystem("fibre", Fibre(), ["*"])
    problem.model.options["auto_order"] = True
    result = problem.setup().run_driver()
    assert {"fibre.turbine_cost", "cables.cable_length"} < set(result.estimate["terms"])
    # The wakes alone leave 0.16, and a root in the middle of the site would leave 0.28.
    assert np.std(np.subtract(estimated, actual)) < 0.2 * np.std(actual)
