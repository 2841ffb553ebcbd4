"""What ``omwflo new`` understood, in words and in one picture."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from omwflo import plots
from omwflo._1_case.case import Case
from omwflo._1_case.spectrum import weibull_tail
from omwflo._1_case.turbine import Turbine
from omwflo._7_drawing.relief import draw_relief
from omwflo._7_drawing.site import INK, draw_seabed, draw_site, draw_wind_map
from omwflo._7_reports.drawing import Drawing

_EDGES = np.arange(0.0, 50.0, 0.05)  # m/s, of the steps in which a Weibull distribution is summed
_MOST_PLACES = 100  # turbines at which a wind map is summed


def overview_lines(
    case: Case,
    findings: Mapping[Path, Sequence[str]],
    mean_speed: float,
    position: tuple[float, float] | None,
) -> list[str]:
    """``mean_speed`` is at the rose's height, and ``position`` is the longitude and latitude."""
    lines = [
        line
        for path, found in findings.items()
        for line in (f"{path}:", *(f"  {text}" for text in dict.fromkeys(found)))
    ]
    kind = case.types[0]
    parcels = case.site.polygons
    area = sum(polygon.area for polygon in parcels) / 1e6
    if position is None:
        place = "in metres of no stated system"
    else:
        if len(case.crs or "") < 20:
            system = case.crs
        else:
            system = "the files' own system"
        place = f"at {_angle(position[1], 'NS')}, {_angle(position[0], 'EW')}, in {system}"
    speed, power = _unwaked_means(case, mean_speed)
    low, high = kind.speed_range
    return [
        *lines,
        f"Site: {case.turbine_count} turbines on {area:.2f} km² in {len(parcels)} "
        f"parcel{'s' * (len(parcels) > 1)}, {place}",
        f"Wind: a mean of {speed:.2f} m/s at the hub, most often from {_prevailing(case):g}°",
        f"Turbine: {kind.rated_power / 1e6:.4g} MW, with a rotor of {kind.rotor_diameter:.4g} m "
        f"on a hub at {kind.hub_height:.4g} m, running from {low:.3g} to {high:.3g} m/s",
        f"Capacity factor without wakes: {100 * power / kind.rated_power:.1f} %",
    ]


def _angle(degrees: float, letters: str) -> str:
    return f"{abs(degrees):.4f}° {letters[degrees < 0.0]}"


def _prevailing(case: Case) -> float:
    """The centre of the 30° sector with the most wind."""
    sectors = case.wind_rose.refined(12)
    return float(sectors.directions[sectors.probability.sum(axis=1).argmax()])


def _unwaked_means(case: Case, mean_speed: float) -> tuple[float, float]:
    """The speed at the hub and the power in W; on a wind map, over the turbines."""
    rose = case.wind_rose
    kind = case.types[0]
    shear = float(rose.shear(np.array(kind.hub_height)))
    if rose.wind_map is None:
        return shear * mean_speed, float(
            rose.probability.sum(axis=0) @ kind.power_at(shear * rose.speeds)
        )
    xy = case.layout[:: -(-case.turbine_count // _MOST_PLACES)]
    local = rose.wind_map.at(xy, np.full(len(xy), kind.hub_height))
    share, scale, shape = (
        local[name].values[..., None] for name in ("probability", "weibull_a", "weibull_k")
    )
    probability = (
        (-share * np.diff(weibull_tail(_EDGES, shear * scale, shape))).sum(axis=1).mean(axis=0)
    )
    speeds = (_EDGES[1:] + _EDGES[:-1]) / 2
    return float(probability @ speeds), float(probability @ kind.power_at(speeds))


def overview_picture(case: Case) -> bytes:
    """The site, the rose and the power curve, as a PNG file."""

    def draw(figure: Figure) -> None:
        grid = figure.add_gridspec(2, 2, width_ratios=(1.25, 1.0))
        _draw_places(figure.add_subplot(grid[:, 0]), case)
        plots.plot_wind_rose(case, figure.add_subplot(grid[0, 1], polar=True))
        _draw_curves(figure.add_subplot(grid[1, 1]), case)

    return Drawing(draw, (12.0, 7.0)).png


def _draw_places(ax: Axes, case: Case) -> None:
    is_mapped = draw_wind_map(ax, case, with_scale=True) or draw_seabed(ax, case)
    draw_site(ax, case, facecolor="none" if is_mapped else "#e9f1f7")
    ax.plot(*case.layout.T, "o", color=INK, markersize=4, zorder=4, label="turbines")
    if case.substations is not None:
        ax.plot(*case.substations.T, "s", color="black", zorder=5, label="substations")
    draw_relief(ax, case.ground)
    ax.legend(fontsize="small")
    ax.set_title("The site")


def _draw_curves(ax: Axes, case: Case) -> None:
    """Behind the curves stands how often each speed blows, so that a lost range of wind shows."""
    kind: Turbine = case.types[0]
    speeds = np.linspace(0.0, max(30.0, min(kind.speed_range[1], 50.0) + 2.0), 600)
    rose = case.wind_rose
    at_hub = rose.speeds * rose.shear(np.array(kind.hub_height))
    order = np.argsort(at_hub)
    shares = rose.probability.sum(axis=0)
    edges = np.arange(0.0, speeds[-1], 2.0)
    below = np.interp(
        edges, at_hub[order], np.cumsum(shares[order]) - shares[order] / 2, 0.0, shares.sum()
    )
    shares = np.diff(below)
    rated = kind.rated_power / 1e6
    ax.stairs(
        0.9 * rated * shares / (shares.max() or 1.0),
        edges,
        fill=True,
        color="#dbe6ee",
        label="how often it blows",
    )
    ax.plot(speeds, kind.power_at(speeds) / 1e6, color=INK, label="power")
    ax.set(
        xlabel="Wind speed at the hub (m/s)",
        ylabel="Power (MW)",
        ylim=(0, None),
        title="The turbine",
    )
    handles = ax.get_legend_handles_labels()[0]
    if kind.thrust is not None:
        other = ax.twinx()
        thrust = np.interp(speeds, kind.thrust.speeds, kind.thrust.values, 0.0, 0.0)
        handles += other.plot(speeds, thrust, "--", color="#b5483a", label="thrust coefficient")
        other.set(ylabel="Thrust coefficient", ylim=(0, max(1.0, 1.05 * thrust.max())))
    ax.legend(handles=handles, fontsize="small", loc="center right")
