"""Everything that defines a layout problem."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import omwflo
from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._0_base.errors import InputError, located
from omwflo._1_case import checks
from omwflo._1_case.by_type import names_of_no_type, settings_by_type
from omwflo._1_case.ground import Ground
from omwflo._1_case.modes import Night
from omwflo._1_case.names import checked_names
from omwflo._1_case.plant import Cable, CableType, Neighbours, Zone, in_turbines
from omwflo._1_case.seabed import Seabed
from omwflo._1_case.site import Site, within
from omwflo._1_case.turbine import Turbine
from omwflo._1_case.wake_model import WakeModel
from omwflo._1_case.wind_rose import WindRose
from omwflo._released import ReleasedCase


class CaseRule:
    """The base of ``Rule``, which is written in terms of a case and so stands in a higher layer."""


@dataclass(frozen=True, eq=False)
class Case(ReleasedCase):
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
    turbine_names : sequence of str, optional
        One for each turbine, for messages, pictures and files.
    fixed : array_like of shape (turbines,), optional
        True for each turbine that no search may move, remove or give another type.
    max_move : float or array_like of shape (turbines,), optional
        The metres that each may move from its place in ``layout``. Infinity leaves it free.
    previous_layout : array_like of shape (turbines, 2), optional
        Where each stood before, so that a report can say how far it moved. NaN marks a new one.
    ground : Ground, optional
        For noise, flicker, slopes and roads. Without it the land is flat.
    """

    site: Site
    turbine: Turbine | Sequence[Turbine]
    wind_rose: WindRose
    layout: Floats
    # The default is looked up by its public name, since its formula stands in a higher layer.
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
    rules: Sequence[Any] = ()
    turbine_modes: Ints | None = None
    spacing_by_type: bool = False
    type_keys: Sequence[str] = ()
    turbine_names: Sequence[str] = ()
    fixed: Bools | None = None
    max_move: Floats | None = None
    previous_layout: Floats | None = None
    ground: Ground | None = None

    def __post_init__(self) -> None:
        checks.instance("site", self.site, Site)
        checks.instance("wind_rose", self.wind_rose, WindRose)
        checks.instance("wake_model", self.wake_model, WakeModel)
        layout = checks.points("layout", self.layout)
        checks.within_limit("turbines", len(layout), checks.MAX_TURBINES)
        spacing = checks.number("min_spacing", self.min_spacing, 0.1, 100.0, "rotor diameters")
        checks.store(self, layout=layout, min_spacing=spacing)
        if self.ground is not None:
            checks.instance("ground", self.ground, Ground)
        self._check_turbines()
        self._check_revision()
        self._check_plant()
        checks.store(self, wind_rose=self.wind_rose.suited_to(self.types))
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
        checks.store(self, turbine_types=index if len(types) > 1 else None)
        if isinstance(self.turbine, list):
            checks.store(self, turbine=types)
        if self.neighbours is not None:
            checks.instance("neighbours", self.neighbours, Neighbours)
        for kind in with_neighbours(self).types:
            if kind.thrust is None and self.wake_model.fixed_thrust is None:
                raise InputError(
                    f"{type(self.wake_model).__name__} needs a thrust curve; give the turbine "
                    f"{kind.name!r} one."
                )

    def _check_revision(self) -> None:
        count = self.turbine_count
        checks.store(self, turbine_names=checked_names(self.turbine_names, count))
        if self.previous_layout is not None:
            previous = checks.numbers_with_gaps("previous_layout", self.previous_layout)
            checks.store(self, previous_layout=previous if previous.shape == (count, 2) else None)
        if self.fixed is not None:
            fixed = checks.numbers("fixed", self.fixed, 1, 0, 1)
            if len(fixed) != count or (fixed % 1).any():
                raise InputError(f"fixed must be true or false for each of the {count} turbines.")
            checks.store(self, fixed=fixed.astype(bool) if fixed.any() else None)
        if self.max_move is not None:
            given = checks.numbers_with_gaps("max_move", self.max_move)
            if given.shape not in ((), (count,)):
                raise InputError(
                    f"max_move must be one number, or one for each of {count} turbines."
                )
            radii = np.where(np.isnan(given), np.inf, given) + np.zeros(count)
            for name, radius in zip(self.names, radii.tolist(), strict=True):
                if radius < 0.0:
                    raise InputError(
                        f"max_move of turbine {name:.40} is {radius:g}; give 0 metres or more."
                    )
            checks.store(self, max_move=radii if np.isfinite(radii).any() else None)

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
            checks.store(self, substations=checks.points("substations", self.substations))
        if self.seabed is not None:
            checks.instance("seabed", self.seabed, Seabed)

    def _check_rules(self) -> None:
        checks.store(self, rules=tuple(self.rules))
        names = ["boundary", "spacing", *["movement"] * bool(self.is_anchored.any())]
        for rule in self.rules:
            checks.instance("rules", rule, CaseRule, "Rule")
            if getattr(rule, "name", None) in (None, *names):
                raise InputError(f"{type(rule).__name__} needs a name that no other rule has.")
            names.append(rule.name)
            with located(rule.key or rule.name):
                rule.check(self)
            assumptions = [*self.assumptions, *rule.assumptions(self)]
            assumptions += [
                f"no effect from {rule.key}.{key} for {name!r}, which is no type of this case"
                for key, setting in settings_by_type(rule).items()
                for name in names_of_no_type(setting, self)
            ]
            checks.store(self, assumptions=tuple(dict.fromkeys(assumptions)))
        if self.turbine_modes is not None:
            checks.store(
                self, turbine_modes=checked_modes(self, self.turbine_modes, self.type_index)
            )

    @property
    def turbine_count(self) -> int:
        """The number of turbines, without the neighbours."""
        return len(self.layout)

    @property
    def names(self) -> tuple[str, ...]:
        """What each turbine is called: as in ``turbine_names``, or else by its number from 1."""
        return tuple(self.turbine_names) or tuple(map(str, range(1, self.turbine_count + 1)))

    @cached_property
    def move_radius(self) -> Floats:
        """(turbines,) the metres that each may move: zero if it is fixed, and infinite if free."""
        radii = np.full(self.turbine_count, np.inf) if self.max_move is None else self.max_move
        if self.fixed is None:
            return radii
        return np.where(self.fixed, 0.0, radii)

    @property
    def is_anchored(self) -> Bools:
        """(turbines,) whether each is fixed or may move only so far."""
        return np.isfinite(self.move_radius)

    @property
    def types(self) -> tuple[Turbine, ...]:
        """The turbine types, also where there is only one."""
        if isinstance(self.turbine, Sequence):
            return tuple(self.turbine)
        return (self.turbine,)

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
        if self.turbine_modes is None:
            return 0 * self.type_index
        return self.turbine_modes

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
        sites = [zone.site for zone in self.zones] or [self.site]
        wind_map = self.wind_rose.wind_map
        if wind_map is None or not wind_map.is_grid:
            return tuple(sites)
        with located("the wind map"):
            return tuple(within(site, wind_map.coverage) for site in sites)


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


