"""The wake model that a windIO plant asks for."""

from dataclasses import fields
from typing import Any

from omwflo._errors import unknown, warn
from omwflo._formats.node import Node
from omwflo._formats.windio.reading import Reading
from omwflo._wakes.base import WakeModel
from omwflo._wakes.catalogue import WINDIO_MODELS

_DEFAULT_MODEL = "Bastankhah2014"
_USUAL_TURBULENCE = 0.08
_NARROWEST, _WIDEST = 0.008, 0.2  # expansions that make physical sense
_SWITCHED_OFF_OR_REFUSED = {
    "deflection_model": "wake deflection",
    "turbulence_model": "wake-added turbulence",
    "blockage_model": "blockage",
}
_READ = ("wind_deficit_model", "axial_induction_model", "superposition_model", "rotor_averaging")
_OF_OTHER_SOLVERS = ("HPC_config", "mesh", "run_type")  # they say how to run, not what to model


def wake_model_from(root: Node, reading: Reading) -> WakeModel:
    if "attributes" in root:
        outputs = ("model_outputs_specification", "outputs")
        reading.only(root["attributes"], ("analysis", "flow_model", *outputs))
    analysis = root.get("attributes", "analysis") or Node({}, root.file, "attributes.analysis")
    reading.only(analysis, (*_READ, *_SWITCHED_OFF_OR_REFUSED, *_OF_OTHER_SOLVERS))
    for key, feature in _SWITCHED_OFF_OR_REFUSED.items():
        if key in analysis and (name := str(analysis[key].mapping().get("name"))).lower() != "none":
            reading.unsupported(analysis[key], f"{feature} ({name})")

    deficit = analysis.get("wind_deficit_model") or Node({}, analysis.file, "wind_deficit_model")
    model = _model_class(deficit, reading)
    settings = _numbers(deficit, model, reading) | _choices(analysis, reading)
    _check_averaging(analysis.get("rotor_averaging"), model, reading)
    with deficit.located():
        built: WakeModel = model(**settings)
    defaults = [
        f"{f.name} = {getattr(built, f.name)}" for f in fields(model) if f.name not in settings
    ]
    reading.assume(
        f"{model.__name__} with " + ", ".join([*defaults, f"wakes felt {model.averaging}"])
    )
    return built


def _model_class(deficit: Node, reading: Reading) -> Any:
    models = WINDIO_MODELS
    if "name" not in deficit:
        reading.assume(f"the wake model {_DEFAULT_MODEL}")
        return models[_DEFAULT_MODEL]
    name = str(deficit["name"].value)
    if name in ("Bastankhah2016", "SuperGaussian"):
        reading.unsupported(deficit["name"], f"the wake model {name}", f"{_DEFAULT_MODEL} is used")
    elif name not in models:
        raise deficit["name"].error(str(unknown("wake model", name, models)))
    return models.get(name, models[_DEFAULT_MODEL])


def _numbers(deficit: Node, model: Any, reading: Reading) -> dict[str, Any]:
    reading.only(deficit, ("name", "wake_expansion_coefficient", "ceps", "use_effective_ws"))
    if (flag := deficit.get("use_effective_ws")) and flag.value:
        reading.unsupported(flag, "deficits relative to the waked speed")
    given = {"ceps": deficit["ceps"]} if "ceps" in deficit else {}
    if expansion := deficit.get("wake_expansion_coefficient"):
        # Without wake-added turbulence, the free-stream and the waked turbulence are the same.
        reading.only(expansion, ("k_a", "k_b", "free_stream_ti"))
        given |= _expansion(expansion)
    known = {field.name for field in fields(model)}
    for key, node in given.items():
        if key not in known and node.number():
            reading.unsupported(node, f"{key} in {model.__name__}")
    return {key: node.number() for key, node in given.items() if key in known}


def _expansion(node: Node) -> dict[str, Node]:
    """windIO's schema has k = k_a + k_b TI. Files written for WIFA have k_a TI + k_b."""
    given = {key: node[key] for key in ("k_a", "k_b") if key in node}
    if "k_a" not in given:
        return given
    k_a, k_b = (given[key].number() if key in given else 0.0 for key in ("k_a", "k_b"))
    as_written, swapped = k_a + k_b * _USUAL_TURBULENCE, k_b + k_a * _USUAL_TURBULENCE
    if _NARROWEST <= as_written <= _WIDEST:
        return given
    found = f"{node}: wakes would widen by k_a + k_b TI = {as_written:.3g} at a usual turbulence"
    if len(given) < 2 or not _NARROWEST <= swapped <= _WIDEST:
        warn(f"{found}, where 0.02 to 0.1 is usual. Check the values.")
        return given
    warn(
        f"{found}. The two are taken the other way round, as WIFA means them: {k_b:g} + {k_a:g} TI."
    )
    return {"k_a": given["k_b"], "k_b": given["k_a"]}


def _choices(analysis: Node, reading: Reading) -> dict[str, Any]:
    settings = {}
    if "superposition_model" in analysis:
        reading.only(analysis["superposition_model"], ("ws_superposition", "ti_superposition"))
    if node := analysis.get("superposition_model", "ws_superposition"):
        if node.value in ("Squared", "Linear"):
            settings["superposition"] = node.value.lower()
        else:
            reading.unsupported(node, f"{node.value} superposition", "Squared is used")
    if node := analysis.get("axial_induction_model"):
        settings["induction"] = node.value
    return settings


def _check_averaging(averaging: Node | None, model: Any, reading: Reading) -> None:
    if averaging is None:
        return
    own = {
        "wake_averaging": "center" if model.averaging == "at the hub" else None,
        "background_averaging": "center",
    }
    asked = {key: averaging.mapping().get(key) for key in own}
    if any(asked[key] not in (None, own[key]) for key in own) or (
        not asked["wake_averaging"] and averaging.mapping().keys() - own.keys()
    ):
        reading.unsupported(averaging, "this rotor averaging", f"wakes are felt {model.averaging}")
