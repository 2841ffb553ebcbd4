"""Any declared rule as a constraint."""

from typing import Any

import numpy as np

from omwflo._case.design import Design
from omwflo._case.rule import Rule
from omwflo._errors import located
from omwflo._rules.kinds.pair import Aggregate, PairRule
from omwflo.components._base import CaseComponent, layout_of


class ExcessComponent(CaseComponent):
    """The excess of a rule, with its partials. A subclass says which rule."""

    def _declared_rule(self) -> tuple[str, Rule]:
        """The name of the output, and the rule."""
        raise NotImplementedError

    def setup(self) -> None:
        super().setup()
        self._output, self._rule = self._declared_rule()
        self._nominal = design = Design.of(self._case)
        self._add_layout_inputs()
        self._add_sizing_inputs(*self._rule.sizes)
        self.add_output(
            self._output,
            np.zeros(len(self._rule.excess(design))),
            units=self._rule.units,
            desc="By how much the rule is broken; at most zero where it is kept",
        )
        rows, turbines, *_ = self._rule.partials(design)
        self.declare_partials(self._output, ["x", "y"], rows=rows, cols=turbines)
        for size in self._rule.sizes:
            self.declare_partials(self._output, size)

    def _design(self, inputs: Any) -> Design:
        sizes = {size: inputs[size] for size in self._rule.sizes}
        return self._nominal._replace(xy=layout_of(inputs), **sizes)

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs[self._output] = self._rule.excess(self._design(inputs))

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        own = self._rule.partials(self._design(inputs))
        partials[self._output, "x"], partials[self._output, "y"] = own.by_xy.T
        by_size = {"rotor_diameter": own.by_diameter, "hub_height": own.by_height}
        for size in self._rule.sizes:
            partials[self._output, size][:] = by_size[size]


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

    Outputs

    - The rule's ``name``: (rows,), in its ``units``. It is at most zero where the rule is kept.
    """

    def initialize(self) -> None:
        super().initialize()
        self.options.declare("rule", types=Rule, recordable=False, desc="The rule to measure.")
        declare_aggregate(self.options)

    def _declared_rule(self) -> tuple[str, Rule]:
        rule = self.options["rule"]
        with located(f"{self.pathname}: {rule.name}"):
            rule.check(self._case)
        return rule.name, as_rows(rule, self)

    def layout_terms(self) -> dict[str, Rule]:
        """Declare the output as a rule, so that a search keeps it without running the model.

        Returns
        -------
        dict
            The rule by the name of its output.
        """
        return {self._output: self.options["rule"]}
