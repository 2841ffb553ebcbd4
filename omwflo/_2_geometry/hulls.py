"""Simpler sites that enclose a site."""

import shapely

from omwflo._1_case.site import Circle, Site


def convex_hull(site: Site) -> Site:
    return _only_circle(site) or Site(shapely.MultiPolygon(site.polygons).convex_hull)


def concave_hull(site: Site) -> Site:
    """One piece without holes: the corridors between regions are closed, and the bays stay."""
    area = shapely.MultiPolygon(site.polygons)
    radius = area.convex_hull.length / 1000
    for _ in range(16):
        closed = area.buffer(radius, join_style="mitre").buffer(-radius, join_style="mitre")
        closed = closed.union(area).intersection(area.convex_hull)
        pieces = [piece for piece in shapely.get_parts(closed) if piece.area > 1e-6 * area.area]
        if len(pieces) == 1:
            return _only_circle(site) or Site(
                shapely.Polygon(pieces[0].exterior).simplify(radius / 100)
            )
        radius *= 1.5
    return convex_hull(site)


def _only_circle(site: Site) -> Site | None:
    ring = site.parcels[0].rings[0]
    if len(site.parcels) == 1 and isinstance(ring, Circle):
        return Site([ring])
    return None
