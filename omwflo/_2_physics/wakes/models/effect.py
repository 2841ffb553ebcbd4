"""What one rotor does to another, with all of a wake model's options applied."""

from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.compiled.expression import Expression, Value, evaluate, variable, wrap
from omwflo._1_case.wake_model import Wake, WakeModel, compiling
from omwflo._2_physics.wakes.models.deflection import as_steered
from omwflo._2_physics.wakes.models.turbulence import TURBULENCE_MODELS


class Effect(NamedTuple):
    deficit: Expression  # the mean over the waked rotor
    added_turbulence: Expression  # zero unless it changes the wakes


def effect_of(
    model: WakeModel, wake: Wake, ambient: Value, radius: Value, depth: Value, largest_radius: float
) -> Effect:
    """On a rotor of ``radius`` around ``wake``'s point. ``depth`` is the source's hub height."""

    def over_rotor(wake: Wake) -> Value:
        deficit: Any = wrap(averaged_deficit(model, wake, radius, largest_radius))
        if not model.is_mirrored:
            return deficit
        image = wake._replace(rise=wake.rise + 2.0 * depth)
        return np.hypot(deficit, averaged_deficit(model, image, radius, largest_radius))

    with compiling(model):
        deficit = wrap(as_steered(model, wake, over_rotor))
        name = model.added_turbulence
        if name is None or not model.needs_turbulence:
            return Effect(deficit, wrap(0.0))
        return Effect(deficit, wrap(TURBULENCE_MODELS[name].added(model, wake, ambient, radius)))


def averaged_deficit(model: WakeModel, wake: Wake, radius: Value, largest_radius: float) -> Value:
    if model.averaging == "center":
        return model.deficit(wake)
    if model.averaging == "overlap":
        return model.over_rotor(wake, radius, largest_radius)
    across, up = (np.linspace(-1, 1, count + 2)[1:-1] for count in np.ravel(model.grid_points))
    points = np.add.outer(across, 1j * up).ravel()
    points = points[np.abs(points) < 1.0]
    return model.at_points(wake, radius, points, np.ones(len(points)))


def is_top_hat(model: WakeModel) -> bool:
    """Whether the deficit jumps at the wake's edge, seven diameters downwind."""
    deficit = wrap(model.deficit(Wake(*map(variable, Wake._fields))))
    across = Wake(7.0, np.linspace(0.0, 6.0, 601), 0.0, 0.8, 0.1)
    profile = evaluate(deficit, across._asdict()) + 0.0 * across.cross
    return bool(np.abs(np.diff(profile)).max() > 0.5 * profile.max())


def has_useful_gradient(model: WakeModel) -> bool:
    """Gradients do not see the edge of a top-hat wake, unless it is averaged over the rotor."""
    return model.averaging == "overlap" or not is_top_hat(model)


def turbulence_superposition(model: WakeModel) -> str:
    if model.added_turbulence:
        own = TURBULENCE_MODELS[model.added_turbulence].superposition
    else:
        own = "max"
    return model.turbulence_superposition or own


def named_effect(model: WakeModel, largest_radius: float) -> Effect:
    """Of inputs with the names of ``Wake``'s fields, and ambient, radius and depth."""
    ambient, radius, depth = map(variable, ("ambient", "radius", "depth"))
    return effect_of(
        model, Wake(*map(variable, Wake._fields)), ambient, radius, depth, largest_radius
    )
