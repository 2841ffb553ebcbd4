"""What an optimisation gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from omwflo._1_case.case import Case
from omwflo._6_studies.assessment import (
    Assessment,
    with_layout,
    with_substations,
)


@dataclass(frozen=True, eq=False)
class Result(Assessment):
    """The ``Assessment`` of the best design, and how the search went.

    Attributes
    ----------
    case : Case
        The case that was searched. ``design`` is that case with the result in it.
    baseline : Assessment
        Of the design that the search started from.
    method, objective : str
        As they were asked for.
    options : dict
        All options of the driver.
    evaluator : {"kernels", "model"}
        Whether the compiled kernels or the whole OpenMDAO model scored the layouts.
    optimizer : str or None
        The gradient optimiser that ``wec`` or ``gagb`` ran.
    calls : dict
        How often each kind of evaluation was made; ``docs/drivers.md`` lists the kinds.
    equivalent_calls : int
        All of those as full evaluations, by their time.
    history, objective_history : list of pairs
        The seconds and the AEP in GWh, or the objective, at each improvement.
    search_seconds : float
        Without the time of compiling.
    interrupted : bool
        Whether Ctrl-C ended the search.
    runs : sequence
        The objective at the end of each run, or None where it found nothing feasible.
    estimate : dict or None
        The terms by which moves were estimated, and how well they fit the model.
    warnings : sequence of str
        What the search warned of.
    unseen_aep_gwh, unseen_gain_gwh : float
        The AEP, and its gain over the baseline, on directions that the search did not see.
    given, found : Case or None
        The case with the design that was given, and with the one that was found.
    best_by_count : dict
        The best objective that was found for each number of turbines, if that was free.
    """

    case: Case
    baseline: Assessment
    method: str
    options: dict[str, Any]
    evaluator: str
    optimizer: str | None
    calls: dict[str, int]
    history: list[tuple[float, float]]
    search_seconds: float
    interrupted: bool
    equivalent_calls: int = 0
    runs: Sequence[float | None] = ()
    estimate: dict[str, Any] | None = None
    warnings: Sequence[str] = ()
    objective: str = "aep"
    objective_history: Sequence[tuple[float, float]] = ()
    unseen_gain_gwh: float | None = None
    unseen_aep_gwh: float | None = None
    best_by_count: dict[int, float] = field(default_factory=dict)
    given: Case | None = field(default=None, repr=False)
    found: Case | None = field(default=None, repr=False)

    @property
    def design(self) -> Case:
        """The case with the new layout and, if there are costs, its cables."""
        case = self.case
        if self.found is not None:
            case = replace(self.found, assumptions=case.assumptions)
        case = with_layout(case, self.layout, self.modes, self.turbine_types)
        case = with_substations(case, self.substations)
        if self.appraisal:
            return self.appraisal.applied_to(case, self.layout)
        return case
