"""Everything that defines a layout problem."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import omwflo
from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.errors import InputError, located
from omwflo._1_case import checks
from omwflo._1_case.modes import Night
from omwflo._1_case.plant import Cable, CableType, Neighbours, Zone
from omwflo._1_case.seabed import Seabed
from omwflo._1_case.site import Site, within
from omwflo._1_case.turbine import Turbine
from omwflo._1_case.wake_model import WakeModel
from omwflo._1_case.wind_rose import WindRose
from omwflo._3_terms.rule import Rule


@dataclass(frozen=True, eq=False)
class Case:
    """A site, its wind, its turbines and a first layout. ``dataclasses.replace`` varies it.

    Parameters
    ----------
    site : Site
        Where turbines may stand.
    turbine : Turbine or sequence of Turbine
        One type, or a list of types.
    wind_rose : WindRose
        The wind, which may hold a wind map.
    layout : array_like of shape (turbines, 2)
        In metres east and north. It need not be feasible.
    wake_model : WakeModel, optional
        By default ``IEA37Gaussian``.
    min_spacing : float, default 2
        The least distance between two turbines, in diameters of the largest rotor.
    name : str
        For reports and for the name of a result's folder.
    turbine_types : array_like of shape (turbines,), optional
        With a list of types, each turbine's index in it.
    assumptions : tuple of str
        The defaults that a reader filled in where a file was silent.
    zones : sequence of Zone
        Several farms, in the order of the layout, that each keep to a part of the site.
    neighbours : Neighbours, optional
        The turbines of other farms.
    substations : array_like of shape (substations, 2), optional
        In metres east and north.
    cable_types : sequence of CableType
        Those that the plant may use.
    cables : sequence, optional
        The network that the plant has now.
    seabed : Seabed, optional
        The depth of the water.
    crs : str, optional
        The system of the coordinates, as pyproj takes it.
    source : object, optional
        The windIO file that was read, so that ``save_case`` can write back all that it held.
    rules : sequence of Rule
        What a design must keep beside the site and the spacing.
    turbine_modes : array_like of shape (turbines,), optional
        Each turbine's operating mode at night. By default all run normally, in mode 0.
    spacing_by_type : bool, default False
        Whether ``min_spacing`` counts in diameters of each pair's larger rotor.
    type_keys : sequence of str
        The keys of the types in a windIO file. By default they are numbered from 0.
    """

    site: Site
    turbine: Turbine | Sequence[Turbine]
    wind_rose: WindRose
    layout: Floats
    wake_model: WakeModel = field(default_factory=lambda: omwflo.IEA37Gaussian())
    min_spacing: float = 2.0
    name: str = "farm"
    turbine_types: Ints | None = None
    assumptions: tuple[str, ...] = ()
    zones: Sequence[Zone] = ()
    neighbours: Neighbours | None = None
    substations: Floats | None = None
    cable_types: Sequence[CableType] = ()
    cables: Sequence[Cable] | None = None
    seabed: Seabed | None = None
    crs: str | None = None
    source: Any = field(default=None, repr=False)
    _: KW_ONLY
    rules: Sequence[Rule] = ()
    turbine_modes: Ints | None = None
    spacing_by_type: bool = False
    type_keys: Sequence[str] = ()

    def __post_init__(self) -> None:
        checks.instance("site", self.site, Site)
        checks.instance("wind_rose", self.wind_rose, WindRose)
        checks.instance("wake_model", self.wake_model, WakeModel)
        layout = checks.points("layout", self.layout)
        checks.within_limit("turbines", len(layout), checks.MAX_TURBINES)
        spacing = checks.number("min_spacing", self.min_spacing, 0.1, 100.0, "rotor diameters")
        checks.settle(self, layout=layout, min_spacing=spacing)
        self._check_turbines()
        self._check_plant()
        checks.settle(self, wind_rose=self.wind_rose.suited_to(self.types))
        if self.wake_model.needs_turbulence and self.wind_rose.turbulence_intensity is None:
            raise InputError(
                f"{type(self.wake_model).__name__} needs a turbulence intensity; give the wind "
                "rose a turbulence_intensity."
            )
        cases = self.wind_rose.probability.size
        if self.speeds_share_wakes:
            cases = len(self.wind_rose.directions)
        checks.within_limit("turbines times wind cases", len(layout) * cases, checks.MAX_DEFICITS)
        self._check_rules()

    def _check_turbines(self) -> None:
        types, index = _checked_types(self.turbine, self.turbine_types, self.turbine_count)
        checks.settle(self, turbine_types=index if len(types) > 1 else None)
        if isinstance(self.turbine, list):
            checks.settle(self, turbine=types)
        if self.neighbours is not None:
            checks.instance("neighbours", self.neighbours, Neighbours)
        for kind in with_neighbours(self).types:
            if kind.thrust is None and self.wake_model.fixed_thrust is None:
                raise InputError(
                    f"{type(self.wake_model).__name__} needs a thrust curve; give the turbine "
                    f"{kind.name!r} one."
                )

    def _check_plant(self) -> None:
        for zone in self.zones:
            checks.instance("zones", zone, Zone)
        if (
            self.zones
            and (zoned := sum(zone.turbines for zone in self.zones)) != self.turbine_count
        ):
            raise InputError(
                f"the farms have {zoned} turbines in all, and the layout {self.turbine_count}. "
                "List the turbines farm by farm, or pick one farm with --farm."
            )
        if self.substations is not None:
            checks.settle(self, substations=checks.points("substations", self.substations))
        if self.seabed is not None:
            checks.instance("seabed", self.seabed, Seabed)

    def _check_rules(self) -> None:
        checks.settle(self, rules=tuple(self.rules))
        names = ["boundary", "spacing"]
        for rule in self.rules:
            checks.instance("rules", rule, Rule)
            if getattr(rule, "name", None) in (None, *names):
                raise InputError(f"{type(rule).__name__} needs a name that no other rule has.")
            names.append(rule.name)
            with located(rule.key or rule.name):
                rule.check(self)
            checks.settle(
                self, assumptions=tuple(dict.fromkeys([*self.assumptions, *rule.assumptions(self)]))
            )
        if self.turbine_modes is not None:
            checks.settle(
                self, turbine_modes=checked_modes(self, self.turbine_modes, self.type_index)
            )

    @property
    def turbine_count(self) -> int:
        """The number of turbines, without the neighbours."""
        return len(self.layout)

    @property
    def types(self) -> tuple[Turbine, ...]:
        """The turbine types, also where there is only one."""
        return tuple(self.turbine) if isinstance(self.turbine, Sequence) else (self.turbine,)

    @property
    def speeds_share_wakes(self) -> bool:
        """Whether one solution for each direction serves all wind speeds."""
        is_plain = self.neighbours is None and self.wind_rose.wind_map is None
        return self.wake_model.is_alike_at_all_speeds and is_plain and len(self.types) == 1

    @property
    def type_index(self) -> Ints:
        """Each turbine's index in ``types``, of shape (turbines,)."""
        if self.turbine_types is None:
            return np.zeros(self.turbine_count, dtype=np.int64)
        return self.turbine_types

    @property
    def mode_index(self) -> Ints:
        """(turbines,) each turbine's operating mode at night."""
        return 0 * self.type_index if self.turbine_modes is None else self.turbine_modes

    @property
    def keys_of_types(self) -> tuple[str, ...]:
        """What ``layout.csv`` and windIO call each type: its ``type_keys`` or else its number."""
        has_keys = len(self.type_keys) == len(self.types) and all(self.type_keys)
        return tuple(map(str, self.type_keys if has_keys else range(len(self.types))))

    @cached_property
    def night(self) -> Night | None:
        """The operating modes and their share of the year, if a rule gives some."""
        return next(filter(None, (rule.night(self) for rule in self.rules)), None)

    @property
    def largest_diameter(self) -> float:
        """That of the largest type's rotor, in metres."""
        return max(kind.rotor_diameter for kind in self.types)

    @cached_property
    def sites_with_wind(self) -> tuple[Site, ...]:
        """The site of each zone, or the whole site, without what is off the wind map."""
        sites, wind_map = [zone.site for zone in self.zones] or [self.site], self.wind_rose.wind_map
        if wind_map is None or not wind_map.is_grid:
            return tuple(sites)
        with located("the wind map"):
            return tuple(within(site, wind_map.coverage) for site in sites)

    @property
    def allowed_zones(self) -> tuple[Zone, ...]:
        """The zones, or the site as one, without the places that its first type may not take."""
        from omwflo._4_search.space.space import Space  # which builds on this module

        zones = self.zones or [Zone(self.name, self.site, self.turbine_count)]
        sites = Space.of(self).sites_by_zone
        return tuple(replace(zone, site=site) for zone, site in zip(zones, sites, strict=True))


