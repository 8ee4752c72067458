"""Calling a search or a criterion that stays plain Python from the compiled matcher."""

from collections.abc import Callable
from contextvars import ContextVar
from numbers import Real
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.errors import NumbaError

from pelbench.compiled.messages import shortened

from ._record import BLOCK, Block

_FIELDS = frozenset(BLOCK.names or ())


class PythonBlock(np.void):  # type: ignore[misc]  # NumPy allows it, as for np.record
    """A block's record with its fields as attributes, as a kernel sees it. Kernels such as `probe` still take it."""

    def __getattribute__(self, name: str) -> Any:
        return self[name].item() if name in _FIELDS else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _FIELDS:
            raise AttributeError(f"a block has no field {name!r}")
        self[name] = value

    def __repr__(self) -> str:
        shown = ("x", "y", "width", "height", "range", "u", "v", "cost")
        return f"Block({', '.join(f'{name}={self[name]}' for name in shown)})"

    __str__ = __repr__


class Call(NamedTuple):
    """The block that a thread is matching, and those of its plugins that are plain Python."""

    block: PythonBlock
    search: Callable[..., Any] | None
    criterion: Callable[..., Any] | None


# numba would hand Python a copy of the record, so the record itself comes this way.
current: ContextVar[Call] = ContextVar("current")


def _called(function: Any, *arguments: Any) -> Any:
    try:
        return function(current.get().block, *arguments)
    except NumbaError as error:
        hint = "Check the arguments of the last call above: a vector's u and v must be of type int, for example."
        raise TypeError(f"{shortened(error)}\n{hint}").with_traceback(error.__traceback__) from None


def _search() -> None:
    if (returned := _called(current.get().search)) is not None:
        raise TypeError(f"the search returned {returned!r}; it must return nothing, and move with probe(block, u, v)")


def _criterion(candidate: int, u: int, v: int) -> float:
    cost = _called(current.get().criterion, candidate, u, v)
    if not isinstance(cost, Real | np.bool_):
        found = "None" if cost is None else f"a value of type {type(cost).__name__}"
        raise TypeError(f"the criterion returned {found}; it must return one number, the cost")
    return float(cost)


@numba.njit
def search_in_python(block: Block) -> None:
    with numba.objmode():
        _search()


@numba.njit
def criterion_in_python(block: Block, candidate: int, u: int, v: int) -> float:
    with numba.objmode(cost="float64"):
        cost = _criterion(candidate, u, v)
    return cost
