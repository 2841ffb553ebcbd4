"""``omwflo n2``"""

from pathlib import Path
from typing import Any

from openmdao.visualization.n2_viewer.n2_viewer import n2

from omwflo._0_base.errors import InputError
from omwflo._4_formats.text import replacing
from omwflo._6_studies.assessment import with_layout
from omwflo._6_studies.optimize import build_problem
from omwflo._8_commands import ranks
from omwflo._8_commands.inputs import read_inputs
from omwflo._8_commands.terminal import announcing_compilation, say


def run(out: Path, overwrite: bool, **case_arguments: Any) -> None:
    if ranks.on_first(out.exists) and not overwrite:
        raise InputError(f"{out} exists. Choose another file with --out, or add --overwrite.")
    with announcing_compilation():
        case, layout, costs, choices = ranks.on_all(lambda: read_inputs(**case_arguments))
        objective = "aep" if costs is None else "lcoe" if costs.energy_price is None else "npv"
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
