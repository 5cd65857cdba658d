"""How the kernels are compiled and cached."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core import codegen, compiler, event
from numba.core.registry import CPUDispatcher
from numba.cpython.unsafe import numbers

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without reference counting, which would dominate their time.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = {**_OPTIONS, "nopython": True, "no_cpython_wrapper": True}
_SOURCES = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
_COMPILED = re.compile(rb"^(@kernel|@inlined|class Day|class Tables|def kernel)", re.MULTILINE)
_SOURCE_DIGEST = hashlib.sha256(b"".join(filter(_COMPILED.search, _SOURCES))).hexdigest()[:12]

trailing_zeros = cast(Callable[[int], int], numbers.trailing_zeros)


class _Unfinished(codegen.JITCodeLibrary):
    """LLVM code that only its entry point optimises and assembles, where numba would at every level."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(compiler.Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        target = self.state.targetctx
        self.state.library = _Unfinished(target.codegen(), "kernel")
        self.state.targetctx = target.subtarget(get_executable=lambda library, described, _: described)


class _Inner(CPUDispatcher):
    """Compiled once, where numba would compile it again for each constant and each width of integer."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        super().__init__(function, targetoptions={**_INNER, **options}, pipeline_class=_InnerCompiler)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[compiled.signature.args] = compiled  # and not for Python, which cannot call it

    def get_call_template(self, args: Any, kws: Any) -> Any:
        plain = [types.int64 if isinstance(arg, types.Integer) else types.unliteral(arg) for arg in args]
        return super().get_call_template(plain, kws)


def kernel(function: Function) -> Function:
    """Compiled code that only other kernels call."""
    return cast(Function, _Inner(function))


def inlined(function: Function) -> Function:
    """A kernel so small that the call would cost more than its body."""
    return cast(Function, _Inner(function, forceinline=True))


def entry(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL and is cached on disk."""
    # numba notices changes to this function's file only; the digest covers the kernels that it calls.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        return cast(Function, njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder to cache in is writable
        return cast(Function, njit(nogil=True, **_OPTIONS)(function))


@contextmanager
def on_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Calls `notify` whenever numba starts to compile, which it does not when the cache serves."""

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            notify()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
