"""The wake model that a windIO plant asks for."""

from dataclasses import fields, replace
from typing import Any

from omwflo._0_base.errors import InputError, unknown, warn
from omwflo._1_case.wake_model import WakeModel
from omwflo._2_physics.wakes.models.bastankhah2014 import Bastankhah2014
from omwflo._2_physics.wakes.models.catalogue import WINDIO_MODELS, with_blockage
from omwflo._2_physics.wakes.models.induction import INDUCTION_MODELS, RADIAL_EXPONENT
from omwflo._2_physics.wakes.models.turbulence import TURBULENCE_MODELS
from omwflo._4_formats.node import Node
from omwflo._4_formats.reading import Reading

_DEFAULT_MODEL = "Bastankhah2014"
_USUAL_TURBULENCE = 0.08
_NARROWEST, _WIDEST = 0.008, 0.2  # expansions that make physical sense
_READ = (
    *("wind_deficit_model", "axial_induction_model", "superposition_model", "rotor_averaging"),
    *("deflection_model", "turbulence_model", "blockage_model"),
)
OF_OTHER_SOLVERS = (
    *("HPC_config", "mesh", "run_type", "layers_description", "APM_additional_terms"),
    *("apm_grid", "wm_coupling", "wake_tool"),
)
COEFFICIENTS = "coefficents"  # as windIO spells it
CRESPO_COEFFICIENTS = {
    "CrespoHernandez": [0.73, 0.8325, -0.0325, -0.32],
    "CrespoHernandez1996": [0.73, 0.8325, 0.0325, -0.32],
}
_EXPONENTS = ("wind_speed_exponent_for_power", "wind_speed_exponent_for_ct")
_GRID_POINTS = ("n_x_grid_points", "n_y_grid_points")


def wake_model_from(
    root: Node, given: WakeModel | None, blockage: str | None, reading: Reading
) -> WakeModel:
    """``given`` takes the place of all that the file says of wakes, and ``blockage`` of that."""
    if "attributes" in root:
        reading.only(
            root["attributes"], ("analysis", "flow_model", "model_outputs_specification", "outputs")
        )
    analysis = root.get("attributes", "analysis") or Node({}, root.file, "attributes.analysis")
    reading.only(analysis, _READ, OF_OTHER_SOLVERS)
    model = given or _wakes(root, analysis, reading)
    if blockage is None and model.blockage is None:
        blockage = _blockage(analysis, reading)
    return with_blockage(model, blockage)


def _blockage(analysis: Node, reading: Reading) -> str | None:
    name = _switched_on(analysis, "blockage_model")
    if not name:
        return None
    node = analysis["blockage_model"]
    if name not in INDUCTION_MODELS:
        reading.unsupported(node, f"blockage by {name}; it has {' and '.join(INDUCTION_MODELS)}")
        return None
    reading.only(node, ("name", "ss_alpha"))
    if name == "Rathmann" and "ss_alpha" in node:
        reading.pass_over("ss_alpha in Rathmann")
    elif "ss_alpha" in node and abs(node["ss_alpha"].number() - RADIAL_EXPONENT) > 2e-3:
        reading.unsupported(node["ss_alpha"], "another exponent than 8/9", "that is used")
    return name


def _deflection(analysis: Node, reading: Reading) -> dict[str, Any]:
    """It acts only on a yawed rotor's wake, so nothing in it is a reason to refuse the file."""
    name = _switched_on(analysis, "deflection_model")
    if not name:
        return {}
    node = analysis["deflection_model"]
    reading.account_for(node, ("name", "beta"))
    beta = node.mapping().get("beta", WakeModel.deflection_beta)
    try:
        model = Bastankhah2014(deflection=name, deflection_beta=beta)
    except InputError as error:
        warn(f"{node}: {error} Steering would use the wake model's usual deflection.")
        return {}
    return {"deflection": name, "deflection_beta": model.deflection_beta}


def _wakes(root: Node, analysis: Node, reading: Reading) -> WakeModel:

    deficit = analysis.get("wind_deficit_model") or Node({}, analysis.file, "wind_deficit_model")
    model = _model_class(deficit, reading)
    settings = (
        _numbers(deficit, model, reading)
        | _choices(analysis, reading)
        | _averaging(root, analysis, reading)
        | _deflection(analysis, reading)
    )
    with deficit.located():
        built: WakeModel = model(**settings)
    open_to_choice = ("superposition", "induction", "averaging", "k_a", "k_b", "ceps")
    defaults = [
        f"{name} = {getattr(built, name)}"
        for name in open_to_choice
        if hasattr(built, name) and name not in settings
    ]
    if defaults:
        reading.assume(f"{model.__name__} with {', '.join(defaults)}")
    return _with_turbulence(built, analysis, reading)


