"""Compiled formulas against the same formulas in plain NumPy."""

import operator

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support import real_case

import omwflo
from omwflo._0_base.compiled.expression import variable, wrap
from omwflo._0_base.compiled.routine import run_compiled

POINTS = dict(zip("ab", np.random.default_rng(0).uniform(-3, 3, (2, 64)), strict=True))
POINTS["b"][:8] = POINTS["a"][:8]
UNARY = {
    "negative": operator.neg,
    "abs": abs,
    "sin": np.sin,
    "arctan": np.arctan,
    "tanh": np.tanh,
    "cbrt": lambda x: np.cbrt(x + 0.123),
    "bell": lambda x: np.exp(-(x**2)),
    "logistic": lambda x: 1 / (1 + np.exp(500 * x)),
    "log": lambda x: np.log(0.1 + x * x),
    "tenth power": lambda x: np.sin(x) ** 10,
    "eleventh power": lambda x: np.cos(x) ** 11,
    "fractional power": lambda x: (1 + abs(x)) ** -0.32,
    "arccos": lambda x: np.arccos(np.clip(x, -0.9, 0.9)),
}
BINARY = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": lambda x, y: x / (1 + y * y),
    "maximum": np.maximum,
    "hypot": np.hypot,
    "power": lambda x, y: (1 + x * x) ** np.sin(y),
}
COMPARISONS = "eq", "ne", "lt", "le", "gt", "ge"
formulas = st.recursive(
    st.sampled_from(["a", "b", *COMPARISONS]),
    lambda parts: (
        st.tuples(st.sampled_from(list(UNARY)), parts)
        | st.tuples(st.sampled_from(list(BINARY)), parts, parts)
    ),
    max_leaves=6,
)


def value_of(formula, a, b):
    if formula in COMPARISONS:
        return np.where(getattr(operator, formula)(a, b), a, 0.7)
    if isinstance(formula, str):
        return a if formula == "a" else b
    return (UNARY | BINARY)[formula[0]](*(value_of(part, a, b) for part in formula[1:]))


@given(formulas)
@example(("add", ("tenth power", "eq"), ("eleventh power", "ne")))
@example(("add", ("logistic", "a"), ("cbrt", "b")))
def test_a_random_formula(formula):
    compiled = run_compiled(wrap(value_of(formula, variable("a"), variable("b"))), POINTS)
    with np.errstate(over="ignore"):
        assert compiled == pytest.approx(value_of(formula, **POINTS), rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        (lambda wake: np.exp(-(wake.cross**2.3)), "nan in NumPy|finite"),
        (
            lambda wake: (
                1 / (1 + (wake.down > 1) + (wake.down > 2) * ((wake.down > 3) + (wake.down > 4)))
            ),
            "when compiled",
        ),
        (lambda wake: wake.down % 2, "cannot be compiled"),
        (lambda wake: np.clip(wake.down, a_min=0, a_max=1), "leave keywords out"),
        (lambda wake: np.sinc(wake.cross), "np.sinc cannot be compiled"),
    ],
)
def test_what_the_compiler_would_get_wrong_is_refused(factor, message):
    class Own(omwflo.WakeModel):
        def deficit(self, wake):
            return 0.1 * np.exp(-(wake.radial**2)) * factor(wake)

    with pytest.raises(omwflo.InputError, match=f"Own.deficit: .*({message})"):
        omwflo.assess(real_case(Own()))
