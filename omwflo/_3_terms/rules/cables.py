"""Cables that vessels can lay and that the switchgear can take."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._1_case.plant import Cable, cable_paths
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import TOLERANCE
from omwflo._3_terms.rules.kinds.network import NetworkRule


class CableMeasures(NamedTuple):
    cable_clearance_m: float  # to a structure that the cable does not join
    most_feeders: int
    most_cables_at_a_turbine: int


@dataclass(frozen=True)
class CableLimits(NetworkRule):
    """What a network of cables must keep, beside its capacities and the ban on crossings.

    ``CollectionComp`` routes by it, and its output ``cable_faults`` counts the limits that the
    network still breaks.

    Parameters
    ----------
    clearance : float, optional
        In metres, from a cable to each turbine, substation or neighbouring turbine that it does not
        join. By default half the largest rotor's diameter.
    most_feeders : int, optional
        Cables at one substation.
    most_at_a_turbine : int, optional
        Cables at one turbine. 2 gives strings without branches.
    """

    clearance: float | None = None
    most_feeders: int | None = None
    most_at_a_turbine: int | None = None

    name = "cables"
    key = "cables"
    units = None

    def __post_init__(self) -> None:
        if self.clearance is not None:
            checks.store(self, clearance=checks.number("clearance", self.clearance, 0.0, 5e3, "m"))
        for name in ("most_feeders", "most_at_a_turbine"):
            if getattr(self, name) is not None:
                if (count := checks.number(name, getattr(self, name), 1, 1000)) % 1:
                    raise InputError(f"{name} is {count:g}; give a whole number.")
                checks.store(self, **{name: int(count)})

    def check(self, case: Case) -> None:
        if case.substations is None:
            raise InputError("the case has no substation; add one with omwflo new --substation.")

    def excess(self, design: Design) -> Floats:
        measures = _of_design(design)
        if measures is None:
            return np.empty(0)
        return excess_of(self, design.case, measures)

    def figures(self, design: Design) -> dict[str, Any]:
        measures = _of_design(design)
        if measures is None:
            return {}
        return {name: value for name, value in measures._asdict().items() if np.isfinite(value)}

    def remarks(self, design: Design) -> list[str]:
        unchecked = (
            "The cables' limits are not checked, since there are no cables; --costs routes them"
        )
        return [unchecked] if _of_design(design) is None else []

    def describe_breach(self, design: Design) -> str:
        measures = _of_design(design)
        if measures is None:
            return ""
        return " and ".join(breaches(self, design.case, measures))


def limits_of(case: Case) -> CableLimits:
    return next(iter(FastForms.of(case.rules).networks), CableLimits())


def clearance_of(limits: CableLimits, case: Case) -> float:
    if limits.clearance is None:
        return case.largest_diameter / 2
    return limits.clearance


def structures(case: Case, xy: Floats, substations: Floats) -> Floats:
    """As cables number them: the turbines first, the substations from the end backwards."""
    return np.vstack([xy, case.neighbours.layout if case.neighbours else xy[:0], substations[::-1]])


def measured(case: Case, cables: Sequence[Cable], xy: Floats, substations: Floats) -> CableMeasures:
    nodes = structures(case, xy, substations)
    ends = np.array([cable[:2] for cable in cables])
    lines = np.array([shapely.LineString(path) for path in cable_paths(cables, xy, substations)])
    gaps = shapely.distance(lines[:, None], shapely.points(nodes))
    gaps[np.arange(len(ends))[:, None], ends] = np.inf
    joined = np.bincount(ends.ravel() % len(nodes), minlength=len(nodes))
    return CableMeasures(
        float(gaps.min()), int(joined[len(xy) :].max()), int(joined[: len(xy)].max())
    )


def excess_of(limits: CableLimits, case: Case, measures: CableMeasures) -> Floats:
    """In metres, feeders and cables."""
    clearance, feeders, at_a_turbine = measures
    most = [limits.most_feeders or np.inf, limits.most_at_a_turbine or np.inf]
    return np.append(
        clearance_of(limits, case) - clearance, np.subtract([feeders, at_a_turbine], most)
    )


def breaches(limits: CableLimits, case: Case, measures: CableMeasures) -> list[str]:
    clearance, feeders, at_a_turbine = measures
    clauses = (
        f"a cable passes {clearance:.1f} m from a structure that it does not join, where the "
        f"clearance is {clearance_of(limits, case):g} m",
        f"a substation takes {feeders} feeders, where the most is {limits.most_feeders}",
        f"{at_a_turbine} cables meet at a turbine, where the most is {limits.most_at_a_turbine}",
    )
    return [
        text
        for text, excess in zip(clauses, excess_of(limits, case, measures), strict=True)
        if excess > TOLERANCE
    ]


def _of_design(design: Design) -> CableMeasures | None:
    cables = design.case.cables
    substations = design.substations
    if not cables or substations is None:
        return None
    nodes = range(-len(substations), len(design.xy))
    is_whole = all(cable.start in nodes and cable.end in nodes for cable in cables)
    if is_whole:
        return measured(design.case, cables, design.xy, substations)
    return None
