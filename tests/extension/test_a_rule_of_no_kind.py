"""A rule from outside the package that hands the search no fast form."""

from dataclasses import dataclass, replace

import numpy as np
import openmdao.api as om
import pytest
from small_searches import CASE, SMALL, driver_for

import omwflo
from omwflo.drivers.external.debo import DEBOSettings, debo

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")


@dataclass(frozen=True)
class Southward(omwflo.Rule):
    """The turbines' mean stays south of a line, which a free search would leave far behind."""

    line: float

    name = "southward"
    sizes = ()

    def excess(self, design):
        return np.array([design.xy[:, 1].mean() - self.line])

    def partials(self, design):
        count = len(design.xy)
        by_xy = np.tile([0.0, 1 / count], (count, 1))
        return omwflo.Partials(np.zeros(count, int), np.arange(count), by_xy)


RULED = replace(CASE, rules=[Southward(400.0)])


@pytest.mark.parametrize("method", SMALL)
def test_every_method_keeps_it(method):
    result = omwflo.optimize(RULED, method, starts=1, workers=1, **SMALL[method])
    assert result.feasible
    assert 280 < result.layout[:, 1].mean() <= 400 + 1e-6
    assert result.aep_gwh > result.baseline.aep_gwh + 1


def test_the_default_method_reaches_it_from_a_start_that_breaks_it():
    result = omwflo.optimize(replace(CASE, rules=[Southward(200.0)]), starts=1, **SMALL["anneal"])
    assert result.feasible and not result.baseline.feasible
    assert result.layout[:, 1].mean() == pytest.approx(200, abs=1)


def test_a_search_without_openmdao_keeps_it():
    best = omwflo.Search.of(RULED, starts=1).run(debo, DEBOSettings(**SMALL["debo"]))
    assert best.score.feasible
    assert 280 < best.xy[:, 1].mean() <= 400 + 1e-6


def test_a_model_that_cannot_work_it_out_is_refused():
    problem = om.Problem(driver=driver_for("anneal"))
    problem.model.add_subsystem("border", omwflo.BoundaryComp(case=RULED), ["*"])
    problem.model.add_design_var("x")
    problem.model.add_objective("boundary", index=0)
    with pytest.raises(omwflo.InputError, match=r"rule southward .* Add a RuleComp"):
        problem.setup().run_driver()
