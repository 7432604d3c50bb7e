"""Machine-level building blocks for the kernel. They are portable LLVM, with no CPU's own calls.

The kernel indexes raw pointers, not arrays: numba then has no reference counts or negative indices
to handle, which halves the time to compile and lets the loops vectorise.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from kinetic.engine.codegen.layout import GENERATORS
from kinetic.engine.codegen.vectors import FLOATS, MASK, WORDS, Vector, widen

Pointer = Any
WORDS_PER_STEP = 2 * GENERATORS  # 32-bit words

_INT32, _INT64 = ir.IntType(32), ir.IntType(64)


@intrinsic
def pointer(_: Any, array: Any) -> Any:
    """The address of a contiguous array's first element."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(signature.args[0])(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), build


@intrinsic
def shifted(_: Any, address: Any, count: Any) -> Any:
    """The address `count` elements further on."""
    return address(address, types.int64), lambda _c, builder, _s, args: builder.gep(
        args[0], args[1:]
    )


@intrinsic(prefer_literal=True)
def scratch(_: Any, dtype: Any, count: Any) -> Any:
    """A buffer on the stack, which the compiler knows to overlap nothing else."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element = context.get_data_type(dtype.instance_type)
        with builder.goto_entry_block():
            buffer = builder.alloca(element, size=max(count.literal_value, 1))
        buffer.align = 64
        return buffer

    return types.CPointer(dtype.instance_type)(dtype, count), build


@intrinsic
def select(_: Any, test: Any, yes: Any, no: Any) -> Any:
    """`yes if test else no`, without a branch; for a mask, lane by lane."""
    if test != MASK:
        kind = types.unliteral(yes)
        return kind(types.boolean, kind, kind), lambda _c, builder, _s, args: builder.select(*args)
    vector = next((kind for kind in (yes, no) if isinstance(kind, Vector)), FLOATS)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        choices = (widen(context, builder, args[k], signature.args[k], vector) for k in (1, 2))
        return builder.select(args[0], *choices)

    return vector(test, yes, no), build


def _reinterpret(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(signature.return_type))


@intrinsic
def to_bits(_: Any, value: Any) -> Any:
    return WORDS(FLOATS) if value == FLOATS else types.uint64(types.float64), _reinterpret


@intrinsic
def from_bits(_: Any, bits: Any) -> Any:
    return FLOATS(WORDS) if bits == WORDS else types.float64(types.uint64), _reinterpret


@intrinsic
def load_alone(_: Any, address: Any, index: Any) -> Any:
    """`address[index]`, in a way that keeps the loop scalar: vector gathers are slower."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element = builder.gep(args[0], args[1:])
        return builder.load_atomic(element, "unordered", align=address.dtype.bitwidth // 8)

    return address.dtype(address, types.int64), build


@intrinsic
def prefetch(_: Any, address: Any) -> Any:
    """Ask for a cache line that is about to be written."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_writing, keep_close, is_data = _INT32(1), _INT32(3), _INT32(1)
        address = builder.bitcast(args[0], cgutils.voidptr_t)
        builder.call(function, [address, for_writing, keep_close, is_data])
        return context.get_dummy_value()

    return types.void(address), build


@intrinsic
def fill_random(_: Any, streams: Any, words: Any, count: Any) -> Any:
    """Write `count` random 32-bit words, rounded up to WORDS_PER_STEP.

    `streams` is the state of the GENERATORS, of the SFC64 kind, as rows a, b, c and counter. The
    update is invertible and all counters start equal, so generators that start apart never
    overlap within 2⁶⁴ steps.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(_INT64, GENERATORS)
        state, output = (builder.bitcast(arg, vector.as_pointer()) for arg in args[:2])
        rows = [builder.gep(state, [_INT64(row)]) for row in range(4)]
        held = [cgutils.alloca_once_value(builder, builder.load(row, align=8)) for row in rows]

        def each(value: int) -> ir.Constant:
            return ir.Constant(vector, [value] * GENERATORS)

        padded = builder.add(args[2], _INT64(WORDS_PER_STEP - 1))
        with cgutils.for_range(builder, builder.udiv(padded, _INT64(WORDS_PER_STEP))) as loop:
            a, b, c, counter = map(builder.load, held)
            result = builder.add(builder.add(a, b), counter)
            rotated = builder.or_(builder.shl(c, each(24)), builder.lshr(c, each(40)))
            updated = (
                builder.xor(b, builder.lshr(b, each(11))),
                builder.add(c, builder.shl(c, each(3))),
                builder.add(rotated, result),
                builder.add(counter, each(1)),
            )
            for value, slot in zip(updated, held, strict=True):
                builder.store(value, slot)
            builder.store(result, builder.gep(output, [loop.index]), align=4)
        for slot, row in zip(held, rows, strict=True):
            builder.store(builder.load(slot), row, align=8)
        return context.get_dummy_value()

    return types.void(streams, words, types.int64), build
