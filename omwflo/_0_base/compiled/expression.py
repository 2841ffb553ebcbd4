"""Formulas as graphs. Plain arithmetic on an ``Expression`` records what is done to it.

Equal expressions are one object, so whatever a formula repeats is worked out once.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from omwflo._0_base.errors import InputError

Value = Any  # an expression or a number

_IN_NUMPY: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("add", "subtract", "multiply", "reciprocal", "sqrt")},
    **{name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "arccos", "arctan")},
    **{name: getattr(np, name) for name in ("less", "logical_and", "logical_not", "where")},
}
CONDITIONS = ("less", "logical_and", "logical_not")
_made: "WeakValueDictionary[tuple[Any, ...], Expression]" = WeakValueDictionary()


class Expression:
    """``operation`` on ``operands``; or an "input" or a "constant", with its name or ``value``.

    ``sign`` is 1 if it is never negative, -1 if it is never positive, and 0 if that is unknown.
    """

    def __init__(self, operation: str, operands: tuple["Expression", ...], value: Any) -> None:
        self.operation = operation
        self.operands = operands
        self.value = value
        own = {value} if operation == "input" else set()
        self.inputs: frozenset[str] = frozenset(own.union(*(part.inputs for part in operands)))
        self.sign: int = _known_sign(operation, operands, value)

    def __add__(self, other: Value) -> "Expression":
        return apply("add", self, other)

    def __mul__(self, other: Value) -> "Expression":
        return apply("multiply", self, other)

    def __sub__(self, other: Value) -> "Expression":
        return apply("subtract", self, other)

    def __rsub__(self, other: Value) -> "Expression":
        return apply("subtract", other, self)

    def __truediv__(self, other: Value) -> "Expression":
        if other is self:
            return wrap(1.0)
        return self * apply("reciprocal", other)  # which a formula's other quotients can share

    def __rtruediv__(self, other: Value) -> "Expression":
        return other * apply("reciprocal", self)

    def __neg__(self) -> "Expression":
        return -1.0 * self

    def __abs__(self) -> "Expression":
        return maximum(self, -self)

    def __pow__(self, other: Value) -> "Expression":
        return power(self, other)

    def __rpow__(self, other: Value) -> "Expression":
        return power(other, self)

    def __lt__(self, other: Value) -> "Expression":
        return apply("less", self, other)

    def __gt__(self, other: Value) -> "Expression":
        return apply("less", other, self)

    def __le__(self, other: Value) -> "Expression":
        return ~(self > other)

    def __ge__(self, other: Value) -> "Expression":
        return ~(self < other)

    def __eq__(self, other: Value) -> "Expression":  # type: ignore[override]
        return (self <= other) & (self >= other)

    def __ne__(self, other: Value) -> "Expression":  # type: ignore[override]
        return (self < other) | (self > other)

    __hash__ = object.__hash__

    def __pos__(self) -> "Expression":
        return self

    def __and__(self, other: Value) -> "Expression":
        return apply("logical_and", self, other)

    def __or__(self, other: Value) -> "Expression":
        return ~(~self & ~wrap(other))

    def __invert__(self) -> "Expression":
        return apply("logical_not", self)

    __radd__ = __add__
    __rmul__ = __mul__
    __rand__ = __and__
    __ror__ = __or__

    def __bool__(self) -> bool:
        raise InputError("in place of if, min and max, use np.where, np.minimum and np.maximum.")

    def __float__(self) -> float:
        raise InputError("in place of the math module's functions, use NumPy's, such as np.exp.")

    def __array_ufunc__(
        self, function: Any, method: str, *operands: Value, **named: Any
    ) -> "Expression":
        if method == "__call__":
            name = function.__name__
        else:
            name = f"{function.__name__}.{method}"
        return _numpy_function(name, operands, named)

    def __array_function__(self, function: Any, _: Any, operands: Any, named: Any) -> "Expression":
        return _numpy_function(function.__name__, operands, named)


def _known_sign(operation: str, operands: tuple[Expression, ...], value: Any) -> int:
    if operation == "constant":
        return 1 if value >= 0.0 else -1
    if operation in ("sqrt", "exp") or (operation == "multiply" and operands[0] is operands[1]):
        return 1
    signs = [part.sign for part in operands]
    if operation in ("multiply", "reciprocal"):
        return math.prod(signs)
    return signs[0] if operation == "add" and signs[0] == signs[1] else 0


def variable(name: str) -> Expression:
    return _unique("input", (), name)


def variables(name: str, count: int) -> tuple[Expression, ...]:
    return tuple(variable(f"{name} {row}") for row in range(count))


def wrap(value: Value) -> Expression:
    if isinstance(value, Expression):
        return value
    return _unique("constant", (), float(value))


def apply(operation: str, *given: Value) -> Expression:
    """With constants folded, and without operations that change nothing."""
    operands = tuple(map(wrap, given))
    known = [part.value if part.operation == "constant" else None for part in operands]
    if None not in known and operation in _IN_NUMPY:
        with np.errstate(all="ignore"):
            return wrap(_IN_NUMPY[operation](*known))
    first = operands[0]
    last = operands[-1]
    if (operation == "multiply" and 0.0 in known) or (operation == "subtract" and first is last):
        return wrap(0.0)
    if (neutral := {"add": 0.0, "multiply": 1.0}.get(operation)) is not None and neutral in known:
        return first if known[1] == neutral else last
    if operation == "subtract" and known[1] == 0.0:
        return first
    if operation == "multiply" and first is last and first.operation == "sqrt":
        return first.operands[0]
    if operation == "where" and (known[0] is not None or operands[1] is last):
        return operands[1] if known[0] else last
    return _unique(operation, operands, None)


def _unique(operation: str, operands: tuple[Expression, ...], value: Any) -> Expression:
    key = (operation, *map(id, operands), value)
    found = _made.get(key)
    if found is None:
        return _made.setdefault(key, Expression(operation, operands, value))
    return found


def where(condition: Value, chosen: Value, otherwise: Value) -> Expression:
    return apply("where", condition, chosen, otherwise)


def minimum(left: Value, right: Value) -> Expression:
    return where(wrap(left) < right, left, right)


def maximum(left: Value, right: Value) -> Expression:
    return where(wrap(left) > right, left, right)


def power(base: Value, exponent: Value) -> Expression:
    base = wrap(base)
    exponent = wrap(exponent)
    if exponent.operation == "constant":
        halves = 2 * exponent.value
    else:
        halves = math.nan
    if halves not in range(-16, 17) and halves % 2 != 0:
        return apply("exp", exponent * apply("log", maximum(base, 1e-300)))
    if halves < 0:
        return 1.0 / power(base, -exponent)
    if halves > 16:  # a whole power, which a negative base has too
        root = power(base, halves // 4)
        return root * root * (base if halves % 4 else 1.0)
    return math.prod(
        [base] * int(halves // 2), start=apply("sqrt", base) if halves % 2 else wrap(1)
    )


_OF_OTHERS: dict[str, Callable[..., Expression]] = {
    "divide": lambda a, b: a / b,
    "negative": lambda a: -a,
    "absolute": abs,
    "square": lambda a: a * a,
    "power": power,
    "cbrt": lambda a: where(a < 0.0, -1.0, 1.0) * abs(a) ** (1 / 3),
    "hypot": lambda a, b: (a * a + b * b) ** 0.5,
    "tanh": lambda a: 1.0 - 2.0 / (apply("exp", minimum(2.0 * a, 100.0)) + 1.0),
    "minimum": minimum,
    "maximum": maximum,
    "clip": lambda a, low, high: minimum(maximum(a, low), high),
    "equal": lambda a, b: a == b,
    "not_equal": lambda a, b: a != b,
    "greater": lambda a, b: a > b,
    "less_equal": lambda a, b: a <= b,
    "greater_equal": lambda a, b: a >= b,
    "logical_or": lambda a, b: a | b,
}


def _numpy_function(name: str, operands: Iterable[Value], named: Mapping[str, Any]) -> Expression:
    if named:
        raise InputError(f"np.{name} cannot be compiled with {min(named)}=; leave keywords out.")
    if name in _IN_NUMPY:
        return apply(name, *operands)
    if name not in _OF_OTHERS:
        known = ", ".join(sorted({*_IN_NUMPY, *_OF_OTHERS}))
        raise InputError(f"np.{name} cannot be compiled; write it with these: {known}.")
    return _OF_OTHERS[name](*map(wrap, operands))


def in_order(outputs: Iterable[Expression], leaves: Iterable[Expression] = ()) -> list[Expression]:
    """All that the outputs are made of, each after its operands. It stops at ``leaves``."""
    ordered: dict[Expression, None] = {}
    pending = list(outputs)[::-1]
    leaves = set(leaves)
    while pending:
        operands = () if pending[-1] in leaves else pending[-1].operands
        missing = [part for part in operands if part not in ordered]
        if missing:
            pending += missing
        else:
            ordered[pending.pop()] = None
    return list(ordered)


def evaluate(output: Expression, inputs: Mapping[str, Any]) -> Any:
    """In NumPy, on arrays that broadcast."""
    values: dict[Expression, Any] = {}
    with np.errstate(all="ignore"):
        for node in in_order([output]):
            if node.operands:
                operands = (1.0 * values[part] for part in node.operands)
                values[node] = _IN_NUMPY[node.operation](*operands)
            else:
                if node.operation == "input":
                    values[node] = inputs[node.value]
                else:
                    values[node] = node.value
    return 1.0 * values[output]
