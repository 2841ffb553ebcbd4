"""Where a library lacks a private name, omwflo takes a slower way or says which versions work."""

import inspect
import re
import subprocess
import sys
from pathlib import Path
from types import CodeType

import openmdao.api as om
import pytest
from support import farm_problem, small_case

import omwflo
from omwflo.components import _internals
from omwflo.drivers._problem import bridge, solver_state, totals

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
MODULES = bridge, solver_state, totals, _internals
SOURCE = "".join(Path(module.__file__).read_text(encoding="utf-8") for module in MODULES)
NAMES = sorted(set(re.findall(r"(?<!self)\.(_[A-Za-z]\w+)", SOURCE)))


def renamed(code, name):
    """As if the library had given the name another spelling."""
    return code.replace(
        co_names=tuple(f"{own}_gone" if own == name else own for own in code.co_names),
        co_consts=tuple(renamed(c, name) if isinstance(c, CodeType) else c for c in code.co_consts),
    )


def functions_in(owner, module):
    for member in vars(owner).values():
        member = inspect.unwrap(getattr(member, "func", member))
        if getattr(member, "__module__", "") == module.__name__:
            yield from functions_in(member, module) if inspect.isclass(member) else [member]


@pytest.mark.parametrize("name", NAMES)
def test_without_one_of_openmdaos(name, monkeypatch):
    for function in (one for module in MODULES for one in functions_in(module, module)):
        monkeypatch.setattr(function, "__code__", renamed(function.__code__, name))
    case = small_case()
    driver = omwflo.AnnealDriver(starts=1, sweeps=20, model_sweeps=1, polish_iterations=3)
    problem = farm_problem(case, driver, "gain")
    loop = problem.model.add_subsystem("loop", om.Group(), ["*"])
    loop.add_subsystem("own", om.ExecComp("gain = 2 * aep", aep={"units": "GW*h"}), ["*"])
    loop.nonlinear_solver = om.NonlinearBlockGS(iprint=-1)
    try:
        result = problem.setup().run_driver()
    except omwflo.InputError as error:
        assert name in str(error) and 'pip install "openmdao>=3.44' in str(error)
    else:
        assert result.success and problem["gain"] > 2.05 * omwflo.assess(case).aep_gwh


@pytest.mark.parametrize(
    ("removal", "expected"),
    [
        ("del numba.core.registry.cpu_target", "numba>=0.61"),
        ("del numba.core.compiler_lock.global_compiler_lock", "numba>=0.61"),
        ("del numba.core.cgutils; sys.modules['numba.core.cgutils'] = None", "numba>=0.61"),
        ("del numba.core.event; sys.modules['numba.core.event'] = None", "numba>=0.61"),
        (
            "del numba.core.cpu.CPUTargetOptions.__base__._nrt, "
            "numba.core.cpu.CPUTargetOptions.__base__.forceinline",
            "3.0",
        ),
    ],
)
def test_without_one_of_numbas(removal, expected):
    Path("trial.py").write_text(f"""
import sys, numba, numba.core.cpu, omwflo
numba.njit(lambda: 0)()
{removal}
try:
    from omwflo._0_base.compiled.jit import inline, kernel
except omwflo.InputError as error:
    sys.exit(print(error))
add = inline(lambda a, b: a + b)
print(kernel(lambda a: add(a, 1))(2.0))
""")
    assert expected in subprocess.check_output([sys.executable, "trial.py"], text=True)
