"""Loops over expressions, compiled while the program runs, that kernels call by their address.

So a kernel is compiled once for all wake models, and a new formula takes a fraction of a second.
A routine works on tables that are (blocks, rows, WIDTH), with one row for each expression.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, Literal, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from omwflo._compiled.emit import Emitter
from omwflo._compiled.expression import Expression, in_order, maximum, variable, wrap
from omwflo._compiled.lanes import WIDTH, spread_in_ir, total_in_ir

Rows = tuple[Expression, ...]
_INTEGER, _POINTER = ir.IntType(64), ir.DoubleType().as_pointer()
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
# A formula is one long chain, in which each step waits for the last. Blocks that go through it side
# by side keep the processor busy, until a formula's values no longer fit in its registers.
_SIDE_BY_SIDE, _LONGEST_SIDE_BY_SIDE = (3, 2, 1), 600
_libraries: list[Any] = []  # the machine code lives as long as these


class Table(NamedTuple):
    """One argument of a routine: the expressions that it is read as, and those written to it."""

    reads: Rows = ()
    writes: Rows = ()
    how: Literal["store", "add", "maximum"] = "store"
    is_column: bool = False  # one number in each row serves all lanes; what is added is summed


@cache
def compile_routine(*tables: Table) -> int:
    """The address of a function of the number of blocks, and of the tables."""
    with global_compiler_lock:
        name = f"omwflo_routine_{len(_libraries)}"
        library = cpu_target.target_context.codegen().create_library(name)
        module = library.create_ir_module(name)
        function = ir.Function(module, _signature(len(tables)), name)
        _Body(ir.IRBuilder(function.append_basic_block()), function.args[1:], tables).emit(
            function.args[0]
        )
        library.add_ir_module(module)
        _libraries.append(library)
        return int(library.get_pointer_to_function(name))


def _signature(tables: int) -> Any:
    return ir.FunctionType(ir.VoidType(), [_INTEGER, *[_POINTER] * tables])


class _Body:
    def __init__(self, builder: Any, pointers: Sequence[Any], tables: Sequence[Table]) -> None:
        self._builder, self._pointers, self._tables = builder, pointers, tables
        self._inputs: dict[Expression, tuple[int, int]] = {}  # the table and the row of each
        self._results: dict[tuple[int, int], Expression] = {}
        for number, table in enumerate(tables):
            self._inputs |= {read: (number, row) for row, read in enumerate(table.reads)}
            for row, written in enumerate(table.writes):
                before = variable(f"before {number} {row}")
                if table.how == "store" or (table.is_column and written is not wrap(0.0)):
                    self._results[number, row] = written
                elif written is not wrap(0.0):
                    self._inputs[before] = number, row
                    is_sum = table.how == "add"
                    self._results[number, row] = (
                        before + written if is_sum else maximum(before, written)
                    )
        self._totals = {
            place: cgutils.alloca_once_value(builder, _VECTOR(None))
            for place in self._results
            if tables[place[0]].is_column
        }

    def emit(self, blocks: Any) -> None:
        builder, start = self._builder, _INTEGER(0)
        is_short = len(in_order(self._results.values(), self._inputs)) <= _LONGEST_SIDE_BY_SIDE
        for count in _SIDE_BY_SIDE if is_short else (1,):
            stop = builder.sub(blocks, builder.urem(builder.sub(blocks, start), _INTEGER(count)))
            with cgutils.for_range_slice(builder, start, stop, _INTEGER(count)) as (first, _):
                self._emit_blocks([builder.add(first, _INTEGER(k)) for k in range(count)])
            start = stop
        for place, lanes in self._totals.items():
            target, summed = (
                self._cell(place, _INTEGER(0)),
                total_in_ir(builder, builder.load(lanes)),
            )
            builder.store(builder.fadd(builder.load(target), summed), target)
        builder.ret_void()

    def _emit_blocks(self, blocks: list[Any]) -> None:
        builder = self._builder
        values = {
            read: self._joined([self._load(place, block) for block in blocks])
            for read, place in self._inputs.items()
        }
        vectors = Emitter(builder, values, WIDTH * len(blocks)).numbers(self._results.values())
        for place, vector in zip(self._results, vectors, strict=True):
            for k, block in enumerate(blocks):
                part = self._shuffled(vector, vector, range(k * WIDTH, (k + 1) * WIDTH))
                if total := self._totals.get(place):
                    builder.store(builder.fadd(builder.load(total), part), total)
                else:
                    builder.store(part, self._lanes(place, block), align=8)

    def _cell(self, place: tuple[int, int], block: Any) -> Any:
        table, builder = self._tables[place[0]], self._builder
        first = builder.mul(block, _INTEGER(WIDTH * max(len(table.reads), len(table.writes))))
        return builder.gep(
            self._pointers[place[0]], [builder.add(first, _INTEGER(WIDTH * place[1]))]
        )

    def _lanes(self, place: tuple[int, int], block: Any) -> Any:
        return self._builder.bitcast(self._cell(place, block), _VECTOR.as_pointer())

    def _load(self, place: tuple[int, int], block: Any) -> Any:
        if self._tables[place[0]].is_column:
            return spread_in_ir(self._builder, self._builder.load(self._cell(place, _INTEGER(0))))
        return self._builder.load(self._lanes(place, block), align=8)

    def _joined(self, parts: list[Any]) -> Any:
        joined = parts[0]
        for part in parts[1:]:
            size = joined.type.count
            part = self._shuffled(part, part, [lane % WIDTH for lane in range(size)])
            joined = self._shuffled(joined, part, range(size + WIDTH))
        return joined

    def _shuffled(self, left: Any, right: Any, lanes: Sequence[int]) -> Any:
        mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes))
        return self._builder.shuffle_vector(left, right, mask)


@intrinsic
def call(typing: Any, routine: Any, blocks: Any, tables: Any) -> Any:
    """In a kernel. ``tables`` is a tuple of addresses, from ``address``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers = [builder.inttoptr(v, _POINTER) for v in cgutils.unpack_tuple(builder, values[2])]
        function = builder.inttoptr(values[0], _signature(len(pointers)).as_pointer())
        builder.call(function, [values[1], *pointers])

    return types.void(types.int64, types.int64, tables), emit
