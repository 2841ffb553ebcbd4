"""The costs file, and ``cables.csv``."""

import hashlib
import json
import re
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._0_base.errors import InputError
from omwflo._1_case.case import Case
from omwflo._1_case.costs import Costs
from omwflo._1_case.plant import CableType
from omwflo._1_case.prices import PriceSeries
from omwflo._1_case.roads import Roads
from omwflo._2_geometry.earth import LONGITUDE_LATITUDE
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.files import read_layer
from omwflo._4_formats.layout_csv import write_columns
from omwflo._4_formats.node import Node
from omwflo._4_formats.projection import looks_like_degrees
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.rules.document import ChoicesOf, no_choices
from omwflo._4_formats.wind.price_series import read_price_series
from omwflo._4_formats.yaml_file import read_yaml

_NUMBERS = ("discount_rate", "lifetime", "turbine_cost", "operating_cost")
_OPTIONAL = ("fixed_cost", "losses", "export_limit", "stop_below_price", "uncertainty")
_USUAL_HUB = 100.0  # m


def load_costs(path: str | PathLike[str]) -> Costs:
    """Read a costs file.

    Parameters
    ----------
    path : str or path
        A YAML file with the keys that ``docs/cost-of-energy.md`` lists.

    Returns
    -------
    Costs
        What the file holds.
    """
    return read_costs(Path(path))


def read_costs(path: Path, hub: float = _USUAL_HUB, choices: ChoicesOf = no_choices) -> Costs:
    """Of a series with winds at several heights, that nearest to ``hub`` is taken."""
    root = Node(read_yaml(path), path)
    parts = "foundation_cost", "cables", "voltage", "currency", "energy_price", "roads"
    root.only((*_NUMBERS, *parts, *_OPTIONAL))
    if "foundation_cost" in root:
        foundation = root["foundation_cost"].value
    else:
        foundation = 0.0
    if isinstance(foundation, dict | list):
        root["foundation_cost"].only(("depths", "costs"))
        foundation = tuple(root["foundation_cost"][key].value for key in ("depths", "costs"))
    cables = _cables(root)
    currency = str(root.mapping().get("currency") or "")
    price = root.mapping().get("energy_price")
    if _names_files(price):
        reading = Reading(False)
        price = read_price_series(root["energy_price"], currency, hub, choices, reading)
        reading.warn_of_assumptions()
    roads = _roads(root["roads"]) if "roads" in root else None
    with root.located():
        return Costs(
            roads=roads,
            **{key: root[key].value for key in _NUMBERS},
            foundation_cost=foundation,
            cables=cables,
            energy_price=price,
            currency=currency,
            **{key: root[key].value for key in _OPTIONAL if key in root},
        )


def _names_files(price: Any) -> bool:
    return isinstance(price, dict) or bool(re.search(r"\.[A-Za-z]{2,4}$", str(price)))


def _cables(root: Node) -> tuple[CableType, ...]:
    """One ``voltage`` beside them serves all that have none."""
    shared = {"voltage": root["voltage"].value} if "voltage" in root else {}
    if shared and "cables" not in root:
        raise root["voltage"].error("there are no cables that it could belong to; list them.")
    cables = []
    for entry in root["cables"].items() if "cables" in root else []:
        entry.only(("turbines", "megawatts", "amperes", "voltage", "resistance", "price"))
        given = shared | entry.mapping() | {"price": entry["price"].value}
        with entry.located():
            cables.append(CableType(**given))
    return tuple(cables)


def _roads(node: Node) -> Roads:
    """The file's path counts from that of the costs."""
    node.only(("existing", "price", "steepest"))
    reading = Reading(False)
    with node["existing"].located():
        layer = read_layer(
            node.file.parent / str(node["existing"].value), Choices("roads"), reading
        )
        if layer.is_table:
            raise InputError("a table holds no lines; give a GIS file, such as GeoJSON.")
    crs = layer.crs or (LONGITUDE_LATITUDE if looks_like_degrees(layer.xy) else None)
    reading.warn_of_assumptions()
    settings = {
        key: node[key].value for key in ("price", "steepest") if key in node or key == "price"
    }
    with node.located():
        return Roads(layer.geometries, crs=crs, **settings)


def costs_document(costs: Costs) -> dict[str, Any]:
    """All that is given, as JSON holds it."""
    given = asdict(costs, dict_factory=lambda pairs: {k: v for k, v in pairs if v is not None})
    for key in ("fixed_cost", "losses", "uncertainty"):  # a stored plan of a comparison has none
        if not given[key]:
            del given[key]
    if isinstance(series := costs.energy_price, PriceSeries):
        columns = np.array([series.speeds, series.directions, series.prices])
        digest = hashlib.sha256(columns.tobytes()).hexdigest()[:12]
        mean = series.prices.mean()
        given["energy_price"] = f"{len(series.prices)} prices, {mean:.2f} on average [{digest}]"
    if costs.roads:
        digest = hashlib.sha256(costs.roads.existing.wkb).hexdigest()[:12]
        given["roads"] |= {"existing": f"{len(costs.roads.existing.geoms)} lines [{digest}]"}
    return json.loads(json.dumps(given, default=list))


def write_cables_csv(path: Path, case: Case) -> None:
    cables = case.cables or ()
    columns: dict[str, list[Any]] = {
        "from": [cable.start for cable in cables],
        "to": [cable.end for cable in cables],
        "type": [cable.kind for cable in cables],
        "via": [_Coordinates(cable.via) for cable in cables],
    }
    if case.turbine_names:
        hubs = [f"substation {k}" for k in range(len(np.asarray(case.substations)), 0, -1)]
        names = [*case.turbine_names, *hubs]
        columns |= {f"{end}_name": [names[node] for node in columns[end]] for end in ("from", "to")}
    write_columns(path, columns)


class _Coordinates(tuple[tuple[float, float], ...]):
    """They are no user's text, so a leading minus needs no guard."""

    def __str__(self) -> str:
        return ";".join(f"{x!r} {y!r}" for x, y in self)
