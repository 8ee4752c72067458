"""Vector operations on bytes for block matching, as portable LLVM code that each CPU turns into its own instructions.

Memory is named by plain integer addresses, which cost no reference counting in an inner loop. Nothing here checks
bounds: the caller keeps the arrays alive and large enough. `lanes` has the operations on floats.
"""

import ctypes
from contextlib import ExitStack
from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.cpython.unsafe import numbers

from pelbench.compiled.emitting import BYTE, INT, call, repeat, shuffle
from pelbench.compiled.kernels import kernel

# Untyped, since numba's annotations count the typing context among an intrinsic's arguments.
intrinsic: Any = extending.intrinsic
leading_zeros: Any = numbers.leading_zeros
trailing_zeros: Any = numbers.trailing_zeros

MASK_LANES = 32
STACK = 4
STRIP = 64 if "+avx512bw" in cpu_target.target_context.codegen().magic_tuple()[2].split(",") else 32


def address_of(array: Any) -> int:
    """`array.ctypes.data` for a writable, contiguous array, in a tenth of the time. Not for kernels."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array))


def _load(builder: Any, address: Any, vector: Any) -> Any:
    return builder.load(builder.inttoptr(address, vector.as_pointer()), align=1)


def _store(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.inttoptr(address, value.type.as_pointer()), align=1)


def _distance(builder: Any, x: Any, y: Any) -> Any:
    """|x - y| for vectors of unsigned integers."""
    high, low = (call(builder, f"llvm.{end}.v{x.type.count}{x.type.element}", x.type, x, y) for end in ("umax", "umin"))
    return builder.sub(high, low)


@intrinsic
def pointer(_typing: Any, address: Any, dtype: Any) -> Any:
    """The memory at `address`, to be indexed as elements of a NumPy scalar type."""
    result = types.CPointer(dtype.instance_type)

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(result))

    return result(types.intp, dtype), emit


@intrinsic
def address_at(_typing: Any, array: Any, indices: Any) -> Any:
    """Of `array[indices]`, for a tuple of its first indices. `array.ctypes.data` would count a reference."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        address = builder.ptrtoint(view.data, cgutils.intp_t)
        steps = zip(cgutils.unpack_tuple(builder, arguments[1]), indices, strict=True)
        for axis, (index, kind) in enumerate(steps):
            index = context.cast(builder, index, kind, types.intp)
            address = builder.add(address, builder.mul(index, builder.extract_value(view.strides, axis)))
        return address

    return types.intp(array, indices), emit


def _tile(builder: Any, address: Any, stride: Any, width: int, height: int) -> Any:
    """The rows of a tile of bytes, joined into one vector."""
    starts = [builder.add(address, builder.mul(stride, stride.type(row))) for row in range(height)]
    return _joined(builder, [_load(builder, start, ir.VectorType(BYTE, width)) for start in starts])


def _joined(builder: Any, rows: list[Any]) -> Any:
    while len(rows) > 1:
        lanes = list(range(2 * rows[0].type.count))
        rows = [shuffle(builder, upper, lower, lanes) for upper, lower in zip(rows[::2], rows[1::2], strict=True)]
    return rows[0]


def _norm(builder: Any, x: Any, y: Any, squared: bool) -> Any:
    """Subtract in bytes, widen, reduce: back ends turn this into psadbw and pmaddwd, or uabd and udot."""
    terms = builder.zext(_distance(builder, x, y), ir.VectorType(INT, x.type.count))
    terms = builder.mul(terms, terms) if squared else terms
    return call(builder, f"llvm.vector.reduce.add.v{x.type.count}i32", INT, terms)


@intrinsic(prefer_literal=True)
def pack_rows(_typing: Any, packed: Any, source: Any, stride: Any, count: Any) -> Any:
    """Copy rows of 16 bytes end to end. Their `count` is a constant power of two."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        _store(builder, arguments[0], _tile(builder, arguments[1], arguments[2], 16, count.literal_value))

    return types.void(types.intp, types.intp, types.intp, count), emit


@intrinsic
def sad_16x16(_typing: Any, packed: Any, other: Any, stride: Any) -> Any:
    """Between a packed block and one in a frame, which takes half the loads of `tile_norm`."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        packed, other, stride = arguments
        x, y = _load(builder, packed, ir.VectorType(BYTE, 256)), _tile(builder, other, stride, 16, 16)
        return builder.zext(_norm(builder, x, y, squared=False), stride.type)

    return types.intp(types.intp, types.intp, types.intp), emit


