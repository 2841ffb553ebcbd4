"""A result as its folder holds it."""

import hashlib
import json
import warnings
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from omwflo._0_base.errors import InputError, InputWarning, located, warn
from omwflo._1_case.case import Case
from omwflo._2_physics.wakes.models.catalogue import described
from omwflo._3_terms.rules.catalogue import declared_rules
from omwflo._4_formats.places import load_layout
from omwflo._4_formats.rules.document import rules_document
from omwflo._4_formats.text import read_text
from omwflo._4_formats.windio.write import system_document
from omwflo._6_studies.load import load_case
from omwflo._7_reports.summary import FORMAT_VERSION

_NEEDED = {"format_version", "aep_gwh", "feasible"}
_LONGEST = 60  # characters of a setting that is shown as it is


class StoredResult(NamedTuple):
    label: str
    case: Case
    summary: dict[str, Any]

    def cells_of(self, turbine: int) -> list[str]:
        """Its name and its energy, which earlier releases did not store."""
        energies = self.summary.get("turbine_aep_gwh")
        return [self.case.names[turbine], f"{energies[turbine]:.3f}" if energies else ""]

    @property
    def margins(self) -> dict[str, float]:
        units = {rule.name: f", {rule.units}" for rule in declared_rules(self.case) if rule.units}
        margins = {f"{k}, m": self.summary.get(f"{k}_margin_m") for k in ("boundary", "spacing")}
        for name, margin in self.summary.get("rule_margins", {}).items():
            margins[name.replace("_", " ") + units.get(name, "")] = margin
        return {label: margin for label, margin in margins.items() if margin is not None}

    @property
    def settings(self) -> dict[str, str]:
        """All that the result depends on, by label."""
        case = self.case
        rose = case.wind_rose
        document = system_document(case)
        site = shapely.MultiPolygon(case.site.polygons)
        outline = shapely.get_coordinates(shapely.set_precision(site, 0.01).normalize())
        winds = f"{len(rose.directions)} directions × {len(rose.speeds)} speeds"
        settings = {
            "case": case.name,
            "coordinate system": case.crs,
            "site": f"{site.area / 1e6:.3f} km² {_checksum(outline)}",
            "wind": f"{winds} {_checksum(document['site'].get('energy_resource'))}",
            "ground": case.ground and _checksum(case.ground),
            "seabed": case.seabed and _checksum(case.seabed.depth),
            "wake model": [described(case.wake_model)],
            "minimum spacing": case.min_spacing,
            "turbine types": [_described_type(case, kind) for kind in np.unique(case.type_index)],
            "neighbours": case.neighbours
            and f"{len(case.neighbours.layout)} turbines {_checksum(case.neighbours)}",
            "substations": None if case.substations is None else case.substations.round().tolist(),
            "fixed turbines": int((case.move_radius == 0.0).sum()),
            "may move, m": sorted(set(case.move_radius.tolist()) - {0.0, np.inf}),
            "rules": rules_document(case.rules),
            **{k: self.summary.get(k) for k in ("costs", "method", "objective")},
            "options": {k: str(v) for k, v in self.summary.get("options", {}).items()},
            "omwflo": self.summary.get("versions", {}).get("omwflo"),
        }
        return dict(_flattened(settings, ""))


def read_result(folder: Path) -> StoredResult:
    for name in ("summary.json", "system.yaml"):
        if not (folder / name).is_file():
            raise InputError(
                f"{folder} holds no {name}. Give a folder that omwflo optimize or omwflo aep --out "
                "has written."
            )
    summary = _read_summary(folder / "summary.json")
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # its own run gave them
        case = load_case(folder / "system.yaml")
        layout = load_layout(folder / "layout.csv") if (folder / "layout.csv").exists() else None
    if summary.get("turbines", case.turbine_count) != case.turbine_count:
        raise InputError(
            f"{folder}: summary.json and system.yaml have different numbers of turbines. Write the "
            "folder anew with omwflo aep --out."
        )
    if layout is not None and not np.array_equal(layout, case.layout):
        warn(
            f"{folder}: layout.csv has been changed, and that is not shown. To compare it, write a "
            "folder with omwflo aep --layout --out."
        )
    return StoredResult(str(folder), case, {"turbines": case.turbine_count} | summary)


def _read_summary(path: Path) -> dict[str, Any]:
    with located(path):
        try:
            summary = json.loads(read_text(path))
        except json.JSONDecodeError:
            summary = None
        if not isinstance(summary, dict) or _NEEDED - summary.keys():
            raise InputError("this is no summary of omwflo's. Write it anew with omwflo aep --out.")
        if summary["format_version"] != FORMAT_VERSION:
            raise InputError("it is of a later format; update omwflo.")
    return summary


def _described_type(case: Case, index: int) -> str:
    kind = case.types[index]
    sizes = f"{kind.rotor_diameter:g} m rotor, {kind.hub_height:g} m hub"
    return f"{kind.name}: {sizes} {_checksum([kind.power, kind.thrust])}"


def _flattened(value: Any, label: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flattened(inner, f"{label}: {key}" if label else key)
    elif isinstance(value, list) and all(isinstance(text, str) for text in value[:1]):
        yield label, "; ".join(map(str, value)) if len(value) <= 10 else _checksum(value)
    elif value is not None:
        text = json.dumps(value, default=_data) if isinstance(value, list) else str(value)
        yield label, text if len(text) <= _LONGEST else _checksum(value)


def _checksum(value: Any) -> str:
    return f"[{hashlib.sha256(json.dumps(value, default=_data).encode()).hexdigest()[:6]}]"


def _data(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()
    if is_dataclass(value):
        return [getattr(value, field.name) for field in fields(value)]
    return str(value)
