"""The figures of one layout. Only its costs need OpenMDAO."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import warn
from omwflo._1_case import checks
from omwflo._1_case.case import Case, as_one_farm, with_neighbours
from omwflo._1_case.costs import Costs
from omwflo._1_case.design import Design
from omwflo._2_physics.farm import Farm, wake_loss
from omwflo._2_physics.wind import Wind
from omwflo._3_terms.rule import TOLERANCE
from omwflo._3_terms.rules.catalogue import border_of, by_output, default_rules, rules_of
from omwflo._3_terms.rules.kinds.network import NetworkRule
from omwflo._6_studies.appraisal import Appraisal, appraise


class Compliance(NamedTuple):
    margin: float | None  # negative where the rule is broken; None if there is nothing to measure
    units: str | None
    figures: dict[str, Any]  # the rule's own


@dataclass(frozen=True, eq=False)
class Assessment:
    """A design's energy and margins. A margin is negative where its rule is broken.

    Attributes
    ----------
    layout : ndarray of shape (turbines, 2)
        In metres east and north.
    aep_gwh : float
        The annual energy production, with the turbines in their modes at night.
    wake_loss_percent : float
        The share of the AEP that wakes take.
    feasible : bool
        Whether the design keeps the site, the spacing and every rule.
    boundary_margin_m : float
        Of the turbine that is nearest to the border, or farthest outside it.
    spacing_margin_m : float or None
        Of the closest pair. A single turbine has none.
    turbines_per_region : tuple of int
        In the order of ``Site.polygons``.
    turbine_aep_gwh, turbine_wake_loss_percent : ndarray of shape (turbines,)
        Each turbine's own figures.
    lost_to_neighbours_gwh, taken_from_neighbours_gwh : float or None
        What the neighbours' wakes cost this farm, and what its wakes cost them.
    appraisal : Appraisal or None
        With costs: the ``lcoe`` for each MWh and its ``lcoe_parts``, the ``npv``, ``cable_cost``,
        ``cable_length_m``, ``foundation_cost`` and the ``cables``.
    rules : dict
        How the design keeps each of the case's rules, by the rule's name.
    breaches : tuple of str
        A sentence for each rule that is broken.
    remarks : tuple of str
        What else the rules have to say about the design.
    modes, turbine_types : ndarray of shape (turbines,) or None
        Each turbine's operating mode at night, and its index in ``Case.types``.
    lost_to_modes_gwh : float or None
        The energy that the quieter modes give up.
    turbines_per_type : dict or None
        The number of turbines of each type.
    """

    layout: Floats
    aep_gwh: float
    wake_loss_percent: float
    feasible: bool
    boundary_margin_m: float
    spacing_margin_m: float | None
    turbines_per_region: tuple[int, ...]
    turbine_aep_gwh: Floats
    turbine_wake_loss_percent: Floats
    _: KW_ONLY
    lost_to_neighbours_gwh: float | None = None
    taken_from_neighbours_gwh: float | None = None
    appraisal: Appraisal | None = None
    rules: dict[str, Compliance] = field(default_factory=dict)
    breaches: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    modes: Ints | None = None
    lost_to_modes_gwh: float | None = None
    turbine_types: Ints | None = None
    turbines_per_type: dict[str, int] | None = None

    def figures(self) -> dict[str, Any]:
        """The farm's figures, ready for JSON."""
        names = ["aep_gwh", "wake_loss_percent", "feasible", "boundary_margin_m"]
        names += ["spacing_margin_m", "turbines_per_region"]
        if self.lost_to_neighbours_gwh is not None:
            names += ["lost_to_neighbours_gwh", "taken_from_neighbours_gwh"]
        figures = {name: getattr(self, name) for name in names} | {"turbines": len(self.layout)}
        if self.modes is not None:
            figures |= {"modes": self.modes.tolist(), "lost_to_modes_gwh": self.lost_to_modes_gwh}
        if self.turbines_per_type:
            figures["turbines_per_type"] = self.turbines_per_type
        if self.rules:
            figures["rule_margins"] = {name: own.margin for name, own in self.rules.items()}
            figures["breaches"] = self.breaches
        for own in self.rules.values():
            figures |= own.figures
        return figures | (self.appraisal.figures() if self.appraisal else {})

    def described(self) -> dict[str, str]:
        """The figures as people read them, by label."""

        def metres(margin: float | None) -> str:
            return "none" if margin is None else f"{round(margin, 6) + 0.0:.6f}"

        exchange = {
            "lost to quieter modes, GWh": self.lost_to_modes_gwh,
            "lost to neighbours, GWh": self.lost_to_neighbours_gwh,
            "taken from neighbours, GWh": self.taken_from_neighbours_gwh,
        }
        return {
            **(self.appraisal.described() if self.appraisal else {}),
            "AEP, GWh": f"{self.aep_gwh:.3f}",
            "wake loss, %": f"{self.wake_loss_percent:.3f}",
            **{label: f"{gwh:.3f}" for label, gwh in exchange.items() if gwh is not None},
            "turbines": str(len(self.layout)),
            **{
                f"turbines of type {key}": str(n)
                for key, n in (self.turbines_per_type or {}).items()
            },
            "turbines per region": " ".join(map(str, self.turbines_per_region)),
            "boundary margin, m": metres(self.boundary_margin_m),
            "spacing margin, m": metres(self.spacing_margin_m),
            **{
                f"{name.replace('_', ' ')} margin" + f", {own.units}" * bool(own.units): metres(
                    own.margin
                )
                for name, own in self.rules.items()
                if own.margin is not None
            },
            "feasible": "yes" if self.feasible else "no",
        }


