"""A made-up site on real hills, with and without the roads' cost in the search."""

import shlex
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import shapely
from benchmark_searches import command, referee

import omwflo


def hills(shared: Path, seed: int, with_roads: bool) -> list[str]:
    """The referee judges the rules and the roads. It knows no energy, so the NPV is omwflo's."""
    judge = referee(shared, "terrain_referee")
    with TemporaryDirectory() as name:
        folder = Path(name)
        judge.write(folder)
        words = shlex.split(judge.COMMAND)[1:]
        is_file = [word == "hills.yaml" or (folder / word).exists() for word in words]
        command(*(folder / word if own else word for word, own in zip(words, is_file, strict=True)))
        case = omwflo.load_case(folder / "hills.yaml", rules=folder / "rules.yaml")
        costs = omwflo.load_costs(folder / "costs.yaml")
    searched = costs if with_roads else replace(costs, roads=None)
    result = omwflo.optimize(case, objective="npv", costs=searched, seed=seed, time_limit=60.0)
    priced = omwflo.assess(result.design, costs=costs).appraisal
    assert priced is not None and priced.npv is not None
    roads = list(map(shapely.LineString, priced.roads.lines()))
    verdict = judge.score(result.layout, result.modes, roads)
    npv = f"{priced.npv / 1e6:.2f}" + ("" if verdict["feasible"] else ", infeasible")
    return [npv, f"{verdict['road_km']:.2f}", f"{verdict['plain_road_km']:.2f}"]
