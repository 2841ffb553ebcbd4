"""``omwflo new``"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._arrays import Floats
from omwflo._case import checks
from omwflo._case.case import Case
from omwflo._case.site import Site
from omwflo._case.wind_rose import WindRose
from omwflo._cli.inputs import parse_wake_model
from omwflo._cli.terminal import announcing_compilation, remark, say
from omwflo._errors import InputError, located
from omwflo._formats.gis.frame import Frame, common_frame
from omwflo._formats.gis.layer import Layer
from omwflo._formats.gis.shapes import exclusions_of, turbines_of
from omwflo._formats.places import YAML, read_outlines, read_turbines, warn_of_types
from omwflo._formats.projection import LONGITUDE_LATITUDE, require_metres
from omwflo._formats.reading import Reading
from omwflo._formats.turbines import read_turbine
from omwflo._formats.wind.files import read_wind, windio_resource
from omwflo._formats.windio.resource import air_density as stated_density
from omwflo._formats.windio.system import assumed_spacing, with_turbulence
from omwflo._formats.windio.write import system_document, wind_file_of, write_document
from omwflo._resize import with_turbines
from omwflo._wakes.bastankhah2014 import Bastankhah2014
from omwflo._wakes.catalogue import described


def run(
    file: Path,
    resource: Sequence[Path],
    turbine: Path,
    turbines: int | None,
    rotor_diameter: float | None,
    hub_height: float | None,
    air_density: float | None,
    shear: float | None,
    min_spacing: float | None,
    wake: str | None,
    overwrite: bool,
    **place_arguments: Any,
) -> None:
    _check_target(file, overwrite)
    if (place_arguments["layout"] is None) == (turbines is None):
        raise InputError("Give either --layout FILE or --turbines N.")
    reading, windio = Reading(False), windio_resource(resource[0])
    air_density = air_density or (stated_density(windio, reading) if windio else None)
    kind = read_turbine(turbine, rotor_diameter, hub_height, air_density, reading)
    rose = read_wind(resource, windio, kind, shear, reading)
    model = parse_wake_model(wake) if wake else Bastankhah2014()
    if not wake:
        reading.assume(f"the wake model {described(model)}")
    if min_spacing is None:
        min_spacing = assumed_spacing(reading)
    reading.refuse_unsupported()
    parts, names = _places(rose, resource[0], reading, **place_arguments)
    case = Case(
        turbine=kind,
        wind_rose=with_turbulence(rose, model, reading.assume),
        wake_model=model,
        min_spacing=min_spacing,
        name=file.stem,
        **parts,
    )
    case.allowed_zones  # noqa: B018  (refuses a site that is off the wind map)
    if turbines is not None:
        with announcing_compilation(), located("--turbines"):
            case = with_turbines(case, turbines)
    _check_wind_at_turbines(case, resource[0])
    document = system_document(case)
    if all(names) and len(set(names)) == case.turbine_count:
        document["wind_farm"]["layouts"][0]["turbine_identifiers"] = names
    write_document(document, file)
    for assumption in reading.assumptions:
        remark(f"Assumed: {assumption}")
    area = sum(polygon.area for polygon in case.site.polygons) / 1e6
    system = case.crs if len(case.crs or "") < 20 else "the files' own system"
    say(
        f"Written to {file}: {case.turbine_count} turbines on {area:.2f} km², in "
        f"{system or 'metres of no stated system'}."
    )


def _check_target(file: Path, overwrite: bool) -> None:
    if file.suffix.lower() not in YAML:
        raise InputError(f"{file}: omwflo new writes a windIO file; end its name in .yaml.")
    for taken in (path for path in (file, wind_file_of(file)) if path.exists() and not overwrite):
        raise InputError(f"{taken} exists. Choose another name, or add --overwrite.")


def _check_wind_at_turbines(case: Case, path: Path) -> None:
    wind_map = case.wind_rose.wind_map
    if wind_map and not wind_map.is_grid and not wind_map.covers(case.layout).all():
        raise InputError(
            f"{path}: it has the wind only at {len(wind_map.x)} points, and not at every turbine. "
            "Give their own --layout, or a resource grid."
        )


def _places(
    rose: WindRose,
    resource: Path,
    reading: Reading,
    boundary: Path,
    layout: Path | None,
    neighbours: Path | None,
    exclude: Sequence[str],
    substation: Sequence[str],
    crs: str | None,
) -> tuple[dict[str, Any], list[str]]:
    """The fields of the case that are places, in one system, and the turbines' names."""
    setbacks = list(map(_with_setback, exclude))
    files = {"boundary": read_outlines(boundary)}
    files |= {
        role: read_turbines(p) for role, p in (("layout", layout), ("neighbours", neighbours)) if p
    }
    files |= {f"exclude {k}": read_outlines(path) for k, (path, _) in enumerate(setbacks)}
    layers = [places.layer for places in files.values()]
    if wind_map := rose.wind_map:  # it cannot be projected, so the rest come to it
        corners = [(wind_map.x.min(), wind_map.y.min()), (wind_map.x.max(), wind_map.y.max())]
        layers.insert(0, Layer.of_points(resource, corners))
        with located(resource):
            require_metres(layers[0].xy)
    frame = common_frame(layers, crs)
    files = {role: p._replace(layer=_on_site(p.layer, frame, reading)) for role, p in files.items()}

    site = files["boundary"].as_site()
    excluded = [
        polygon
        for k, (_, setback) in enumerate(setbacks)
        for polygon in exclusions_of(files[f"exclude {k}"].layer, setback, site, reading.assume)
    ]
    with located("--exclude"):
        parts: dict[str, Any] = {
            "site": Site(site.regions, [*site.exclusions, *excluded]),
            "crs": frame.crs,
        }
    if neighbours:
        parts["neighbours"] = files["neighbours"].as_neighbours(reading.assume)
    if substation:
        parts["substations"] = np.vstack([_substation(text, frame, reading) for text in substation])
    if layout is None:
        return parts | {"layout": frame.centre[None]}, []
    warn_of_types(files["layout"].farm)
    xy, names = turbines_of(files["layout"].layer)
    return parts | {"layout": xy}, names


def _on_site(layer: Layer, frame: Frame, reading: Reading) -> Layer:
    if not frame.fits(layer):
        raise frame.misfit(layer)
    return frame.placed(layer, reading.assume)


def _with_setback(text: str) -> tuple[Path, float]:
    path, colon, setback = text.rpartition(":")
    if not colon or Path(text).exists() or re.search(r"[\\/]|\.[A-Za-z]", setback):
        return Path(text), 0.0
    metres = setback.strip().removesuffix("m")
    return Path(path), checks.number(f"--exclude {path}: the setback", metres, 0.0, 50e3, "m")


def _substation(text: str, frame: Frame, reading: Reading) -> Floats:
    """In the site's metres or, where those are known, as longitude and latitude."""
    with located("--substation"):
        if len(cells := text.split(",")) != 2:
            raise InputError(f"{text!r:.40} is no position; give X,Y.")
        xy = checks.points("X,Y", [cells])
    layer = Layer.of_points(Path("--substation"), xy, LONGITUDE_LATITUDE if frame.system else None)
    return _on_site(layer, frame, reading).xy
