"""``omwflo cases``"""

from omwflo._4_formats.yaml_file import read_yaml
from omwflo._8_commands.terminal import show_table
from omwflo.case_data import _case_files


def run() -> None:
    rows = []
    for name, path in _case_files().items():
        spec = read_yaml(path)
        if "best_published_gwh" in spec:
            best = f"{spec['best_published_gwh']:.3f}"
        else:
            best = "none"
        rows.append([name, str(spec["turbines"]), best, spec["summary"]])
    show_table(["case", "turbines", "best published, GWh", "site"], rows, text_columns=(0, 3))
