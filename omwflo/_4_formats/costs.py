"""The costs file, and ``cables.csv``."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from omwflo._1_case.costs import Costs
from omwflo._1_case.plant import Cable, CableType
from omwflo._4_formats.node import Node
from omwflo._4_formats.text import write_text
from omwflo._4_formats.yaml_file import read_yaml

_NUMBERS = ("discount_rate", "lifetime", "turbine_cost", "operating_cost")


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
    root = Node(read_yaml(Path(path)), Path(path))
    root.only((*_NUMBERS, "foundation_cost", "cables", "currency", "energy_price"))
    foundation = root["foundation_cost"].value if "foundation_cost" in root else 0.0
    if isinstance(foundation, dict | list):
        root["foundation_cost"].only(("depths", "costs"))
        foundation = tuple(root["foundation_cost"][key].value for key in ("depths", "costs"))
    cables = []
    for entry in root["cables"].items() if "cables" in root else []:
        entry.only(("turbines", "price"))
        with entry.located():
            cables.append(CableType(entry["turbines"].value, entry["price"].value))
    with root.located():
        return Costs(
            **{key: root[key].value for key in _NUMBERS},
            foundation_cost=foundation,
            cables=tuple(cables),
            energy_price=root.mapping().get("energy_price"),
            currency=str(root.mapping().get("currency") or ""),
        )


def write_cables_csv(path: Path, cables: Sequence[Cable]) -> None:
    rows = (
        f"{cable.start},{cable.end},{cable.kind},{';'.join(f'{x!r} {y!r}' for x, y in cable.via)}\n"
        for cable in cables
    )
    write_text(path, "from,to,type,via\n" + "".join(rows))
