"""The machine code of a search or a criterion, with its parameters bound."""

from functools import cache
from types import FunctionType
from typing import Any

import numpy as np
from numba import carray
from numba.extending import is_jitted

from pelbench import plugins
from pelbench.compiled.kernels import kernel
from pelbench.compiled.pipeline import UnsupportedNumba
from pelbench.compiled.simd import pointer
from pelbench.types import Array

from ._record import CRITERION, SEARCH, Block

Parameters = tuple[tuple[str, Any], ...]
_compiled: list[Any] = []  # machine code lives only as long as its kernel


def _address(function: Any, signature: Any) -> int:
    function.compile(signature)
    compiled = function.overloads[signature.args]
    _compiled.append(compiled)
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    if not address:
        raise UnsupportedNumba("it gives no address for a kernel")
    return address


def _bound(plugin: plugins.Plugin, parameters: Parameters) -> tuple[Any, tuple[Any, ...]]:
    """The plugin as a kernel, and the values of its parameters, which it takes after the block's own arguments."""
    function, given = plugin.function, dict(parameters)
    if not given:
        return function if is_jitted(function) else kernel(function), ()
    options = {key: value for key, value in getattr(function, "targetoptions", {}).items() if key == "fastmath"}
    source = getattr(function, "py_func", function)
    code = source.__code__
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    positional = FunctionType(code, source.__globals__, source.__name__, None, source.__closure__)
    return kernel(positional, **options), tuple(given.values())


@cache
def search_address(plugin: plugins.Plugin, parameters: Parameters = ()) -> int:
    function, values = _bound(plugin, parameters)

    def with_values(block: Block) -> None:
        function(block, *values)

    return _address(kernel(with_values) if values else function, SEARCH)


@cache
def criterion_address(plugin: plugins.Plugin, parameters: Parameters = ()) -> int:
    function, values = _bound(plugin, parameters)

    def with_values(block: Block, candidate: int, u: int, v: int) -> float:
        return function(block, candidate, u, v, *values)

    def on_arrays(block: Block, candidate: int, u: int, v: int) -> float:
        return function(_as_floats(block, block.first, 0), _as_floats(block, candidate, 1), *values)

    if plugin.options["state"]:
        return _address(kernel(with_values) if values else function, CRITERION)
    return _address(kernel(on_arrays), CRITERION)


@kernel
def _as_floats(block: Block, address: int, slot: int) -> Array:
    """A float32 copy (channels, height, width) of the block of bytes at `address`."""
    channels, height, width = block.channels, block.height, block.width
    start = block.scratch + 4 * slot * channels * height * width
    for channel in range(channels):
        for y in range(height):
            source = pointer(address + channel * block.channel_step + y * block.stride, np.uint8)
            target = pointer(start + 4 * (channel * height + y) * width, np.float32)
            for x in range(width):
                target[x] = source[x]
    return carray(pointer(start, np.float32), (channels, height, width))
