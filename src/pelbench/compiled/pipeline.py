"""numba's compiler, less the work that a kernel does not need. Each class overrides numba's internals."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core import codegen, compiler
from numba.core.errors import TypingError
from numba.core.registry import CPUDispatcher


class _Sparing(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """numba would also run the passes on declarations, and on the wrapper that only unpacks Python's arguments."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if function.is_declaration:
                continue
            if module.name == "wrapper":
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
            else:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _SelfContained(_Sparing):
    """Machine code that always calls its own copies of its callees.

    numba optimises a callee again inside each caller, which can fuse other multiplications and so round otherwise. The
    linker takes whichever copy it met first, so a kernel would give one result when compiled and another when cached.
    """

    def _finalize_final_module(self) -> None:
        module: Any = self._final_module
        callees = [each for each in module.functions if each.linkage.name == "linkonce_odr" and not each.is_declaration]
        for function in callees:
            function.linkage = "internal"
        super()._finalize_final_module()
        for function in callees:  # for the kernels that link this one in
            function.linkage = "linkonce_odr"


class _LinkedOnly(_SelfContained):
    """LLVM code for other kernels to take in. It never becomes machine code by itself."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def serialize_using_object_code(self) -> Any:
        return self.serialize_using_bitcode()


@contextmanager
def _sparing(generator: Any) -> Iterator[None]:
    """Meanwhile, numba's own functions skip the needless passes too, and no collection walks the compiler's objects."""
    collects, usual = gc.isenabled(), generator._library_class
    gc.disable()
    generator._library_class = _Sparing
    try:
        yield
    finally:
        generator._library_class = usual
        if collects:
            gc.enable()


class Compiler(compiler.Compiler):
    def _compile_bytecode(self) -> Any:
        state: Any = self.state
        kind = _LinkedOnly if state.flags.no_cpython_wrapper else _SelfContained
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        with _sparing(state.targetctx.codegen()):
            compiled = super()._compile_bytecode()
        for environment in compiled._find_referenced_environments():  # those of the code that it took in
            state.library.codegen.set_env(environment.env_name, environment)
        return compiled


class Rebuilding:
    """Stands in for numba's target context and its code generator while a stored kernel is rebuilt."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def codegen(self) -> "Rebuilding":
        return self

    def unserialize_library(self, stored: Any) -> Any:
        name, kind, code = stored
        if kind != "bitcode":
            return self._context.codegen().unserialize_library(stored)
        library = _LinkedOnly(self._context.codegen(), name)
        library._final_module = llvm.parse_bitcode(code)
        library._finalize_final_module()
        return library


class Inlined(CPUDispatcher):
    """A kernel that is compiled only into its callers. A call from Python goes to an ordinary copy."""

    make_ordinary: Any

    @cached_property
    def ordinary(self) -> Any:
        return self.make_ordinary()

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.ordinary(*arguments, **keywords)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile it again for each constant that it is given."""
        try:
            return super().get_call_template(tuple(map(types.unliteral, args)), kws)
        except TypingError:
            return super().get_call_template(args, kws)
