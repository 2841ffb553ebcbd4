"""Loops over expressions, compiled while the program runs, that kernels call by their address.

So a kernel is compiled once for all wake models, and a new formula takes a fraction of a second.
The machine code is kept on disk, by its formula.
A routine works on arguments that are (blocks, rows, WIDTH), with one row for each expression.
One set of arguments is a *job*. A call does a whole queue of them, since most are a few blocks.
"""

import ctypes
import hashlib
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
from omwflo._0_base.compiled.jit import fingerprint, inline
from omwflo._0_base.compiled.memory import address
from omwflo._0_base.compiled.numba_internals import (
    cgutils,
    global_compiler_lock,
    kept_library,
)
from omwflo._0_base.compiled.simd import WIDTH, spread_in_ir, total_in_ir

Rows = tuple[Expression, ...]
_INTEGER = ir.IntType(64)
_POINTER = ir.DoubleType().as_pointer()
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_SIGNATURE = ir.FunctionType(ir.VoidType(), [_INTEGER, _INTEGER, _INTEGER.as_pointer()])
# A formula is one long chain, in which each step waits for the last. Blocks that go through it side
# by side keep the processor busy, until a formula's values no longer fit in its registers.
_SIDE_BY_SIDE = (3, 2, 1)
_LONGEST_SIDE_BY_SIDE = 600
_libraries: dict[str, Any] = {}  # the machine code lives as long as these


class Argument(NamedTuple):
    """One argument of a routine: the expressions that it is read as, and those written to it."""

    reads: Rows = ()
    writes: Rows = ()
    how: Literal["store", "add", "maximum"] = "store"
    is_column: bool = False  # one number in each row serves all lanes; what is added is summed


@cache
def compile_routine(*arguments: Argument) -> int:
    """The address of a function of the numbers of blocks and of jobs, and of the queue."""
    description = fingerprint(__file__), _described(arguments)
    name = f"omwflo_routine_{hashlib.sha256(repr(description).encode()).hexdigest()[:24]}"

    def fill(library: Any) -> None:
        module = library.create_ir_module(name)
        function = ir.Function(module, _SIGNATURE, name)
        _Body(ir.IRBuilder(function.append_basic_block()), arguments).emit(*function.args)
        library.add_ir_module(module)

    with global_compiler_lock:
        if name not in _libraries:
            _libraries[name] = kept_library(name, fill)
        return int(_libraries[name].get_pointer_to_function(name))


def _described(arguments: Sequence[Argument]) -> list[Any]:
    """All that the machine code depends on, in plain values that are the same in each process."""
    nodes = in_order(row for argument in arguments for row in argument.reads + argument.writes)
    numbers = {node: number for number, node in enumerate(nodes)}

    def numbered(rows: Rows) -> list[int]:
        return [numbers[row] for row in rows]

    steps = [(node.operation, node.value, numbered(node.operands)) for node in nodes]
    uses = [
        (numbered(one.reads), numbered(one.writes), one.how, one.is_column) for one in arguments
    ]
    return [WIDTH, steps, uses]


def run_compiled(output: Expression, inputs: dict[str, Floats]) -> Floats:
    """The machine code's values for arrays of one length, which is a multiple of ``WIDTH``."""
    routine = compile_routine(Argument(tuple(map(variable, inputs))), Argument(writes=(output,)))
    rows = np.array(list(inputs.values()), float).reshape(len(inputs), -1, WIDTH)
    given = np.ascontiguousarray(rows.swapaxes(0, 1))
    results = np.empty(rows.shape[1:])
    queue = np.array([given.ctypes.data, results.ctypes.data], np.int64)
    run_jobs(routine, len(results), queue[None])
    return results.ravel()


def run_jobs(routine: int, blocks: int, queue: Ints) -> None:
    """Call a routine from Python. ``queue`` is (jobs, arguments), and holds their addresses."""
    function = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64, ctypes.c_void_p)(routine)
    queue = np.ascontiguousarray(queue, np.int64)
    function(blocks, len(queue), queue.ctypes.data)


class _Body:
    def __init__(self, builder: Any, arguments: Sequence[Argument]) -> None:
        self._builder = builder
        self._arguments = arguments
        self._pointers: list[Any] = []  # to the arguments of the job at hand
        self._inputs: dict[Expression, tuple[int, int]] = {}  # the argument and the row of each
        self._results: dict[tuple[int, int], Expression] = {}
        for number, argument in enumerate(arguments):
            self._inputs |= {read: (number, row) for row, read in enumerate(argument.reads)}
            for row, written in enumerate(argument.writes):
                if argument.how != "store" and written is wrap(0.0):
                    continue
                if argument.how != "store" and not argument.is_column:
                    before = variable(f"before {number} {row}")
                    self._inputs[before] = number, row
                    if argument.how == "add":
                        written = before + written
                    else:
                        written = maximum(before, written)
                self._results[number, row] = written

    def emit(self, blocks: Any, jobs: Any, queue: Any) -> None:
        builder = self._builder
        start = _INTEGER(0)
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
        builder = self._builder
        count = len(self._arguments)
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
            if self._arguments[place[0]].is_column:
                summed = total_in_ir(builder, reduce(builder.fadd, parts))
                cell = self._cell(place, _INTEGER(0))
                builder.store(builder.fadd(builder.load(cell), summed), cell)
            else:
                for part, block in zip(parts, blocks, strict=True):
                    builder.store(part, self._lanes(place, block), align=8)

    def _cell(self, place: tuple[int, int], block: Any) -> Any:
        argument = self._arguments[place[0]]
        builder = self._builder
        first = builder.mul(block, _INTEGER(WIDTH * max(len(argument.reads), len(argument.writes))))
        return builder.gep(
            self._pointers[place[0]], [builder.add(first, _INTEGER(WIDTH * place[1]))]
        )

    def _lanes(self, place: tuple[int, int], block: Any) -> Any:
        return self._builder.bitcast(self._cell(place, block), _VECTOR.as_pointer())

    def _load(self, place: tuple[int, int], block: Any) -> Any:
        if self._arguments[place[0]].is_column:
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
def enqueue(queue: Ints, job: int, arguments: tuple[int, ...]) -> None:
    """``arguments`` are addresses, from ``address``."""
    for number, argument in enumerate(arguments):
        queue[np.uint64(job * len(arguments) + number)] = argument


@inline
def call(routine: int, blocks: int, queue: Ints, jobs: int) -> None:
    _call(routine, blocks, jobs, address(queue, 0))


@inline
def call_once(routine: int, blocks: int, queue: Ints, arguments: tuple[int, ...]) -> None:
    enqueue(queue, 0, arguments)
    call(routine, blocks, queue, 1)


@intrinsic
def _call(typing: Any, routine: Any, blocks: Any, jobs: Any, queue: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        entries = builder.inttoptr(values[3], _INTEGER.as_pointer())
        builder.call(builder.inttoptr(values[0], _SIGNATURE.as_pointer()), [*values[1:3], entries])

    return types.void(*[types.int64] * 4), emit
