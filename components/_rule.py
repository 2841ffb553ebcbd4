"""Any declared rule as a constraint."""

from typing import Any, NamedTuple

import numpy as np
from openmdao.utils.units import valid_units

from omwflo._0_base.arrays import Ints
from omwflo._0_base.errors import InputError, located
from omwflo._1_case.design import Design
from omwflo._3_terms.rule import Rule
from omwflo.components._base import EMPTY, SlotComponent, layout_of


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
        self._nominal = Design.of(self._case)
        self._measures = dict[str, _Output]()
        if self.options["slots"]:
            self._nominal = self._nominal.with_types(np.zeros(self._count, np.int64))
        self._add_layout_inputs()
        self._add_design_inputs(*self._rule.sizes)
        self._has_modes = self._rule.depends_on_modes and self._case.night is not None
        if self._has_modes:
            self._add_mode_input()
        has_no_pairs = self._count == 1
        aggregates = has_no_pairs or ("aggregate" in self.options and self.options["aggregate"])
        for output, measure in self._rule._outputs(name, aggregates).items():
            self._add_measure(output, *measure)

    def _add_measure(self, name: str, rule: Rule, description: str, when_empty: float) -> None:
        owners = rule.turbines_in_rows(self._nominal)
        if not owners.shape[1]:
            return
        units = self._rule.units if valid_units(self._rule.units) else None  # OpenMDAO has no dB
        self.add_output(name, np.zeros(owners.shape[1]), units=units, desc=description)
        rows, turbines = rule._sparsity(self._nominal)
        self._measures[name] = _Output(rule, when_empty, owners, rows * self._count + turbines)
        if len(rows):
            self.declare_partials(name, ["x", "y"], rows=rows, cols=turbines)
        for wrt in self._rule.sizes:
            self.declare_partials(name, wrt)

    def _design(self, inputs: Any) -> tuple[Design, Ints]:
        """Of the slots that are filled; and which those are."""
        types = self._types(inputs)
        sizes = {size: inputs[size] for size in self._rule.sizes}
        modes = self._modes(inputs) if self._has_modes else 0 * types
        slots = np.flatnonzero(types != EMPTY)
        xy = layout_of(inputs)[slots]
        return self._nominal._replace(xy=xy, types=types[slots], modes=modes[slots], **sizes), slots

    def _rows(self, output: _Output, design: Design, slots: Ints) -> Any:
        """Those of the output that the filled slots have. None if there are none."""
        if len(slots) == self._count:
            return slice(None)
        if not len(output.owners):  # the rule may have fewer rows for fewer turbines
            return slice(output.rule.turbines_in_rows(design).shape[1])
        if len(slots) < len(output.owners):
            return None
        return np.flatnonzero(np.isin(output.owners, slots).all(axis=0))

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        design, slots = self._design(inputs)
        for name, output in self._measures.items():
            outputs[name] = output.when_empty
            if (rows := self._rows(output, design, slots)) is not None:
                outputs[name][rows] = output.rule.excess(design)

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        design, slots = self._design(inputs)
        for name, output in self._measures.items():
            rows = self._rows(output, design, slots)
            axes = ["x", "y"] if len(output.entries) else []
            for wrt in (*axes, *self._rule.sizes):
                partials[name, wrt][:] = 0.0
            if rows is None or not len(slots):
                continue
            own = output.rule.partials(design)
            row = np.arange(output.owners.shape[1])[rows][own.row]
            entries = _positions(row * self._count + slots[own.turbine], output.entries)
            for axis, column in zip(axes, own.by_xy.T, strict=False):
                partials[name, axis][entries] = column
            by_input = {
                "rotor_diameter": own.by_diameter,
                "hub_height": own.by_height,
                "rated_power": own.by_rating,
                "substations": own.by_substations,
            }
            for wrt in self._rule.sizes:
                block = np.atleast_2d(by_input[wrt])
                partials[name, wrt][rows] = block.reshape(len(block), -1)


def _positions(wanted: Ints, declared: Ints) -> Any:
    if np.array_equal(wanted, declared):
        return slice(None)
    order = np.argsort(declared)
    return order[np.searchsorted(declared, wanted, sorter=order)]


def declare_aggregate(options: Any) -> None:
    options.declare("aggregate", default=False, types=bool, desc="One number for all pairs.")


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
    - ``substations``: (substations, 2), in m, likewise.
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
        return rule.name, rule

    def layout_terms(self) -> dict[str, Rule]:
        """Declare the output as a rule, so that a search keeps it without running the model.

        Returns
        -------
        dict
            The rule by the name of its output.
        """
        rule = self.options["rule"]
        return {rule.name: rule} if rule.name in self._measures else {}
