"""The framework's connections as the loop's `Wire`. Each has its own sender, so none stalls another."""

import contextlib
import queue
import socket
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from greente_app.model.cluster import Post
from greente_app.model.openflow import (
    AskRole,
    Barrier,
    Disconnected,
    Notice,
    Read,
    ReportExpired,
    Request,
    Rivals,
    RoleHeard,
)
from greente_app.southbound import codec
from greente_app.southbound.frames import Frames

WATCH_SECONDS = 0.1
CHALLENGE_SECONDS = 3.0  # for a switch to show that it is still there, when another calls with its id


@dataclass(eq=False)
class Connection:
    datapath: Any
    outbox: queue.Queue = field(default_factory=queue.Queue)
    heard: int = 0  # counts its messages
    rivals: list[Any] = field(default_factory=list)
    is_master: bool = False  # as the switch last said. It would let a new connection write without asking.


class Connections:
    def __init__(self, post: Callable[[int, Notice], None]) -> None:
        self.frames = Frames()
        self.fence: Callable[[], Post | None] = lambda: None  # in a cluster, under which post we send
        self._post = post
        self._open: dict[int, Connection] = {}
        self._lock = threading.RLock()  # keeps the notices of two connections to one switch in order
        self._encoding = threading.Lock()  # or a hundred busy senders would crowd out the API's thread

    def opened(self, datapath: Any) -> None:
        with self._lock:
            incumbent = self._open.get(datapath.id)
            serve = (
                partial(self._pump, self._accept(datapath))
                if incumbent is None
                else partial(self._contest, datapath, incumbent)
            )
        threading.Thread(target=serve, daemon=True).start()

    def closed(self, datapath: Any) -> None:
        with self._lock:
            if self._is_current(datapath):
                self.disconnect(datapath.id)

    def heard(self, datapath: Any, notice: Notice) -> None:
        with self._lock:
            if self._is_current(datapath):
                connection = self._open[datapath.id]
                connection.heard += 1
                if isinstance(notice, RoleHeard):
                    connection.is_master = notice.role == "master"
                self._post(datapath.id, notice)

    def send(self, dpid: int, xid: int, requests: Sequence[Request]) -> None:
        if connection := self._open.get(dpid):
            connection.outbox.put((xid, requests, self.fence()))

    def disconnect(self, dpid: int) -> None:
        with self._lock:
            if connection := self._open.pop(dpid, None):
                self._post(dpid, Disconnected())
                _hang_up(connection.datapath)

    def _accept(self, datapath: Any) -> Connection:
        self.disconnect(datapath.id)
        connection = self._open[datapath.id] = Connection(datapath)
        connection.outbox.put((0, [ReportExpired()], None))
        self._post(datapath.id, codec.greeting(datapath))
        return connection

    def _contest(self, datapath: Any, incumbent: Connection) -> None:
        """A switch that has restarted takes its old connection's place. A second switch does not."""

        def both_are_there() -> bool:
            return self._is_current(incumbent.datapath) and datapath.socket.fileno() >= 0

        deadline = time.monotonic() + CHALLENGE_SECONDS
        for _ in range(2):  # one answer may have been on its way from a switch that has gone since
            heard = incumbent.heard
            incumbent.outbox.put((0, [Barrier()], None))
            while both_are_there() and incumbent.heard == heard and time.monotonic() < deadline:
                time.sleep(WATCH_SECONDS / 10)
        with self._lock:
            is_rival = both_are_there() and incumbent.heard > heard
            is_free = self._open.get(datapath.id, incumbent) is incumbent and datapath.socket.fileno() >= 0
            connection = self._accept(datapath) if is_free and not is_rival else None
        if connection:
            self._pump(connection)
            return
        # It is left connected and ignored, or it would call again every second.
        self._name_rivals(incumbent, [*incumbent.rivals, datapath] if is_rival else incumbent.rivals)
        while is_rival and both_are_there():
            time.sleep(WATCH_SECONDS)
        self._name_rivals(incumbent, [rival for rival in incumbent.rivals if rival is not datapath])
        _hang_up(datapath)

    def _name_rivals(self, connection: Connection, rivals: list[Any]) -> None:
        connection.rivals, own = rivals, connection.datapath
        addresses = (f"{one.address[0]} port {one.address[1]}" for one in (own, *rivals) if rivals)
        with self._lock:
            if self._is_current(own):
                self._post(own.id, Rivals(tuple(addresses)))

    def _is_current(self, datapath: Any) -> bool:
        connection = self._open.get(datapath.id)
        return connection is not None and connection.datapath is datapath

    def _pump(self, connection: Connection) -> None:
        datapath, outbox = connection.datapath, connection.outbox
        try:
            # os-ken reports a closed connection only at the next send, so we watch the socket.
            while self._is_current(datapath) and datapath.socket.fileno() >= 0:
                with contextlib.suppress(queue.Empty):
                    xid, requests, fence = outbox.get(timeout=WATCH_SECONDS)
                    with self._encoding:
                        data = b"".join(self._serialized(datapath, xid, request) for request in requests)
                    if fence is None or _passes(fence, connection, requests):
                        datapath.send(data)
                    elif isinstance(requests[0], AskRole):  # its answer is waited for
                        datapath.send(self._serialized(datapath, xid, AskRole(None)))
                    time.sleep(0)  # lets the other green threads run
        finally:
            self.closed(datapath)

    def _serialized(self, datapath: Any, xid: int, request: Request) -> bytes:
        message = codec.encode(datapath, request, self.frames)
        message.set_xid(xid)
        message.serialize()
        return bytes(message.buf)


def _passes(fence: Post, connection: Connection, requests: Sequence[Request]) -> bool:
    """Asked at the last moment, since the process may have been frozen with these in its queue."""
    if isinstance(requests[0], AskRole):
        return requests[0].role != "master" or fence.may_write()
    only_reads = all(isinstance(request, Read | Barrier) for request in requests)
    return only_reads or (connection.is_master and fence.may_write())


def _hang_up(datapath: Any) -> None:
    """Beneath any TLS layer, which the framework's threads are still using."""
    place = datapath.socket.fileno(), socket.AF_INET, socket.SOCK_STREAM
    with contextlib.suppress(OSError), socket.fromfd(*place) as raw:
        raw.shutdown(socket.SHUT_RDWR)
