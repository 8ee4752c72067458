"""Compiled kernels with a disk cache that cannot go stale.

numba's own cache misses edits to a callee in another file and to the values of globals, never hits for closures, and
shares an index that two processes can corrupt. This one keeps one checksummed file for each signature, named by the
fingerprint of all that numba is about to compile.
"""

import logging
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, partial
from pathlib import Path
from types import FunctionType
from typing import Any
from weakref import WeakKeyDictionary

import numba
import numpy as np
from numba import extending
from numba.core import caching, compiler, imputils, serialize
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.core.typing import templates

from pelbench.compiled.fingerprint import Unrepeatable, Walk, is_outside_base, names_in
from pelbench.compiled.pipeline import Compiler, UnsupportedNumba, check_self_contained
from pelbench.core.digests import digest, digest_of_bytes
from pelbench.core.files import read_checked, write_checked
from pelbench.core.locations import cache_folder

# No kernel names the code of the operators on lanes, which are registered with numba, nor the compiler's.
_MACHINERY = digest_of_bytes(
    b"".join(
        Path(__file__).with_name(f"{name}.py").read_bytes() for name in ("emitting", "lanes", "pipeline", "kernels")
    )
)
_DEFAULTS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": Compiler,
}
_first_seen: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a function of numbers and NumPy arrays to machine code, so that plain loops run fast.

    This is `numba.njit` with other defaults and another cache. It has nothing to do with the kernel of a filter.

    The function is compiled at its first call with each set of argument types, which can take seconds. It may use only
    the Python and NumPy that numba supports, and may call other kernels. Three things differ from plain Python:

    - Indices are not checked. One outside an array reads or writes other memory, and raises no error.
    - A division by zero gives infinity or NaN, as in NumPy.
    - A global variable keeps the value that it had when the function was compiled.

    The machine code is kept on disk for later sessions. Unlike numba's own cache, this one is renewed when a kernel
    that it calls, or a global that it reads, has changed. It relies on parts of numba that are not public, so pelbench
    requires one minor version of numba. A kernel also lets other threads run while it does.

    Parameters
    ----------
    function : callable
        The function, which Python passes when it applies the decorator.
    **options
        Those of `numba.njit`, such as ``boundscheck=True`` to find a wrong index. With ``fastmath=True``, the last
        digits of a result depend on the processor.

    Returns
    -------
    callable
        The compiled function. Its attribute ``py_func`` is the plain one, for a debugger.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> @pelbench.kernel
    ... def sum_of_absolute_differences(a, b):
    ...     total = 0.0
    ...     for y in range(a.shape[0]):
    ...         for x in range(a.shape[1]):
    ...             total += abs(a[y, x] - b[y, x])
    ...     return total
    >>> sum_of_absolute_differences(np.zeros((4, 4)), np.ones((4, 4)))
    16.0
    """
    if function is None:
        return partial(kernel, **options)
    dispatcher: Any = numba.njit(**_DEFAULTS | options)(function)
    if not isinstance(dispatcher, Dispatcher):  # with NUMBA_DISABLE_JIT
        return dispatcher
    if options.get("forceinline"):  # LLVM folds its constant arguments, so numba need not compile a copy for each
        typed = dispatcher.get_call_template
        vars(dispatcher)["get_call_template"] = lambda args, kws: typed(tuple(map(numba.types.unliteral, args)), kws)
    _use_our_cache(dispatcher, is_kernel="pipeline_class" not in options)
    return dispatcher


def _use_our_cache(dispatcher: Any, is_kernel: bool = False) -> None:
    dispatcher._cache = KernelCache(dispatcher, is_kernel)


@contextmanager
def sound_caches() -> Iterator[None]:
    """Functions declared meanwhile with `njit(cache=True)` get our cache, and numba's other decorators none."""
    enable, start = Dispatcher.enable_caching, caching.Cache.__init__

    def start_disabled(own: Any, function: Any) -> None:
        start(own, function)
        own.disable()

    Dispatcher.enable_caching, caching.Cache.__init__ = _use_our_cache, start_disabled  # type: ignore[method-assign,assignment]
    try:
        yield
    finally:
        Dispatcher.enable_caching, caching.Cache.__init__ = enable, start  # type: ignore[method-assign]


