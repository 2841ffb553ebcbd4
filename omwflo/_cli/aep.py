"""``omwflo aep``"""

import json
from typing import Any

from omwflo._cli.inputs import read_case
from omwflo._cli.terminal import announcing_compilation, say, show_table
from omwflo._score import Assessment, assess


def run(as_json: bool, **case_arguments: Any) -> None:
    with announcing_compilation():
        case, layout = read_case(**case_arguments)
        scored = assess(case, layout)
    if as_json:
        print(json.dumps({"case": case.name, **scored.figures()}))
    else:
        say(f"{case.name}: {len(scored.layout)} turbines")
        show_figures({"": scored})


def show_figures(layouts: dict[str, Assessment]) -> None:
    """One column for each layout."""
    columns = [list(scored._described().values()) for scored in layouts.values()]
    labels = next(iter(layouts.values()))._described()
    show_table(["", *layouts], zip(labels, *columns, strict=True))
