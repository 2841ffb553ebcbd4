"""``omwflo new``"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import shapely
from scipy.spatial import KDTree

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, located
from omwflo._1_case.case import Case, with_neighbours
from omwflo._1_case.sector_turbulence import far_below
from omwflo._1_case.site import Site
from omwflo._1_case.turbine import Turbine
from omwflo._1_case.wind_rose import measured_turbulence
from omwflo._2_physics.wakes.models.bastankhah2014 import Bastankhah2014
from omwflo._2_physics.wakes.models.catalogue import described, with_blockage
from omwflo._4_formats.bathymetry import read_bathymetry
from omwflo._4_formats.elevation import read_ground
from omwflo._4_formats.gis.frame import Frame
from omwflo._4_formats.gis.rasters import read_raster
from omwflo._4_formats.places import YAML
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.speed_map import height_in_name, scaled_by_map
from omwflo._4_formats.text import write_bytes
from omwflo._4_formats.turbines import TurbineOptions, read_neighbour_turbine, read_turbine
from omwflo._4_formats.wind.climate import Climate, carried_to_hub
from omwflo._4_formats.wind_files import (
    WindFiles,
    on_site_grid,
    read_wind,
    sort_wind_files,
    with_turbulence_table,
)
from omwflo._4_formats.windio.resource import air_density as stated_density
from omwflo._4_formats.windio.system import assumed_spacing, with_turbulence
from omwflo._4_formats.windio.write import (
    ground_file_of,
    system_document,
    wind_file_of,
    write_document,
)
from omwflo._4_search.space.resize import with_turbines
from omwflo._4_search.space.space import Space
from omwflo._7_reports.overview import overview_lines, overview_picture
from omwflo._8_commands.choices import FileOptions
from omwflo._8_commands.inputs import parse_wake_model, turbine_of_neighbours
from omwflo._8_commands.new_places import PlaceFiles, with_setback
from omwflo._8_commands.terminal import announcing_compilation, remark, say

_TIGHT = 5.0  # rotor diameters between turbines, below which wake models differ widely
_MARGIN = 1_000.0  # m of a raster that are kept around the site, at the least


@dataclass(frozen=True, kw_only=True)
class _Arguments:
    """As ``grammar`` declares them."""

    file: Path
    boundary: Path
    resource: Sequence[Path]
    turbine: Path
    layout: Path | None
    turbines: int | None
    exclude: Sequence[str]
    neighbours: Path | None
    neighbour_turbine: Path | None
    neighbour_rotor_diameter: float | None
    neighbour_hub_height: float | None
    substation: Sequence[str]
    bathymetry: Path | None
    elevation: Path | None
    crs: str | None
    hub_height: float | None
    rotor_diameter: float | None
    air_density: float | None
    cut_out: float | None
    shear: float | None
    wind_height: Sequence[float]
    map_height: float | None
    roughness: float | None
    north: Literal["true", "grid"] | None
    missing: Sequence[float]
    min_spacing: float | None
    wake: str | None
    blockage: str | None
    overwrite: bool
    file_settings: dict[str, Sequence[str]]


def run(**arguments: Any) -> None:
    given = _Arguments(**arguments)
    reading = Reading(False)
    picture = given.file.with_name(f"{given.file.stem}-overview.png")
    _check_target(given.file, picture, given.overwrite)
    if (given.layout is None) == (given.turbines is None):
        raise InputError("Give either --layout FILE or --turbines N.")
    case, climate, frame = _read_case(given, reading)
    Space.of(case)  # refuses a site that is off the wind map
    if given.turbines is not None:
        with announcing_compilation(), located("--turbines"):
            case = with_turbines(case, given.turbines)
    _check_wind_at_turbines(case, given.resource[0])
    write_document(system_document(case), given.file)
    write_bytes(picture, overview_picture(case))
    for assumption in reading.assumptions:
        remark(f"Assumed: {assumption}")
    for line in overview_lines(
        case, reading.findings, climate.mean_speed, frame.longitude_latitude
    ):
        say(line)
    if not given.wake and (spacing := _usual_spacing(case)) < _TIGHT:
        say(
            f"The turbines stand about {spacing:.1f} rotor diameters apart. That close, the "
            "default wake model gave too much energy for a measured farm. The manual's page "
            "docs/validation.md helps to choose another, such as --wake Niayifar2016."
        )
    say(f"Written to {given.file}. Look at {picture} to see that all was read as you meant.")


def _usual_spacing(case: Case) -> float:
    """The median distance to the nearest turbine, in rotor diameters."""
    distances = KDTree(with_neighbours(case).layout).query(case.layout, 2)[0][:, 1]
    return float(np.median(distances)) / case.largest_diameter


def _read_case(given: _Arguments, reading: Reading) -> tuple[Case, Climate, Frame]:
    """Also the wind as it was read, and the site's coordinates."""
    exclusions = list(map(with_setback, given.exclude))
    single = ("boundary", "turbine", "layout", "neighbours", "bathymetry", "elevation")
    paths = {role: path for role in single if (path := getattr(given, role))}
    options = FileOptions(
        {role: [path] for role, path in paths.items()}
        | {"resource": list(given.resource), "exclude": [path for path, _ in exclusions]}
        | {"neighbour-turbine": [given.neighbour_turbine] if given.neighbour_turbine else []},
        **given.file_settings,
    )
    turbine_files = {role: path for role, path in paths.items() if role in ("layout", "neighbours")}
    places = PlaceFiles(given.boundary, turbine_files, exclusions, options, reading)

    choices = replace(
        options.of("resource", given.resource[0]), heights=given.wind_height, missing=given.missing
    )
    first, choices = choices.with_sheet_of(given.resource[0])
    wind = sort_wind_files([first, *given.resource[1:]])
    kind = _turbine(given, wind, options, reading)
    climate = read_wind(
        wind,
        kind,
        choices,
        reading,
        given.roughness,
        lambda: places.frame(given.crs).longitude_latitude,
    )
    if wind.turbulence:
        climate = with_turbulence_table(climate, wind.turbulence, reading)
    _remark_on_turbulence(climate, kind, reading)
    wind_map = climate.rose.wind_map
    frame = places.frame(given.crs, (wind.paths[0], wind_map) if wind_map else None)
    site = places.site(frame, has_cables=bool(given.substation))
    sizes = TurbineOptions(
        given.neighbour_rotor_diameter, given.neighbour_hub_height, kind.air_density
    )
    theirs = None
    if file := turbine_of_neighbours(given.neighbour_turbine, sizes, options):
        theirs = read_neighbour_turbine(*file, given.neighbours is not None, reading)
    fields = places.turbines(frame, kind, theirs)
    substations = places.substations(given.substation, frame)
    bounds = _surroundings(site, fields, substations)

    climate = on_site_grid(
        climate._replace(north=given.north or climate.north), frame, wind.paths[0], reading
    )
    climate = _at_hub(climate, given, wind, kind, frame, bounds, reading)
    if given.bathymetry:
        choices = options.of("bathymetry", given.bathymetry)
        fields["seabed"] = read_bathymetry(given.bathymetry, site, frame, bounds, choices, reading)

    if given.elevation:
        choices = options.of("elevation", given.elevation)
        fields["ground"] = read_ground(given.elevation, site, frame, choices, reading)

    if given.wake:
        model = parse_wake_model(given.wake)
    else:
        model = Bastankhah2014()
        reading.assume(f"the wake model {described(model)}")
    model = with_blockage(model, given.blockage)
    reading.refuse_unsupported()
    case = Case(
        site,
        kind,
        with_turbulence(climate.rose, model, reading.assume),
        wake_model=model,
        min_spacing=assumed_spacing(reading) if given.min_spacing is None else given.min_spacing,
        name=given.file.stem,
        substations=substations,
        crs=frame.crs,
        **fields,
    )
    return case, climate, frame


