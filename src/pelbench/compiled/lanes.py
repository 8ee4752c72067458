"""Eight neighbouring float32 pixels as one value inside a kernel.

`load(image, y, x)` gives `image[y, x : x + 8]` as *lanes*. Arithmetic, `abs`, `min` and `max` work on each lane, with a
number standing for eight copies of itself, and a comparison gives 1 or 0 in each. A kernel therefore reads like the
formula for one pixel, in a loop `for x in range(0, width, LANES)`. The code is portable LLVM. It fuses and reorders
nothing, so every processor gives the same bits.

Arrays must be C-contiguous float32. Indices before the row and the column are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from pelbench.compiled.emitting import INT, call, repeat, shuffle

LANES = 8

_FLOAT, _INDEX = ir.FloatType(), ir.IntType(64)
_FLOATS, _INTS = ir.VectorType(_FLOAT, LANES), ir.VectorType(INT, LANES)


class _LanesType(types.Type):
    pass


_lanes = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _define(function: Any, result: Any, emit: Callable[..., Any], patterns: list[tuple[Any, ...]]) -> None:
    """Compile `function` as `emit(builder, *arguments)` wherever the types of its arguments fit a pattern.

    `result` is its type, or a function of theirs that gives it.
    """

    def generic(_: Any, kinds: Any, __: Any) -> Any:
        fits = any(len(each) == len(kinds) and all(map(isinstance, kinds, each)) for each in patterns)
        arrays = [kind for kind in kinds if isinstance(kind, types.Array)]
        if fits and all(array.layout == "C" and array.dtype == types.float32 for array in arrays):
            return signature(result if isinstance(result, types.Type) else result(*kinds), *map(types.unliteral, kinds))

    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        def convert(value: Any, kind: Any, role: Any) -> Any:
            if role is types.Array:
                return context.make_array(kind)(context, builder, value)
            if role is types.Integer:
                return context.cast(builder, value, kind, types.int64)
            if role is types.Number:
                return repeat(builder, context.cast(builder, value, kind, types.float32), LANES)
            return value

        kinds = called.args
        pattern = next(each for each in patterns if len(each) == len(kinds) and all(map(isinstance, kinds, each)))
        answer = emit(builder, *map(convert, values, kinds, pattern))
        return context.get_dummy_value() if result is types.none else answer

    template = type("Template", (AbstractTemplate,), {"key": function, "generic": generic})
    infer_global(function, types.Function(template))
    for pattern in patterns:
        lower_builtin(function, *pattern)(lower)


def _primitive(*patterns: tuple[Any, ...], result: Any = _lanes) -> Callable[[Callable[..., Any]], Any]:
    """Make a function that emits LLVM code callable from kernels, which leave out its first argument."""

    def declare(emit: Callable[..., Any]) -> Any:
        _define(emit, result, emit, list(patterns))
        return emit

    return declare


# Arithmetic


def _least(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _greatest(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(symbol, a, b), _FLOATS)


def _rounding(name: str) -> Callable[..., Any]:
    return lambda builder, a: call(builder, f"llvm.{name}.v8f32", _FLOATS, a)


_ONE = (_LanesType,)
_TWO: list[tuple[Any, ...]] = [(_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)]
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _lanes, getattr(ir.IRBuilder, _instruction), _TWO)
    _define(getattr(operator, f"i{_name}"), _lanes, getattr(ir.IRBuilder, _instruction), _TWO)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), _lanes, _comparison(_symbol), _TWO)
_define(min, _lanes, _least, _TWO)  # the second argument, if either is NaN
_define(max, _lanes, _greatest, _TWO)
_define(abs, _lanes, _rounding("fabs"), [_ONE])
_define(operator.neg, _lanes, lambda builder, a: builder.fneg(a), [_ONE])
sqrt = _primitive(_ONE)(_rounding("sqrt"))
floor = _primitive(_ONE)(_rounding("floor"))


@_primitive((types.Number,))
def spread(builder: Any, value: Any) -> Any:
    """A number in every lane."""
    return value


@_primitive((types.Number,))
def columns(builder: Any, x: Any) -> Any:
    """x, x + 1, ..., x + 7."""
    return builder.fadd(x, _FLOATS(list(range(LANES))))


@_primitive(*[(_LanesType, *pair) for pair in _TWO])
def where(builder: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes where the condition is not 0, and `b` in the others."""
    return builder.select(builder.fcmp_unordered("!=", condition, _FLOATS(None)), a, b)


