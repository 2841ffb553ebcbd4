"""Any declared rule as a constraint."""

from typing import Any, NamedTuple

import numpy as np
from openmdao.utils.units import valid_units

from omwflo._0_base.arrays import Ints
from omwflo._0_base.errors import InputError, located
from omwflo._1_case.design import Design
from omwflo._3_terms.rule import Rule
from omwflo._3_terms.rules.kinds.pair import Aggregate, PairRule
from omwflo._3_terms.rules.kinds.sums import Levels, SumRule
from omwflo.components._base import EMPTY, SIZING_INPUTS, SlotComponent, layout_of

_KEPT = -1.0  # the excess in the rows of an empty slot


class _Output(NamedTuple):
    rule: Rule
    when_empty: float
    owners: Ints  # (0 to 2, rows) the slots that each row belongs to
    entries: Ints  # of the declared partials, as row times slots plus slot


class ExcessComponent(SlotComponent):
    """The excess of a rule, with its partials. A subclass says which rule."""

    def _declared_rule(self) -> tuple[str, Rule]:
        """The name of the output, and the rule."""
        raise NotImplementedError

    def setup(self) -> None:
        super().setup()
        name, self._rule = self._declared_rule()
        self._nominal, self._measures = Design.of(self._case), dict[str, _Output]()
        if self.options["slots"]:
            self._nominal = self._nominal.with_types(np.zeros(self._count, np.int64))
        self._add_layout_inputs()
        self._add_sizing_inputs(*self._rule.sizes)
        self._has_modes = self._rule.depends_on_modes and self._case.night is not None
        if self._has_modes:
            self._add_mode_input()
        self._add_measure(
            name, self._rule, _KEPT, "By how much the rule is broken; at most zero where kept"
        )
        if isinstance(self._rule, SumRule):
            self._add_measure(self._rule.figure, Levels(self._rule), 0.0, "The level in each row")

    def _add_measure(self, name: str, rule: Rule, when_empty: float, description: str) -> None:
        owners = rule.turbines_in_rows(self._nominal)
        if not owners.shape[1]:
            return
        units = self._rule.units if valid_units(self._rule.units) else None  # OpenMDAO has no dB
        self.add_output(name, np.zeros(owners.shape[1]), units=units, desc=description)
        rows, turbines, *_ = rule.partials(self._nominal)
        self._measures[name] = _Output(rule, when_empty, owners, rows * self._count + turbines)
        if len(rows):
            self.declare_partials(name, ["x", "y"], rows=rows, cols=turbines)
        for wrt in self._rule.sizes:
            self.declare_partials(name, wrt)

    def _design(self, inputs: Any) -> tuple[Design, Ints]:
        """Of the slots that are filled; and which those are."""
        types, sizes = self._types(inputs), {size: inputs[size] for size in self._rule.sizes}
        modes, slots = (
            self._modes(inputs) if self._has_modes else 0 * types,
            np.flatnonzero(types != EMPTY),
        )
        return self._nominal._replace(
            xy=layout_of(inputs)[slots], types=types[slots], modes=modes[slots], **sizes
        ), slots

    def _rows(self, output: _Output, slots: Ints) -> Any:
        """Those of the output that the filled slots have. None if there are none."""
        if len(slots) == self._count or not len(output.owners):
            return slice(None)
        return (
            np.flatnonzero(np.isin(output.owners, slots).all(axis=0))
            if len(slots) >= len(output.owners)
            else None
        )

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        design, slots = self._design(inputs)
        for name, output in self._measures.items():
            outputs[name] = output.when_empty
            if (rows := self._rows(output, slots)) is not None:
                outputs[name][rows] = output.rule.excess(design)

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        design, slots = self._design(inputs)
        for name, output in self._measures.items():
            rows, axes = self._rows(output, slots), ["x", "y"] if len(output.entries) else []
            for wrt in (*axes, *self._rule.sizes):
                partials[name, wrt][:] = 0.0
            if rows is None or not len(slots):
                continue
            own = output.rule.partials(design)
            entries: Any = slice(None)
            if len(slots) < self._count:
                wanted = (
                    np.arange(output.owners.shape[1])[rows][own.row] * self._count
                    + slots[own.turbine]
                )
                order = np.argsort(output.entries)
                entries = order[np.searchsorted(output.entries, wanted, sorter=order)]
            for axis, column in zip(axes, own.by_xy.T, strict=False):
                partials[name, axis][entries] = column
            by_size = dict(zip(SIZING_INPUTS, own[3:], strict=True))
            for size in self._rule.sizes:
                partials[name, size][rows] = by_size[size]


def declare_aggregate(options: Any) -> None:
    options.declare("aggregate", default=False, types=bool, desc="One number for all pairs.")


def as_rows(rule: Rule, component: SlotComponent) -> Rule:
    """A pair rule has one row if the component's option asks for that, or if there is no pair."""
    count = component.options["slots"] or component.options["case"].turbine_count
    aggregates = component.options["aggregate"] or count == 1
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
    slots : int, optional
        As for ``WindFarmGroup``.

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
