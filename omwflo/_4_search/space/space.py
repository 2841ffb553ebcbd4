"""The feasible layouts of a problem."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Self, cast

import numpy as np
import shapely

from omwflo._0_base.arrays import Bools, Floats, Ints, as_index, as_points
from omwflo._0_base.errors import InputError, located
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._1_case.site import Circle, Site
from omwflo._2_geometry.outline import nearest_in
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import TOLERANCE, Rule
from omwflo._3_terms.rules.border import Border
from omwflo._3_terms.rules.catalogue import default_rules, rules_of
from omwflo._3_terms.rules.kinds.pair import radii
from omwflo._4_search.space.area import Area
from omwflo._4_search.space.limits import Limits, mark_legal, project_each
from omwflo._4_search.space.pairs import PairLimits
from omwflo._4_search.space.sums import Sums


class Space(Area):
    """A list of rules in the form that a search needs, with the bounds of each turbine.

    The place rules give each zone and turbine type a site, which is one of the ``parts``. A turbine
    with a radius of movement has a part of its own. One that is fixed has equal bounds. It is an
    obstacle to the others, but may itself stand anywhere.

    design  gives the turbines' types and sizes; its positions do not count
    rules   the first is the ``Border``
    margin  metres that turbines keep from the border of their part
    mode_bounds  (2, turbines): each one's lowest and highest operating mode; by default any
    allowed  the sites of the zones and types, and their numbers, if they are known already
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
        self._given = design
        self.rules = rules
        self._margin = margin
        self._allowed = allowed or _allowed_sites(design, rules)
        self._given_bounds = lower, upper
        self.forms = FastForms.of(rules)
        least = max(float(radii(rule, design).min()) for rule in self.forms.pairs)
        sites = self._hold(design, lower, upper)
        super().__init__(sites, self.lower[self.movable], self.upper[self.movable], least, margin)
        self._mode_bounds = mode_bounds
        self.rows = next(iter(self.forms.lattices), None)

    @cached_property
    def sums(self) -> Sums | None:
        """The sum rules, if there are any. ``violation`` and ``legal`` do not know of them."""
        if not (self.forms.sums and len(self.lower)):
            return None
        places = np.vstack([*self.extent, self.lower[~self.pairs.movable]])
        extent = np.array([places.min(axis=0), places.max(axis=0)])
        return Sums(self.forms, self.design, extent, self._mode_bounds)

    def _hold(self, design: Design, lower: Floats, upper: Floats) -> list[Site]:
        """Gives the parts' sites."""
        count = len(lower)  # none, if a model computes the layout
        design = design._replace(
            xy=design.xy[:count], types=design.types[:count], modes=design.modes[:count]
        )
        self.design = design
        self.lower, self.upper = np.array(lower, order="C"), np.array(upper, order="C")
        sites = list(self._allowed[0])
        self.part_of: Ints = self._allowed[1][design.zones[:count], design.types]
        for rule in self.forms.anchors:
            places, radii = rule.anchors(design)
            self.lower[radii == 0.0] = self.upper[radii == 0.0] = places[radii == 0.0]
            for turbine in np.flatnonzero((radii > 0.0) & (radii < np.inf)):
                with located(f"turbine {design.case.names[turbine]}"):
                    sites.append(
                        _near(sites[self.part_of[turbine]], places[turbine], radii[turbine])
                    )
                self.part_of[turbine] = len(sites) - 1
        is_free = np.asarray((self.lower < self.upper).any(axis=1))
        self.movable: Ints = np.flatnonzero(is_free)
        self.pairs = PairLimits.of(self.forms.pairs, design, is_free)
        return sites

    @classmethod
    def of(cls, case: Case) -> Self:
        """The case's own rules, with every turbine free."""
        unbounded = np.full(case.layout.shape, np.inf)
        return cls(Design.of(case), [*rules_of(case), *default_rules(case)], -unbounded, unbounded)

    @cached_property
    def limits(self) -> Limits:
        pairs = self.pairs
        bounds = (self.lower, self.upper)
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
        return [self.sites[by_type[0]] for by_type in self._allowed[1]]

    def ranges(self, points: list[Floats]) -> Ints:
        """(turbines, 2): where each one's own points begin and end, once the parts' are stacked."""
        ends = np.cumsum([0, *map(len, points)])
        return np.column_stack([ends[self.part_of], ends[self.part_of + 1]])

    @cached_property
    def spots(self) -> Floats:
        """Those of all parts."""
        if self.sites[1:]:
            return np.vstack([p.spots for p in self.parts])
        return super().spots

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
        design = self.design._replace(xy=xy)
        movable = self.pairs.movable
        places = (
            rule.worst(design, movable) + self._margin * (rule.name == "boundary")
            for rule in (*self.forms.places, *self.forms.anchors)
        )
        beyond = np.maximum(self.lower - xy, xy - self.upper).max()
        return float(max(*places, beyond, self.pairs.worst(xy), 0.0))

    def out_of_rows(self, xy: Floats) -> float:
        """By how many metres, if rows are asked for. A repair knows nothing of them."""
        if self.rows is None or not len(xy):
            return 0.0
        design = self.design._replace(xy=xy)
        return max(0.0, *(rule.worst(design) for rule in self.forms.lattices))

    def legal(self, xy: Floats, turbine: int, points: Floats) -> Bools:
        """Which of ``points`` the turbine may move to while the others stay at ``xy``."""
        legal = np.empty(len(points), dtype=bool)
        xy = as_points(xy, len(self.lower), False)
        turbine = as_index(turbine, len(self.lower))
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
        other.pairs = self.pairs.scaled(factor)
        other.min_spacing = min_spacing
        other.limits = self.limits._replace(radii=other.pairs.radii)
        return other

    def with_types(self, types: Ints) -> Self:
        """For any number of turbines of these types, all within the first one's given bounds."""
        first = np.zeros(len(types), int)
        if self._mode_bounds is None:
            modes = None
        else:
            modes = self._mode_bounds[:, first]
        bounds = self._given_bounds[0][first], self._given_bounds[1][first]
        other = type(self)(
            self._given.with_types(types), self.rules, *bounds, self._margin, modes, self._allowed
        )
        other.sums = self.sums and self.sums.for_turbines(other.design, modes)
        return other

    def fleet_breach(self, types: Ints) -> str:
        """What a rule such as the capacity has against these turbines, if anything."""
        design = self._given.with_types(types)
        broken = [rule for rule in self.forms.fleets if rule.worst(design) > TOLERANCE]
        return broken[0].describe_breach(design) if broken else ""

    def reshaped(self, change: Callable[[Site], Site]) -> Self:
        """With other outlines, such as hulls, in place of all the place rules."""
        sites = list(map(change, self.sites_by_zone))
        rules = [Border(sites), *self.forms.pairs, *self.forms.anchors]
        return type(self)(self._given, rules, self.lower, self.upper, self._margin)


def _near(site: Site, place: Floats, radius: float) -> Site:
    """The part of a site that a turbine can reach from its place."""
    area = shapely.MultiPolygon(site.polygons)
    centre = shapely.Point(place)
    if area.contains(centre) and 0.01 <= radius < area.boundary.distance(centre):
        return Site([Circle(place[0], place[1], radius)])
    pieces = shapely.get_parts(area & centre.buffer(radius, quad_segs=32))
    if not (pieces := [piece for piece in pieces if piece.area > 1e-5]):
        raise InputError(
            f"no allowed place lies within its max_move of {radius:g} m; the nearest is "
            f"{area.distance(centre):.3g} m away. Raise that radius, or fix the turbine."
        )
    return Site(pieces)


def _allowed_sites(design: Design, rules: Sequence[Rule]) -> tuple[list[Site], Ints]:
    """The different sites, and which of them belongs to each of (zones, types)."""
    border = cast(Border, rules[0])
    found: dict[tuple[object, ...], Site] = {}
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