def _turbine(given: _Arguments, wind: WindFiles, options: FileOptions, reading: Reading) -> Turbine:
    density = given.air_density or (stated_density(wind.windio, reading) if wind.windio else None)
    sizes = TurbineOptions(given.rotor_diameter, given.hub_height, density, given.cut_out)
    return read_turbine(given.turbine, sizes, options.of("turbine", given.turbine), reading)


def _remark_on_turbulence(climate: Climate, kind: Turbine, reading: Reading) -> None:
    if climate.rose.turbulence_intensity is not None:
        measured = measured_turbulence(climate.rose)
        for clause in far_below(measured.height if measured else climate.height, kind.hub_height):
            reading.assume(clause)


def _at_hub(
    climate: Climate,
    given: _Arguments,
    wind: WindFiles,
    kind: Turbine,
    frame: Frame,
    bounds: Floats,
    reading: Reading,
) -> Climate:
    """With a map of the mean speed, it is the map's height that counts."""
    path = wind.speed_map
    hub = kind.hub_height
    if path is None:
        if given.map_height is not None:
            raise InputError(
                "--map-height applies only to a GeoTIFF among the --resource; leave it out."
            )
        return carried_to_hub(climate, hub, given.shear, wind.paths[0], reading)
    height = given.map_height or height_in_name(path) or hub
    if given.map_height is None:
        reading.assume(f"{path.name} is the mean speed at {height:g} m; if not, give --map-height")
    with located(path):
        climate = scaled_by_map(
            climate, read_raster(path, frame, bounds, "", "", reading), path, height, reading
        )
    return carried_to_hub(climate, hub, given.shear, path, reading)


def _surroundings(site: Site, fields: dict[str, Any], substations: Floats | None) -> Floats:
    """The two corners of the part of a raster that is kept."""
    others = [fields["neighbours"].layout if "neighbours" in fields else None, substations]
    points = np.vstack(
        [
            shapely.get_coordinates(site.polygons),
            fields["layout"],
            *(xy for xy in others if xy is not None),
        ]
    )
    margin = max(_MARGIN, 0.1 * np.ptp(points, axis=0).max())
    return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])


def _check_target(file: Path, picture: Path, overwrite: bool) -> None:
    if file.suffix.lower() not in YAML:
        raise InputError(f"{file}: omwflo new writes a windIO file; end its name in .yaml.")
    for path in (file, wind_file_of(file), ground_file_of(file), picture):
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or add --overwrite.")


def _check_wind_at_turbines(case: Case, path: Path) -> None:
    wind_map = case.wind_rose.wind_map
    if wind_map and not wind_map.is_grid and not wind_map.covers(case.layout).all():
        raise InputError(
            f"{path}: it has the wind only at {len(wind_map.x)} points, and not at every turbine. "
            "Give their own --layout, or a resource grid."
        )
