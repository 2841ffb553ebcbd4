"""The parts of a year."""

from typing import NamedTuple

from omwflo._1_case.case import Case


class Period(NamedTuple):
    """A part of the year, with the controls that hold in it."""

    prefix: str  # of its components and variables in the Group
    share: float  # of the probability of each wind direction and speed
    uses_modes: bool  # or else all turbines are in normal operation


NORMAL_YEAR = (Period("", 1.0, uses_modes=False),)
YEAR_IN_MODES = (Period("", 1.0, uses_modes=True),)


def day_and_night(night_share: float) -> tuple[Period, ...]:
    if not night_share:
        return NORMAL_YEAR
    day = Period("", 1.0 - night_share, uses_modes=False)
    return day, Period("night_", night_share, uses_modes=True)


def year_of(case: Case) -> tuple[Period, ...]:
    return day_and_night(case.night.share) if case.night else NORMAL_YEAR
