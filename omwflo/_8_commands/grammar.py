"""The command line. Only its grammar is here; each command imports what it needs when it runs."""

import atexit
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from omwflo._1_case.objectives import BOUNDED
from omwflo.drivers._catalogue import DEFAULT_METHOD, METHODS

_PATH = click.Path(path_type=Path)
_HEIGHT = click.FloatRange(0.1, 1000.0)
_FILE_FLAGS = ("sheet", "column", "unit", "select", "decimal")


def _run(command: str, **arguments: Any) -> None:
    from omwflo._8_commands.terminal import reporting_errors

    if _FILE_FLAGS[0] in arguments:
        arguments["file_settings"] = {flag: arguments.pop(flag) for flag in _FILE_FLAGS}
    with reporting_errors(), _collecting_seldom():
        module = import_module(f"omwflo._8_commands.{command}")
        gc.freeze()
        module.run(**arguments)


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Looking for garbage among all that is imported takes a fifth of a short command's time."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000, *usual[1:])
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _together(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _file(flag: str, text: str, **settings: Any) -> Callable[[Any], Any]:
    return click.option(flag, type=_PATH, metavar="FILE", help=text, **settings)


def _many(flag: str, metavar: str, text: str, **settings: Any) -> Callable[[Any], Any]:
    return click.option(flag, multiple=True, metavar=metavar, help=text, **settings)


def _count_or_range(text: str) -> int | tuple[int, int]:
    least, colon, most = str(text).partition(":")
    try:
        return (int(least), int(most)) if colon else int(least)
    except ValueError:
        raise ValueError(f"{text!r} is neither a whole number nor a range such as 6:26.") from None


_file_options = _together(
    _many("--sheet", "FILE=NAME", "Read this sheet or layer, as in layout=Positions."),
    _many("--column", "FILE.QUANTITY=NAME", "Take this column, as in layout.x=Ost."),
    _many("--unit", "FILE.QUANTITY=UNIT", "Its unit, as in layout.x=ft."),
    _many("--select", "FILE.COLUMN=VALUE", "Only these rows, as in layout.status=built."),
    _many("--decimal", "FILE=point|comma", "The decimal mark, where it is in doubt."),
)
_neighbour_options = _together(
    _file("--neighbours", "Other farms' turbines."),
    _file("--neighbour-turbine", "Their type: a .wtg, .trbx, FLORIS or windIO file, or a table."),
    click.option("--neighbour-rotor-diameter", type=_HEIGHT, metavar="METRES"),
    click.option("--neighbour-hub-height", type=_HEIGHT, metavar="METRES"),
)
_elevation_option = _file(
    "--elevation", "The ground: a GeoTIFF, a Surfer or ASCII grid, or a .map."
)
_blockage_option = click.option(
    "--blockage", metavar="MODEL", help="SelfSimilarityDeficit2020, Rathmann or none."
)
_background_option = _file("--background", "A georeferenced picture to lay beneath the maps.")
_other_wakes_option = _many(
    "--compare-wake", "MODEL[,OPTION=VALUE]", "Also give the AEP under this wake model."
)
_steering_options = _together(
    click.option("--steer", is_flag=True, help="Steer the wakes, and write the angles to yaw.csv."),
    click.option("--yaw-limit", type=float, metavar="DEGREES", help="[default: 25]"),
    click.option(
        "--direction-spread",
        type=float,
        metavar="DEGREES",
        help="How well the turbines know the direction.  [default: 3]",
    ),
    click.option(
        "--yaw-exponent", type=float, metavar="P", help="Power goes by cos(yaw)^P.  [default: 3]"
    ),
)
_case_options = _together(
    click.argument("case"),
    _file("--layout", "Use this layout, not the case's."),
    click.option(
        "--turbines",
        type=_count_or_range,
        metavar="N|MIN:MAX",
        help="Use N turbines, or let the search choose. With --layout, add to it or take from it.",
    ),
    click.option("--min-spacing", type=float, metavar="DIAMETERS", help="Least turbine distance."),
    _file("--boundary", "Use this site, not the case's."),
    click.option("--directions", type=int, metavar="N", help="Spread the rose over N directions."),
    click.option("--wake", metavar="MODEL[,OPTION=VALUE]", help="Use this wake model."),
    _blockage_option,
    click.option("--binning", metavar="pywake", help="Bin Weibull sectors as PyWake's users do."),
    click.option("--farm", metavar="NAME", help="Of several farms, lay out only this one."),
    _many("--fix", "NAME,NAME", "These turbines stay where they are."),
    click.option("--max-move", type=float, metavar="METRES", help="How far the others may move."),
    _neighbour_options,
    _elevation_option,
    _file("--rules", "Keep these rules too, such as a setback or a noise limit."),
    _file("--costs", "Route cables, and give the LCOE and the NPV."),
    click.option(
        "--ignore-unsupported", is_flag=True, help="Warn of unmodelled settings and go on."
    ),
    _file_options,
)
_search_options = _together(
    click.option("--objective", default="aep", metavar="aep|lcoe|npv", help="[default: aep]"),
    click.option("--seed", type=int, default=0, metavar="S", help="Seed of the random numbers."),
    click.option(
        "--workers", type=int, metavar="N", help="Processes to use.  [default: all cores]"
    ),
    click.option("--out", type=_PATH, metavar="DIR", help="[default: a new folder in results/]"),
    click.option("--overwrite", is_flag=True, help="Replace the results that DIR already holds."),
)


_choice_options = _together(
    click.option(
        "--choose-types", is_flag=True, help="Choose each turbine's type from the case's."
    ),
    click.option("--move-substations", is_flag=True, help="Place the substations too."),
)
_method_options = _together(
    click.option(
        "--method",
        default=DEFAULT_METHOD,
        show_default=True,
        metavar="M",
        help=f"{', '.join(METHODS)}.",
    ),
    click.option(
        "--set", "settings", multiple=True, metavar="OPTION=VALUE", help="Set a method's option."
    ),
)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="omwflo")
def main() -> None:
    """Decide where the turbines of a wind farm should stand.

    CASE is a built-in case, a windIO system file or an IEA37 layout file.
    Exit status: 0 done, 1 no feasible layout, 2 bad input, 3 any other failure.
    """


