"""Pieces of LLVM code that `lanes` and `simd` share. Each takes llvmlite's builder."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

BYTE, INT = ir.IntType(8), ir.IntType(32)


def call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    """One of LLVM's intrinsics."""
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def shuffle(builder: Any, left: Any, right: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.Constant(ir.VectorType(INT, len(lanes)), lanes))


def repeat(builder: Any, value: Any, count: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, count)(ir.Undefined), value, INT(0))
    return shuffle(builder, first, first, [0] * count)
