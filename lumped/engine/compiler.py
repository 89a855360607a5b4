"""The one place that sets compile options. Importing compiles nothing."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import is_jitted, register_jitable

from .cache import KernelCache
from .simd import vector_types  # noqa: F401 (importing it registers the types)

F = TypeVar("F", bound=Callable[..., Any])

# numba only notices edits to a kernel's own file, so cache entries are named after all of them.
_SOURCES = sorted(Path(__file__).parent.rglob("*.py"))
_STAMP = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:10]


def kernel(function: F) -> F:
    """Compile an entry point on its first call, and cache it on disk. It releases the GIL."""
    function.__qualname__ += f"_{_STAMP}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    if is_jitted(compiled):  # it isn't under NUMBA_DISABLE_JIT
        with suppress(RuntimeError):  # numba finds no source file to name the cache after
            compiled._cache = KernelCache(function, _STAMP)  # type: ignore[attr-defined]
    return cast(F, compiled)


class _LinkOnly(JITCodeLibrary):
    """numba would optimise and assemble a helper again at each level of calls, though only kernels run."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()  # what callers link to
        for shared, own in zip(self._shared_module.functions, self._final_module.functions, strict=True):
            if not own.is_declaration and own.linkage.name in ("external", "linkonce_odr"):
                shared.linkage = "linkonce_odr"
                own.linkage = "available_externally"


class _HelperCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnly(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


_HELPER: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
# The compiler above leans on numba's internals, so only versions that were tried get it.
if numba.version_info.short <= (0, 68):
    _HELPER["pipeline_class"] = _HelperCompiler


def routine(function: F) -> F:
    """Like `inline`, for a helper that is too large to copy into each of its callers."""
    return cast(F, register_jitable(**_HELPER)(function))


def inline(function: F) -> F:
    """Compile a helper into the kernels that call it. It can't allocate, so it counts no references."""
    return cast(F, register_jitable(forceinline=True, **_HELPER)(function))
