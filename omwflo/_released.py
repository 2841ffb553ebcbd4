"""Released names that the present design has no use for.

Each is a thin adapter that keeps programs working, and omwflo's own code calls none of them. A
public class takes its adapters from here as a base class. The released components that are
adapters as a whole are in ``components/_released.py``.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import omwflo


class ReleasedCase:
    @property
    def allowed_zones(self: Any) -> tuple[Any, ...]:
        """The zones, or the site as one, without the places that its first type may not take."""
        zones = self.zones or [omwflo.Zone(self.name, self.site, self.turbine_count)]
        sites = omwflo.Search.of(self).space.sites_by_zone
        return tuple(replace(zone, site=site) for zone, site in zip(zones, sites, strict=True))


class ReleasedDesign(Sequence[Any]):
    """It was a named tuple of these fields."""

    __slots__ = ()
    _fields = ("case", "xy", "types", "modes", "rotor_diameter", "hub_height", "rated_power")

    def _asdict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields}

    def __getitem__(self, index: Any) -> Any:
        return tuple(self._asdict().values())[index]

    def __len__(self) -> int:
        return len(self._fields)


class ReleasedCandidate:
    """It was a named tuple of ``score, xy, extra``."""

    def __iter__(self: Any) -> Iterator[Any]:
        return iter((self.score, self.xy, self.extra))

    def __getitem__(self, index: int) -> Any:
        return tuple(self)[index]


class ReleasedSearch:
    @property
    def places_differ(self: Any) -> bool:
        """As ``estimate.places_differ``."""
        return bool(self.estimate.places_differ)

    def draft(self: Any, xy: Any) -> Any:
        """As ``trial_layout``."""
        return self.trial_layout(xy)

    def make_runs(self: Any, task: Callable[[Any], object], count: int | None) -> None:
        """As ``multistart``; but without a ``count``, until the time is up."""
        self._log_runs(task, count)

    def run_task(self: Any, task: Any, index: int, key: Any, link: Any, best: Any) -> bool:
        """What ``map`` does for each task."""
        return bool(self._run_task(task, index, key, link, best))


class ReleasedFarm:
    def screen(self: Any, xy: Any, tables: Any = None) -> Any:
        """As ``surrogate``."""
        return self.surrogate(xy, tables)


class ReleasedTrialLayout:
    @property
    def screen(self: Any) -> Any:
        """As ``surrogate``."""
        return self.surrogate

    def settle(self: Any, rng: np.random.Generator, rates: Any) -> None:
        """As ``find_prices``."""
        self.find_prices(rng, rates)


class ReleasedDriver:
    @property
    def start_is_chosen(self: Any) -> bool:
        """As the option ``warm_start``."""
        return bool(self.options["warm_start"])

    @start_is_chosen.setter
    def start_is_chosen(self: Any, value: bool) -> None:
        self.options["warm_start"] = bool(value)


class KnownCost(NamedTuple):
    """A ``CostTerm`` with the name of its output. ``by_place`` takes the two axes of a grid."""

    output: str
    by_place: Callable[[Any, Any], Any] | None
    tree_price: float
    roots: Any


class ReleasedCostComponent:
    def known_costs(self: Any) -> list[KnownCost]:
        """As ``layout_terms``."""
        return [
            KnownCost(name, term.by_place and _on_grid(term.by_place), term.tree_price, term.roots)
            for name, term in list(self.layout_terms().items())[:1]  # one was declared then
        ]


def _on_grid(by_place: Callable[[Any], Any]) -> Callable[[Any, Any], Any]:
    def on_grid(eastings: Any, northings: Any) -> Any:
        nodes = np.stack(np.meshgrid(eastings, northings, indexing="ij"), axis=-1)
        return by_place(nodes.reshape(-1, 2)).reshape(nodes.shape[:2])

    return on_grid
