"""``omwflo n2``"""

from pathlib import Path
from typing import Any

from openmdao.visualization.n2_viewer.n2_viewer import n2

from omwflo._4_formats.text import replacing
from omwflo._6_studies.assessment import with_layout
from omwflo._6_studies.problem import build_problem
from omwflo._8_commands import ranks
from omwflo._8_commands.folder import check_new_file
from omwflo._8_commands.inputs import read_inputs
from omwflo._8_commands.terminal import announcing_compilation, say


def run(out: Path, overwrite: bool, **case_arguments: Any) -> None:
    check_new_file(out, overwrite)
    with announcing_compilation():
        case, layout, costs, choices = ranks.on_all(lambda: read_inputs(**case_arguments))
        if costs is None:
            objective = "aep"
        elif costs.energy_price is None:
            objective = "lcoe"
        else:
            objective = "npv"
        problem = build_problem(
            with_layout(case, layout), objective=objective, costs=costs, **choices
        )
        problem.setup().run_model()  # so that the diagram holds values

    def draw() -> None:
        with replacing(out) as temporary:
            n2(
                problem,
                outfile=str(temporary.resolve()),
                show_browser=False,
                display_in_notebook=False,
            )

    ranks.on_first(draw)
    say(f"Written to {out}")