class _KernelWalk(Walk):
    """Also knows numba's objects, and the code that `@overload` and its like have registered."""

    def __init__(self) -> None:
        super().__init__(is_outside_base)
        typed = templates.builtin_registry
        self._registered = _registered(len(imputils.builtin_registry.functions + typed.functions + typed.attributes))

    def contents(self, value: Any) -> str:
        if isinstance(value, Dispatcher):
            self._refuse_changed(value)
            return self.describe((value.py_func, value.targetoptions, value.locals))
        if jitted := getattr(value, "class_type", None):
            return self.describe((jitted.struct, jitted.jit_methods, jitted.jit_props, jitted.jit_static_methods))
        if isinstance(value, numba.types.Type) or type(value).__module__.startswith("llvmlite.ir."):
            return str(value)
        targets = [id(value), *(names_in(value) if isinstance(value, FunctionType) else ())]
        return super().contents(value) + self.describe([self._registered.get(target) for target in targets])

    def _refuse_changed(self, dispatcher: Any) -> None:
        """Code that was compiled earlier keeps the globals of that time, and would be linked in with them."""
        own = Walk(is_outside_base)
        now = own.contents(dispatcher.py_func) + str(list(map(id, own._met)))
        if _first_seen.setdefault(dispatcher, now) != now:
            raise Unrepeatable(f"a global of {dispatcher.__name__} has changed")


@cache
def _registered(_count: int) -> dict[int | str, list[Any]]:
    """Those that are not numba's or ours. Its registries only grow, so their `_count` tells when to look again."""
    found: dict[int | str, list[Any]] = {}
    for target, implementation in _implementations():
        module = getattr(implementation, "__module__", None) or ""
        if not module.startswith(("numba.", "pelbench.compiled.")) and is_outside_base(module):
            found.setdefault(target, []).append(implementation)
    return found


def _implementations() -> list[tuple[int | str, Any]]:
    """All code registered with numba, each with the id of the function or the name of the attribute that it is for."""
    pairs: list[tuple[int | str, Any]] = [
        (id(target), lower) for lower, target, _ in imputils.builtin_registry.functions
    ]
    for template in (*templates.builtin_registry.functions, *templates.builtin_registry.attributes):
        if hasattr(template, "_overload_func"):
            pairs.append((getattr(template, "_attr", None) or id(template.key), template._overload_func))
    return pairs


@cache
def _say_why_it_waits() -> None:
    logging.getLogger("pelbench").info("Compiling for this machine. That takes some seconds, the first time only.")


class KernelCache(caching.NullCache):
    def __init__(self, dispatcher: Any, is_kernel: bool) -> None:
        self._dispatcher = dispatcher
        self._is_kernel = is_kernel  # whether our `Compiler` compiles it
        self._key = ""

    @cached_property
    def cache_path(self) -> str:
        return str(cache_folder() / "kernels")

    def _path(self, signature: Any, target: Any) -> Path:
        settings: Any = numba.config
        machine = numba.__version__, np.__version__, sys.version, target.magic_tuple(), settings.BOUNDSCHECK
        return Path(self.cache_path, digest(self._key, str(signature), machine, _MACHINERY))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba calls this just before it would compile, which is when it reads the globals."""
        if (stored := self._stored(signature, context)) is None:
            _say_why_it_waits()
        return stored

    def _stored(self, signature: Any, context: Any) -> Any:
        self._key = ""
        try:
            self._key = _KernelWalk().key(self._dispatcher)
            # Machine code is linked by name, so two specialisations from different processes must not share one.
            function = self._dispatcher.py_func
            function.__qualname__ = f"{function.__qualname__.partition('@')[0]}@{self._key}"
        except (OSError, Unrepeatable):
            return None
        if (payload := read_checked(self._path(signature, context.codegen()))) is None:
            return None
        rtsys.initialize(context)  # all that stored code needs of numba's slow start
        try:
            return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        except ModuleNotFoundError:  # it was defined outside any module, as in a doctest or by exec
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._is_kernel:
            check_self_contained(compiled)
        if not self._key or compiled.lifted or compiled.objectmode or compiled.library.has_dynamic_globals:
            return
        write_checked(self._path(signature, compiled.target_context.codegen()), serialize.dumps(compiled._reduce()))


def _self_test() -> None:
    """Try the private names of numba whose change would bring no error, only a stale cache or none."""

    class Unused(numba.types.Type):
        pass

    def probe() -> None:
        pass

    extending.overload(probe)(probe)
    extending.overload_method(Unused, "probe")(probe)
    if {target for target, code in _implementations() if code is probe} != {id(probe), "probe"}:
        raise UnsupportedNumba("it registers overloads in another way")
    with sound_caches():
        dispatcher = numba.njit(cache=True)(probe)
    if isinstance(dispatcher, Dispatcher) and dispatcher.stats.cache_path != KernelCache(dispatcher, False).cache_path:
        raise UnsupportedNumba("it does not take our cache")


_self_test()
