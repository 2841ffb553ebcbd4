"""A design under another wake model than its own."""

from dataclasses import replace

from omwflo._0_base.errors import warn
from omwflo._1_case.case import Case
from omwflo._1_case.wake_model import WakeModel
from omwflo._2_physics.farm import Farm
from omwflo._4_formats.windio.system import with_turbulence


def with_other_wakes(case: Case, model: WakeModel) -> Case:
    """It keeps the case's blockage, unless the model has its own."""
    model = replace(model, blockage=model.blockage or case.wake_model.blockage)
    rose = with_turbulence(case.wind_rose, model, lambda text: warn(f"Assumed: {text}."))
    return replace(case, wake_model=model, wind_rose=rose)


def aep_under(case: Case, model: WakeModel) -> float:
    """In GWh."""
    return Farm(with_other_wakes(case, model)).aep(case.layout)