@intrinsic(prefer_literal=True)
def tile_norm(_typing: Any, a: Any, b: Any, stride: Any, width: Any, height: Any, power: Any) -> Any:
    """The sum of |a - b| ** power over a tile of bytes. The sides are constant powers of two; power is 1 or 2."""
    if not isinstance(width, types.IntegerLiteral) or not isinstance(height, types.IntegerLiteral):
        return None
    shape = width.literal_value, height.literal_value

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        a, b, stride, _, _, power = arguments
        x, y = _tile(builder, a, stride, *shape), _tile(builder, b, stride, *shape)
        total = cgutils.alloca_once(builder, INT)
        with builder.if_else(builder.icmp_signed("==", power, power.type(1))) as branches:
            for branch, squared in zip(branches, (False, True), strict=True):
                with branch:
                    builder.store(_norm(builder, x, y, squared), total)
        return builder.zext(builder.load(total), stride.type)

    return types.intp(types.intp, types.intp, types.intp, width, height, types.intp), emit


@kernel(forceinline=True)
def block_norm(a: int, b: int, stride: int, width: int, height: int, power: int) -> int:
    """SAD (power 1) or SSD (power 2) of two blocks of bytes of any size, whose rows are `stride` apart."""
    if width == 16 and height == 16:
        return tile_norm(a, b, stride, 16, 16, power)
    return _any_block_norm(a, b, stride, width, height, power)


@kernel
def _any_block_norm(a: int, b: int, stride: int, width: int, height: int, power: int) -> int:
    total = 0
    tiled_width, tiled_height = width & ~3, height & ~3
    for y in range(0, tiled_height, 4):
        at, end = y * stride, y * stride + tiled_width
        while at + 16 <= end:
            total += tile_norm(a + at, b + at, stride, 16, 4, power)
            at += 16
        if at + 8 <= end:
            total += tile_norm(a + at, b + at, stride, 8, 4, power)
            at += 8
        if at < end:
            total += tile_norm(a + at, b + at, stride, 4, 4, power)
    if tiled_width < width or tiled_height < height:
        for y in range(height):
            at = y * stride + (tiled_width if y < tiled_height else 0)
            while at < y * stride + width:
                total += tile_norm(a + at, b + at, stride, 1, 1, power)
                at += 1
    return total