@main.command()
def cases() -> None:
    """List the built-in cases."""
    _run("cases")


@main.command()
@click.argument("file", type=_PATH)
@_file("--boundary", "The outline: a GIS file, or x y text.", required=True)
@_file(
    "--resource",
    "The wind: a table, WAsP, netCDF or windIO; and a GeoTIFF of the mean speed.",
    required=True,
    multiple=True,
)
@_file("--turbine", "A .wtg, FLORIS or windIO file, or a table.", required=True)
@_file("--layout", "The turbines: a GIS file, CSV or xlsx.")
@click.option("--turbines", type=int, metavar="N", help="Or N turbines on a grid.")
@click.option(
    "--exclude",
    multiple=True,
    metavar="FILE[:SETBACK[:lines]][:cables|:towers]",
    help="Keep towers so many metres away. Cables may cross a setback, but no plain area.",
)
@_neighbour_options
@click.option("--substation", multiple=True, metavar="X,Y")
@_file("--bathymetry", "The depth of the water: a GeoTIFF or netCDF grid.")
@_elevation_option
@click.option("--crs", help="Such as EPSG:25832.  [default: the files' own, or the UTM zone]")
@click.option("--hub-height", type=float, metavar="METRES")
@click.option("--rotor-diameter", type=float, metavar="METRES")
@click.option(
    "--air-density",
    type=click.FloatRange(0.5, 2.0),
    metavar="KG/M3",
    help="The site's. The curves are corrected to it.",
)
@click.option(
    "--cut-out", type=click.FloatRange(1.0, 100.0), metavar="M/S", help="Where the curves end."
)
@click.option("--shear", type=float, metavar="EXPONENT", help="From the wind's height to the hub.")
@_many("--wind-height", "METRES", "The height of each column of speeds.", type=_HEIGHT)
@click.option("--map-height", type=_HEIGHT, metavar="METRES", help="That of the GeoTIFF's speeds.")
@click.option("--roughness", type=float, metavar="METRES", help="For a .lib file; 0 at sea.")
@click.option("--north", type=click.Choice(["true", "grid"]), help="From which directions count.")
@_many("--missing", "NUMBER", "Marks a gap in the wind data.", type=float)
@click.option("--min-spacing", type=float, metavar="DIAMETERS", help="[default: 2]")
@click.option("--wake", metavar="MODEL[,OPTION=VALUE]", help="[default: Bastankhah2014]")
@_blockage_option
@_file_options
@click.option("--overwrite", is_flag=True, help="Replace FILE if it exists.")
def new(**arguments: Any) -> None:
    """Make one windIO system from GIS, WAsP and other tools' files."""
    _run("new", **arguments)


