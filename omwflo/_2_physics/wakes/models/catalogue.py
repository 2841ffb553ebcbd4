"""The wake models by name."""

from dataclasses import fields
from typing import Any

from omwflo._0_base.errors import unknown
from omwflo._1_case.wake_model import WakeModel
from omwflo._2_physics.wakes.models.bastankhah2014 import Bastankhah2014
from omwflo._2_physics.wakes.models.bastankhah2016 import Bastankhah2016
from omwflo._2_physics.wakes.models.iea37 import IEA37Gaussian
from omwflo._2_physics.wakes.models.jensen import Jensen
from omwflo._2_physics.wakes.models.super_gaussian import SuperGaussian
from omwflo._2_physics.wakes.models.turbopark import TurbOPark

WINDIO_MODELS: dict[str, type[WakeModel]] = {
    model.__name__: model
    for model in (Bastankhah2014, Bastankhah2016, Jensen, SuperGaussian, TurbOPark)
}
MODELS = WINDIO_MODELS | {"IEA37Gaussian": IEA37Gaussian}


def wake_model(name: str, options: dict[str, Any]) -> WakeModel:
    if name not in MODELS:
        raise unknown("wake model", name, MODELS)
    known = [field.name for field in fields(MODELS[name])]
    for option in options.keys() - known:
        raise unknown(f"{name} option", option, known)
    return MODELS[name](**options)


def described(model: WakeModel) -> str:
    """With its constants, and the options that are not its defaults."""
    shown = (f for f in fields(model) if not f.kw_only or getattr(model, f.name) != f.default)
    skipped = set() if model.averaging == "grid" else {"grid_points"}
    options = [f"{f.name}={getattr(model, f.name)}" for f in shown if f.name not in skipped]
    return ",".join([type(model).__name__, *options])
