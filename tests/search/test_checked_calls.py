"""No public call hands an unchecked shape or index to a kernel."""

import numpy as np
import pytest
from support import real_case, small_case

import omwflo

CASES = {"pairwise": small_case(), "downwind": real_case(omwflo.Jensen())}
XY = small_case().layout
OF_A_LAYOUT = {
    **{
        name: lambda s, xy, name=name: getattr(s, name)(xy)
        for name in ("evaluate", "repair", "turbine_aep", "mover", "draft")
    },
    "gradient": lambda s, xy: s.farm.aep_and_gradient(xy),
    "violation": lambda s, xy: s.space.violation(xy),
    "legal": lambda s, xy: s.space.legal(xy, 0, XY),
    "reset": lambda s, xy: s.draft(XY).reset(xy),
}
OF_A_TURBINE = {
    "legal": lambda s, turbine, points: s.space.legal(XY, turbine, points),
    "project": lambda s, turbine, points: s.space.project(turbine, points),
    "gains": lambda s, turbine, points: s.draft(XY).gains(turbine, points),
    "move": lambda s, turbine, points: s.draft(XY).move(turbine, points[0]),
    "improve": lambda s, turbine, points: s.mover(XY).improve(turbine, points),
}


@pytest.mark.parametrize("solver", CASES)
def test_wrong_shapes_and_indices_are_refused(solver):
    search = omwflo.Search.of(CASES[solver])
    for call in OF_A_LAYOUT.values():
        for xy in (XY[:5], np.vstack([XY, XY]), XY[:, :1], XY.ravel()):
            with pytest.raises(omwflo.InputError, match=r"give \(8, 2\)"):
                call(search, xy)
    for call in OF_A_TURBINE.values():
        for turbine, points in ((8, XY), (-9, XY), (1.5, XY), (0, XY[:, :1])):
            with pytest.raises(ValueError, match=r"no turbine|shape|dimension"):
                call(search, turbine, points)
    with pytest.raises(omwflo.InputError, match="no turbine 99"):
        search.draft(XY).walk(search.rng, 1, 0.0, 0.0, np.array([99]))
    assert not search.evaluate(np.nan * XY).feasible
    assert search.turbine_aep(XY.round().astype(int)) == pytest.approx(search.turbine_aep(XY))