def side_by_side(layouts: dict[str, Assessment]) -> tuple[list[str], list[tuple[str, ...]]]:
    """The header and rows of a table with one column for each layout."""
    columns = [scored.described() for scored in layouts.values()]
    return ["", *layouts], [
        (label, *(column.get(label, "") for column in columns)) for label in columns[0]
    ]


def with_layout(case: Case, layout: Any, modes: Any = None, types: Any = None) -> Case:
    """The case with another layout, which may have another number of turbines."""
    changes: dict[str, Any] = {} if modes is None else {"turbine_modes": modes}
    if types is not None and not np.array_equal(types, case.type_index):
        changes["turbine_types"] = types
    if layout is not None and not np.array_equal(layout, case.layout):
        layout = checks.points("layout", layout)
        kept = case.turbine_modes if len(layout) == case.turbine_count else None
        if len(layout) != case.turbine_count and len(set(case.type_index)) == 1:
            changes = {"turbine_types": np.resize(case.type_index, len(layout))} | changes
        changes = {"layout": layout, "cables": None, "turbine_modes": kept} | changes
    return replace(case, **changes) if changes else case


def assess(
    case: Case,
    layout: Floats | None = None,
    *,
    costs: Costs | None = None,
    modes: Ints | None = None,
    types: Ints | None = None,
) -> Assessment:
    """Score a design, and check it against every rule of its case.

    Parameters
    ----------
    case : Case
        The site, the wind, the turbines and the rules.
    layout : array_like of shape (turbines, 2), optional
        In metres. By default the case's own.
    costs : Costs, optional
        With them, the cables are routed and the design is priced.
    modes, types : array_like of shape (turbines,), optional
        Each turbine's operating mode at night, and its index in ``case.types``. By default the
        case's own.

    Returns
    -------
    Assessment
        Its figures.
    """
    case = with_layout(case, layout, modes, types)
    farm, xy = Farm(case), np.array(case.layout)
    turbine_aep, unwaked = farm.turbine_aep(xy), farm.unwaked_turbine_aep()
    appraisal = None if costs is None else appraise(case, costs)
    design, border = (
        Design.of(appraisal.applied_to(case, xy) if appraisal else case),
        border_of(case),
    )
    rules = [*rules_of(case), *(rule for rule in case.rules if isinstance(rule, NetworkRule))]
    margins = {name: -rule.worst(design) for name, rule in by_output(rules).items()}
    broken = [
        rule for rule in rules if margins[rule.name] < -TOLERANCE and rule.worst(design) > TOLERANCE
    ]
    _warn_of_substations(design)
    _warn_of_missing_wind(case)
    return Assessment(
        layout=xy,
        aep_gwh=float(turbine_aep.sum()),
        wake_loss_percent=wake_loss(float(turbine_aep.sum()), float(unwaked.sum())),
        feasible=not broken,
        boundary_margin_m=margins["boundary"],
        spacing_margin_m=_finite(margins["spacing"]),
        turbines_per_region=tuple(
            np.bincount(
                border.measure(design)[2], minlength=border.outline.first_region[-1]
            ).tolist()
        ),
        turbine_aep_gwh=turbine_aep,
        turbine_wake_loss_percent=np.array(list(map(wake_loss, turbine_aep, unwaked))),
        **_exchange_with_neighbours(case, float(turbine_aep.sum())),
        appraisal=appraisal,
        turbine_types=case.turbine_types,
        turbines_per_type=_turbines_per_type(case),
        modes=case.mode_index if case.night else None,
        lost_to_modes_gwh=farm.aep(xy, 0 * case.mode_index) - float(turbine_aep.sum())
        if case.night
        else None,
        rules={
            rule.name: Compliance(
                _finite(margins.get(rule.name, math.inf)), rule.units, rule.figures(design)
            )
            for rule in case.rules
        },
        breaches=tuple(rule.describe_breach(design) for rule in broken),
        remarks=tuple(text for rule in case.rules for text in rule.remarks(design)),
    )


def _warn_of_substations(design: Design) -> None:
    for rule in default_rules(design.case):
        if (shortfall := rule.worst(design)) > TOLERANCE:
            warn(
                f"A turbine stands {rule.distance - shortfall:.0f} m from a substation, which is "
                "less than a rotor diameter. The rule substation_distance sets what is allowed."
            )


def _turbines_per_type(case: Case) -> dict[str, int] | None:
    counts = np.bincount(case.type_index, minlength=len(case.types)).tolist()
    return dict(zip(case.keys_of_types, counts, strict=True)) if len(counts) > 1 else None


def _finite(margin: float) -> float | None:
    return margin if math.isfinite(margin) else None


def _warn_of_missing_wind(case: Case) -> None:
    wind_map, xy = case.wind_rose.wind_map, with_neighbours(case).layout
    if wind_map and (missing := xy[~wind_map.covers(xy)]).size:
        warn(
            f"{len(missing)} turbines or neighbours stand where the wind map has no data, the "
            f"first at x = {missing[0, 0]:.1f} and y = {missing[0, 1]:.1f}. They get its nearest."
        )


def _exchange_with_neighbours(case: Case, aep: float) -> dict[str, Any]:
    if case.neighbours is None:
        return {}
    both, count = as_one_farm(case), case.turbine_count
    theirs = replace(both, layout=both.layout[count:], turbine_types=both.type_index[count:])
    together = Farm(both).turbine_aep(both.layout)[count:].sum()
    return {
        "lost_to_neighbours_gwh": Farm(replace(case, neighbours=None)).aep(case.layout) - aep,
        "taken_from_neighbours_gwh": Farm(theirs).aep(theirs.layout) - float(together),
    }


def aep_on_unseen_directions(case: Case) -> float:
    """In GWh, on directions between those of the rose. None are searched on."""
    return Farm(case, Wind.of(case.wind_rose.unseen().suited_to(case.types))).aep(case.layout)
