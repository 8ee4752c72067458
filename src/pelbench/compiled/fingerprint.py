"""A key for a function as it is in memory: its code, and every value and function that it can reach.

Reading memory instead of files makes the key describe what will run, whatever has been edited or loaded since.
"""

import dis
import hashlib
import pickle
import sys
from collections.abc import Callable, Iterable
from enum import Enum
from functools import cache, partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from pelbench.core.digests import digest_of_bytes

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice, Enum, np.dtype)
_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]


class Unrepeatable(Exception):
    """A value has no description that another process would share."""


class Walk:
    """Describes values. The code of a module that `opens` accepts is read; all other code counts by its name."""

    def __init__(self, opens: Callable[[str], bool]) -> None:
        self.opens = opens
        self._places: dict[int, int] = {}
        self._met: list[Any] = []

    def key(self, *values: Any) -> str:
        lines = [self.describe(values)]
        for each in self._met:  # grows on the way
            lines.append(self.contents(each))
        return digest_of_bytes("\n".join(lines).encode())

    def describe(self, value: Any, attributes: Iterable[str] = ()) -> str:
        """`attributes` are the names that the code might look up in a module."""
        if isinstance(value, _PLAIN):
            return ascii(value)
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            return f"{value.dtype!r}{value.shape}{value.strides}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, tuple | list | dict | set | frozenset):
            items = [self.describe(item, attributes) for item in (value.items() if isinstance(value, dict) else value)]
            items = sorted(items) if isinstance(value, set | frozenset) else items
            return f"{type(value).__name__}{getattr(value, '_fields', '')}({', '.join(items)})"
        if isinstance(value, ModuleType):
            return self._module(value, list(attributes))
        if isinstance(value, CodeType):
            return _read_code(value)[0]
        if id(value) not in self._places:
            self._places[id(value)] = len(self._met)
            self._met.append(value)
        return f"#{self._places[id(value)]}"

    def contents(self, value: Any) -> str:
        """What a function, class or other object consists of."""
        if isinstance(value, FunctionType | type):
            name = f"{value.__module__}.{value.__qualname__.partition('@')[0]}"  # see KernelCache for the @
            if not self.opens(value.__module__ or ""):
                return name
            return name + (self._function(value) if isinstance(value, FunctionType) else self._class(value))
        if isinstance(value, partial):
            return self.describe((value.func, value.args, value.keywords))
        if isinstance(value, MethodType):
            return self.describe((value.__func__, value.__self__))
        if isinstance(value, property):
            return self.describe((value.fget, value.fset))
        if wrapped := getattr(value, "__wrapped__", None):
            return self.describe((type(value), wrapped))
        if self.opens(type(value).__module__) and hasattr(value, "__dict__"):
            return self.describe((type(value), vars(value)))
        try:
            return digest_of_bytes(pickle.dumps(value))
        except Exception:  # pickling fails with almost any error
            raise Unrepeatable(repr(value)) from None

    def _function(self, function: FunctionType) -> str:
        code, used, attributes = _read_code(function.__code__, function.__doc__)
        reached = {name: function.__globals__[name] for name in used if name in function.__globals__}
        try:
            captured = [cell.cell_contents for cell in function.__closure__ or ()]
        except ValueError:
            raise Unrepeatable(f"{function.__name__} uses a variable that is not set yet") from None
        return code + self.describe((function.__defaults__, function.__kwdefaults__, captured, reached), attributes)

    def _class(self, kind: type) -> str:
        members = {name: each for name, each in vars(kind).items() if isinstance(each, FunctionType | property)}
        members |= {name: each for name, each in vars(kind).items() if not name.startswith("_")}
        return self.describe((kind.__bases__, members))

    def _module(self, module: ModuleType, attributes: list[str]) -> str:
        if not self.opens(module.__name__):
            return module.__name__
        members = vars(module)
        return module.__name__ + "".join(
            f" {name}={self.describe(members[name], [other for other in attributes if other != name])}"
            for name in attributes
            if name in members
        )


def is_outside_base(module: str) -> bool:
    """Whether a module is neither Python's own nor numba's or numpy's, whose code counts by its version."""
    top = module.partition(".")[0]
    return top == "__main__" or not (top in sys.stdlib_module_names or top in ("numpy", "scipy", "numba", "llvmlite"))


def names_in(function: Any) -> list[str]:
    """Every global and attribute that a function names."""
    return _read_code(function.__code__, function.__doc__)[2]


@cache
def _read_code(code: CodeType, docstring: str | None = None) -> tuple[str, list[str], list[str]]:
    """A key without line numbers and docstring, the globals that the code loads, and all names in it."""
    used, names, constants, high = [], list(code.co_names), [], 0
    for operation, argument in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == _LOAD_GLOBAL:  # dis.get_instructions would take longer than loading the kernel
            used.append(code.co_names[(high | argument) >> 1])
        high = (high | argument) << 8 if operation == dis.EXTENDED_ARG else 0
    for place, constant in enumerate(code.co_consts):
        if isinstance(constant, CodeType):
            constant, inner_used, inner_names = _read_code(constant)
            used, names = used + inner_used, names + inner_names
        constants.append(None if place == 0 and constant == docstring else constant)
    shape = code.co_argcount, code.co_kwonlyargcount, code.co_flags, code.co_varnames, code.co_freevars
    key = Walk(is_outside_base).key(code.co_code, code.co_exceptiontable, code.co_names, constants, shape)
    return key, list(dict.fromkeys(used)), list(dict.fromkeys(names))
