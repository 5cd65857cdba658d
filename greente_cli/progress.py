"""Shows a solve's progress on standard error, and lets Ctrl-C end it early with the best plan so far."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from rich.text import Text

from greente_cli.console import console


@contextmanager
def solving(title: str) -> Iterator[tuple[Callable[[str], None], Callable[[], bool]]]:
    """Yields the `progress` and `should_stop` of a solve."""
    out, began, stop = console(stderr=True), time.monotonic(), threading.Event()

    def interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a second Ctrl-C aborts
        stop.set()

    with ExitStack() as stack:
        show: Callable[[Text], None] = out.print
        if out.is_terminal:
            show = stack.enter_context(out.status("Ctrl-C stops early and keeps the best plan")).update
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, interrupt))
        out.print(title)
        yield (lambda message: show(Text(f"{time.monotonic() - began:5.1f} s  {message}")), stop.is_set)
