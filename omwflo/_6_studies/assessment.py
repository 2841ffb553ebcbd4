"""The figures of one layout. Only its costs need OpenMDAO."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import warn
from omwflo._1_case import checks
from omwflo._1_case.case import Case, with_neighbours
from omwflo._1_case.costs import Costs
from omwflo._1_case.design import Design
from omwflo._1_case.revision import with_rows
from omwflo._1_case.steering import Steering
from omwflo._2_physics.farm import Farm, wake_loss
from omwflo._2_physics.neighbours import aep_of_neighbours_alone, farm_with_neighbours
from omwflo._2_physics.wind import Wind
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import TOLERANCE
from omwflo._3_terms.rules.catalogue import (
    border_of,
    by_output,
    declared_rules,
    default_rules,
    rules_of,
)
from omwflo._3_terms.rules.movement import Movement
from omwflo._3_terms.shutdown import shutdown_rule, stopped_shares
from omwflo._4_search.space.space import Space
from omwflo._6_studies.appraisal import Appraisal, appraise
from omwflo._6_studies.energy_yield import EnergyYield, energy_yield
from omwflo._6_studies.steering import Steered, steered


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
    lost_to_shutdown_gwh : float or None
        The energy that turbines lose by stopping for flicker. ``aep_gwh`` still has it.
    energy_yield : EnergyYield
        The ``gross`` energy, the ``losses`` by their names and the ``net`` energy, in GWh, and a
        year's ``revenue``. ``exceeded(90, years)`` gives the P90, if the costs have an uncertainty.
    steered : Steered or None
        With wake steering: the table ``yaw`` of shape (turbines, directions, speeds) in degrees,
        and its ``aep_gwh`` and ``aep_gwh_without_spread``. All other figures are without steering.
    turbines_per_type : dict or None
        The number of turbines of each type.
    turbine_names : tuple of str
        As ``Case.names``.
    substations : ndarray of shape (substations, 2) or None
        In metres east and north.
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
    substations: Floats | None = None
    turbine_names: tuple[str, ...] = ()
    lost_to_shutdown_gwh: float | None = None
    energy_yield: EnergyYield | None = None
    steered: Steered | None = None

    @property
    def net_aep_gwh(self) -> float:
        """The energy that is sold. The LCOE and the NPV are of this."""
        return self.energy_yield.net if self.energy_yield else self.aep_gwh

    def figures(self) -> dict[str, Any]:
        """The farm's figures, ready for JSON."""
        names = ["aep_gwh", "wake_loss_percent", "feasible", "boundary_margin_m"]
        names += ["spacing_margin_m", "turbines_per_region"]
        if self.lost_to_neighbours_gwh is not None:
            names += ["lost_to_neighbours_gwh", "taken_from_neighbours_gwh"]
        figures = {name: getattr(self, name) for name in names} | {"turbines": len(self.layout)}
        if self.lost_to_shutdown_gwh is not None:
            figures["lost_to_shutdown_gwh"] = self.lost_to_shutdown_gwh
            figures["aep_after_shutdown_gwh"] = self.aep_gwh - self.lost_to_shutdown_gwh
        figures["turbine_names"] = list(self.turbine_names)
        figures["turbine_aep_gwh"] = self.turbine_aep_gwh.tolist()
        if self.modes is not None:
            figures |= {"modes": self.modes.tolist(), "lost_to_modes_gwh": self.lost_to_modes_gwh}
        if self.turbines_per_type:
            figures["turbines_per_type"] = self.turbines_per_type
        if self.substations is not None:
            figures["substations"] = self.substations.tolist()
        if self.rules:
            figures["rule_margins"] = {name: own.margin for name, own in self.rules.items()}
        if self.rules or self.breaches:
            figures["breaches"] = self.breaches
        for own in self.rules.values():
            figures |= own.figures
        if self.energy_yield:
            figures |= self.energy_yield.figures()
        if self.steered:
            figures |= self.steered.figures()
        return figures | (self.appraisal.figures() if self.appraisal else {})

    def described(self) -> dict[str, str]:
        """The figures as people read them, by label."""

        def metres(margin: float | None) -> str:
            return "none" if margin is None else f"{round(margin, 6) + 0.0:.6f}"

        sold = self.energy_yield
        is_reduced = self.lost_to_shutdown_gwh is not None or self.net_aep_gwh != self.aep_gwh
        revenue = {}
        if self.appraisal and sold and sold.revenue is not None and is_reduced:
            revenue[f"revenue in a year, {self.appraisal.millions}"] = f"{sold.revenue / 1e6:.3f}"
        exchange = {
            "lost to quieter modes, GWh": self.lost_to_modes_gwh,
            "lost to shutdown, GWh": self.lost_to_shutdown_gwh,
            "lost to blockage, GWh": sold and sold.losses.get("blockage"),
            "net AEP, GWh": self.net_aep_gwh if is_reduced else None,
            "P90, GWh": sold and sold.exceeded(90),
            "lost to neighbours, GWh": self.lost_to_neighbours_gwh,
            "taken from neighbours, GWh": self.taken_from_neighbours_gwh,
        }
        return {
            **(self.appraisal.described() if self.appraisal else {}),
            **revenue,
            "AEP, GWh": f"{self.aep_gwh:.3f}",
            "wake loss, %": f"{self.wake_loss_percent:.3f}",
            **(self.steered.described(self.aep_gwh) if self.steered else {}),
            **{label: f"{gwh:.3f}" for label, gwh in exchange.items() if gwh is not None},
            "turbines": str(len(self.layout)),
            **{
                f"turbines of type {key}": str(n)
                for key, n in (self.turbines_per_type or {}).items()
            },
            **{
                f"substation {number}, m": f"{x:.0f}, {y:.0f}"
                for number, (x, y) in enumerate(
                    () if self.substations is None else self.substations, 1
                )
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
        (label, *(column.get(label, "") for column in columns))
        for label in dict.fromkeys(label for column in columns for label in column)
    ]


def with_layout(case: Case, layout: Any, modes: Any = None, types: Any = None) -> Case:
    """The case with another layout, which may have another number of turbines."""
    changes: dict[str, Any] = {} if modes is None else {"turbine_modes": modes}
    if types is not None and not np.array_equal(types, case.type_index):
        changes["turbine_types"] = types
    if layout is not None and not np.array_equal(layout, case.layout):
        layout = checks.points("layout", layout)
        if len(layout) == case.turbine_count:
            kept = case.turbine_modes
        else:
            kept = None
        if len(layout) != case.turbine_count and len(set(case.type_index)) == 1:
            changes = {"turbine_types": np.resize(case.type_index, len(layout))} | changes
        if len(layout) != case.turbine_count:
            changes |= {"fixed": None, "max_move": None}  # they speak of other turbines
        changes = {"layout": layout, "cables": None, "turbine_modes": kept} | changes
    return replace(case, **changes) if changes else case


def with_substations(case: Case, substations: Floats | None) -> Case:
    if substations is None or np.array_equal(substations, np.asarray(case.substations)):
        return case
    return replace(case, substations=substations, cables=None)


def assess(
    case: Case,
    layout: Floats | None = None,
    *,
    costs: Costs | None = None,
    modes: Ints | None = None,
    types: Ints | None = None,
    steering: Steering | None = None,
    yaw: Floats | None = None,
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
    steering : Steering, optional
        With it, the best yaw angles are found, and given in ``steered``.
    yaw : array_like of shape (turbines, directions, speeds), optional
        Angles to score in place of those, in degrees, for the wind cases of ``case.wind_rose``.

    Returns
    -------
    Assessment
        Its figures.
    """
    given = case
    case = with_layout(case, layout, modes, types)
    farm = Farm(case)
    xy = np.array(case.layout)
    turbine_aep = farm.turbine_aep(xy)
    unwaked = farm.unwaked_turbine_aep()
    appraisal = None if costs is None else appraise(case, costs)
    design = Design.of(appraisal.applied_to(case, xy) if appraisal else case)
    border = border_of(case)
    rules = [*rules_of(case), *FastForms.of(case.rules).networks]
    margins = {name: -rule.worst(design) for name, rule in by_output(rules).items()}
    broken = [
        rule for rule in rules if margins[rule.name] < -TOLERANCE and rule.worst(design) > TOLERANCE
    ]
    breaches = [rule.describe_breach(design) for rule in broken]
    moved = Design.of(given)._replace(xy=xy)
    if len(xy) == given.turbine_count and Movement().worst(moved) > TOLERANCE:
        breaches.append(Movement().describe_breach(moved))
    if appraisal and appraisal.roads and not appraisal.roads.is_reached.all():
        names = np.array(case.names)[~appraisal.roads.is_reached]
        breaches.append(f"no road can reach turbine {', '.join(names[:20])}")
    remarks = [text for rule in declared_rules(case) for text in rule.remarks(design)]
    if costs and (steering or yaw is not None):
        remarks.append("The net energy, the LCOE and the NPV take no credit for steering")
    _warn_of_substations(design)
    _warn_of_missing_wind(case)
    _warn_of_missing_ground(case)
    shutdown = _lost_to_shutdown(design, turbine_aep)
    loss_factor = (appraisal and appraisal.cable_loss_factor) or 0.0
    sold = energy_yield(farm, float(turbine_aep.sum()), shutdown, costs, loss_factor)
    return Assessment(
        layout=xy,
        aep_gwh=float(turbine_aep.sum()),
        wake_loss_percent=wake_loss(float(turbine_aep.sum()), float(unwaked.sum())),
        feasible=not breaches,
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
        substations=case.substations,
        turbine_names=case.names,
        lost_to_shutdown_gwh=shutdown,
        energy_yield=sold,
        steered=steered(case, float(turbine_aep.sum()), steering, yaw),
        turbines_per_type=_turbines_per_type(case),
        modes=case.mode_index if case.night else None,
        lost_to_modes_gwh=sold.losses.get("modes"),
        rules={
            rule.name: Compliance(
                _finite(margins.get(rule.name, math.inf)), rule.units, rule.figures(design)
            )
            for rule in declared_rules(case)
        },
        breaches=tuple(breaches),
        remarks=tuple(remarks),
    )


def breaches_of_fixed_turbines(case: Case) -> list[str]:
    """What they break by themselves, even in the modes that suit them best."""
    rows = np.flatnonzero(case.move_radius == 0.0)
    if not len(rows):
        return []
    zones = Design.of(case).zones[rows]
    breaches = []
    for number in np.unique(zones).tolist():
        zone = case.zones[number] if case.zones else None
        alone = replace(case, zones=(), site=zone.site if zone else case.site)
        alone = replace(with_rows(alone, rows[zones == number]), fixed=None, max_move=None)
        sums = Space.of(alone).sums if alone.night else None
        design = Design.of(alone)
        if sums:
            design = design._replace(modes=sums.best_modes(design.xy))
        forms = FastForms.of(rules_of(alone))  # further turbines may mend a rule of any other form
        breaches += [
            rule.describe_breach(design)
            for rule in (*forms.places, *forms.pairs, *forms.sums)
            if rule.worst(design) > TOLERANCE
        ]
    return breaches


def _warn_of_substations(design: Design) -> None:
    for rule in default_rules(design.case):
        if (shortfall := rule.worst(design)) > TOLERANCE:
            name = design.names[int(rule.excess(design).argmax())]
            warn(
                f"Turbine {name} stands {rule.distance - shortfall:.0f} m from a substation, "
                "which is less than a rotor diameter. The rule substation_distance sets "
                "what is allowed."
            )


def _turbines_per_type(case: Case) -> dict[str, int] | None:
    counts = np.bincount(case.type_index, minlength=len(case.types)).tolist()
    if len(counts) > 1:
        return dict(zip(case.keys_of_types, counts, strict=True))
    return None


def _finite(margin: float) -> float | None:
    return margin if math.isfinite(margin) else None


def _warn_of_missing_wind(case: Case) -> None:
    wind_map = case.wind_rose.wind_map
    xy = with_neighbours(case).layout
    if wind_map and (missing := xy[~wind_map.covers(xy)]).size:
        warn(
            f"{len(missing)} turbines or neighbours stand where the wind map has no data, the "
            f"first at x = {missing[0, 0]:.1f} and y = {missing[0, 1]:.1f}. They get its nearest."
        )


def _warn_of_missing_ground(case: Case) -> None:
    if case.ground and (missing := np.flatnonzero(~case.ground.covers(case.layout))).size:
        names = ", ".join(case.names[turbine] for turbine in missing[:10].tolist())
        warn(
            f"The ground is unknown under {len(missing)} turbines ({names}). They get its nearest."
        )


def _lost_to_shutdown(design: Design, turbine_aep: Floats) -> float | None:
    if (rule := shutdown_rule(design.case)) is None:
        return None
    return float(stopped_shares(rule, design, turbine_aep)[0] @ turbine_aep)


def _exchange_with_neighbours(case: Case, aep: float) -> dict[str, Any]:
    if case.neighbours is None:
        return {}
    both = farm_with_neighbours(case)
    together = both.turbine_aep(both.case.layout)[case.turbine_count :].sum()
    return {
        "lost_to_neighbours_gwh": Farm(replace(case, neighbours=None)).aep(case.layout) - aep,
        "taken_from_neighbours_gwh": aep_of_neighbours_alone(case) - float(together),
    }


def aep_on_unseen_directions(case: Case) -> float:
    """In GWh, on directions between those of the rose. None are searched on."""
    return Farm(case, Wind.of(case.wind_rose.unseen().suited_to(case.types))).aep(case.layout)