@_primitive(_ONE, result=types.boolean)
def every(builder: Any, condition: Any) -> Any:
    """Whether no lane is 0."""
    bits = builder.bitcast(builder.fcmp_unordered("!=", condition, _FLOATS(None)), ir.IntType(LANES))
    return builder.icmp_signed("==", bits, bits.type(-1))


@_primitive((_LanesType, types.Integer), result=types.float32)
def lane(builder: Any, values: Any, index: Any) -> Any:
    """The number in one lane."""
    return builder.extract_element(values, index)


@_primitive(_ONE, result=types.float32)
def total(builder: Any, values: Any) -> Any:
    """The sum of the lanes."""
    for step in (4, 2, 1):
        values = builder.fadd(values, shuffle(builder, values, values, [i ^ step for i in range(LANES)]))
    return builder.extract_element(values, INT(0))


@_primitive(_ONE)
def decay(builder: Any, x: Any) -> Any:
    """exp(-x) for x >= 0, within 0.002%, and never under 2^-60."""
    power = _greatest(builder, builder.fmul(x, _FLOATS(-1.4426950409)), _FLOATS(-60.0))
    whole = call(builder, "llvm.rint.v8f32", _FLOATS, power)
    rest, value = builder.fsub(power, whole), _FLOATS(0.0096181291)
    for coefficient in (0.0558382829, 0.2402265070, 0.6931367339, 1.0):  # 2^rest
        value = builder.fadd(builder.fmul(value, rest), _FLOATS(coefficient))
    exponent = builder.shl(builder.fptosi(whole, _INTS), _INTS(23))
    return builder.bitcast(builder.add(builder.bitcast(value, _INTS), exponent), _FLOATS)


def _exchange(builder: Any, a: Any, b: Any) -> list[Any]:
    return [_least(builder, a, b), _greatest(builder, a, b)]


