"""The code that the matcher calls for a search or a criterion: compiled if numba can, and otherwise plain Python."""

import re
from collections.abc import Callable
from functools import cache, cached_property
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np
from numba import carray
from numba.extending import is_jitted

from pelbench import plugins
from pelbench.compiled.kernels import kernel
from pelbench.compiled.messages import shortened
from pelbench.compiled.pipeline import UnsupportedNumba
from pelbench.compiled.simd import pointer
from pelbench.core.types import Array
from pelbench.errors import warn
from pelbench.plugins.declaring import Unnamed, declaration_of
from pelbench.plugins.parameters import resolve
from pelbench.plugins.plugin import OPTIONS

from ._python import criterion_in_python, search_in_python
from ._record import CRITERION, SEARCH, Block

Parameters = tuple[tuple[str, Any], ...]
_compiled: list[Any] = []  # machine code lives only as long as its kernel


class Code(NamedTuple):
    """The address to call. If the plugin is not compiled, the code at that address calls `python`."""

    address: int
    python: Callable[..., Any] | None = None


class Function(Unnamed):
    """A search or a criterion that was given as a function. Its text, such as "sad()", never equals a name."""

    kind: str

    @classmethod
    def of_kind(cls, kind: str, function: Any) -> "Function":
        given = cls(f"{function.__name__}()")
        given.kind = kind
        given.plugin = declaration_of(function).get(kind) or plugins.Plugin(function.__name__, function, OPTIONS[kind])
        return given

    @cached_property
    def code(self) -> Code:
        """Not kept for the next estimate, by when a notebook may have changed a global that the function reads."""
        return _code(self.kind, self.plugin, tuple(resolve(self.plugin, {}).items()))


def code_of(kind: str, given: str) -> Code:
    if isinstance(given, Function):
        return given.code
    return _kept_code(kind, plugins.load(kind, given), getattr(given, "parameters", ()))


def _code(kind: str, plugin: plugins.Plugin, parameters: Parameters) -> Code:
    source = getattr(plugin.function, "py_func", plugin.function)
    if "print" in source.__code__.co_names:
        reason = "It calls print."  # which numba can compile, but with "<object type:float64>" for f"{cost}"
    else:
        try:
            return Code((_search_address if kind == "search" else _criterion_address)(plugin, parameters))
        except UnsupportedNumba:
            raise
        except Exception as error:  # numba's failures have no common class
            reason = re.sub(r"\n {4}(.*)", r" `\1`.", str(shortened(error))).replace("\n", " ")
    warn(f"the {kind} {plugin.name!r} runs as plain Python, which is slow. {reason}")
    keywords = dict(parameters)

    def on_state(*arguments: Any) -> Any:
        return source(*arguments, **keywords)

    def on_arrays(block: Block, candidate: int, u: int, v: int) -> Any:
        # Copies, since the function may keep them.
        return source(_as_floats(block, block.first, 0).copy(), _as_floats(block, candidate, 1).copy(), **keywords)

    if kind == "search":
        return Code(_address(search_in_python, SEARCH), on_state)
    return Code(_address(criterion_in_python, CRITERION), on_state if plugin.options["state"] else on_arrays)


_kept_code = cache(_code)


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
    if is_jitted(function) and not given:
        return function, ()
    options = {key: value for key, value in getattr(function, "targetoptions", {}).items() if key == "fastmath"}
    source = getattr(function, "py_func", function)
    code = source.__code__
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    positional = FunctionType(code, source.__globals__, source.__name__, None, source.__closure__)
    return kernel(positional, **options), tuple(given.values())


def _search_address(plugin: plugins.Plugin, parameters: Parameters) -> int:
    function, values = _bound(plugin, parameters)

    def with_values(block: Block) -> None:
        function(block, *values)

    return _address(kernel(with_values) if values else function, SEARCH)


def _criterion_address(plugin: plugins.Plugin, parameters: Parameters) -> int:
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
