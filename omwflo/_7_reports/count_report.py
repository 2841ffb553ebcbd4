"""The part of a report that shows what each number of turbines is worth."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from omwflo._3_terms.shutdown import objective_of
from omwflo._6_studies.result import Result
from omwflo._7_drawing.site import INK
from omwflo._7_reports.drawing import Drawing
from omwflo._7_reports.page import Section


def count_sections(result: Result) -> list[Section]:
    values = result.best_by_count
    objective = objective_of(result.case, result.objective)
    if len(values) < 2:
        return []
    chosen = len(result.layout)
    if result.objective == "npv":
        unit, label = (1e6, "NPV, millions")
    else:
        unit, label = (1.0, objective.label)
    values = {count: value / unit for count, value in values.items()}

    def draw(figure: Figure) -> None:
        ax = figure.add_subplot()
        ax.plot(list(values), list(values.values()), "o-", color=INK)
        if chosen in values:
            ax.plot(
                chosen, values[chosen], "o", color="darkorange", markersize=11, label="the result"
            )
            ax.legend()
        ax.set(xlabel="Turbines", ylabel=label)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.grid(visible=True, alpha=0.3)

    rows = [
        [count, f"{value:.3f}", f"{values[count + 1] - value:+.3f}" if count + 1 in values else ""]
        for count, value in values.items()
    ]
    note = (
        "The best feasible design that was found with each number. The search spends most of its "
        "time near the optimum, so the values far from it are less well optimised. Their "
        "cables are routed quickly, and the result's thoroughly."
    )
    pictures = {"The best value against the number of turbines": Drawing(draw, (7.0, 4.5))}
    return [
        Section(
            "How many turbines", ["turbines", label, "one more brings"], rows, (), pictures, note
        )
    ]
