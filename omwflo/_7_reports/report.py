"""What a folder of results tells of."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from omwflo._1_case.case import Case
from omwflo._1_case.wake_model import WakeModel
from omwflo._4_formats.gis.pictures import Picture
from omwflo._6_studies.assessment import Assessment
from omwflo._6_studies.result import Result


class Report(NamedTuple):
    """One design, with the search that found it if there was one."""

    case: Case  # with the design and its cables
    scored: Assessment
    search: Result | None
    background: Picture | None = None
    other_wakes: Mapping[str, WakeModel] | None = None  # by the names that it shows

    @classmethod
    def of_search(cls, result: Result, background: Picture | None = None) -> "Report":
        return cls(result.design, result, result, background)

    @classmethod
    def of_design(
        cls, case: Case, scored: Assessment, background: Picture | None = None
    ) -> "Report":
        return cls(_with_cables(case, scored), scored, None, background)

    @property
    def stages(self) -> dict[str, Assessment]:
        """By the headings of their columns. The design itself is last."""
        if self.search is None:
            return {"design": self.scored}
        return {"baseline": self.search.baseline, "final": self.scored}

    @property
    def cases(self) -> dict[str, Case]:
        """The design of each stage."""
        if self.search is None:
            return {"design": self.case}
        given = self.search.given or replace(self.search.case, layout=self.search.baseline.layout)
        return {"baseline": _with_cables(given, self.search.baseline), "final": self.case}


def _with_cables(case: Case, scored: Assessment) -> Case:
    if scored.appraisal is None:
        return case
    return scored.appraisal.applied_to(case, scored.layout)
