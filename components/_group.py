"""The whole wind farm model."""

from openmdao.core.group import Group

from omwflo._3_terms.rules.catalogue import binding_rules
from omwflo.components._aep import AEPComp
from omwflo.components._base import (
    SIZING_INPUTS,
    declare_case,
    declare_fused,
    declare_matrix_free,
    declare_slots,
)
from omwflo.components._boundary import BoundaryComp, declare_regions
from omwflo.components._fused import FusedAEPComp
from omwflo.components._guards import AsBuilt
from omwflo.components._internals import copy_in_runs
from omwflo.components._rule import RuleComp
from omwflo.components._spacing import SpacingComp
from omwflo.components._turbine_power import TurbinePowerComp
from omwflo.components._wake_deficit import WakeDeficitComp


class WindFarmGroup(Group):
    """From a layout to its energy and its constraints.

    Parameters
    ----------
    case : Case
        Gives the site, the wind, the turbines, the rules and the inputs' defaults.
    regions : array_like of shape (turbines,), optional
        For each turbine, the index in ``case.site.polygons`` that ``boundary`` measures to. By
        default that is the nearest.
    slots : int, optional
        The most turbines that there may be. Every array then has one row for each slot, and the
        input ``turbine_type`` says what it holds.
    fused : bool, default False
        Whether one ``FusedAEPComp`` stands for the wakes, the power and the AEP.
    matrix_free : bool, optional
        Whether the wakes' partials are given as products. By default they are, unless a solver
        above the Group assembles a Jacobian.
    aggregate_spacing : bool, default False
        Whether each rule between pairs gives one number, in place of one for each pair.

    Notes
    -----
    Inputs

    - ``x``, ``y``: (turbines,), in m.
    - ``wake_expansion``: (1,), the factor ξ on the width of every wake.
    - ``rotor_diameter``, ``hub_height``: (types,), in m.
    - ``rated_power``: (types,), in MW.
    - ``mode``: (turbines,), each one's operating mode at night, if the case has modes.
    - ``turbine_type``: (slots,), an index in ``case.types``, or -1 for an empty slot.

    Outputs

    - ``aep``: (1,), and ``turbine_aep``: (turbines,), in GW*h.
    - ``wake_loss``: (1,), in percent.
    - ``spacing``: (pairs,), and ``boundary``: (turbines,), in m. They are at most zero where the
      layout is feasible.
    - The outputs of a ``RuleComp`` for each of the case's rules.
    """

    def initialize(self) -> None:
        declare_case(self.options)
        declare_regions(self.options)
        declare_slots(self.options)
        declare_fused(self.options)
        declare_matrix_free(self.options)
        self.options.declare(
            "aggregate_spacing", default=False, types=bool, desc="One spacing for all pairs."
        )

    def setup(self) -> None:
        self._as_built = AsBuilt(self)
        case = self.options["case"]
        shared = {"case": case, "slots": self.options["slots"]}
        if self.options["fused"]:
            fused = FusedAEPComp(**shared, matrix_free=self.options["matrix_free"])
            self.add_subsystem("energy", fused, promotes=["*"])
        else:
            night_share = case.night.share if case.night else 0.0
            for period in ("", "night_") if night_share else ("",):
                self._add_wakes_and_power(period)
            self.add_subsystem(
                "energy", AEPComp(**shared, night_share=night_share), promotes_outputs=["*"]
            )
        self.add_subsystem(
            "separation",
            SpacingComp(**shared, aggregate=self.options["aggregate_spacing"]),
            promotes_inputs=["*"],
            promotes_outputs=["spacing"],
        )
        self.add_subsystem(
            "border", BoundaryComp(**shared, regions=self.options["regions"]), promotes=["*"]
        )
        for rule in binding_rules(case):
            part = RuleComp(**shared, rule=rule, aggregate=self.options["aggregate_spacing"])
            self.add_subsystem(f"{rule.name}_rule", part, promotes=["*"])

    def _add_wakes_and_power(self, period: str) -> None:
        case, is_night = self.options["case"], bool(period)
        options = {
            "case": case,
            "matrix_free": self.options["matrix_free"],
            "night": is_night,
            "slots": self.options["slots"],
        }
        shared = [*SIZING_INPUTS, *(["x", "y"] if case.wind_rose.wind_map else [])]
        shared += ["mode"] if is_night else []
        shared += ["turbine_type"] if self.options["slots"] else []
        self.add_subsystem(f"{period}wakes", WakeDeficitComp(**options), promotes_inputs=["*"])
        self.add_subsystem(f"{period}power", TurbinePowerComp(**options), promotes_inputs=shared)
        self.connect(f"{period}wakes.deficit", f"{period}power.deficit")
        for output in ("power", "unwaked_power"):
            self.connect(f"{period}power.{output}", f"energy.{period}{output}")

    def _solve_nonlinear(self) -> None:
        self._as_built.check(self)
        super()._solve_nonlinear()

    def _setup_transfers(self) -> None:
        super()._setup_transfers()
        copy_in_runs(self)
