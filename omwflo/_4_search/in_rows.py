"""A problem whose turbines must stay in their rows, for a gradient optimiser."""

from contextlib import AbstractContextManager
from itertools import pairwise
from typing import Self

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case.design import Design
from omwflo._2_geometry.rows import rows_along
from omwflo._4_search.estimate.row_moves import RowFrame
from omwflo._4_search.evaluator import Derivatives, Evaluator, Response


class InRows(Evaluator):
    """Adds linear constraints: each turbine keeps level with its row, and each lane its width."""

    def __init__(self, problem: Evaluator, frame: RowFrame, xy: Floats) -> None:
        self.name = problem.name
        self.farm = problem.farm
        self.space = problem.space
        self.start = problem.start
        self.extra_bounds = problem.extra_bounds
        self._problem = problem
        constraints = []  # a turbine, one beyond it, the normal, their least distance, and if exact
        for angle, normal in zip(frame.angles, frame.normals, strict=False):
            rows = rows_along(xy, angle, frame.spacing)
            for before, after in pairwise(rows):
                if frame.is_even:
                    lane = (xy[after[0]] - xy[before[0]]) @ normal
                else:
                    lane = frame.spacing
                constraints.append((before[0], after[0], normal, lane, frame.is_even))
            constraints += [(row[0], other, normal, 0.0, True) for row in rows for other in row[1:]]
        matrix = np.zeros((len(constraints), *xy.shape))
        for row, (first, second, normal, *_) in zip(matrix, constraints, strict=True):
            row[first], row[second] = normal, -normal
        self._matrix = matrix.reshape(len(constraints), xy.size)
        self._least = np.array([constraint[3] for constraint in constraints])
        self.equalities = np.append(
            problem.equalities, [constraint[4] for constraint in constraints]
        )

    def _with_rows(self, design: Design, response: Response) -> Response:
        excess = self._least + self._matrix @ (design.xy - design.xy[0]).ravel()
        return response._replace(excess=np.append(response.excess, excess))

    def respond(self, design: Design) -> Response | None:
        response = self._problem.respond(design)
        return response and self._with_rows(design, response)

    def differentiate(self, design: Design) -> tuple[Response, Derivatives] | None:
        if (both := self._problem.differentiate(design)) is None:
            return None
        jacobian = np.vstack([both[1].excess, self._matrix])
        return self._with_rows(design, both[0]), both[1]._replace(excess=jacobian)

    def relaxed(self, expansion: float, directions: int | None) -> Self:
        raise NotImplementedError("no method widens the wakes of a layout in rows")

    def smoothly(self) -> AbstractContextManager[None]:
        return self._problem.smoothly()
