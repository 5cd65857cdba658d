"""The API on eventlet, for a controller that runs on Ryu's green threads."""

import logging
import socket
import ssl

import eventlet
from eventlet import wsgi
from flask import Flask

log = logging.getLogger(__name__)

MOST_CONNECTIONS = 256


class _Protocol(wsgi.HttpProtocol):
    def handle(self) -> None:
        try:
            super().handle()
        except OSError as error:  # eventlet would print a traceback for each failed TLS handshake
            log.debug("Lost the connection with %s: %s", self.client_address, error)


class _DebugLog:
    """Eventlet's chatter about requests and clients, kept out of the controller's log unless asked for."""

    info = debug = error = log.debug


class GreenServer:
    def __init__(
        self, app: Flask, address: tuple[str, int], tls: ssl.SSLContext | None, idle_seconds: int
    ) -> None:
        family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        # By default eventlet shares the port, and a second controller would get half the requests.
        listener = eventlet.listen(address, family, backlog=128, reuse_port=False)
        self.port: int = listener.getsockname()[1]
        self._listener = tls.wrap_socket(listener, server_side=True) if tls else listener
        self._thread = eventlet.spawn(
            wsgi.server,
            self._listener,
            app,
            environ={"wsgi.input_terminated": True},  # or Werkzeug reads a chunked body as empty
            log=_DebugLog(),
            log_output=False,
            debug=False,
            protocol=_Protocol,
            max_size=MOST_CONNECTIONS,
            socket_timeout=idle_seconds,
        )

    def stop(self) -> None:
        self._thread.kill()
        self._listener.close()
