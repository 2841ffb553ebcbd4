"""Rules on where one turbine stands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.design import Design
from omwflo._1_case.site import Site, within
from omwflo._2_geometry.raster import Raster
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import Partials, Rule

_STEP = 1e-3  # m, of a central difference
_NODES = 500  # along the longer side of the site, where a rule is mapped


class PlaceRule(Rule):
    """A rule with one row for each turbine, which depends on that turbine alone.

    A subclass needs a ``name`` and ``excess``. Its partials are then taken by central differences,
    and the forbidden places are mapped on a grid and cut out of the site. Override ``partials`` and
    ``allowed_area`` where you know them exactly.
    """

    def turbines_in_rows(self, design: Design) -> Ints:
        return np.arange(len(design.xy))[None]

    def partials(self, design: Design) -> Partials:
        def difference(field: str, step: Floats | float) -> Floats:
            ahead, behind = (
                self.excess(design._replace(**{field: getattr(design, field) + sign * step}))
                for sign in (1.0, -1.0)
            )
            return (ahead - behind) / (2 * _STEP)

        by_xy = np.column_stack([difference("xy", step) for step in _STEP * np.eye(2)])
        sizes = (difference(field, _STEP) for field in ("rotor_diameter", "hub_height"))
        return own_partials(design, by_xy, *sizes)

    def allowed_area(self, site: Site, design: Design, kind: int) -> Site:
        from contourpy import contour_generator

        low, high = np.reshape(shapely.MultiPolygon(site.polygons).bounds, (2, 2))
        step = (high - low).max() / _NODES
        east, north = Raster.over((low - 2 * step, high + 2 * step), step).axes
        nodes = np.stack(np.meshgrid(east, north), axis=-1).reshape(-1, 2)
        types = np.full(len(nodes), kind)
        excess = self.excess(design._replace(xy=nodes, types=types, modes=0 * types))
        is_on_site = shapely.contains_xy(shapely.MultiPolygon(site.polygons).buffer(step), nodes)
        if (excess[is_on_site] <= 0).all():
            return site
        grid = contour_generator(
            east, north, excess.reshape(len(north), -1), fill_type="OuterOffset"
        )
        pieces = [
            np.split(xy, ends[1:-1]) for xy, ends in zip(*grid.filled(-np.inf, 0.0), strict=True)
        ]
        area = shapely.MultiPolygon([(rings[0], rings[1:]) for rings in pieces])
        # The grid only comes near the true border, so its own is drawn on the safe side.
        return within(site, shapely.make_valid(area).buffer(-step / 2).simplify(step / 10))

    def _join(self, forms: FastForms) -> None:
        forms.places.append(self)


@dataclass(frozen=True)
class Strictest(PlaceRule):
    """Several place rules as one: for each turbine, the one that it comes nearest to breaking."""

    rules: Sequence[PlaceRule]
    sizes = ("rotor_diameter",)

    def excess(self, design: Design) -> Floats:
        return np.max([rule.excess(design) for rule in self.rules], axis=0)

    def partials(self, design: Design) -> Partials:
        strictest = np.argmax([rule.excess(design) for rule in self.rules], axis=0)
        each = [rule.partials(design) for rule in self.rules]
        counts = np.eye(len(each))[:, strictest, None]  # (rules, turbines, 1)
        by_xy = (counts * [own.by_xy for own in each]).sum(axis=0)
        by_diameter = (counts * [own.by_diameter for own in each]).sum(axis=0)
        return Partials(each[0].row, each[0].turbine, by_xy, by_diameter)


def own_partials(
    design: Design,
    by_xy: Floats,
    by_diameter: Floats | float = 0.0,
    by_height: Floats | float = 0.0,
) -> Partials:
    """From each turbine's derivatives with respect to its own position and sizes."""
    turbines = np.arange(len(by_xy))
    of_type = np.eye(len(design.rotor_diameter))[design.types]
    sizes = (np.reshape(by_size, (-1, 1)) * of_type for by_size in (by_diameter, by_height))
    return Partials(turbines, turbines, by_xy, *sizes)
