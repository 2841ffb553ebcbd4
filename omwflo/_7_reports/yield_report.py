"""The part of a report that leads from the gross energy to the net, and to its P90."""

from omwflo._2_physics.wakes.models.catalogue import described
from omwflo._6_studies.energy_yield import LOSS_LABELS, EnergyYield
from omwflo._6_studies.other_wakes import aep_under
from omwflo._7_reports.page import Section
from omwflo._7_reports.report import Report


def yield_sections(report: Report) -> list[Section]:
    stages = {name: one.energy_yield for name, one in report.stages.items() if one.energy_yield}
    if report.scored.energy_yield is None:
        return []
    return [_losses(stages), *_exceedance(report.scored.energy_yield), *_other_wakes(report)]


def _losses(stages: dict[str, EnergyYield]) -> Section:
    final = list(stages.values())[-1]
    rows = [["gross energy", *(f"{one.gross:.3f}" for one in stages.values()), ""]]
    left = final.gross
    for name, lost in final.losses.items():
        cells = (f"{0.0 - one.losses.get(name, 0.0):.3f}" for one in stages.values())
        rows.append([LOSS_LABELS.get(name, name), *cells, f"{100 * lost / (left or 1.0):.2f}"])
        left -= lost
    rows.append(["net energy, P50", *(f"{one.net:.3f}" for one in stages.values()), ""])
    note = "Each loss is a share of what those above it leave."
    if final.deviations is None:
        note += " For the P75 and the P90, give --costs with an uncertainty."
    header = ["", *(f"{name}, GWh" for name in stages), "loss, %"]
    return Section("From gross to net energy", header, rows, note=note)


def _exceedance(final: EnergyYield) -> list[Section]:
    if final.deviations is None:
        return []
    spans = {"one year": 1.0, "ten years": 10.0, f"the lifetime of {final.lifetime:g} years": None}
    rows = [
        [label, *(f"{final.exceeded(percent, years):.3f}" for percent in (50, 75, 90))]
        for label, years in spans.items()
    ]
    note = "The P90 is the yearly mean that is exceeded with a probability of 90 %."
    header = ["over", "P50, GWh", "P75, GWh", "P90, GWh"]
    return [Section("How sure the net energy is", header, rows, note=note)]


def _other_wakes(report: Report) -> list[Section]:
    if not report.other_wakes:
        return []
    own = [f"{one.aep_gwh:.3f}" for one in report.stages.values()]
    rows = [[f"the case's: {described(report.case.wake_model)}", *own]]
    for name, model in report.other_wakes.items():
        rows.append([name, *(f"{aep_under(case, model):.3f}" for case in report.cases.values())])
    header = ["wake model", *(f"{name}, GWh" for name in report.stages)]
    return [Section("The AEP under other wake models", header, rows)]
