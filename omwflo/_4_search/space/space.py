"""The feasible layouts of a problem."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from omwflo._0_base.arrays import Bools, Floats, Ints, as_index, as_points
from omwflo._0_base.errors import InputError
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._1_case.site import Site
from omwflo._2_geometry.outline import nearest_in
from omwflo._3_terms.rule import TOLERANCE, Rule
from omwflo._3_terms.rules.border import Border
from omwflo._3_terms.rules.catalogue import default_rules, rules_of
from omwflo._3_terms.rules.kinds.fleet import FleetRule
from omwflo._3_terms.rules.kinds.pair import PairRule, radii
from omwflo._3_terms.rules.kinds.place import PlaceRule
from omwflo._3_terms.rules.kinds.sums import SumRule
from omwflo._3_terms.rules.rows import Rows
from omwflo._4_search.space.area import Area
from omwflo._4_search.space.limits import Limits, mark_legal, project_each
from omwflo._4_search.space.pairs import Pairs
from omwflo._4_search.space.sums import Sums


class Space(Area):
    """A list of rules in the form that a search needs, with the bounds of each turbine.

    The place rules give each zone and turbine type a site, which is one of the ``parts``. A turbine
    whose bounds are equal is fixed. It is an obstacle to the others, but may itself stand anywhere.

    design  gives the turbines' types and sizes; its positions do not count
    rules   the first is the ``Border``
    margin  metres that turbines keep from the border of their part
    mode_bounds  (2, turbines): each one's lowest and highest operating mode; by default any
    allowed  the parts' sites and their numbers, if they are known already
    """

    def __init__(
        self,
        design: Design,
        rules: Sequence[Rule],
        lower: Floats,
        upper: Floats,
        margin: float = 0.0,
        mode_bounds: Floats | None = None,
        allowed: tuple[list[Site], Ints] | None = None,
    ) -> None:
        self._given, self.rules, self._margin = design, rules, margin
        sites, self._part_by_zone_and_type = allowed or _allowed_sites(design, rules)
        self._place_rules = [rule for rule in rules if isinstance(rule, PlaceRule)]
        pair_rules = [rule for rule in rules if isinstance(rule, PairRule)]
        least = max(float(radii(rule, design).min()) for rule in pair_rules)
        self._hold(design, lower, upper)
        super().__init__(sites, lower[self.movable], upper[self.movable], least, margin)
        self._mode_bounds = mode_bounds
        self.rows = next((rule for rule in rules if isinstance(rule, Rows)), None)

    @cached_property
    def sums(self) -> Sums | None:
        """The sum rules, if there are any. ``violation`` and ``legal`` do not know of them."""
        rules = [rule for rule in self.rules if isinstance(rule, SumRule)]
        if not (rules and len(self.lower)):
            return None
        places = np.vstack([*self.extent, self.lower[~self.pairs.movable]])
        extent = np.array([places.min(axis=0), places.max(axis=0)])
        return Sums(rules, self.design, extent, self._mode_bounds)

    def _hold(self, design: Design, lower: Floats, upper: Floats) -> None:
        count = len(lower)  # none, if a model computes the layout
        design = design._replace(
            xy=design.xy[:count], types=design.types[:count], modes=design.modes[:count]
        )
        self.design = design
        self.lower, self.upper = np.array(lower, order="C"), np.array(upper, order="C")
        is_free = np.asarray((self.lower < self.upper).any(axis=1))
        self.movable: Ints = np.flatnonzero(is_free)
        self.part_of: Ints = self._part_by_zone_and_type[design.zones[: len(lower)], design.types]
        self.pairs = Pairs.of([r for r in self.rules if isinstance(r, PairRule)], design, is_free)

    @classmethod
    def of(cls, case: Case) -> Self:
        """The case's own rules, with every turbine free."""
        unbounded = np.full(case.layout.shape, np.inf)
        return cls(Design.of(case), [*rules_of(case), *default_rules(case)], -unbounded, unbounded)

    @cached_property
    def limits(self) -> Limits:
        pairs, bounds = self.pairs, (self.lower, self.upper)
        place = self.outline, float(self._margin)
        return Limits(
            *place, pairs.forms, pairs.radii, *bounds, pairs.movable, nearest_in(self.part_of)
        )

    @cached_property
    def parts(self) -> list[Area]:
        """Each site with the turbines that move in it."""
        if len(self.sites) == 1:
            return [self]
        groups = (self.movable[self.part_of[self.movable] == k] for k in range(len(self.sites)))
        return [
            Area([site], self.lower[own], self.upper[own], self.min_spacing, self._margin)
            for site, own in zip(self.sites, groups, strict=True)
        ]

    @property
    def sites_by_zone(self) -> list[Site]:
        """Those of the first turbine type."""
        return [self.sites[by_type[0]] for by_type in self._part_by_zone_and_type]

    def ranges(self, points: list[Floats]) -> Ints:
        """(turbines, 2): where each one's own points begin and end, once the parts' are stacked."""
        ends = np.cumsum([0, *map(len, points)])
        return np.column_stack([ends[self.part_of], ends[self.part_of + 1]])

    @cached_property
    def spots(self) -> Floats:
        """Those of all parts."""
        return np.vstack([p.spots for p in self.parts]) if self.sites[1:] else super().spots

    @property
    def spot_ranges(self) -> Ints:
        return self.ranges([part.spots for part in self.parts])

    def violation(self, xy: Floats) -> float:
        """By how many metres the layout breaks its worst place or pair rule, or else zero."""
        xy = as_points(xy, len(self.lower), finite=False)
        if not np.isfinite(xy).all():
            return math.inf
        if not len(xy):
            return 0.0
        design, movable = self.design._replace(xy=xy), self.pairs.movable
        places = (
            rule.worst(design, movable) + self._margin * (rule.name == "boundary")
            for rule in self._place_rules
        )
        beyond = np.maximum(self.lower - xy, xy - self.upper).max()
        return float(max(*places, beyond, self.pairs.worst(xy), 0.0))

    def out_of_rows(self, xy: Floats) -> float:
        """By how many metres, if rows are asked for. A repair knows nothing of them."""
        if self.rows is None or not len(xy):
            return 0.0
        return max(self.rows.worst(self.design._replace(xy=xy)), 0.0)

    def legal(self, xy: Floats, turbine: int, points: Floats) -> Bools:
        """Which of ``points`` the turbine may move to while the others stay at ``xy``."""
        legal = np.empty(len(points), dtype=bool)
        xy, turbine = as_points(xy, len(self.lower), False), as_index(turbine, len(self.lower))
        mark_legal(self.limits, xy, turbine, as_points(points, finite=False), legal)
        return legal

    def project(self, turbine: int, points: Floats) -> Floats:
        """Each point moved to the nearest that is inside the site and the turbine's bounds."""
        points = as_points(points, finite=False)
        project_each(self.limits, as_index(turbine, len(self.lower)), points)
        return points

    def outside(self, xy: Floats) -> tuple[Floats, Floats, Ints]:
        """As ``distance``, for each movable turbine of a layout in its own part."""
        return self.distance(xy[self.movable], self.limits.region[self.movable])

    def fixed_only(self) -> Floats:
        """A layout with the fixed turbines in place and the movable ones at NaN."""
        return np.where(self.pairs.movable[:, None], np.nan, self.lower)

    def with_spacing(self, min_spacing: float) -> Self:
        """For rotors of another size: all distances between turbines grow in proportion."""
        if (factor := min_spacing / self.min_spacing) == 1.0:
            return self
        other = copy.copy(self)
        other.pairs, other.min_spacing = self.pairs.scaled(factor), min_spacing
        other.limits = self.limits._replace(radii=other.pairs.radii)
        return other

    def with_types(self, types: Ints) -> Self:
        """For any number of turbines of these types, all within the first turbine's bounds."""
        first = np.zeros(len(types), int)
        modes = None if self._mode_bounds is None else self._mode_bounds[:, first]
        allowed = list(self.sites), self._part_by_zone_and_type
        bounds = self.lower[first], self.upper[first]
        other = type(self)(
            self._given.with_types(types), self.rules, *bounds, self._margin, modes, allowed
        )
        other.sums = self.sums and self.sums.for_turbines(other.design, modes)
        return other

    def fleet_breach(self, types: Ints) -> str:
        """What a rule such as the capacity has against these turbines, if anything."""
        design = self._given.with_types(types)
        broken = [r for r in self.rules if isinstance(r, FleetRule) and r.worst(design) > TOLERANCE]
        return broken[0].describe_breach(design) if broken else ""

    def reshaped(self, change: Callable[[Site], Site]) -> Self:
        """With other outlines, such as hulls, in place of all the place rules."""
        sites = list(map(change, self.sites_by_zone))
        rules = [Border(sites), *(rule for rule in self.rules if isinstance(rule, PairRule))]
        return type(self)(self._given, rules, self.lower, self.upper, self._margin)


def _allowed_sites(design: Design, rules: Sequence[Rule]) -> tuple[list[Site], Ints]:
    """The different sites, and which of them belongs to each of (zones, types)."""
    border, found = rules[0], dict[tuple[object, ...], Site]()
    assert isinstance(border, Border)
    numbers = np.zeros((len(border.sites), len(design.rotor_diameter)), np.int64)
    for zone, kind in np.ndindex(numbers.shape):
        site = border.sites[zone]
        for rule in rules:
            try:
                site = rule.allowed_area(site, design, kind)
            except InputError:
                raise InputError(
                    f"{rule.key or rule.name}: this rule leaves no place for the turbine "
                    f"{design.case.types[kind].name!r}. Loosen it, or enlarge the site."
                ) from None
        found.setdefault(key := (zone, *(polygon.wkb for polygon in site.polygons)), site)
        numbers[zone, kind] = list(found).index(key)
    return list(found.values()), numbers
