"""How the kernels are compiled and cached."""

import gc
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

from llvmlite import binding
from numba import njit, types
from numba.core import codegen, compiler, event
from numba.core.registry import CPUDispatcher
from numba.cpython.unsafe import numbers

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without reference counting, which would dominate their time.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}
_INNER: dict[str, Any] = {**_OPTIONS, "nopython": True, "no_cpython_wrapper": True}
_SOURCES = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
_COMPILED = re.compile(rb"^(@kernel|@inlined|class Day|class Tables|def kernel)", re.MULTILINE)
_SOURCE_DIGEST = hashlib.sha256(b"".join(filter(_COMPILED.search, _SOURCES))).hexdigest()[:12]

trailing_zeros = cast(Callable[[int], int], numbers.trailing_zeros)


class _Library(codegen.JITCodeLibrary):
    """An entry point with all that it calls. numba would optimise it three times, and once is as good."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.loop_vectorization = tuning.loop_interleaving = False  # all are short
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)

    def finalize(self) -> None:
        called = self._linking_libraries
        for library in called:
            if isinstance(library, _Unfinished):
                called += [one for one in dict.fromkeys(library._linking_libraries) if one not in called]
        super().finalize()


class _Unfinished(_Library):
    """LLVM code that only its entry point links and assembles, where numba would at every level."""

    def finalize(self) -> None:
        self._finalized = True


class _EntryCompiler(compiler.Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Library(self.state.targetctx.codegen(), "entry")
        self.state.library.enable_object_caching()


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
        return cast(
            Function, njit(cache=True, nogil=True, pipeline_class=_EntryCompiler, **_OPTIONS)(function)
        )
    except RuntimeError:  # no folder to cache in is writable
        return cast(Function, njit(nogil=True, pipeline_class=_EntryCompiler, **_OPTIONS)(function))


@contextmanager
def on_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Calls `notify` whenever numba starts to compile, which it does not when the cache serves."""

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            gc.disable()  # compiling makes millions of objects that it keeps
            notify()

        def on_end(self, _: object) -> None:
            pass

    collects = gc.isenabled()
    try:
        with event.install_listener("numba:compile", Listener()):
            yield
    finally:
        if collects:
            gc.enable()
