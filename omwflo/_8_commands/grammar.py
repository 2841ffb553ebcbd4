"""The command line. Only its grammar is here; each command imports what it needs when it runs."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from omwflo.drivers._catalogue import DEFAULT_METHOD, METHODS

_PATH = click.Path(path_type=Path)
_HEIGHT = click.FloatRange(0.1, 1000.0)
_FILE_FLAGS = ("sheet", "column", "unit", "select", "decimal")


def _run(command: str, **arguments: Any) -> None:
    from omwflo._8_commands.terminal import reporting_errors

    if _FILE_FLAGS[0] in arguments:
        arguments["file_settings"] = {flag: arguments.pop(flag) for flag in _FILE_FLAGS}
    with reporting_errors():
        import_module(f"omwflo._8_commands.{command}").run(**arguments)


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
_case_options = _together(
    click.argument("case"),
    _file("--layout", "Use this layout, not the case's."),
    click.option(
        "--turbines",
        type=_count_or_range,
        metavar="N|MIN:MAX",
        help="Use N turbines, first on a grid; or let the search choose their number.",
    ),
    click.option("--min-spacing", type=float, metavar="DIAMETERS", help="Least turbine distance."),
    _file("--boundary", "Use this site, not the case's."),
    click.option("--directions", type=int, metavar="N", help="Spread the rose over N directions."),
    click.option("--wake", metavar="MODEL[,OPTION=VALUE]", help="Use this wake model."),
    click.option("--binning", metavar="pywake", help="Bin Weibull sectors as PyWake's users do."),
    click.option("--farm", metavar="NAME", help="Of several farms, lay out only this one."),
    _file("--neighbours", "Other farms' turbines."),
    _file("--rules", "Keep these rules too, such as a setback or a noise limit."),
    _file("--costs", "Route cables, and give the LCOE and the NPV."),
    click.option(
        "--ignore-unsupported", is_flag=True, help="Warn of unmodelled settings and go on."
    ),
    _file_options,
)
_search_options = _together(
    click.option("--objective", default="aep", metavar="aep|lcoe|npv", help="[default: aep]"),
    click.option(
        "--choose-types", is_flag=True, help="Choose each turbine's type from the case's."
    ),
    click.option("--seed", type=int, default=0, metavar="S", help="Seed of the random numbers."),
    click.option(
        "--workers", type=int, metavar="N", help="Processes to use.  [default: all cores]"
    ),
    click.option("--out", type=_PATH, metavar="DIR", help="[default: a new folder in results/]"),
    click.option("--overwrite", is_flag=True, help="Replace the results that DIR already holds."),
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
    "--exclude", multiple=True, metavar="FILE[:SETBACK[:lines]]", help="Keep so many metres away."
)
@_file("--neighbours", "Other farms' turbines.")
@click.option("--substation", multiple=True, metavar="X,Y")
@_file("--bathymetry", "The depth of the water: a GeoTIFF or netCDF grid.")
@click.option("--crs", help="Such as EPSG:25832.  [default: the files' own, or the UTM zone]")
@click.option("--hub-height", type=float, metavar="METRES")
@click.option("--rotor-diameter", type=float, metavar="METRES")
@click.option(
    "--air-density", type=click.FloatRange(0.5, 2.0), metavar="KG/M3", help="Picks a .wtg's table."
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
@_file_options
@click.option("--overwrite", is_flag=True, help="Replace FILE if it exists.")
def new(**arguments: Any) -> None:
    """Make one windIO system from GIS, WAsP and other tools' files."""
    _run("new", **arguments)


@main.command()
@_case_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def aep(**arguments: Any) -> None:
    """Score a layout: its AEP, wake loss and feasibility, and with costs its LCOE."""
    _run("aep", **arguments)


@main.command()
@_case_options
@click.option(
    "--method",
    default=DEFAULT_METHOD,
    show_default=True,
    metavar="M",
    help=f"{', '.join(METHODS)}.",
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="Search for this long.")
@click.option(
    "--set", "settings", multiple=True, metavar="OPTION=VALUE", help="Set a method's option."
)
@_search_options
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
@_search_options
def compare(**arguments: Any) -> None:
    """Give each method the same time. An interrupted comparison continues where it stopped."""
    _run("compare", **arguments)


@main.command()
@_case_options
@click.option("--out", type=_PATH, default="n2.html", show_default=True, metavar="FILE")
@click.option("--overwrite", is_flag=True, help="Replace FILE if it exists.")
def n2(**arguments: Any) -> None:
    """Draw the model's N2 diagram."""
    _run("n2", **arguments)