class Fleet(NamedTuple):
    types: tuple[Turbine, ...]
    type_index: Ints
    layout: Floats


def with_neighbours(case: Case) -> Fleet:
    """They follow the case's own turbines, and their types follow its own."""
    if (others := case.neighbours) is None:
        return Fleet(case.types, case.type_index, case.layout)
    types, index = _checked_types(
        others.turbine or case.types[0], others.turbine_types, len(others.layout)
    )
    return Fleet(
        case.types + types,
        np.append(case.type_index, len(case.types) + index),
        np.vstack([case.layout, others.layout]),
    )


def as_one_farm(case: Case) -> Case:
    """With the neighbours as turbines of its own."""
    if case.neighbours is None:
        return case
    types, index, layout = with_neighbours(case)
    return replace(
        case,
        turbine=types,
        turbine_types=index,
        layout=layout,
        neighbours=None,
        zones=(),
        cables=None,
        rules=(),
        turbine_modes=None,
    )


def checked_modes(case: Case, given: Any, types: Ints) -> Ints:
    """One whole number for each of these turbines, which its type has as a mode."""
    modes = checks.numbers("turbine_modes", given, 1, 0)
    if len(modes) != len(types) or (modes % 1).any():
        raise InputError(
            f"turbine_modes must be one whole number for each of the {len(types)} turbines."
        )
    counts = np.array(case.night.mode_counts)[types] if case.night else np.ones(len(types))
    if (modes >= counts).any():
        turbine = int((modes >= counts).argmax())
        advice = f"its type has the modes 0 to {counts[turbine] - 1:g}"
        raise InputError(
            f"turbine {turbine + 1} is in mode {modes[turbine]:g}, but "
            f"{advice if case.night else 'the case has no modes; give the rules with --rules'}."
        )
    return modes.astype(np.int64)


def _checked_types(turbine: Any, given: Any, count: int) -> tuple[tuple[Turbine, ...], Ints]:
    types = tuple(turbine) if isinstance(turbine, Sequence) else (turbine,)
    checks.within_limit("turbine types", len(types), checks.MAX_TYPES)
    for kind in types or (None,):
        checks.instance("turbine", kind, Turbine)
    if len(types) == 1 and not np.any(given):
        return types, np.zeros(count, dtype=np.int64)
    if (size := 0 if given is None else np.size(given)) != count:
        raise InputError(
            f"turbine_types has {size} entries and the layout {count} turbines. A farm of several "
            "types needs the type of each turbine."
        )
    indices = checks.numbers("turbine_types", given, 1, 0, len(types) - 1)
    if (indices % 1).any():
        raise InputError("turbine_types holds fractions; give whole numbers.")
    return types, indices.astype(np.int64)