def _switched_on(analysis: Node, key: str) -> str:
    if key in analysis:
        name = str(analysis[key].mapping().get("name"))
    else:
        name = "None"
    return "" if name.lower() == "none" else name


def _model_class(deficit: Node, reading: Reading) -> Any:
    if "name" not in deficit:
        reading.assume(f"the wake model {_DEFAULT_MODEL}")
    name = str(deficit.mapping().get("name") or _DEFAULT_MODEL)
    if name not in WINDIO_MODELS:
        raise deficit["name"].error(str(unknown("wake model", name, WINDIO_MODELS)))
    return WINDIO_MODELS[name]


def _numbers(deficit: Node, model: Any, reading: Reading) -> dict[str, Any]:
    reading.only(deficit, ("name", "wake_expansion_coefficient", "ceps", "use_effective_ws"))
    given = {"ceps": deficit["ceps"]} if "ceps" in deficit else {}
    if expansion := deficit.get("wake_expansion_coefficient"):
        reading.only(expansion, ("k_a", "k_b", "free_stream_ti"))
        given |= _expansion(expansion)
    known = {field.name for field in fields(model)}
    for key, node in given.items():
        if key == "ceps" and key not in known:
            reading.pass_over(f"ceps in {model.__name__}")
        elif key not in known and node.number():
            reading.unsupported(node, f"{key} in {model.__name__}")
    settings: dict[str, Any] = {key: node.number() for key, node in given.items() if key in known}
    return settings | {"use_effective_ws": deficit.mapping().get("use_effective_ws") or False}


def _expansion(node: Node) -> dict[str, Node]:
    """windIO's schema has k = k_a + k_b TI. Files written for WIFA have k_a TI + k_b."""
    given = {key: node[key] for key in ("k_a", "k_b") if key in node}
    if "k_a" not in given:
        return given
    k_a, k_b = (given[key].number() if key in given else 0.0 for key in ("k_a", "k_b"))
    as_written = k_a + k_b * _USUAL_TURBULENCE
    swapped = k_b + k_a * _USUAL_TURBULENCE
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


def _averaging(root: Node, analysis: Node, reading: Reading) -> dict[str, Any]:
    node = analysis.get("rotor_averaging")
    if node is None:
        return {}
    reading.only(
        node, ("name", "grid", "background_averaging", "wake_averaging", *_GRID_POINTS, *_EXPONENTS)
    )
    asked = node.mapping()
    resource = root["site"]["energy_resource"]["wind_resource"]
    if asked.get("background_averaging") == "grid" and (
        "shear" in resource or "height" in resource
    ):
        reading.unsupported(node, "rotor averaging of the free wind", "it is taken at the hub")
    # windIO has no word for the overlap, so omwflo writes that as the name of the grid.
    named = str(asked.get("wake_averaging") or asked.get("grid") or asked.get("name") or "").lower()
    if not named and not any(key in node for key in _GRID_POINTS):
        return {}
    if named in ("center", "overlap"):
        return {"averaging": named}
    if any(key in node and node[key].number() != 1.0 for key in _EXPONENTS):
        reading.unsupported(
            node, "rotor averaging of a power of the speed", "the speed is averaged"
        )
    counts = [int(node[key].number(1, 12)) if key in node else 4 for key in _GRID_POINTS]
    return {"averaging": "grid", "grid_points": tuple(counts)}


def _with_turbulence(model: WakeModel, analysis: Node, reading: Reading) -> WakeModel:
    name = _switched_on(analysis, "turbulence_model")
    is_free = analysis.get("wind_deficit_model", "wake_expansion_coefficient", "free_stream_ti")
    if not name:
        return model
    if not model.needs_turbulence or (is_free and is_free.value):
        reading.pass_over("wake-added turbulence, which these wakes do not feel")
        return model
    reading.only(analysis["turbulence_model"], ("name", COEFFICIENTS))
    if given := analysis.get("turbulence_model", COEFFICIENTS):
        known = [key for key, values in CRESPO_COEFFICIENTS.items() if given.value == values]
        if name == "CrespoHernandez" and known:
            name = known[0]
        else:
            reading.unsupported(given, f"other coefficients of {name}", "its own are used")
    if name not in TURBULENCE_MODELS:
        reading.unsupported(analysis["turbulence_model"], f"wake-added turbulence by {name}")
        return model
    node = analysis.get("superposition_model", "ti_superposition")
    summing = str(node.value).lower() if node else None
    if node and summing not in ("max", "squared", "linear"):
        reading.unsupported(
            node, f"{node.value} superposition of turbulence", "the model's own is used"
        )
        summing = None
    return replace(model, added_turbulence=name, turbulence_superposition=summing)
