import numpy as np
import pytest
from support import SHARED, farm_problem, needs_shared, referee

import omwflo

BASELINES = {
    "iea37-cs1-16": (366.941571, "cs1/iea37-ex16.yaml"),
    "iea37-cs1-36": (737.883099, "cs1/iea37-ex36.yaml"),
    "iea37-cs1-64": (1294.974298, "cs1/iea37-ex64.yaml"),
    "iea37-cs3": (938.573629, "cs3/iea37-ex-opt3.yaml"),
    "iea37-cs4": (2851.096413, "cs4/iea37-ex-opt4.yaml"),
}
PUBLISHED = ["base", "snoptwec", "debo", "gps", "cmaes", "gagb", "adremog", "pg", "dpa"]


@pytest.mark.parametrize("name", BASELINES)
def test_baseline_has_the_published_aep(name):
    assert omwflo.assess(omwflo.load_case(name)).aep_gwh == pytest.approx(
        BASELINES[name][0], abs=1e-6
    )


@needs_shared
@pytest.mark.parametrize(
    ("name", "file"),
    [(name, file) for name, (_, file) in BASELINES.items()]
    + [("iea37-cs4", f"cs4/published/{method}.yaml") for method in PUBLISHED],
)
def test_group_agrees_with_the_referee(name, file):
    xy = referee().read_layout(SHARED / "data/iea37" / file)
    verdict = referee().score(name, xy)
    problem = farm_problem(omwflo.load_case(name)).setup()
    problem["x"], problem["y"] = xy.T
    problem.run_model()
    assert problem["aep"].item() == pytest.approx(verdict["aep_gwh"], rel=1e-9)
    assert max(problem["boundary"].max(), 0.0) == pytest.approx(verdict["outside_m"], abs=1e-9)
    assert omwflo.assess(omwflo.load_case(name), xy).feasible == verdict["feasible"]


def test_case_4_has_the_papers_wake_loss_and_region_order():
    scored = omwflo.assess(omwflo.load_case("iea37-cs4"))
    assert scored.wake_loss_percent == pytest.approx(17.276, abs=1e-3)
    assert scored.turbines_per_region == (31, 11, 14, 16, 9)


def test_a_loaded_case_cannot_be_changed_by_accident():
    with pytest.raises(ValueError, match="read-only"):
        omwflo.load_case("iea37-cs3").layout[0] = np.zeros(2)
