"""The API on cheroot, for a controller with native threads."""

import logging
import socket
import ssl
import threading
from concurrent.futures import Future
from typing import Any

from cheroot import wsgi
from cheroot.errors import MaxSizeExceeded
from cheroot.makefile import MakeFile
from cheroot.server import ChunkedRFile, HTTPConnection
from flask import Flask

from greente_app.web.access import too_large

log = logging.getLogger(__name__)

THREADS = 32  # each connection holds one until its first request is in


class _Connection(HTTPConnection):
    """Shakes hands on a worker. Cheroot would do so while accepting, where one silent client stalls all."""

    def __init__(self, server: "_Cheroot", sock: socket.socket, makefile: Any = MakeFile) -> None:
        self._handshake_due = server.tls is not None
        if server.tls is not None:
            sock = server.tls.wrap_socket(sock, server_side=True, do_handshake_on_connect=False)
        super().__init__(server, sock, makefile)

    def communicate(self) -> bool:
        if self._handshake_due:
            self._handshake_due = False
            try:
                self.socket.do_handshake()
            except OSError as error:
                log.debug("No TLS handshake with %s: %s", self.remote_addr, error)
                return False
        return super().communicate()


class _Chunks(ChunkedRFile):
    """Cheroot takes in a whole chunk, however large, before the application sees a byte of it."""

    def __init__(self, rfile: Any, limit: int) -> None:
        super().__init__(rfile, maxlen=2 * limit)  # leaves room for the chunks' own headers
        self._limit = limit

    def read(self, size: int | None = None) -> bytes:
        try:
            return super().read(size)
        except (MaxSizeExceeded, OSError) as error:
            if "Too Large" in str(error):
                raise too_large(self._limit) from None
            raise


class _Gateway(wsgi.Gateway_10):
    def get_environ(self) -> Any:
        if self.req.chunked_read:
            self.req.rfile = _Chunks(
                self.req.conn.rfile, self.req.server.wsgi_app.config["API"].max_body_bytes
            )
        return super().get_environ()


class _Cheroot(wsgi.Server):
    ConnectionClass = _Connection
    max_request_header_size = 64 * 1024
    tls: ssl.SSLContext | None = None

    def error_log(self, msg: str = "", level: int = logging.INFO, traceback: bool = False) -> None:
        log.log(level if level >= logging.ERROR else logging.DEBUG, msg, exc_info=traceback)


class ThreadServer:
    def __init__(
        self, app: Flask, address: tuple[str, int], tls: ssl.SSLContext | None, idle_seconds: int
    ) -> None:
        self._server = _Cheroot(
            address, app, THREADS, "greente", request_queue_size=128, timeout=idle_seconds, shutdown_timeout=1
        )
        self._server.tls, self._server.gateway = tls, _Gateway
        bound: Future[int] = Future()
        # Cheroot's workers inherit `daemon`, so they never hold up the process's exit.
        threading.Thread(target=self._run, args=[bound], name="api", daemon=True).start()
        self.port = bound.result()

    def _run(self, bound: "Future[int]") -> None:
        try:
            self._server.prepare()
        except Exception as error:
            bound.set_exception(error)
            return
        bound.set_result(self._server.socket.getsockname()[1])
        self._server.serve()

    def stop(self) -> None:
        self._server.stop()
