"""The derivatives of expressions, as expressions."""

from collections.abc import Mapping, Sequence

from omwflo._0_base.compiled.expression import (
    CONDITIONS,
    Expression,
    Value,
    apply,
    in_order,
    where,
    wrap,
)

Seeds = Mapping[Expression, Expression]


def pulled_back(seeds: Seeds, leaves: Sequence[Expression]) -> list[Expression]:
    """Reverse mode: the slope of ``sum(output * seed)`` to each leaf."""
    zero = wrap(0.0)
    derivatives = dict(seeds)
    for node in reversed(in_order(seeds, leaves)):
        if node in derivatives and node not in set(leaves):
            for place, operand in enumerate(node.operands):
                derivatives[operand] = derivatives.get(operand, zero) + _through(
                    node, place, derivatives[node]
                )
    return [derivatives.get(leaf, zero) for leaf in leaves]


def pushed_forward(changes: Seeds, outputs: Sequence[Expression]) -> list[Expression]:
    """Forward mode: the change in each output."""
    found = dict(changes)
    for node in in_order(outputs, changes):
        if node not in found:
            parts = (_through(node, k, found[operand]) for k, operand in enumerate(node.operands))
            found[node] = sum(parts, wrap(0.0))
    return [found[output] for output in outputs]


def _through(node: Expression, place: int, factor: Expression) -> Value:
    """``factor`` times the node's slope to one of its operands."""
    x = node.operands[place]
    operation = node.operation
    if operation in CONDITIONS or not x.inputs or (operation, place) == ("where", 0):
        return 0.0
    if operation == "where":
        return where(node.operands[0], *((factor, 0.0) if place == 1 else (0.0, factor)))
    if operation == "multiply":
        return factor * node.operands[1 - place]
    if operation in ("add", "subtract"):
        return -factor if operation == "subtract" and place else factor
    # Where the slope is infinite, formulas have clipped the argument, so nothing passes.
    derivatives = {
        "reciprocal": lambda: -(node * node),
        "sqrt": lambda: where(x > 0.0, 0.5 / node, 0.0),
        "exp": lambda: node,
        "log": lambda: 1.0 / x,
        "sin": lambda: apply("cos", x),
        "cos": lambda: -apply("sin", x),
        "arccos": lambda: where(1.0 - x * x > 0.0, -1.0 / (1.0 - x * x) ** 0.5, 0.0),
        "arctan": lambda: 1.0 / (1.0 + x * x),
    }
    return factor * derivatives[operation]()
