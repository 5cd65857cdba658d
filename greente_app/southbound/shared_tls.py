"""OpenSSL takes one thread at a time on a connection, and os-ken reads and writes from two."""

import math
import select
import ssl
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

Result = TypeVar("Result")
LOOK_AGAIN_MS = 100  # the other thread may have taken what we wait for off the wire


class SharedTls:
    def __init__(self, connection: ssl.SSLSocket) -> None:
        connection.setblocking(False)
        self._connection = connection
        self._lock = threading.Lock()
        self._timeout: float | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._connection, name)

    def settimeout(self, seconds: float | None) -> None:
        self._timeout = seconds

    def recv(self, size: int) -> bytes:
        return self._in_turn(partial(self._connection.recv, size))

    def sendall(self, data: bytes) -> None:
        left = memoryview(data)
        while left:
            left = left[self._in_turn(partial(self._connection.send, left)) :]

    def _in_turn(self, call: Callable[[], Result]) -> Result:
        """It waits without the lock."""
        deadline = time.monotonic() + (self._timeout or math.inf)
        while time.monotonic() < deadline:
            try:
                with self._lock:
                    return call()
            except (ssl.SSLWantReadError, ssl.SSLWantWriteError, BlockingIOError) as error:
                wanted = select.POLLOUT if isinstance(error, ssl.SSLWantWriteError) else select.POLLIN
            poll = select.poll()
            if (descriptor := self._connection.fileno()) >= 0:
                poll.register(descriptor, wanted)
                poll.poll(LOOK_AGAIN_MS)
        raise TimeoutError
