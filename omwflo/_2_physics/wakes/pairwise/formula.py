"""The study's formula and its derivatives, written into the kernels that use them."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from omwflo._0_base.compiled.differentiation import pulled_back
from omwflo._0_base.compiled.emit import Emitter
from omwflo._0_base.compiled.expression import variable, wrap
from omwflo._1_case import checks
from omwflo._1_case.wake_model import Wake
from omwflo._2_physics.wakes.models.iea37 import INITIAL_WIDTH, IEA37Gaussian
from omwflo._2_physics.wakes.models.reach import Reach

_CUT_OFF, _FAR_CUT_OFF = 6.0, 5.5  # standard deviations, which match the studies to 1e-10


def study_reach(model: IEA37Gaussian) -> Reach:
    return Reach(_CUT_OFF * INITIAL_WIDTH, _FAR_CUT_OFF * model.expansion)


@intrinsic
def study_deficit(typing: Any, down: Any, cross: Any, thrust: Any, widening: Any) -> Any:
    """The deficit, and its derivatives with respect to the first two.

    The compiler drops those that are not read.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        inputs = [variable(name) for name in ("down", "cross", "thrust", "widening")]
        model = IEA37Gaussian()
        checks.store(model, expansion=inputs[3])
        deficit = model.deficit(Wake(inputs[0], inputs[1], 0.0, inputs[2], 0.0))
        outputs = [deficit, *pulled_back({deficit: wrap(1.0)}, inputs[:2])]
        vectors = Emitter(builder, dict(zip(inputs, values, strict=True))).numbers(outputs)
        return context.make_tuple(builder, signature.return_type, vectors)

    return types.UniTuple(down, 3)(down, cross, thrust, widening), emit
