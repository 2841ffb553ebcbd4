"""Loops over expressions, compiled while the program runs, that kernels call by their address.

So a kernel is compiled once for all wake models, and a new formula takes a fraction of a second.
A routine works on tables that are (blocks, rows, WIDTH), with one row for each expression.
One set of tables is a *job*. A call does a whole queue of them, since most are only a few blocks.
"""

import ctypes
from collections.abc import Sequence
from functools import cache, reduce
from typing import Any, Literal, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.emit import Emitter
from omwflo._0_base.compiled.expression import Expression, in_order, maximum, variable, wrap
from omwflo._0_base.compiled.jit import inline
from omwflo._0_base.compiled.memory import address
from omwflo._0_base.compiled.numba_internals import cgutils, global_compiler_lock, new_library
from omwflo._0_base.compiled.simd import WIDTH, spread_in_ir, total_in_ir

Rows = tuple[Expression, ...]
_INTEGER, _POINTER = ir.IntType(64), ir.DoubleType().as_pointer()
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_SIGNATURE = ir.FunctionType(ir.VoidType(), [_INTEGER, _INTEGER, _INTEGER.as_pointer()])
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
    """The address of a function of the numbers of blocks and of jobs, and of the queue."""
    with global_compiler_lock:
        name = f"omwflo_routine_{len(_libraries)}"
        library = new_library(name)
        module = library.create_ir_module(name)
        function = ir.Function(module, _SIGNATURE, name)
        _Body(ir.IRBuilder(function.append_basic_block()), tables).emit(*function.args)
        library.add_ir_module(module)
        _libraries.append(library)
        return int(library.get_pointer_to_function(name))


def run_compiled(output: Expression, inputs: dict[str, Floats]) -> Floats:
    """The machine code's values for arrays of one length, which is a multiple of ``WIDTH``."""
    routine = compile_routine(Table(tuple(map(variable, inputs))), Table(writes=(output,)))
    rows = np.array(list(inputs.values()), float).reshape(len(inputs), -1, WIDTH)
    given, results = np.ascontiguousarray(rows.swapaxes(0, 1)), np.empty(rows.shape[1:])
    queue = np.array([given.ctypes.data, results.ctypes.data], np.int64)
    function = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64, ctypes.c_void_p)(routine)
    function(len(results), 1, queue.ctypes.data)
    return results.ravel()


class _Body:
    def __init__(self, builder: Any, tables: Sequence[Table]) -> None:
        self._builder, self._tables = builder, tables
        self._pointers: list[Any] = []  # to the tables of the job at hand
        self._inputs: dict[Expression, tuple[int, int]] = {}  # the table and the row of each
        self._results: dict[tuple[int, int], Expression] = {}
        for number, table in enumerate(tables):
            self._inputs |= {read: (number, row) for row, read in enumerate(table.reads)}
            for row, written in enumerate(table.writes):
                if table.how != "store" and written is wrap(0.0):
                    continue
                if table.how != "store" and not table.is_column:
                    before = variable(f"before {number} {row}")
                    self._inputs[before] = number, row
                    written = before + written if table.how == "add" else maximum(before, written)
                self._results[number, row] = written

    def emit(self, blocks: Any, jobs: Any, queue: Any) -> None:
        builder, start = self._builder, _INTEGER(0)
        is_short = len(in_order(self._results.values(), self._inputs)) <= _LONGEST_SIDE_BY_SIDE
        for count in _SIDE_BY_SIDE if is_short else (1,):
            stop = builder.sub(blocks, builder.urem(builder.sub(blocks, start), _INTEGER(count)))
            with (
                cgutils.for_range_slice(builder, start, stop, _INTEGER(count)) as (first, _),
                cgutils.for_range(builder, jobs) as job,
            ):
                self._take_job(queue, job.index)
                self._emit_blocks([builder.add(first, _INTEGER(k)) for k in range(count)])
            start = stop
        builder.ret_void()

    def _take_job(self, queue: Any, job: Any) -> None:
        builder, count = self._builder, len(self._tables)
        entries = builder.gep(queue, [builder.mul(job, _INTEGER(count))])
        addresses = (builder.load(builder.gep(entries, [_INTEGER(k)])) for k in range(count))
        self._pointers = [builder.inttoptr(each, _POINTER) for each in addresses]

    def _emit_blocks(self, blocks: list[Any]) -> None:
        builder = self._builder
        values = {
            read: self._joined([self._load(place, block) for block in blocks])
            for read, place in self._inputs.items()
        }
        vectors = Emitter(builder, values, WIDTH * len(blocks)).numbers(self._results.values())
        for place, vector in zip(self._results, vectors, strict=True):
            lanes = (range(k * WIDTH, (k + 1) * WIDTH) for k in range(len(blocks)))
            parts = [self._shuffled(vector, vector, each) for each in lanes]
            if self._tables[place[0]].is_column:
                summed = total_in_ir(builder, reduce(builder.fadd, parts))
                cell = self._cell(place, _INTEGER(0))
                builder.store(builder.fadd(builder.load(cell), summed), cell)
            else:
                for part, block in zip(parts, blocks, strict=True):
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


@inline
def enqueue(queue: Ints, job: int, tables: tuple[int, ...]) -> None:
    """``tables`` are addresses, from ``address``."""
    for number, table in enumerate(tables):
        queue[np.uint64(job * len(tables) + number)] = table


@inline
def call(routine: int, blocks: int, queue: Ints, jobs: int) -> None:
    _call(routine, blocks, jobs, address(queue, 0))


@inline
def call_once(routine: int, blocks: int, queue: Ints, tables: tuple[int, ...]) -> None:
    enqueue(queue, 0, tables)
    call(routine, blocks, queue, 1)


@intrinsic
def _call(typing: Any, routine: Any, blocks: Any, jobs: Any, queue: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        entries = builder.inttoptr(values[3], _INTEGER.as_pointer())
        builder.call(builder.inttoptr(values[0], _SIGNATURE.as_pointer()), [*values[1:3], entries])

    return types.void(*[types.int64] * 4), emit
