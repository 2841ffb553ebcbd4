"""``Vector``: a SIMD vector of eight floats, its lanes, which compiled code treats as one number.

A wake touches a few dozen directions, too few for automatic vectorisation to pay off. With this
type a formula is written as for scalars and always runs as vector instructions. LLVM splits the
eight lanes into whatever registers the processor has, so nothing here depends on AVX-512 or x86.

Arithmetic and comparisons mix vectors with scalars. ``memory`` moves vectors from and to arrays.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from omwflo._0_base.compiled.numba_internals import cgutils

WIDTH = 8
Vector: TypeAlias = Any  # exists only inside compiled code

_FUSED = ("contract",)
_INDEX = ir.IntType(32)


def padded(count: int) -> int:
    """The smallest whole number of lane blocks, in elements, that holds ``count``."""
    return -(-count // WIDTH) * WIDTH


class SimdType(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


@register_model(SimdType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: SimdType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


_MASK = SimdType(types.boolean)


def _vector_among(*operands: types.Type) -> SimdType | None:
    return next((operand for operand in operands if isinstance(operand, SimdType)), None)


def _widen(context: Any, builder: Any, value: Any, given: types.Type, lanes: Any) -> Any:
    """``value`` as a vector: a scalar is repeated in every lane."""
    if isinstance(given, SimdType):
        return value
    return spread_in_ir(builder, context.cast(builder, value, given, lanes.dtype))


def spread_in_ir(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, scalar, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _define_operator(function: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    @type_callable(function)
    def result_type(context: Any) -> Callable[..., Any]:
        def of(left: types.Type, right: types.Type) -> SimdType | None:
            lanes = _vector_among(left, right)
            return _MASK if compares and lanes else lanes

        return of

    @lower_builtin(function, SimdType, SimdType)
    @lower_builtin(function, SimdType, types.Number)
    @lower_builtin(function, types.Number, SimdType)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _vector_among(*signature.args)
        operands = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, *operand, lanes) for operand in operands))


def _instruction(name: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=_FUSED)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction(_code))
    _define_operator(getattr(operator, f"i{_name}"), _instruction(_code))
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define_operator(getattr(operator, _name), _comparison(_code), compares=True)
_define_operator(operator.and_, lambda builder, left, right: builder.and_(left, right))


@type_callable(operator.neg)
def _negative_type(context: Any) -> Callable[..., Any]:
    return lambda value: _vector_among(value)


@lower_builtin(operator.neg, SimdType)
def _negative(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.fneg(values[0])


def _llvm_function(name: str) -> Any:
    @intrinsic
    def function(typing: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            vector = values[0].type
            symbol = f"llvm.{name}.v{WIDTH}f{lanes.dtype.bitwidth}"
            declared = cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(vector, [vector]), symbol
            )
            return builder.call(declared, values)

        return lanes(lanes), emit

    return function


sqrt = _llvm_function("sqrt")
floor = _llvm_function("floor")
absolute = _llvm_function("fabs")


@intrinsic
def spread(typing: Any, scalar: Any) -> Any:
    """A float in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _widen(context, builder, values[0], scalar, signature.return_type)

    return SimdType(scalar)(scalar), emit


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """0, 1, 2 and so on, in double precision."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return ir.Constant(ir.VectorType(ir.DoubleType(), WIDTH), list(map(float, range(WIDTH))))

    return SimdType(types.float64)(), emit


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """As ``numpy.where``. One of the two choices may be a scalar."""
    lanes: Any = _vector_among(chosen, otherwise)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _widen(context, builder, values[1], chosen, lanes)
        return builder.select(
            values[0], first, _widen(context, builder, values[2], otherwise, lanes)
        )

    return lanes(mask, chosen, otherwise), emit


@intrinsic
def lane_bits(typing: Any, mask: Any) -> Any:
    """An integer with one bit for each lane of a comparison; the lowest is the first lane's."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(mask), emit


@intrinsic
def trailing_zeros(typing: Any, bits: Any) -> Any:
    """The number of the lowest bit that is set."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return bits(bits), emit


def total_in_ir(builder: Any, vector: Any) -> Any:
    half = WIDTH // 2
    while half:
        order = [(lane + half) % WIDTH for lane in range(WIDTH)]
        mask = ir.Constant(ir.VectorType(_INDEX, WIDTH), order)
        vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, mask))
        half //= 2
    return builder.extract_element(vector, _INDEX(0))


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return total_in_ir(builder, values[0])

    return lanes.dtype(lanes), emit
