"""The wind at the hubs, from whatever files ``omwflo new`` is given as its resource."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from omwflo._0_base.errors import InputError, located, warn
from omwflo._1_case.turbine import Turbine
from omwflo._4_formats import known
from omwflo._4_formats.choices import Choices
from omwflo._4_formats.gis.frame import Frame, kilometres_between
from omwflo._4_formats.node import Node
from omwflo._4_formats.places import YAML, read_document
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.wasp.grid import read_resource_files
from omwflo._4_formats.wasp.lib import read_lib
from omwflo._4_formats.wasp.tab import is_wasp_tab, read_tab
from omwflo._4_formats.wind.climate import Climate, turned
from omwflo._4_formats.wind.netcdf_series import Position, is_windio, read_netcdf_series
from omwflo._4_formats.wind.table_files import read_wind_table
from omwflo._4_formats.windio.resource import rose_from

_FAR = 100.0  # km from the site, beyond which a reanalysis has a nearer node


class WindFiles(NamedTuple):
    """``windio`` is the wind resource within the file, if that is a windIO document."""

    paths: Sequence[Path]
    speed_map: Path | None
    windio: Node | None


def sort_wind_files(paths: Sequence[Path]) -> WindFiles:
    for path in paths:
        known.expect(path, known.WIND)
    maps = [path for path in paths if path.suffix.lower() in known.GEOTIFF]
    others = [path for path in paths if path not in maps]
    if not others:
        raise InputError(
            f"{maps[0]}: a map of the mean speed knows no directions. Add a second --resource with "
            "a rose or a time series, which the map then scales."
        )
    suffixes = {path.suffix.lower() for path in others}
    can_be_joined = suffixes <= {".wrg", ".rsf"} or suffixes <= set(known.NETCDF)
    if maps[1:] or (others[1:] and not can_be_joined):
        raise InputError(
            "--resource: give one file of wind, with at most one GeoTIFF. Only .wrg or .rsf files "
            "of several heights, and netCDF files of several years, can be joined."
        )
    return WindFiles(others, next(iter(maps), None), _windio_resource(others))


def _windio_resource(paths: Sequence[Path]) -> Node | None:
    path, suffix = paths[0], paths[0].suffix.lower()
    with located(path):
        if suffix not in YAML and not (suffix == ".nc" and is_windio(path)):
            return None
        if paths[1:]:
            raise InputError("a windIO resource cannot be joined with another file; give one.")
    node = read_document(path, "a wind resource")
    for key in ("site", "energy_resource", "wind_resource"):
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
    path, suffix, hub = files.paths[0], files.paths[0].suffix.lower(), turbine.hub_height
    if roughness is not None and suffix not in (".lib", ".gwc"):
        raise InputError("--roughness applies only to a .lib file; leave it out.")
    if files.windio or suffix in (".wrg", ".rsf"):
        with located(path):
            choices.allow_only()
        if not files.windio:
            return read_resource_files(files.paths, hub, reading)
        rose = rose_from(files.windio, (turbine,), None, None, reading)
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


def on_site_grid(climate: Climate, frame: Frame, path: Path, reading: Reading) -> Climate:
    """With its directions from the north of the site's projection."""
    site = frame.longitude_latitude
    if site and climate.position and (away := kilometres_between(site, climate.position)) > _FAR:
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
