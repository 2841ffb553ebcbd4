"""The whole wind farm model."""

from typing import Any

from openmdao.core.group import Group

from omwflo._1_case.periods import Period, year_of
from omwflo._3_terms.rules.catalogue import binding_rules, substation_rules
from omwflo._3_terms.shutdown import shutdown_rule
from omwflo.components._aep import AEPComp
from omwflo.components._base import (
    SIZING_INPUTS,
    declare_case,
    declare_fused,
    declare_matrix_free,
    declare_slots,
    declare_yaw,
)
from omwflo.components._boundary import BoundaryComp, declare_regions
from omwflo.components._farm_power import FarmPowerComp
from omwflo.components._fused import FusedAEPComp
from omwflo.components._guards import AsBuilt
from omwflo.components._internals import copy_in_runs
from omwflo.components._rule import RuleComp
from omwflo.components._shutdown import AfterShutdownComp, ShutdownComp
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
    farm_power : bool, default False
        Whether there is an output of that name. It needs all deficits, so ``fused`` then has no
        effect.
    yaw : bool, default False
        Whether there is an input of that name, which steers the wakes.
    yaw_exponent : float, default 3
        Below rated power, a yawed rotor's power goes by this power of the angle's cosine.

    Notes
    -----
    Inputs

    - ``x``, ``y``: (turbines,), in m.
    - ``wake_expansion``: (1,), the factor ξ on the width of every wake.
    - ``rotor_diameter``, ``hub_height``: (types,), in m.
    - ``rated_power``: (types,), in MW.
    - ``mode``: (turbines,), each one's operating mode at night, if the case has modes.
    - ``turbine_type``: (slots,), an index in ``case.types``, or -1 for an empty slot.
    - ``substations``: (substations, 2), in m, if the case has some.
    - ``yaw``: (turbines, directions, speeds), in degrees, with that option.

    Outputs

    - ``aep``: (1,), and ``turbine_aep``: (turbines,), in GW*h.
    - ``wake_loss``: (1,), in percent.
    - ``farm_power``: (directions, speeds), in MW, with that option. If the case has operating
      modes, ``night_farm_power`` is the same at night.
    - ``shutdown_loss``, ``aep_after_shutdown``: (1,), in GW*h, if turbines stop for flicker.
    - ``spacing``: (pairs,), and ``boundary``: (turbines,), in m. They are at most zero where the
      layout is feasible.
    - The outputs of a ``RuleComp`` for each of the case's rules.
    - ``movement``: (turbines,), in m, by how much each has moved too far, if any has a limit.
    - ``substation_distance``: (turbines,), and ``substation_boundary``: (substations,), in m, if
      the case has substations. They are at most zero where those keep clear of the turbines and
      inside the site.
    """

    def initialize(self) -> None:
        declare_case(self.options)
        declare_regions(self.options)
        declare_slots(self.options)
        declare_fused(self.options)
        declare_matrix_free(self.options)
        declare_yaw(self.options)
        self.options.declare(
            "farm_power", default=False, types=bool, desc="Give the power in each wind case."
        )
        self.options.declare(
            "aggregate_spacing", default=False, types=bool, desc="One spacing for all pairs."
        )

    def setup(self) -> None:
        self._as_built = AsBuilt(self)
        case = self.options["case"]
        shared = {"case": case, "slots": self.options["slots"]}
        if self.options["fused"] and not self.options["farm_power"]:
            fused = FusedAEPComp(**self._of_wind_components())
            self.add_subsystem("energy", fused, promotes=["*"])
        else:
            for period in year_of(case):
                self._add_wakes_and_power(period)
            night_share = sum(period.share for period in year_of(case) if period.uses_modes)
            self.add_subsystem(
                "energy", AEPComp(**shared, night_share=night_share), promotes_outputs=["*"]
            )
        if shutdown_rule(case):
            self.add_subsystem("shutdown", ShutdownComp(**shared), promotes=["*"])
            self.add_subsystem("after_shutdown", AfterShutdownComp(case=case), promotes=["*"])
        self.add_subsystem(
            "separation",
            SpacingComp(**shared, aggregate=self.options["aggregate_spacing"]),
            promotes_inputs=["*"],
            promotes_outputs=["spacing"],
        )
        self.add_subsystem(
            "border", BoundaryComp(**shared, regions=self.options["regions"]), promotes=["*"]
        )
        for rule in (*binding_rules(case), *substation_rules(case)):
            part = RuleComp(**shared, rule=rule, aggregate=self.options["aggregate_spacing"])
            self.add_subsystem(f"{rule.name}_rule", part, promotes=["*"])

    def _of_wind_components(self) -> dict[str, Any]:
        names = "case", "slots", "matrix_free", "yaw", "yaw_exponent"
        return {name: self.options[name] for name in names}

    def _add_wakes_and_power(self, period: Period) -> None:
        case = self.options["case"]
        prefix = period.prefix
        options = self._of_wind_components() | {"night": period.uses_modes}
        shared = list(SIZING_INPUTS)
        if case.wind_rose.wind_map:
            shared += ["x", "y"]
        if period.uses_modes:
            shared.append("mode")
        if self.options["slots"]:
            shared.append("turbine_type")
        self.add_subsystem(f"{prefix}wakes", WakeDeficitComp(**options), promotes_inputs=["*"])
        self.add_subsystem(f"{prefix}power", TurbinePowerComp(**options), promotes_inputs=shared)
        self.connect(f"{prefix}wakes.deficit", f"{prefix}power.deficit")
        for output in ("power", "unwaked_power"):
            self.connect(f"{prefix}power.{output}", f"energy.{prefix}{output}")
        if self.options["farm_power"]:
            self.add_subsystem(
                f"{prefix}total",
                FarmPowerComp(**options),
                promotes_inputs=shared,
                promotes_outputs=[("farm_power", f"{prefix}farm_power")],
            )
            self.connect(f"{prefix}wakes.deficit", f"{prefix}total.deficit")

    def _solve_nonlinear(self) -> None:
        self._as_built.check(self)
        super()._solve_nonlinear()

    def _setup_transfers(self) -> None:
        super()._setup_transfers()
        copy_in_runs(self)
