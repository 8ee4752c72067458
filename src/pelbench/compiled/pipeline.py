"""numba's compiler, changed so that a kernel always calls its own copies of its callees.

numba optimises a callee again inside each caller, which can fuse other multiplications and so round otherwise. The
linker takes whichever copy it met first, so a kernel would give one result when compiled and another when cached.
"""

from typing import Any

import numba
from numba.core import codegen, compiler


class UnsupportedNumba(RuntimeError):
    """A part of numba that is not public has changed."""

    def __str__(self) -> str:
        return f"pelbench cannot use numba {numba.__version__}: {self.args[0]}. Install the version that it requires."


class _SelfContained(codegen.JITCodeLibrary):
    is_self_contained = False

    def _finalize_final_module(self) -> None:
        """numba's step from optimised LLVM code to machine code."""
        module: Any = self._final_module
        callees = [each for each in module.functions if each.linkage.name == "linkonce_odr" and not each.is_declaration]
        for function in callees:
            function.linkage = "internal"
        super()._finalize_final_module()
        for function in callees:  # for the kernels that link this one in
            function.linkage = "linkonce_odr"
        self.is_self_contained = True


class Compiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        state: Any = self.state
        state.library = _SelfContained(state.targetctx.codegen(), func.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(func)


def check_self_contained(compiled: Any) -> None:
    """Raise if numba went past the classes above, as it would in silence if it renamed what they override."""
    if not getattr(compiled.library, "is_self_contained", False):
        raise UnsupportedNumba("it links a kernel's callees in another way")
