"""A windIO wind resource as the rose at the turbines' hubs."""

from dataclasses import replace
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import warn
from omwflo._1_case.turbine import Turbine
from omwflo._1_case.wind_rose import WindRose
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading, warn_of_unread
from omwflo._4_formats.wind.binning import spread
from omwflo._4_formats.windio.climates import FORMS, binned_as_pywake, climate_at
from omwflo._4_formats.windio.maps import BLENDING, KEYS, mapped_rose
from omwflo._4_formats.windio.variables import DIRECTION, PLACES, SPEED, AtHeight, data

COARSE = 5.0  # degrees between directions, beyond which turbines can hide between them
_READ = (DIRECTION, SPEED, *FORMS, "sector_probability", "weibull_k", "turbulence_intensity")
_READ_TOO = ("shear", "reference_height", "density")
# They describe the atmosphere for other kinds of model, and would not change any of ours.
_DESCRIPTIVE = (
    *("z0", "LMO", "k", "epsilon", "potential_temperature", "friction_velocity", "stability"),
    *(
        "ground_temperature",
        "real_temperature",
        "temperature",
        "tke",
        "ABL_height",
        "lapse_rate",
        "fc",
        "tau_x",
        "tau_y",
    ),
    *(f"capping_inversion_{what}" for what in ("thickness", "strength", "height")),
)


def air_density(resource: Node, reading: Reading) -> float | None:
    if "density" not in resource:
        return None
    density = data(resource["density"]).numbers(None, 0.5, 2.0, "kg/m3")
    if np.ptp(density) > 0.0:
        reading.unsupported(resource["density"], "a varying air density", "its mean is used")
    return float(density.mean())


def rose_from(
    resource: Node,
    turbines: tuple[Turbine, ...],
    directions: int | None,
    binning: str | None,
    reading: Reading,
    layout: Floats | None = None,
) -> WindRose:
    """``layout`` places a resource that is given at the turbines without coordinates."""
    hubs = sorted({turbine.hub_height for turbine in turbines})
    for variable in resource.children().values():
        if isinstance(variable.value, dict) and "data" in variable:
            reading.account_for(variable, ("data", "dims", "attrs"))
    varying = [key for key in PLACES if key != "height" and _varies_with(resource, key)]
    if varying and "weibull_a" in resource:
        reading.only(
            resource, (*_READ, *_READ_TOO, *PLACES, *KEYS.values(), BLENDING), _DESCRIPTIVE
        )
        with resource.located():
            rose = mapped_rose(resource, turbines, layout, binning, reading)
            rose = _at_hubs(rose, resource, hubs, reading)
            return rose if directions is None else rose.refined(directions)
    reading.only(resource, _READ + _READ_TOO + PLACES, (*_DESCRIPTIVE, "elevation"))
    if varying:
        feature = f"a gridded resource (it varies with {', '.join(varying)}) that is not Weibull"
        reading.unsupported(resource, feature, "its mean is used everywhere")
        reading.refuse_unsupported()
    with resource.located():
        wind = AtHeight(resource, hubs[0])
        if binning == "pywake" and "weibull_a" in resource:
            rose = binned_as_pywake(wind, turbines, reading)
            are_sectors = False
        else:
            if binning:
                warn(f"{resource}: --binning has no effect, since this is no Weibull distribution.")
            rose, are_sectors = climate_at(wind, reading)
        rose = _at_hubs(rose, resource, hubs, reading)
        if directions is not None or are_sectors:
            return spread(rose, directions or 360, reading)
    if np.median(np.diff(rose.directions, append=rose.directions[0] + 360.0)) > COARSE:
        warn(
            f"{resource}: the {len(rose.directions)} wind directions are coarse, so an optimiser "
            "will hide turbines between them and overstate the AEP. If they stand for sectors, "
            "add --directions 360."
        )
    return rose


def _varies_with(resource: Node, axis: str) -> bool:
    listed = axis in resource and np.size(data(resource[axis]).value) > 1
    return listed or any(
        isinstance(variable, dict)
        and isinstance(variable.get("dims"), list)
        and (axis, True) in zip(variable["dims"], _long_axes(variable.get("data")), strict=False)
        for variable in map(resource.mapping().get, _READ)
    )


def _long_axes(values: Any) -> list[bool]:
    is_axis = isinstance(values, list | np.ndarray) and len(values)
    return [len(values) > 1, *_long_axes(values[0])] if is_axis else []


def _at_hubs(rose: WindRose, resource: Node, hubs: list[float], reading: Reading) -> WindRose:
    if not _varies_with(resource, "height") or (rose.wind_map and rose.wind_map.heights is None):
        return _with_shear(rose, resource, hubs, reading)
    heights = data(resource["height"]).numbers(None)
    if hubs[0] < heights.min() or hubs[-1] > heights.max():
        feature = f"a hub outside the profile's {heights.min():g} to {heights.max():g} m"
        reading.unsupported(resource["height"], feature, "the nearest height is used")
    if "shear" in resource:
        warn(f"{resource['shear']}: not used, since the resource has a profile of its own.")
    if rose.wind_map:
        return rose
    return _with_profile(rose, resource, hubs, reading)


def _with_shear(rose: WindRose, resource: Node, hubs: list[float], reading: Reading) -> WindRose:
    given = resource.get("reference_height") or resource.get("height")
    stated = set(data(given).numbers(None).flat) if given else set()
    if "shear" not in resource:
        if len({*hubs, *stated}) > 1:
            reading.assume("no shear: the wind speeds hold at every hub height")
        return rose
    shear = resource["shear"]
    warn_of_unread(shear, ("alpha", "h_ref"))
    if given and "h_ref" not in shear:
        reference = data(given)
    else:
        reference = shear["h_ref"]
    height = reference.numbers(1, 0.1, 1000, "m")[0]
    if stated - {height}:
        warn(f"{given}: this differs from shear.h_ref. The speeds are taken as at {height:g} m.")
    return replace(rose, shear_exponent=shear["alpha"].number(-1, 1), reference_height=height)


def _with_profile(rose: WindRose, resource: Node, hubs: list[float], reading: Reading) -> WindRose:
    """The rose is that of the lowest hub. A power law carries it to the others."""
    roses = [rose, *(climate_at(AtHeight(resource, hub), Reading(True))[0] for hub in hubs[1:])]
    means = np.array([np.average(r.speeds, weights=r.probability.sum(axis=0)) for r in roses])
    found = ", ".join(f"{mean:.2f} m/s at {hub:g} m" for mean, hub in zip(means, hubs, strict=True))
    reading.assume(f"the height profile is read at the hubs: a mean of {found}")
    if len(hubs) == 1 or not means.all():
        return rose
    rise = np.log(np.divide(hubs, hubs[0]))
    gain = np.log(means / means[0])
    exponent = rise @ gain / (rise @ rise)
    reading.assume(f"the wind at the lowest hub, with a shear of {exponent:.3f} to the others")
    if (miss := np.abs(gain - exponent * rise).max()) > 1e-3:
        warn(f"{resource}: that one shear misses the mean speed at a hub by {100 * miss:.1f} %.")
    return replace(rose, shear_exponent=exponent, reference_height=hubs[0])
