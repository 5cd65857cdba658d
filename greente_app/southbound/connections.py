"""The framework's connections as the loop's `Wire`. Each has its own sender, so none stalls another."""

import contextlib
import queue
import socket
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from greente_app.model.openflow import Disconnected, Notice, Request
from greente_app.southbound import codec
from greente_app.southbound.frames import Frames

WATCH_SECONDS = 0.1


class Connections:
    def __init__(self, post: Callable[[int, Notice], None]) -> None:
        self.frames = Frames()
        self._post = post
        self._open: dict[int, tuple[Any, queue.Queue]] = {}
        self._lock = threading.RLock()  # keeps the notices of two connections to one switch in order

    def opened(self, datapath: Any) -> None:
        with self._lock:
            self.disconnect(datapath.id)
            outbox: queue.Queue = queue.Queue()
            self._open[datapath.id] = datapath, outbox
            self._post(datapath.id, codec.greeting(datapath))
        threading.Thread(target=self._pump, args=(datapath, outbox), daemon=True).start()

    def closed(self, datapath: Any) -> None:
        with self._lock:
            if self._is_current(datapath):
                self.disconnect(datapath.id)

    def heard(self, datapath: Any, notice: Notice) -> None:
        with self._lock:
            if self._is_current(datapath):
                self._post(datapath.id, notice)

    def send(self, dpid: int, xid: int, requests: Sequence[Request]) -> None:
        if connection := self._open.get(dpid):
            connection[1].put((xid, requests))

    def disconnect(self, dpid: int) -> None:
        with self._lock:
            if connection := self._open.pop(dpid, None):
                self._post(dpid, Disconnected())
                # Beneath any TLS layer, which the framework's threads are still using.
                place = connection[0].socket.fileno(), socket.AF_INET, socket.SOCK_STREAM
                with contextlib.suppress(OSError), socket.fromfd(*place) as raw:
                    raw.shutdown(socket.SHUT_RDWR)

    def _is_current(self, datapath: Any) -> bool:
        return self._open.get(datapath.id, (None,))[0] is datapath

    def _pump(self, datapath: Any, outbox: queue.Queue) -> None:
        try:
            # os-ken reports a closed connection only at the next send, so we watch the socket.
            while self._is_current(datapath) and datapath.socket.fileno() >= 0:
                with contextlib.suppress(queue.Empty):
                    xid, requests = outbox.get(timeout=WATCH_SECONDS)
                    datapath.send(b"".join(self._serialized(datapath, xid, request) for request in requests))
                    time.sleep(0)  # lets the other green threads run
        finally:
            self.closed(datapath)

    def _serialized(self, datapath: Any, xid: int, request: Request) -> bytes:
        message = codec.encode(datapath, request, self.frames)
        message.set_xid(xid)
        message.serialize()
        return bytes(message.buf)
