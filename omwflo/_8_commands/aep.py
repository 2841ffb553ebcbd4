"""``omwflo aep``"""

import json
from typing import Any

from omwflo._0_base.errors import InputError
from omwflo._6_studies.assessment import assess, side_by_side
from omwflo._8_commands.inputs import read_inputs
from omwflo._8_commands.terminal import announcing_compilation, say, show_table


def run(as_json: bool, **case_arguments: Any) -> None:
    with announcing_compilation():
        case, layout, costs, choices = read_inputs(**case_arguments)
        if choices:
            raise InputError(
                "--turbines: a range is for optimize and compare; give one number here."
            )
        scored = assess(case, layout, costs=costs)
    if as_json:
        say(json.dumps({"case": case.name, **scored.figures()}))
    else:
        say(f"{case.name}: {len(scored.layout)} turbines")
        show_table(*side_by_side({"": scored}))
        for sentence in scored.remarks:
            say(f"{sentence}.")
        for breach in scored.breaches:
            say(f"Not kept: {breach}.")