def with_typed_neighbours(case: Case) -> Case:
    """Neighbours without a type have the case's first. They must keep it when its types change."""
    if case.neighbours is None or case.neighbours.turbine is not None:
        return case
    return replace(case, neighbours=replace(case.neighbours, turbine=case.types[0]))


def counted_cables(case: Case, types: Sequence[CableType]) -> tuple[CableType, ...]:
    """With each capacity as the most of the case's turbines that it can carry."""
    return in_turbines(types, min(case.types[k].rated_power for k in set(case.type_index)) / 1e6)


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
        fixed=None,
        max_move=None,
    )


def names_for(case: Case, count: int) -> Sequence[str]:
    """For a design with so many turbines, which are the case's own only if there are as many."""
    if count == case.turbine_count:
        return case.names
    return [str(number + 1) for number in range(count)]


def checked_modes(case: Case, given: Any, types: Ints) -> Ints:
    """One whole number for each of these turbines, which its type has as a mode."""
    modes = checks.numbers("turbine_modes", given, 1, 0)
    if len(modes) != len(types) or (modes % 1).any():
        raise InputError(
            f"turbine_modes must be one whole number for each of the {len(types)} turbines."
        )
    if case.night:
        counts = np.array(case.night.mode_counts)[types]
    else:
        counts = np.ones(len(types))
    if (modes >= counts).any():
        turbine = int((modes >= counts).argmax())
        advice = f"its type has the modes 0 to {counts[turbine] - 1:g}"
        raise InputError(
            f"turbine {names_for(case, len(types))[turbine]} is in mode {modes[turbine]:g}, but "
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