def _merged(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    """Batcher's odd-even merge. LLVM drops the steps that no used result depends on."""
    if not a or not b:
        return a + b
    if len(a) == len(b) == 1:
        return _exchange(builder, *a, *b)
    (least, *even), odd = _merged(builder, a[::2], b[::2]), _merged(builder, a[1::2], b[1::2])
    pairs = [each for pair in zip(odd, even, strict=False) for each in _exchange(builder, *pair)]
    return [least, *pairs, *odd[len(even) :], *even[len(odd) :]]


def _sorted(builder: Any, wires: list[Any]) -> list[Any]:
    half = len(wires) // 2
    return _merged(builder, _sorted(builder, wires[:half]), _sorted(builder, wires[half:])) if half else wires


def _as_long_as(*tuples: Any) -> Any:
    return types.UniTuple(_lanes, sum(map(len, tuples)))


@_primitive((types.UniTuple,), result=_as_long_as)
def ordered(builder: Any, values: Any) -> Any:
    """A tuple of lanes, sorted in each lane."""
    return cgutils.pack_array(builder, _sorted(builder, cgutils.unpack_tuple(builder, values)))


@_primitive((types.UniTuple, types.UniTuple), result=_as_long_as)
def merged(builder: Any, a: Any, b: Any) -> Any:
    """Two `ordered` tuples as one."""
    return cgutils.pack_array(builder, _merged(builder, *(cgutils.unpack_tuple(builder, each) for each in (a, b))))


@_primitive((types.UniTuple,))
def middle(builder: Any, values: Any) -> Any:
    """The median of a tuple of lanes."""
    wires = cgutils.unpack_tuple(builder, values)
    return _sorted(builder, wires)[len(wires) // 2]


# Shuffles


def _reordering(order: list[int]) -> Any:
    return _primitive(_TWO[0])(lambda builder, a, b: shuffle(builder, a, b, order))


# Of sixteen pixels in two sets of lanes, those in even and in odd columns; and the way back.
evens, odds = _reordering(list(range(0, 16, 2))), _reordering(list(range(1, 16, 2)))
weave_left, weave_right = _reordering([0, 8, 1, 9, 2, 10, 3, 11]), _reordering([4, 12, 5, 13, 6, 14, 7, 15])


# Memory

_PLACES = [(types.Array, *[types.Integer] * count) for count in (1, 2, 3, 4)]


def _clamp(builder: Any, index: Any, size: Any) -> Any:
    last = builder.sub(size, _INDEX(1))
    return call(builder, "llvm.smax.i64", _INDEX, call(builder, "llvm.smin.i64", _INDEX, index, last), _INDEX(0))


def _address(builder: Any, array: Any, *indices: Any) -> Any:
    offset = _INDEX(0)
    for index, size in zip(indices, cgutils.unpack_tuple(builder, array.shape), strict=True):
        offset = builder.add(builder.mul(offset, size), index)
    return builder.gep(array.data, [offset])


def _read(builder: Any, address: Any) -> Any:
    return builder.load(builder.bitcast(address, _FLOATS.as_pointer()), align=4)


def _write(builder: Any, address: Any, values: Any) -> None:
    builder.store(values, builder.bitcast(address, _FLOATS.as_pointer()), align=4)


def _fits(builder: Any, x: Any, width: Any) -> Any:
    starts = call(builder, "llvm.smax.i64", _INDEX, builder.sub(width, _INDEX(LANES - 1)), _INDEX(0))
    return builder.icmp_unsigned("<", x, starts)


def _lane_by_lane(builder: Any, step: Callable[[Any], None]) -> None:
    """A loop over the lanes, kept rolled up because it runs only at the ends of rows."""
    before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    index = builder.phi(_INDEX)
    step(index)
    following = builder.add(index, _INDEX(1))
    index.add_incoming(_INDEX(0), before)
    index.add_incoming(following, builder.block)
    branch = builder.cbranch(builder.icmp_signed("<", following, _INDEX(LANES)), body, after)
    hint = builder.module.add_metadata([ir.MetaDataString(builder.module, "llvm.loop.unroll.disable")])
    loop = ir.MDValue(builder.module, [], name=str(len(builder.module.metadata)))
    loop.operands = (loop, hint)
    branch.set_metadata("llvm.loop", loop)
    builder.position_at_end(after)


@_primitive(*_PLACES[1:])
def load(builder: Any, array: Any, *indices: Any) -> Any:
    """`load(array, ..., y, x)`: eight pixels from (x, y) on. Outside the image its edge is repeated."""
    *plane, y, x = indices
    height, width = cgutils.unpack_tuple(builder, array.shape)[-2:]
    row = _address(builder, array, *plane, _clamp(builder, y, height), _INDEX(0))
    result, spare = cgutils.alloca_once(builder, _FLOATS), cgutils.alloca_once(builder, _FLOAT, LANES)

    def copy(index: Any) -> None:
        pixel = builder.load(builder.gep(row, [_clamp(builder, builder.add(x, index), width)]))
        builder.store(pixel, builder.gep(spare, [index]))

    with builder.if_else(_fits(builder, x, width), likely=True) as (within, at_edge):
        with within:
            builder.store(_read(builder, builder.gep(row, [x])), result)
        with at_edge:
            _lane_by_lane(builder, copy)
            builder.store(_read(builder, spare), result)
    return builder.load(result)


@_primitive(*[(*place, _LanesType) for place in _PLACES[1:]], result=types.none)
def store(builder: Any, array: Any, *arguments: Any) -> None:
    """`store(array, ..., y, x, values)` in a row of the array. Lanes beyond its ends are dropped."""
    *outer, x, values = arguments
    width = cgutils.unpack_tuple(builder, array.shape)[-1]
    row = _address(builder, array, *outer, _INDEX(0))

    def copy(index: Any) -> None:
        column = builder.add(x, index)
        with builder.if_then(builder.icmp_unsigned("<", column, width)):
            builder.store(builder.extract_element(values, index), builder.gep(row, [column]))

    with builder.if_else(_fits(builder, x, width), likely=True) as (within, at_edge):
        with within:
            _write(builder, builder.gep(row, [x]), values)
        with at_edge:
            _lane_by_lane(builder, copy)


@_primitive(*_PLACES)
def load_unchecked(builder: Any, array: Any, *indices: Any) -> Any:
    """`load` for a buffer that is padded, so that all eight pixels lie within it."""
    return _read(builder, _address(builder, array, *indices))


@_primitive(*[(*place, _LanesType) for place in _PLACES], result=types.none)
def store_unchecked(builder: Any, array: Any, *arguments: Any) -> None:
    """`store` for a buffer that is padded, so that all eight pixels lie within it."""
    _write(builder, _address(builder, array, *arguments[:-1]), arguments[-1])


def _index(builder: Any, position: Any, size: Any) -> Any:
    """Whole-numbered lanes as int32 from 0 to `size` - 1. NaN gives 0."""
    last = builder.sitofp(repeat(builder, builder.sub(builder.trunc(size, INT), INT(1)), LANES), _FLOATS)
    return builder.fptosi(_least(builder, _greatest(builder, position, _FLOATS(None)), last), _INTS)


@_primitive((types.Array, types.Integer, _LanesType, _LanesType), result=types.UniTuple(_lanes, 4))
def gather_four(builder: Any, stack: Any, plane: Any, y: Any, x: Any) -> Any:
    """`stack[plane, y, x - 1 : x + 3]` as four lanes, with a place inside the row for each. The edge is repeated."""
    _, height, width = cgutils.unpack_tuple(builder, stack.shape)
    image, run = _address(builder, stack, plane, _INDEX(0), _INDEX(0)), ir.VectorType(_FLOAT, 4)
    widths = repeat(builder, builder.trunc(width, INT), LANES)
    rows, lefts = builder.mul(_index(builder, y, height), widths), builder.sub(_index(builder, x, width), _INTS(1))
    result, spare = cgutils.alloca_once(builder, _FLOATS, 4), cgutils.alloca_once(builder, _FLOAT, 4 * LANES)
    fours = [builder.gep(result, [INT(k)]) for k in range(4)]

    def copy(index: Any) -> None:
        row, left = (builder.sext(builder.extract_element(each, index), _INDEX) for each in (rows, lefts))
        for k in range(4):
            at = builder.add(row, _clamp(builder, builder.add(left, _INDEX(k)), width))
            builder.store(
                builder.load(builder.gep(image, [at])), builder.gep(spare, [builder.add(index, _INDEX(k * LANES))])
            )

    starts = call(builder, "llvm.smax.v8i32", _INTS, builder.sub(widths, _INTS(3)), _INTS(0))
    fit = call(builder, "llvm.vector.reduce.and.v8i1", ir.IntType(1), builder.icmp_unsigned("<", lefts, starts))
    with builder.if_else(fit, likely=True) as (within, at_edge):
        with within:
            offsets = builder.add(rows, lefts)
            places = (builder.zext(builder.extract_element(offsets, INT(n)), _INDEX) for n in range(LANES))
            runs = [builder.load(builder.bitcast(builder.gep(image, [at]), run.as_pointer()), align=4) for at in places]
            for four, values in zip(fours, _transposed(builder, runs), strict=True):
                builder.store(values, four)
        with at_edge:
            _lane_by_lane(builder, copy)
            for k, four in enumerate(fours):
                builder.store(_read(builder, builder.gep(spare, [INT(k * LANES)])), four)
    return cgutils.pack_array(builder, [builder.load(four) for four in fours])


def _transposed(builder: Any, runs: list[Any]) -> list[Any]:
    """Eight runs of four as four of eight, by shuffles that stay within each half of a register."""
    a, b, c, d = (shuffle(builder, runs[n], runs[n + 4], list(range(LANES))) for n in range(4))
    low, high = [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]
    pairs = [(shuffle(builder, a, b, order), shuffle(builder, c, d, order)) for order in (low, high)]
    return [
        shuffle(builder, *pair, order)
        for pair in pairs
        for order in ([0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15])
    ]
