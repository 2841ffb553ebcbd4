import gc
import os
import signal

import pytest
from hypothesis import Phase, settings

os.environ["OPENMDAO_REPORTS"] = "0"
os.environ["OMWFLO_TRACEBACK"] = "1"
os.environ["MPLBACKEND"] = "Agg"
os.environ["OMP_NUM_THREADS"] = "1"
os.environ["NUMBA_NUM_THREADS"] = "1"  # the other cores run other tests

# numba and OpenMDAO keep millions of objects alive, and each full collection visits them all.
gc.set_threshold(50_000, 20, 50)

# A shell starts background jobs with Ctrl-C ignored, and the tests that press it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _in_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _with_a_small_heap():
    """Each recorder that shuts down asks for a full collection."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def _pixels_only_where_they_matter(request, monkeypatch):
    """Elsewhere a report's figures are made but not rendered, which takes most of their time."""
    from omwflo._7_reports.drawing import Drawing

    is_of_reports = request.path.parent.name in ("reports", "cli", "project")
    if not (is_of_reports or request.node.get_closest_marker("pixels")):
        monkeypatch.setattr(Drawing, "render", lambda drawing: drawing._figure() and b"\x89PNG")
