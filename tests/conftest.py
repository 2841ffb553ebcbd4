import gc
import os
import signal

import pytest
from hypothesis import Phase, settings

os.environ["OPENMDAO_REPORTS"] = "0"
os.environ["OMWFLO_TRACEBACK"] = "1"
os.environ["MPLBACKEND"] = "Agg"
os.environ["OMP_NUM_THREADS"] = "1"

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
