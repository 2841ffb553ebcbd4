"""Turns expressions into LLVM's vector instructions."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.polynomial import Chebyshev, Polynomial

from omwflo._0_base.compiled.expression import (
    CONDITIONS,
    Expression,
    apply,
    in_order,
    maximum,
    minimum,
)
from omwflo._0_base.compiled.numba_internals import cgutils
from omwflo._0_base.compiled.simd import WIDTH

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul"}
_LN_2 = math.log(2.0)
# Adding this rounds to a whole number k, and leaves k's exponent field in the lowest bits.
_ROUNDER = 1.5 * 2.0**52 + 1023.0
# 2^x from -1/2 to 1/2, as a polynomial.
_POWER_OF_TWO = Chebyshev.interpolate(np.exp2, 8, (-0.5, 0.5)).convert(kind=Polynomial).coef


class Emitter:
    """``values`` holds the vectors of the inputs, and of whatever else is at hand already."""

    def __init__(self, builder: Any, values: dict[Expression, Any], width: int = WIDTH) -> None:
        self._builder = builder
        self._values = values
        self._width = width
        self._vector = ir.VectorType(ir.DoubleType(), width)
        self._integers = ir.VectorType(ir.IntType(64), width)

    def numbers(self, outputs: Iterable[Expression]) -> list[Any]:
        outputs = list(outputs)
        for node in in_order(outputs, self._values):
            if node not in self._values:
                self._values[node] = self._emit(node)
        return [self._number(output) for output in outputs]

    def _number(self, node: Expression) -> Any:
        value = self._values[node]
        if node.operation in CONDITIONS:
            return self._builder.uitofp(value, self._vector)
        return value

    def _mask(self, node: Expression) -> Any:
        if node.operation in CONDITIONS:
            return self._values[node]
        return self._builder.fcmp_ordered("!=", self._values[node], self._constant(0.0))

    def _emit(self, node: Expression) -> Any:
        builder = self._builder
        operation = node.operation
        operands = node.operands
        if operation == "constant":
            return self._constant(node.value)
        if operation in _SERIES:
            return self.numbers([_SERIES[operation](*operands)])[0]
        if operation == "where":
            return builder.select(self._mask(operands[0]), *map(self._number, operands[1:]))
        if operation in ("logical_and", "logical_not"):
            return (builder.and_ if operands[1:] else builder.not_)(*map(self._mask, operands))
        values = list(map(self._number, operands))
        if operation in _ARITHMETIC:
            return getattr(builder, _ARITHMETIC[operation])(*values, flags=("contract",))
        if operation == "less":
            return builder.fcmp_ordered("<", *values)
        if operation == "reciprocal":
            return builder.fdiv(self._constant(1.0), values[0])
        if operation in ("to_exponent", "from_exponent"):
            return self._shifted(operation, builder.bitcast(values[0], self._integers))
        kind = ir.FunctionType(self._vector, [self._vector])
        name = f"llvm.{operation}.v{self._width}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    def _shifted(self, operation: str, bits: Any) -> Any:
        """A double whose exponent field is the lowest bits; or 2^52 plus the exponent field."""
        builder = self._builder
        places = ir.Constant(self._integers, [52] * self._width)
        if operation == "to_exponent":
            return builder.bitcast(builder.shl(bits, places), self._vector)
        offset = ir.Constant(self._integers, [0x433 << 52] * self._width)
        return builder.bitcast(builder.or_(builder.lshr(bits, places), offset), self._vector)

    def _constant(self, value: float) -> Any:
        return ir.Constant(self._vector, [value] * self._width)


# The C library's functions would be called once for each lane, so these series stand in.


def _exp(x: Expression) -> Expression:
    """From -300 to 700, to a relative error of 1e-11. Beyond those it is level."""
    x = x if x.sign < 0 else minimum(x, 700.0)
    x = maximum(x, -300.0)  # its square is still a normal number; subnormal ones are slow
    twos = x * (1.0 / _LN_2)
    rounded = twos + _ROUNDER
    rest = twos - (rounded - _ROUNDER)
    c = _POWER_OF_TWO.tolist()
    # The terms are paired up, so that fewer of them wait for one another.
    series = c[8]
    for order in (6, 4, 2, 0):
        series = (c[order] + c[order + 1] * rest) + (rest * rest) * series
    return series * apply("to_exponent", rounded)


def _odd_series(z: Expression, sign: float, terms: int) -> Expression:
    """z + sign z³/3 + z⁵/5 + …: artanh for sign 1, and arctan for sign -1. ``terms`` is even."""
    square = sign * z * z
    fourth = square * square
    even = odd = 0.0 * z  # two chains that do not wait for each other
    for term in range(terms - 2, -1, -2):
        even = even * fourth + 1.0 / (2 * term + 1)
        odd = odd * fourth + 1.0 / (2 * term + 3)
    return z * (even + square * odd)


def _log(x: Expression) -> Expression:
    """Of a positive number, to within 1e-13."""
    twos = apply("from_exponent", math.sqrt(2.0) * x) - (2.0**52 + 1023.0)
    near_one = x * apply("to_exponent", _ROUNDER - twos)
    return twos * _LN_2 + 2.0 * _odd_series((near_one - 1.0) / (near_one + 1.0), 1.0, 8)


def _arccos(x: Expression) -> Expression:
    """To within 1e-11, from the tangent of an eighth of the angle."""
    quarter_cosine = (0.5 + 0.5 * (0.5 + 0.5 * x) ** 0.5) ** 0.5
    tangent = (0.5 - 0.5 * x) ** 0.5 / (2.0 * quarter_cosine * (1.0 + quarter_cosine))
    return 8.0 * _odd_series(tangent, -1.0, 14)


def _arctan(x: Expression) -> Expression:
    """Likewise, from a quarter of the angle."""
    x = minimum(maximum(x, -1e100), 1e100)
    for _ in range(2):
        x = x / (1.0 + (1.0 + x * x) ** 0.5)
    return 4.0 * _odd_series(x, -1.0, 14)


_SERIES: dict[str, Callable[..., Expression]] = {
    "exp": _exp,
    "log": _log,
    "arccos": _arccos,
    "arctan": _arctan,
}
