"""Faster hand-over of large arrays between the components of a Group.

OpenMDAO moves connected values element by element, through index arrays. For the deficits that
takes longer than working out their power, so whole runs of elements are copied here instead.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from openmdao.vectors.default_transfer import DefaultTransfer

_SHORTEST_MEAN_RUN = 50  # elements; for shorter runs the index arrays are as fast


class _RunTransfer(DefaultTransfer):
    def __init__(self, original: DefaultTransfer, runs: list[tuple[slice, slice]]) -> None:
        self.__dict__.update(vars(original))
        self._runs = runs

    def _transfer(self, in_vec: Any, out_vec: Any, mode: str = "fwd") -> None:
        for inputs, outputs in self._runs:
            if mode == "fwd":
                in_vec.set_val(out_vec.asarray()[outputs], inputs)
            else:
                out_vec.iadd(in_vec.asarray()[inputs], outputs)


def copy_in_runs(group: Any) -> None:
    """Replace those of a Group's serial transfers that gain by it."""
    for transfers in group._transfers.values():
        for name, transfer in transfers.items():
            if type(transfer) is not DefaultTransfer:
                continue
            inputs, outputs = transfer._in_inds, transfer._out_inds
            breaks = np.flatnonzero((np.diff(inputs) != 1) | (np.diff(outputs) != 1)) + 1
            if len(inputs) < _SHORTEST_MEAN_RUN * (len(breaks) + 1):
                continue
            runs = [
                (slice(inputs[a], inputs[b - 1] + 1), slice(outputs[a], outputs[b - 1] + 1))
                for a, b in pairwise([0, *breaks, len(inputs)])
            ]
            transfers[name] = _RunTransfer(transfer, runs)