def _sads_of_eights(context: Any, builder: Any, x: Any, y: Any) -> Any:
    """The SAD of each eight bytes of two vectors of STRIP bytes, as int64. LLVM finds no x86 instruction for it."""
    triple, _, features = context.codegen().magic_tuple()
    if not triple.startswith("x86_64") or "+sse2" not in features.split(","):  # as with NUMBA_CPU_NAME=generic
        sums = _distance(builder, x, y)
        for bits in (16, 32, 64):  # widen and add neighbours
            wide = builder.zext(sums, ir.VectorType(ir.IntType(bits), sums.type.count))
            sums = builder.add(*(shuffle(builder, wide, wide, list(range(i, wide.type.count, 2))) for i in (0, 1)))
        return sums
    width = 64 if STRIP == 64 else 32 if "+avx2" in features.split(",") else 16
    name = {64: "avx512.psad.bw.512", 32: "avx2.psad.bw", 16: "sse2.psad.bw"}[width]
    parts = []
    for start in range(0, STRIP, width):
        pieces = (shuffle(builder, whole, whole, list(range(start, start + width))) for whole in (x, y))
        parts.append(call(builder, f"llvm.x86.{name}", ir.VectorType(ir.IntType(64), width // 8), *pieces))
    return _joined(builder, parts)


@intrinsic(prefer_literal=True)
def least_sads(_typing: Any, a: Any, b: Any, stride: Any, size: Any, stacks: Any, count: Any, out: Any) -> Any:
    """For the squares of a constant `size`, 8 or 16, across STRIP bytes at `a`: the candidate with the least SAD.

    `stacks` holds `count` rows of int64: an offset from `b`, then the labels of the STACK candidates that lie there and
    in the rows below, which share their loads. The winner's label, the least among ties, goes to `out`, as one int64
    for every eight bytes across.
    """
    if not isinstance(size, types.IntegerLiteral):
        return None
    side, lanes, label_bits = size.literal_value, STRIP // 8, 32
    strip, words, keys = (ir.VectorType(ir.IntType(bits), 8 * STRIP // bits) for bits in (8, 16, 64))

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        a, b, stride, _, stacks, count, out = arguments
        integer = a.type

        def row(address: Any, number: int) -> Any:
            return _load(builder, builder.add(address, builder.mul(stride, integer(number))), strip)

        def by_block(sums: Any) -> Any:
            return (
                builder.add(sums, shuffle(builder, sums, sums, [n ^ 1 for n in range(lanes)])) if side == 16 else sums
            )

        def any_within(totals: list[Any], limits: Any) -> Any:
            """A SAD fits in 16 bits, so one comparison serves the whole stack."""
            packed = reduce(builder.or_, (builder.shl(t, keys([16 * n] * lanes)) for n, t in enumerate(totals)))
            within = builder.icmp_unsigned("<=", builder.bitcast(by_block(packed), words), limits)
            return call(builder, f"llvm.vector.reduce.or.v{words.count}i1", ir.IntType(1), within)

        best, limit = cgutils.alloca_once(builder, keys), cgutils.alloca_once(builder, words)
        builder.store(keys([2**63 - 1] * lanes), best)
        builder.store(words([65535] * words.count), limit)
        with cgutils.for_range(builder, count) as loop, ExitStack() as still_hopeful:
            stack = builder.add(stacks, builder.mul(loop.index, integer(8 * (1 + STACK))))
            offset, *labels = (_load(builder, builder.add(stack, integer(8 * i)), integer) for i in range(1 + STACK))
            corner, totals = builder.add(b, offset), [keys(None)] * STACK
            theirs = [row(corner, number) for number in range(STACK - 1)]
            for number in range(side):
                own, theirs = row(a, number), [*theirs[1 - STACK :], row(corner, number + STACK - 1)]
                sads = (_sads_of_eights(context, builder, own, other) for other in theirs)
                totals = list(map(builder.add, totals, sads))
                if number + 1 in (6 if STRIP == 32 else 8, side):  # measured: most stacks have lost by then
                    still_hopeful.enter_context(builder.if_then(any_within(totals, builder.load(limit))))
            found = [builder.shl(by_block(total), keys([label_bits] * lanes)) for total in totals]
            found = [builder.or_(key, repeat(builder, label, lanes)) for key, label in zip(found, labels, strict=True)]
            least = reduce(partial(call, builder, f"llvm.smin.v{lanes}i64", keys), found, builder.load(best))
            builder.store(least, best)
            least = builder.bitcast(least, words)
            builder.store(
                shuffle(builder, least, least, [n // 4 * 4 + label_bits // 16 for n in range(words.count)]), limit
            )
        _store(builder, out, builder.and_(builder.load(best), keys([2**label_bits - 1] * lanes)))

    return types.void(types.intp, types.intp, types.intp, size, types.intp, types.intp, types.intp), emit


@intrinsic
def sums_within(_typing: Any, table: Any, cells: Any, count: Any, limit: Any) -> Any:
    """A bit for each i below MASK_LANES, set if the sum over the cells of |table[offset + i] - value| is <= limit.

    The table is uint16, and `cells` holds `count` pairs of int64 offset and value. Sums stop growing at 65535.
    """
    word = ir.IntType(16)
    words = ir.VectorType(word, MASK_LANES)

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        table, cells, count, limit = arguments
        integer = table.type
        total = cgutils.alloca_once_value(builder, words(None))
        with cgutils.for_range(builder, count) as loop:
            cell = builder.add(cells, builder.mul(loop.index, integer(16)))
            offset, value = (_load(builder, builder.add(cell, integer(at)), integer) for at in (0, 8))
            x = _load(builder, builder.add(table, builder.add(offset, offset)), words)
            distance = _distance(builder, x, repeat(builder, builder.trunc(value, word), MASK_LANES))
            builder.store(call(builder, f"llvm.uadd.sat.v{MASK_LANES}i16", words, builder.load(total), distance), total)
        limit = builder.trunc(call(builder, f"llvm.umin.{integer}", integer, limit, integer(65535)), word)
        within = builder.icmp_unsigned("<=", builder.load(total), repeat(builder, limit, MASK_LANES))
        return builder.zext(builder.bitcast(within, ir.IntType(MASK_LANES)), integer)

    return types.intp(types.intp, types.intp, types.intp, types.intp), emit
