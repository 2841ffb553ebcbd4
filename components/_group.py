"""The whole wind farm model."""

from openmdao.core.group import Group

from omwflo.components._aep import AEPComp
from omwflo.components._base import SIZING_INPUTS, declare_case, declare_matrix_free
from omwflo.components._boundary import BoundaryComp, declare_regions
from omwflo.components._guards import AsBuilt
from omwflo.components._internals import copy_in_runs
from omwflo.components._rule import RuleComp
from omwflo.components._spacing import SpacingComp
from omwflo.components._turbine_power import TurbinePowerComp
from omwflo.components._wake_deficit import WakeDeficitComp


class WindFarmGroup(Group):
    """From a layout to its energy and its constraints.

    Inputs: ``x`` and ``y`` (m), ``wake_expansion`` (ξ), and ``rotor_diameter``, ``hub_height``
    (m) and ``rated_power`` (MW) for each turbine type. All default to the case's values.

    Outputs: ``aep`` and ``turbine_aep`` (GW*h), ``wake_loss`` (percent), and ``spacing`` and
    ``boundary`` (m; at most zero where feasible).
    """

    def initialize(self) -> None:
        declare_case(self.options)
        declare_regions(self.options)
        declare_matrix_free(self.options)
        self.options.declare(
            "aggregate_spacing", default=False, types=bool, desc="One spacing for all pairs."
        )

    def setup(self) -> None:
        self._as_built = AsBuilt(self)
        case, matrix_free = self.options["case"], self.options["matrix_free"]
        wakes = WakeDeficitComp(case=case, matrix_free=matrix_free)
        self.add_subsystem("wakes", wakes, promotes_inputs=["*"])
        self.add_subsystem(
            "power",
            TurbinePowerComp(case=case, matrix_free=matrix_free),
            promotes_inputs=[*SIZING_INPUTS, *(["x", "y"] if case.wind_rose.wind_map else [])],
        )
        self.add_subsystem("energy", AEPComp(case=case), promotes_outputs=["*"])
        self.add_subsystem(
            "separation",
            SpacingComp(case=case, aggregate=self.options["aggregate_spacing"]),
            promotes_inputs=["*"],
            promotes_outputs=["spacing"],
        )
        self.add_subsystem(
            "border", BoundaryComp(case=case, regions=self.options["regions"]), promotes=["*"]
        )
        for rule in case.rules:
            part = RuleComp(case=case, rule=rule, aggregate=self.options["aggregate_spacing"])
            self.add_subsystem(f"{rule.name}_rule", part, promotes=["*"])
        self.connect("wakes.deficit", "power.deficit")
        self.connect("power.power", "energy.power")
        self.connect("power.unwaked_power", "energy.unwaked_power")

    def _solve_nonlinear(self) -> None:
        self._as_built.check(self)
        super()._solve_nonlinear()

    def _setup_transfers(self) -> None:
        super()._setup_transfers()
        copy_in_runs(self)
