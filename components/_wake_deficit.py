"""From a layout to the wind that each turbine loses."""

from typing import Any

import numpy as np

from omwflo._0_base.errors import InputError
from omwflo._2_physics.sizing import Change, Sizing
from omwflo._2_physics.wakes.flow import Flow
from omwflo.components._base import SIZING_INPUTS, WindComponent, filled, front
from omwflo.components._internals import choose_matrix_free

INPUTS = ("x", "y", "wake_expansion", *SIZING_INPUTS)
_MOST_DECLARED_PARTIALS = 30_000_000


class WakeDeficitComp(WindComponent):
    """The combined wake deficit at each turbine: Eq. 3 of Thomas et al. for the study's model.

    Parameters
    ----------
    case : Case
        Gives the wind, the wake model, the turbines and the inputs' defaults.
    slots : int, optional
        As for ``WindFarmGroup``.
    matrix_free : bool, optional
        Whether partials are given as products. By default they are, unless a solver above this
        component assembles a Jacobian.
    night : bool, default False
        Whether each turbine runs in the operating mode that the input ``mode`` gives.
    yaw, yaw_exponent
        As for ``WindFarmGroup``.

    Notes
    -----
    Inputs

    - ``x``, ``y``: (turbines,), in m.
    - ``wake_expansion``: (1,), the factor ξ on the width of every wake.
    - ``rotor_diameter``, ``hub_height``: (types,), in m.
    - ``rated_power``: (types,), in MW.
    - ``mode``: (turbines,), at night.
    - ``turbine_type``: (slots,), with slots.
    - ``yaw``: (turbines, directions, speeds), in degrees, with that option.

    Outputs

    - ``deficit``: the fraction of its free speed that each turbine loses. It is (turbines,
      directions), with a last axis of speeds where the wakes depend on them. It includes any
      blockage, and what a rotor loses by its own yaw.
    """

    def setup(self) -> None:
        super().setup()
        self._solved: tuple[object, Flow] | None = None
        self._add_wake_inputs()
        self.add_output("deficit", np.zeros(self._shape), desc="Fraction of the free speed lost")

    def setup_partials(self) -> None:
        choose_matrix_free(self, self.options["matrix_free"])
        if self.matrix_free:
            return
        entries = int(np.prod(self._shape)) * (2 + self.options["yaw"]) * self._count
        if entries > _MOST_DECLARED_PARTIALS:
            raise InputError(
                f"{self.pathname}: declared partials would have {entries:,} entries, more than the "
                f"limit of {_MOST_DECLARED_PARTIALS:,}. Use a coarser wind rose, or put the "
                "DirectSolver on a group that does not contain the wind farm."
            )
        self.declare_partials("deficit", list(INPUTS))
        if self.options["yaw"]:  # an angle acts only in its own wind case
            entry = np.arange(np.prod(self._shape)).reshape(self._count, -1)
            rows, columns = np.broadcast_arrays(entry[None], entry[:, None])
            self.declare_partials("deficit", "yaw", rows=rows.ravel(), cols=columns.ravel())

    def _flow(self, inputs: Any) -> Flow:
        """The wakes at these inputs. Derivatives reuse the last solution."""
        key = inputs.asarray().tobytes(), self.wind
        if self._solved is None or self._solved[0] != key:
            expansion = inputs["wake_expansion"].item()
            self._solved = key, self._farm(inputs).flow(self._layout(inputs), expansion)
        return self._solved[1]

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs["deficit"] = filled(self._flow(inputs).deficit, self._shape)

    def compute_jacvec_product(self, inputs: Any, d_inputs: Any, d_outputs: Any, mode: str) -> None:
        if "deficit" not in d_outputs:
            return
        flow = self._flow(inputs)
        d_deficit = front(d_outputs["deficit"], flow.deficit.shape)
        if mode == "fwd":
            d_deficit += flow.tangent(change_of(inputs, d_inputs))
        else:
            add_derivatives(d_inputs, flow.adjoint(d_deficit))

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        flow = self._flow(inputs)
        for name in INPUTS:
            columns = [
                flow.tangent(change_of(inputs, {name: seed})) for seed in np.eye(inputs[name].size)
            ]
            partials["deficit", name] = np.column_stack(
                [filled(c, self._shape).ravel() for c in columns]
            )
        if self.options["yaw"]:
            units = np.eye(self._count)[..., None, None]
            changes = [flow.tangent(change_of(inputs, {"yaw": unit})) for unit in units]
            partials["deficit", "yaw"] = np.ravel(changes)


def change_of(inputs: Any, seeds: Any) -> Change:
    """``seeds`` has the changes in some of the inputs."""
    x, y, expansion, *sizes = (
        seeds[name] if name in seeds else np.zeros(inputs[name].size) for name in INPUTS
    )
    yaw = seeds["yaw"] if "yaw" in seeds else 0.0  # noqa: SIM401  (a Vector has no get)
    return Change(np.column_stack([x, y]), expansion.item(), Sizing(*sizes), yaw)


def by_input(derivatives: Change) -> dict[str, Any]:
    return dict(zip(INPUTS, derivatives.flat(), strict=True)) | {"yaw": derivatives.yaw}


def add_derivatives(d_inputs: Any, derivatives: Change) -> None:
    for name, derivative in by_input(derivatives).items():
        if name in d_inputs:
            d_inputs[name] += derivative
