"""From a layout straight to its energy."""

from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case.periods import YEAR_IN_MODES
from omwflo._2_physics.farm import Farm, wake_loss
from omwflo._2_physics.sizing import Change
from omwflo._2_physics.wind import GWH_PER_MW
from omwflo.components._base import WindComponent
from omwflo.components._internals import choose_matrix_free
from omwflo.components._wake_deficit import INPUTS, add_derivatives, by_input, change_of

_OUTPUTS = ("aep", "turbine_aep", "wake_loss")


class FusedAEPComp(WindComponent):
    """The wakes, the power and the AEP in one component, by day and by night.

    It solves one wind direction after another and never stores all deficits, so it is quicker and
    needs far less memory than the three separate components. Their results are the same.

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
        Whether the operating modes hold all year, and not only for the night's share of it.
    yaw, yaw_exponent
        As for ``WindFarmGroup``.

    Notes
    -----
    Inputs

    - ``x``, ``y``: (turbines,), in m.
    - ``wake_expansion``: (1,), the factor on the width of every wake.
    - ``rotor_diameter``, ``hub_height``: (types,), in m.
    - ``rated_power``: (types,), in MW.
    - ``mode``: (turbines,), if the case has operating modes.
    - ``turbine_type``: (slots,), with slots.
    - ``yaw``: (turbines, directions, speeds), in degrees, with that option.

    Outputs

    - ``aep``: (1,), and ``turbine_aep``: (turbines,), in GW*h.
    - ``wake_loss``: (1,), in percent.
    """

    def setup(self) -> None:
        super().setup()
        self._add_wake_inputs()
        if self._case.night and not self.options["night"]:
            self._add_mode_input()
        self.add_output("aep", units="GW*h", desc="Annual energy production")
        self.add_output(
            "turbine_aep", np.zeros(self._count), units="GW*h", desc="AEP of each turbine"
        )
        self.add_output("wake_loss", units="percent", desc="Share of the AEP that wakes take")
        self._solved: dict[str, Any] = {}  # at the inputs of its key
        self._gradient_was_used = False

    def setup_partials(self) -> None:
        choose_matrix_free(self, self.options["matrix_free"])
        if not self.matrix_free:
            self.declare_partials("*", self._differentiated)

    @property
    def _differentiated(self) -> list[str]:
        return [*INPUTS, "yaw"] if self.options["yaw"] else list(INPUTS)

    def _periods(self, inputs: Any) -> list[tuple[float, Farm]]:
        """With the GWh that a MW gives in each."""
        modes = self._modes(inputs) if "mode" in inputs else None
        year = YEAR_IN_MODES if self.options["night"] else None
        periods = self._in_normal_operation(inputs).periods(modes, year)
        return [(GWH_PER_MW * share, own) for share, own in periods]

    def _energy_and_adjoint(self, inputs: Any, seed: Floats) -> tuple[Floats, Change]:
        xy = self._layout(inputs)
        expansion = inputs["wake_expansion"].item()
        is_filled = self._is_filled(inputs)
        energy = np.zeros(self._count)
        derivatives = change_of(inputs, {})
        for gwh, farm in self._periods(inputs):
            power, own = farm.mean_power_and_adjoint(xy, expansion, seed * is_filled)
            energy = energy + gwh * power * is_filled
            derivatives = derivatives.plus(own, gwh)
        return energy, derivatives

    def _solution(self, inputs: Any, with_gradient: bool) -> dict[str, Any]:
        key = inputs.asarray().tobytes(), self.wind
        if self._solved.get("key") != key or (with_gradient and "gradient" not in self._solved):
            xy = self._layout(inputs)
            periods = self._periods(inputs)
            is_filled = self._is_filled(inputs)
            solved: dict[str, Any] = {"key": key}
            if with_gradient:
                solved["energy"], solved["gradient"] = self._energy_and_adjoint(
                    inputs, np.ones(self._count)
                )
            else:
                expansion = inputs["wake_expansion"].item()
                solved["energy"] = sum(
                    gwh * farm.mean_power(xy, expansion) * is_filled for gwh, farm in periods
                )
            solved["unwaked"] = [
                (gwh * is_filled, farm.power.at(xy).unwaked) for gwh, farm in periods
            ]
            solved["unwaked_aep"] = sum(float(gwh @ own.power) for gwh, own in solved["unwaked"])
            self._solved = solved
        return self._solved

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        # An optimiser that wanted the last gradient will mostly want this one, and both in one pass
        # cost far less than two. The results do not depend on that guess.
        solved = self._solution(inputs, self._gradient_was_used)
        self._gradient_was_used = False
        outputs["turbine_aep"], outputs["aep"] = solved["energy"], solved["energy"].sum()
        outputs["wake_loss"] = wake_loss(solved["energy"].sum(), solved["unwaked_aep"])

    def _loss_partials(self, solved: dict[str, Any]) -> tuple[float, float]:
        """Of the wake loss, with respect to the AEP and to the AEP without wakes."""
        unwaked = solved["unwaked_aep"] or np.inf
        return -100.0 / unwaked, 100.0 * solved["energy"].sum() / unwaked**2

    def _adjoint(
        self, inputs: Any, of_aep: float, of_turbines: Floats | float, of_loss: float
    ) -> Change:
        is_uniform = not np.ptp(of_turbines)
        solved = self._solution(inputs, is_uniform)
        self._gradient_was_used = self._gradient_was_used or is_uniform
        by_aep, by_unwaked = self._loss_partials(solved)
        seed = np.zeros(self._count) + of_turbines + of_aep + of_loss * by_aep
        if is_uniform:
            derivatives = change_of(inputs, {}).plus(solved["gradient"], seed[0])
        else:
            derivatives = self._energy_and_adjoint(inputs, seed)[1]
        types = self._types(inputs).clip(0), len(self._case.types)
        for gwh, own in solved["unwaked"] if of_loss else ():
            derivatives = derivatives.plus(own.adjoint(gwh, *types), of_loss * by_unwaked)
        return derivatives

    def _tangent(self, inputs: Any, change: Change) -> tuple[float, Floats, float]:
        solved = self._solution(inputs, False)
        xy = self._layout(inputs)
        expansion = inputs["wake_expansion"].item()
        each = sum(
            gwh * farm.power_tangent(xy, expansion, change) for gwh, farm in self._periods(inputs)
        )
        energy = self._is_filled(inputs) * each
        types = self._types(inputs).clip(0)
        unwaked = sum(gwh @ own.tangent(change, types) for gwh, own in solved["unwaked"])
        by_aep, by_unwaked = self._loss_partials(solved)
        return energy.sum(), energy, by_aep * energy.sum() + by_unwaked * unwaked

    def compute_jacvec_product(self, inputs: Any, d_inputs: Any, d_outputs: Any, mode: str) -> None:
        if mode == "fwd":
            changes = self._tangent(inputs, change_of(inputs, d_inputs))
            for name, change in zip(_OUTPUTS, changes, strict=True):
                if name in d_outputs:
                    d_outputs[name] += change
            return
        of_aep, of_turbines, of_loss = (
            d_outputs[name] if name in d_outputs else np.zeros(1) for name in _OUTPUTS
        )
        if of_aep.any() or of_turbines.any() or of_loss.any():
            derivatives = self._adjoint(inputs, of_aep.item(), of_turbines, of_loss.item())
            add_derivatives(d_inputs, derivatives)

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        rows = {
            "aep": [self._adjoint(inputs, 1.0, 0.0, 0.0)],
            "wake_loss": [self._adjoint(inputs, 0.0, 0.0, 1.0)],
            "turbine_aep": [self._adjoint(inputs, 0.0, unit, 0.0) for unit in np.eye(self._count)],
        }
        for output, each in rows.items():
            for name in self._differentiated:
                partials[output, name] = np.array([by_input(row)[name].ravel() for row in each])
