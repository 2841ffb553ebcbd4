"""Any declared rule as a constraint."""

from typing import Any

import numpy as np
from openmdao.utils.units import valid_units

from omwflo._case.design import Design
from omwflo._case.rule import Rule
from omwflo._errors import InputError, located
from omwflo._rules.kinds.pair import Aggregate, PairRule
from omwflo._rules.kinds.sums import Levels, SumRule
from omwflo.components._base import CaseComponent, layout_of


class ExcessComponent(CaseComponent):
    """The excess of a rule, with its partials. A subclass says which rule."""

    def _declared_rule(self) -> tuple[str, Rule]:
        """The name of the output, and the rule."""
        raise NotImplementedError

    def setup(self) -> None:
        super().setup()
        name, self._rule = self._declared_rule()
        self._nominal, self._measures = Design.of(self._case), dict[str, Rule]()
        self._add_layout_inputs()
        self._add_sizing_inputs(*self._rule.sizes)
        self._has_modes = self._rule.depends_on_modes and self._case.night is not None
        if self._has_modes:
            self._add_mode_input()
        self._add_measure(
            name, self._rule, "By how much the rule is broken; at most zero where kept"
        )
        if isinstance(self._rule, SumRule):
            self._add_measure(self._rule.figure, Levels(self._rule), "The level in each row")

    def _add_measure(self, name: str, rule: Rule, description: str) -> None:
        if not (size := len(rule.excess(self._nominal))):
            return
        self._measures[name] = rule
        units = self._rule.units if valid_units(self._rule.units) else None  # OpenMDAO has no dB
        self.add_output(name, np.zeros(size), units=units, desc=description)
        rows, turbines, *_ = rule.partials(self._nominal)
        self.declare_partials(name, ["x", "y"], rows=rows, cols=turbines)
        for wrt in self._rule.sizes:
            self.declare_partials(name, wrt)

    def _design(self, inputs: Any) -> Design:
        sizes = {size: inputs[size] for size in self._rule.sizes}
        design = self._nominal._replace(xy=layout_of(inputs), **sizes)
        return design._replace(modes=self._modes(inputs)) if self._has_modes else design

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        for name, rule in self._measures.items():
            outputs[name] = rule.excess(self._design(inputs))

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        for name, rule in self._measures.items():
            own = rule.partials(self._design(inputs))
            partials[name, "x"], partials[name, "y"] = own.by_xy.T
            by_size = {"rotor_diameter": own.by_diameter, "hub_height": own.by_height}
            for size in self._rule.sizes:
                partials[name, size][:] = by_size[size]


def declare_aggregate(options: Any) -> None:
    options.declare("aggregate", default=False, types=bool, desc="One number for all pairs.")


def as_rows(rule: Rule, component: CaseComponent) -> Rule:
    """A pair rule has one row if the component's option asks for that, or if there is no pair."""
    aggregates = component.options["aggregate"] or component.options["case"].turbine_count == 1
    return Aggregate(rule) if aggregates and isinstance(rule, PairRule) else rule


class RuleComp(ExcessComponent):
    """By how much a layout breaks a rule, with exact partials.

    ``WindFarmGroup`` has one for each of its case's ``rules``.

    Parameters
    ----------
    case : Case
        Gives the site, the number of turbines and the inputs' defaults.
    rule : Rule
        Such as ``Setback("rotor")``.
    aggregate : bool, default False
        For a pair rule, give one number in place of one for each pair, as ``SpacingComp`` does.

    Notes
    -----
    Inputs

    - ``x``, ``y``: (turbines,), in m.
    - ``rotor_diameter``, ``hub_height``: (types,), in m, where the rule depends on them.
    - ``mode``: (turbines,), whole numbers, where the rule depends on the operating modes.

    Outputs

    - The rule's ``name``: (rows,), in its ``units``. It is at most zero where the rule is kept.
    - For a ``SumRule`` also its ``figure``, such as ``noise_db``: the level in each row.
    """

    def initialize(self) -> None:
        super().initialize()
        self.options.declare("rule", types=Rule, recordable=False, desc="The rule to measure.")
        declare_aggregate(self.options)

    def _declared_rule(self) -> tuple[str, Rule]:
        rule = self.options["rule"]
        with located(f"{self.pathname}: {rule.name}"):
            rule.check(self._case)
            if rule.night(self._case) and rule not in self._case.rules:
                raise InputError("it has operating modes, so it must be one of the case's rules.")
        return rule.name, as_rows(rule, self)

    def layout_terms(self) -> dict[str, Rule]:
        """Declare the output as a rule, so that a search keeps it without running the model.

        Returns
        -------
        dict
            The rule by the name of its output.
        """
        rule = self.options["rule"]
        return {rule.name: rule} if rule.name in self._measures else {}
