"""How the kernels are compiled and cached."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event
from numba.cpython.unsafe import numbers

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without reference counting, which would dominate their time.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
_SOURCES = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
_SOURCE_DIGEST = hashlib.sha256(
    b"".join(
        code for code in _SOURCES if re.search(rb"^(@kernel|@inlined|@spliced|class Day)", code, re.MULTILINE)
    )
).hexdigest()[:12]

trailing_zeros = cast(Callable[[int], int], numbers.trailing_zeros)


def kernel(function: Function) -> Function:
    """Compiled code that only other kernels call."""
    return cast(Function, njit(**_INNER)(function))


def inlined(function: Function) -> Function:
    """A kernel so small that the call would cost more than its body."""
    return cast(Function, njit(forceinline=True, **_INNER)(function))


def spliced(function: Function) -> Function:
    """A kernel with one caller. Compiled apart, it would have all that it calls optimised once more."""
    return cast(Function, njit(inline="always", **_INNER)(function))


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
