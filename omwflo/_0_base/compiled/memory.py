"""Moves ``Vector`` from and to C-ordered arrays.

Nothing checks bounds. ``load`` and ``store`` need ``WIDTH`` elements from the index on, which
``padded`` provides for; ``load_part`` and ``store_part`` stop at the end of the last axis.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from omwflo._0_base.compiled.jit import inline
from omwflo._0_base.compiled.numba_internals import cgutils
from omwflo._0_base.compiled.simd import WIDTH, SimdType, Vector, lane_numbers

ROW = 4  # columns of a table that ``gather_rows`` reads
_INDEX = ir.IntType(32)
_MASKED = f"llvm.masked.{{}}.v{WIDTH}f64.p0"


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A vector pointer to ``array[index]``, for arguments that start with those two."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    if isinstance(index_type, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True))
    else:
        parts = [(values[1], index_type)]
    index = [context.cast(builder, part, given, types.intp) for part, given in parts]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    vector = context.get_value_type(SimdType(array_type.dtype))
    return builder.bitcast(pointer, vector.as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The elements of a C-ordered array from ``index`` on, along its last axis."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    if array.layout == "C":
        return (SimdType(array.dtype)(array, index), emit)
    return None


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The opposite of ``load``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    if array.layout == "C":
        return (types.void(array, index, lanes), emit)
    return None


@intrinsic
def address(typing: Any, array: Any, index: Any) -> Any:
    """Of an element, as a number."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(_address(context, builder, signature, values), ir.IntType(64))

    return types.int64(array, index), emit


@inline
def accumulate(array: Any, index: Any, value: Vector) -> None:
    store(array, index, load(array, index) + value)


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to fetch an element that is needed soon. It may lie beyond the array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, values), cgutils.voidptr_t)
        read = _INDEX(0)
        nearest_cache = _INDEX(3)
        data = _INDEX(1)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), [address, read, nearest_cache, data])

    return types.void(array, index), emit


def _call(builder: Any, symbol: str, result: Any, arguments: list[Any]) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), arguments)


@intrinsic
def _load_where(typing: Any, array: Any, index: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        zeros = ir.Constant(context.get_value_type(signature.return_type), None)
        address = _address(context, builder, signature, values)
        return _call(
            builder, _MASKED.format("load"), zeros.type, [address, _INDEX(8), values[2], zeros]
        )

    return SimdType(types.float64)(array, index, mask), emit


@intrinsic
def _store_where(typing: Any, array: Any, index: Any, lanes: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values)
        _call(
            builder,
            _MASKED.format("store"),
            ir.VoidType(),
            [values[2], address, _INDEX(8), values[3]],
        )

    return types.void(array, index, lanes, mask), emit


@inline
def load_part(array: Any, index: Any) -> Vector:
    """Doubles from a tuple ``index`` on, with zeros beyond the end of the last axis."""
    left = array.shape[-1] - index[-1]
    if left >= WIDTH:
        return load(array, index)
    return _load_where(array, index, lane_numbers() < left)


@inline
def store_part(array: Any, index: Any, lanes: Vector) -> None:
    """The opposite of ``load_part``."""
    left = array.shape[-1] - index[-1]
    if left >= WIDTH:
        store(array, index, lanes)
    else:
        _store_where(array, index, lanes, lane_numbers() < left)


@intrinsic
def gather_rows(typing: Any, table: Any, rows: Any) -> Any:
    """The ``ROW`` columns of a table of doubles, at each lane's own row number, rounded down.

    Loading whole rows and transposing them is faster than the processor's gather instruction.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def shuffle(left: Any, right: Any, order: range) -> Any:
            mask = ir.Constant(ir.VectorType(_INDEX, len(order)), list(order))
            return builder.shuffle_vector(left, right, mask)

        data = context.make_array(table)(context, builder, values[0]).data
        numbers = builder.fptosi(values[1], ir.VectorType(ir.IntType(64), WIDTH))
        first = builder.bitcast(data, ir.VectorType(ir.DoubleType(), ROW).as_pointer())
        parts = [
            builder.load(builder.gep(first, [builder.extract_element(numbers, _INDEX(n))]), align=8)
            for n in range(WIDTH)
        ]
        while len(parts) > 2:
            both = range(2 * parts[0].type.count)
            parts = [shuffle(parts[n], parts[n + 1], both) for n in range(0, len(parts), 2)]
        columns = [
            shuffle(parts[0], parts[1], range(column, ROW * WIDTH, ROW)) for column in range(ROW)
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    if table.layout == "C":
        return (types.UniTuple(rows, ROW)(table, rows), emit)
    return None
