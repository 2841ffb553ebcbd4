"""Every wake model against the power that was measured at Lillgrund and at Horns Rev 1.

The measurements are the validation data of PyWake, whose farms and turbines are used too.
"""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import openmdao.api as om
import shapely
from matplotlib.figure import Figure
from py_wake.examples.data import hornsrev1, lillgrund
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

import omwflo

MODELS = (
    *("Bastankhah2014", "Bastankhah2016", "SuperGaussian", "Jensen", "TurbOPark", "IEA37Gaussian"),
    *("Niayifar2016", "Nygaard2022"),
)
HEADER = [
    *("`--wake`", "Lillgrund's efficiency, bias", "its RMS error"),
    *("Lillgrund's rows, RMS error", "Horns Rev 1's rows, RMS error"),
]
_DIRECTIONS = np.arange(360.0)
_BIN = 5  # degrees, of the measurements along rows
_GAP = -1


class Plant(NamedTuple):
    data: Any  # PyWake's module
    turbine: Any
    speed: float  # m/s
    turbulence: float
    spread: float  # degrees: the uncertainty of the measured direction


_LILLGRUND = Plant(lillgrund, lillgrund.LillgrundSWT23, 9.0, 0.048, 3.3)
_HORNS_REV = Plant(hornsrev1, hornsrev1.V80, 8.0, 0.056, 5.0)
_LINES = {  # of Lillgrund's turbines, from upwind, by PyWake's numbers
    "B": list(range(14, 6, -1)),
    "D": [29, 28, 27, _GAP, 26, 25, 24, 23],
    "6": [2, 9, 17, 25, 32, 37, 42, 46],
    "4": [4, 11, 19, _GAP, _GAP, 39, 44],
}
_ROWS = [(222, "B"), (222, "D"), (207, "B"), (207, "D"), (120, "6"), (120, "4")]
_ROWS += [(105, "6"), (105, "4")]


@cache
def _relative_power(plant: Plant, model: str) -> Any:
    """(turbines, directions): over an unwaked turbine's, and smoothed as a measurement is."""
    real, table = plant.turbine(), np.arange(3.0, 25.1, 0.5)
    power, thrust = (omwflo.Curve(table, values(table)) for values in (real.power, real.ct))
    turbine = omwflo.Turbine(float(real.diameter()), float(real.hub_height()), power, thrust)
    xy = np.column_stack([plant.data.wt_x, plant.data.wt_y])
    rose = omwflo.WindRose(
        _DIRECTIONS, np.array([plant.speed]), np.full(360, 1 / 360), plant.turbulence
    )
    site = omwflo.Site(shapely.MultiPoint(xy).convex_hull.buffer(1.0))
    case = omwflo.Case(site, turbine, rose, xy, omwflo.wake_model(model))
    problem = om.Problem(omwflo.WindFarmGroup(case=case), reports=False).setup()
    problem.run_model()
    speeds = plant.speed * (1.0 - problem["wakes.deficit"].reshape(len(xy), -1))
    relative = real.power(speeds) / real.power(plant.speed)
    return gaussian_filter1d(relative, plant.spread, mode="wrap")


def efficiency(folder: Path, model: str) -> tuple[Any, Any, Any]:
    """The directions, Lillgrund's measured efficiency in them, and the model's."""
    direction, measured, _ = np.loadtxt(folder / "Lillgrund_WFdata_WFeff.dat").T
    modelled = _relative_power(_LILLGRUND, model).mean(axis=0)
    return direction, measured, modelled[direction.astype(int)]


def rows(folder: Path, model: str) -> dict[str, tuple[Any, Any]]:
    """The measured and the modelled power along each row, over that of its first turbine."""
    found = {}
    power = uniform_filter1d(_relative_power(_LILLGRUND, model), _BIN, mode="wrap")
    for direction, name in _ROWS:
        measured = np.loadtxt(folder / f"Lillgrund_WFdata_wd{direction}_Row{name}.dat")[:, 1]
        along = np.where(np.equal(_LINES[name], _GAP), np.nan, power[_LINES[name], direction])
        found[f"Lillgrund, row {name}, {direction}°"] = measured, along / along[0]
    power = uniform_filter1d(_relative_power(_HORNS_REV, model), _BIN, mode="wrap")
    along = power[:, 270].reshape(10, 8)[:, 1:-1].mean(axis=1)
    measured = np.loadtxt(folder / "Hornsrev1_WFdata_wd270_InnerRowMean.dat")[:, 1]
    found["Horns Rev 1, inner rows, 270°"] = measured / measured[0], along / along[0]
    return found


def errors(folder: Path, model: str) -> list[str]:
    """In percentage points. The first turbine of a row has no error, and is left out."""
    _, measured, modelled = efficiency(folder, model)
    *lillgrunds, horns_revs = ((ours - real)[1:] for real, ours in rows(folder, model).values())
    parts = modelled - measured, np.concatenate(lillgrunds), horns_revs
    roots = (f"{100 * np.sqrt(np.nanmean(part**2)):.1f}" for part in parts)
    return [f"{100 * parts[0].mean():+.1f}", *roots]


def draw(folder: Path, docs: Path) -> None:
    figure = Figure(figsize=(10, 4.5), layout="constrained")
    axes = figure.add_subplot(xlabel="wind direction, °", ylabel="efficiency", xlim=(0, 360))
    for model in ("Bastankhah2014", "Niayifar2016", "Nygaard2022"):
        direction, measured, modelled = efficiency(folder, model)
        axes.plot(direction, modelled, label=model)
    axes.plot(direction, measured, "k.", label="measured")
    axes.set_title("Lillgrund at 9 m/s")
    figure.legend(loc="outside lower center", ncols=4)
    figure.savefig(docs / "efficiency.png", dpi=80)

    figure = Figure(figsize=(10, 8.5), layout="constrained")
    panels = figure.subplots(3, 3, sharey=True).ravel()
    for model in MODELS:
        for axes, (title, (measured, modelled)) in zip(
            panels, rows(folder, model).items(), strict=True
        ):
            places = np.arange(len(measured)) + 1
            axes.plot(places[~np.isnan(modelled)], modelled[~np.isnan(modelled)], label=model)
            if model == MODELS[-1]:
                axes.plot(places, measured, "ko", label="measured")
                axes.set_title(title)
    figure.supylabel("power over the first turbine's")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(docs / "measured-rows.png", dpi=80)
