"""Routes with OptiWindNet, which is optional and so is imported late."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._1_case.plant import Bends, Cable
from omwflo._3_terms.cables.collection import GRAZING, Collection

_SECONDS_PER_TURBINE = 0.03
_MOST_SECONDS = 3.0  # for all zones


class RoutingError(Exception):
    pass


def is_installed() -> bool:
    return find_spec("optiwindnet") is not None


def route(collection: Collection, xy: Floats, substations: Floats) -> list[Cable]:
    """Zone by zone, and around the exclusions."""
    parent = np.zeros(len(xy), int)
    via = dict[int, Bends]()
    for zone, serves in enumerate(collection.serves):
        turbines = np.flatnonzero(collection.zone_of == zone)
        hubs = np.flatnonzero(serves)
        if len(turbines) == 1:  # which OptiWindNet refuses
            parent[turbines] = -1 - hubs[np.hypot(*(substations[hubs] - xy[turbines]).T).argmin()]
            continue
        graph = _network(collection, xy[turbines], substations[hubs])
        ours = np.append(turbines, -1 - hubs)  # its substations count up to -1
        for turbine, next_node, bends in _links(graph):
            parent[ours[turbine]] = ours[next_node]
            via[ours[turbine]] = tuple(_nearest_corner(collection, bend) for bend in bends)
    return collection.cables_of(parent, via)


def _nearest_corner(collection: Collection, bend: Floats) -> tuple[float, float]:
    """Its obstacles are a little smaller than the exclusions, on whose edges turbines may stand."""
    corners = shapely.get_coordinates(collection.exclusions)
    away = np.hypot(*(corners - bend).T)
    if away.min(initial=np.inf) < 2 * GRAZING:
        x, y = corners[away.argmin()]
    else:
        x, y = bend
    return float(x), float(y)


def _network(collection: Collection, xy: Floats, substations: Floats) -> Any:
    nodes = shapely.multipoints(np.vstack([xy, substations]))
    outlines = shapely.get_parts(collection.exclusions.buffer(-GRAZING / 3).simplify(GRAZING / 2))
    filled = shapely.polygons(shapely.get_exterior_ring(outlines))
    obstacles = filled[
        ~shapely.intersects(filled, nodes) & shapely.intersects(filled, nodes.convex_hull)
    ]
    border = shapely.box(*shapely.union_all([nodes, *obstacles]).buffer(500.0).bounds)
    carried = (collection.carries // collection.weight.max()).tolist()  # it counts turbines
    per_turbine = min(_SECONDS_PER_TURBINE, _MOST_SECONDS / len(collection.weight))
    seconds = max(per_turbine * len(xy), 0.1)
    with _quietly():
        from optiwindnet.api import HGSRouter, NetworkConstraints, WindFarmNetwork

        # Its strings have no branches. It knows no clearance, so the caller checks that.
        feeders = collection.limits.most_feeders
        network = WindFarmNetwork(
            constraints=NetworkConstraints("radial", max_substation_feeders=feeders)
            if feeders
            else None,
            cables=sorted(
                (count, price)
                for count, price in zip(carried, collection.prices.tolist(), strict=True)
                if count
            ),
            turbinesC=xy,
            substationsC=substations,
            borderC=_corners(border),
            obstacleC_=list(map(_corners, obstacles)),
            router=HGSRouter(seconds, max_retries=3, seed=0),
        )
        network.optimize()
        return network.G


@contextmanager
def _quietly() -> Iterator[None]:
    """Its network is one offer of two, so whatever goes wrong with it ends nothing."""
    logger = logging.getLogger("optiwindnet")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        raise RoutingError(f"{type(error).__name__}: {error}") from None
    finally:
        logger.setLevel(level)


def _corners(polygon: shapely.Polygon) -> Floats:
    return np.array(polygon.exterior.coords)[:-1]


def _links(graph: Any) -> Iterator[tuple[int, int, Floats]]:
    """Each turbine, the next node towards its substation, and the bends between the two."""
    count = graph.graph["T"]
    places = graph.graph["VertexC"]
    stands_for = graph.graph.get("fnT")
    towards = dict.fromkeys(range(-graph.graph["R"], 0), 0)
    pending = list(towards)
    for node in pending:
        beyond = [other for other in graph[node] if other not in towards]
        towards |= dict.fromkeys(beyond, node)
        pending += beyond
    for turbine in range(count):
        node = towards[turbine]
        bends = []
        while node >= count:
            bends.append(places[stands_for[node]])
            node = towards[node]
        yield turbine, node, np.reshape(bends, (-1, 2))
