"""The wind at the hubs, from whatever files ``omwflo new`` is given as its resource."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from omwflo._0_base.errors import InputError, located, warn
from omwflo._1_case.turbine import Turbine
from omwflo._1_case.wind_rose import with_measured
from omwflo._2_geometry.earth import metres_from
from omwflo._4_formats import known
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.frame import Frame
from omwflo._4_formats.node import Node
from omwflo._4_formats.places import YAML, read_document
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.wasp.grid import read_resource_files
from omwflo._4_formats.wasp.lib import read_lib
from omwflo._4_formats.wasp.tab import is_wasp_tab, read_tab
from omwflo._4_formats.wind.climate import Climate, turned
from omwflo._4_formats.wind.netcdf_series import Position, is_windio, read_netcdf_series
from omwflo._4_formats.wind.table_files import read_wind_table
from omwflo._4_formats.windfarmer.wti import read_wti
from omwflo._4_formats.windio import extension
from omwflo._4_formats.windio.resource import rose_from

_FAR = 100.0  # km from the site, beyond which a reanalysis has a nearer node


class WindFiles(NamedTuple):
    """``windio`` is the wind resource within the file, if that is a windIO document."""

    paths: Sequence[Path]
    speed_map: Path | None
    windio: Node | None
    turbulence: Path | None
    energy_resource: Node | None  # the section around ``windio``, if the file has one


def sort_wind_files(paths: Sequence[Path]) -> WindFiles:
    for path in paths:
        known.expect(path, known.WIND)
    maps = [path for path in paths if path.suffix.lower() in known.GEOTIFF]
    tables = [path for path in paths if path.suffix.lower() == ".wti"]
    others = [path for path in paths if path not in maps + tables]
    if tables and not others:
        raise InputError(
            f"{tables[0]}: this is a table of turbulence without the wind. Add a second --resource "
            "with the wind, such as the .tab file beside it."
        )
    if not others:
        raise InputError(
            f"{maps[0]}: a map of the mean speed knows no directions. Add a second --resource with "
            "a rose or a time series, which the map then scales."
        )
    suffixes = {path.suffix.lower() for path in others}
    can_be_joined = suffixes <= {".wrg", ".rsf"} or suffixes <= set(known.NETCDF)
    if maps[1:] or tables[1:] or (others[1:] and not can_be_joined):
        raise InputError(
            "--resource: give one file of wind, with at most one GeoTIFF and one .wti file. Only "
            ".wrg or .rsf files of several heights, and netCDF files of several years, can be "
            "joined."
        )
    energy = _energy_resource(others)
    resource = energy and (energy.get("wind_resource") or energy)
    around = None if resource is energy else energy
    return WindFiles(others, next(iter(maps), None), resource, next(iter(tables), None), around)


def _energy_resource(paths: Sequence[Path]) -> Node | None:
    path = paths[0]
    suffix = paths[0].suffix.lower()
    with located(path):
        if suffix not in YAML and not (suffix == ".nc" and is_windio(path)):
            return None
        if paths[1:]:
            raise InputError("a windIO resource cannot be joined with another file; give one.")
    node = read_document(path, "a wind resource")
    for key in ("site", "energy_resource"):
        node = node.get(key) or node
    return node


def read_wind(
    files: WindFiles,
    turbine: Turbine,
    choices: Choices,
    reading: Reading,
    roughness: float | None = None,
    locate_site: Callable[[], Position | None] = lambda: None,
) -> Climate:
    """At the file's height nearest to the hub, and from the file's own north."""
    path = files.paths[0]
    suffix = files.paths[0].suffix.lower()
    hub = turbine.hub_height
    if roughness is not None and suffix not in (".lib", ".gwc"):
        raise InputError("--roughness applies only to a .lib file; leave it out.")
    if files.windio or suffix in (".wrg", ".rsf"):
        with located(path):
            choices.allow_only()
        if not files.windio:
            return read_resource_files(files.paths, hub, reading)
        rose = rose_from(files.windio, (turbine,), None, None, reading)
        if files.energy_resource:
            rose = extension.with_stored_turbulence(rose, files.energy_resource, reading)
            reading.account_for(files.energy_resource, ("name", "wind_resource", extension.KEY))
        reading.found(path, "a windIO wind resource")
        return Climate.of(rose)._replace(north="grid")
    with located(", ".join(map(str, files.paths))):
        if suffix in (".lib", ".gwc"):
            choices.allow_only()
            return read_lib(path, hub, roughness, reading)
        if suffix == ".tab" and is_wasp_tab(path):
            choices.allow_only("heights")
            climate = read_tab(path)
            reading.found(path, "a WAsP histogram, which holds for the whole site")
            climate = climate._replace(height=next(iter(choices.heights), climate.height))
        elif suffix in known.NETCDF:
            climate = read_netcdf_series(files.paths, hub, locate_site, choices, reading)
        else:
            climate = read_wind_table(path, hub, choices, reading)
    if climate.height is None and not files.speed_map:
        reading.assume(
            f"the wind in {path.name} is at the hub's height; if not, give --wind-height"
        )
    return climate


def with_turbulence_table(climate: Climate, path: Path, reading: Reading) -> Climate:
    """A ``.wti`` file states no height, and belongs to the mast whose wind it comes with."""
    rose = climate.rose
    with located(path):
        measured = replace(read_wti(path, reading), height=climate.height)
    if rose.turbulence_intensity is not None:
        reading.assume(f"the turbulence of {path.name}, and not that in the file of the wind")
    if climate.height:
        reading.assume(f"the turbulence in {path.name} was measured at {climate.height:g} m")
    table = measured.on_table(rose.directions, rose.speeds)
    if rose.wind_map:  # whose file holds one intensity
        table = np.full_like(table, np.average(table, weights=rose.probability * rose.speeds))
    return climate._replace(rose=with_measured(replace(rose, turbulence_intensity=table), measured))


def on_site_grid(climate: Climate, frame: Frame, path: Path, reading: Reading) -> Climate:
    """With its directions from the north of the site's projection."""
    site = frame.longitude_latitude
    if site and climate.position:
        away = metres_from(site, [climate.position])[0] / 1e3
    else:
        away = 0.0
    if climate.position and away > _FAR:
        warn(
            f"{path}: its wind is that at longitude {climate.position[0]:.2f} and latitude "
            f"{climate.position[1]:.2f}, which is {away:,.0f} km from the site. Check that it is "
            "the right file."
        )
    if climate.north == "grid":
        return climate
    if climate.rose.wind_map:
        raise InputError("--north: a wind map's sectors stand as they are; leave it out.")
    if site is None:
        reading.assume(
            "the wind's directions count from the north of the site's coordinates, whose system is "
            "unknown; --crs gives it"
        )
        return climate
    if angle := round(frame.bearing_of_true_north, 2):
        reading.assume(
            f"the directions in {path.name} count from true north, and are turned by {angle:+g}° "
            "to the north of the site's grid; --north grid leaves them as they are"
        )
    return turned(climate, angle)
