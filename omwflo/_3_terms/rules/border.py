"""Turbines stand inside the site."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.design import Design
from omwflo._1_case.site import Site
from omwflo._2_geometry.outline import Outline, nearest_in, outline_of, signed_distance
from omwflo._3_terms.rule import Partials
from omwflo._3_terms.rules.kinds.place import PlaceRule, own_partials


@dataclass(frozen=True, eq=False)
class Border(PlaceRule):
    """Each turbine keeps to the site of its own zone, outside its exclusions.

    regions  for each turbine, the piece of the site that it must stand in; by default the nearest
    """

    sites: Sequence[Site]
    regions: Ints | None = None
    name = "boundary"
    sizes = ()

    @cached_property
    def outline(self) -> Outline:
        return outline_of(*self.sites)

    def measure(self, design: Design) -> tuple[Floats, Floats, Ints]:
        """As ``signed_distance``."""
        if self.regions is None:
            regions = nearest_in(design.zones)
        else:
            regions = self.regions
        return signed_distance(self.outline, design.xy, regions)

    def excess(self, design: Design) -> Floats:
        return self.measure(design)[0]

    def partials(self, design: Design) -> Partials:
        return own_partials(design, self.measure(design)[1])

    def allowed_area(self, site: Site, design: Design, kind: int) -> Site:
        return site  # the other rules cut their areas out of these sites
