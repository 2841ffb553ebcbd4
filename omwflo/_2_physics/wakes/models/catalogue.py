"""The wake models by name."""

from dataclasses import fields, replace
from typing import Any

from omwflo._0_base.errors import located, unknown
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


# Published set-ups, with their authors' constants.
SETUPS: dict[str, WakeModel] = {
    "Niayifar2016": Bastankhah2014(
        k_a=0.003678,
        k_b=0.3837,
        superposition="linear",
        averaging="overlap",
        use_effective_ws=True,
        added_turbulence="CrespoHernandez1996",
    ),
    "Nygaard2022": TurbOPark(averaging="overlap"),
}


def wake_model(name: str, /, **options: Any) -> WakeModel:
    """Make a wake model by its name, as ``--wake`` does.

    Parameters
    ----------
    name : str
        That of a built-in class, or of a published set-up: "Niayifar2016" or "Nygaard2022".
    **options
        Those of the model's class. They replace a set-up's own.

    Returns
    -------
    WakeModel
        For a ``Case``, or for ``load_case``.
    """
    if name not in MODELS | SETUPS:
        raise unknown("wake model", name, MODELS | SETUPS)
    usual = SETUPS.get(name) or MODELS[name]()
    known = [field.name for field in fields(usual) if field.repr]
    for option in options.keys() - known:
        raise unknown(f"{name} option", option, known)
    return replace(usual, **options)


def with_blockage(model: WakeModel, name: str | None) -> WakeModel:
    """The name "none" takes the model's own away, and None leaves it as it is."""
    if name is None:
        return model
    with located("--blockage"):
        return replace(model, blockage=None if name.lower() == "none" else name)


def described(model: WakeModel) -> str:
    """With its constants, and the options that are not its defaults."""
    shown = (f for f in fields(model) if not f.kw_only or getattr(model, f.name) != f.default)
    skipped = set() if model.averaging == "grid" else {"grid_points"}
    options = [f"{f.name}={getattr(model, f.name)}" for f in shown if f.name not in skipped]
    return ",".join([type(model).__name__, *options])
