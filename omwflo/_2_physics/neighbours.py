"""The energy of the neighbouring farms."""

from dataclasses import replace

from omwflo._1_case.case import Case, as_one_farm
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.wind import Wind


def farm_with_neighbours(case: Case) -> Farm:
    """They follow the case's own turbines."""
    return _in_nearest_wind(as_one_farm(case))


def aep_of_neighbours_alone(case: Case) -> float:
    """In GWh, as if the case's own turbines were not there."""
    both = as_one_farm(case)
    others = slice(case.turbine_count, None)
    theirs = replace(both, layout=both.layout[others], turbine_types=both.type_index[others])
    return _in_nearest_wind(theirs).aep(theirs.layout)


def _in_nearest_wind(case: Case) -> Farm:
    """A wind map need not reach as far as the neighbours."""
    return Farm(case, replace(Wind.of(case.wind_rose), takes_nearest=True))