@main.command()
@_case_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--out", type=_PATH, metavar="DIR", help="Write the design's files and its report.")
@click.option("--overwrite", is_flag=True, help="Replace the results that DIR already holds.")
@_steering_options
@_file("--yaw", "Score these angles, in the form of yaw.csv.")
@_other_wakes_option
@_background_option
def aep(**arguments: Any) -> None:
    """Score a layout: its AEP, wake loss and feasibility, and with costs its LCOE."""
    _run("aep", **arguments)


@main.command()
@_case_options
@_method_options
@click.option("--time-limit", type=float, metavar="SECONDS", help="Search for this long.")
@_choice_options
@_search_options
@_steering_options
@_other_wakes_option
@_background_option
def optimize(**arguments: Any) -> None:
    """Find the highest AEP or NPV, or the lowest LCOE. Ctrl-C keeps the best so far."""
    _run("optimize", **arguments)


@main.command()
@_case_options
@click.option("--methods", default=",".join(METHODS), metavar="M,M", help="[default: all nine]")
@click.option(
    "--time-limit", default=30.0, show_default=True, metavar="SECONDS", help="For each run."
)
@click.option(
    "--seeds", type=click.IntRange(1), default=1, metavar="N", help="Run each method N times."
)
@click.option("--set", "settings", multiple=True, metavar="[M.]OPTION=VALUE", help="Set an option.")
@_choice_options
@_search_options
def compare(**arguments: Any) -> None:
    """Give each method the same time. An interrupted comparison continues where it stopped."""
    _run("compare", **arguments)


@main.command()
@_case_options
@click.option("--against", required=True, metavar="QUANTITY", help=f"{', '.join(BOUNDED)}.")
@click.option("--points", type=click.IntRange(2, 200), default=6, show_default=True, metavar="N")
@click.option("--bounds", metavar="B,B", help="These bounds, in place of evenly spaced ones.")
@_method_options
@click.option("--time-limit", default=60.0, show_default=True, metavar="SECONDS", help="In all.")
@_search_options
def tradeoff(**arguments: Any) -> None:
    """Find the best objective for each of several bounds on another quantity."""
    _run("tradeoff", **arguments)


@main.command()
@click.argument("folders", nargs=-1, required=True, type=_PATH, metavar="DIR DIR...")
@click.option("--out", type=_PATH, default="diff.html", show_default=True, metavar="FILE")
@click.option("--overwrite", is_flag=True, help="Replace FILE if it exists.")
@_background_option
def diff(**arguments: Any) -> None:
    """Put several results on one page, with a map of what moved."""
    _run("diff", **arguments)


@main.command()
@_case_options
@click.option("--out", type=_PATH, default="n2.html", show_default=True, metavar="FILE")
@click.option("--overwrite", is_flag=True, help="Replace FILE if it exists.")
def n2(**arguments: Any) -> None:
    """Draw the model's N2 diagram."""
    _run("n2", **arguments)
