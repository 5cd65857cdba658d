"""Accepts connections from switches, in place of the frameworks' own server.

Ryu's forgets its certificate after the first TLS connection. Both wait for ever for a handshake,
and report a port that is taken only from a dying thread.
"""

import os
import socket
import ssl
import threading
import time
from collections.abc import Callable
from typing import Any

from greente_app.config import OpenFlowConfig
from greente_app.model.events import log
from greente_app.southbound.framework import IS_RYU
from greente_app.southbound.shared_tls import SharedTls
from planner.errors import InputError

HANDSHAKE_SECONDS = 10.0
BACKLOG = 512
Handler = Callable[[Any, tuple], None]


class Listener:
    def __init__(self, config: OpenFlowConfig) -> None:
        self._tls = _tls_context(config)
        family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
        try:
            self._socket = socket.create_server((config.host, config.port), family=family, backlog=BACKLOG)
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            raise InputError(
                f"openflow: cannot listen on {config.host} port {config.port}: {cause}. "
                f"Choose another with --ofp-{'ssl' if self._tls else 'tcp'}-listen-port, or openflow.port"
            ) from None

    def serve(self, handle: Handler) -> None:
        while True:
            try:
                connection, address = self._socket.accept()
            except OSError as error:  # as when file descriptors run out
                log("warning", "connection", f"Cannot accept a switch: {error}")
                time.sleep(1)
            else:
                threading.Thread(target=self._greet, args=(connection, address, handle), daemon=True).start()

    def _greet(self, connection: socket.socket, address: tuple, handle: Handler) -> None:
        try:
            if self._tls:
                connection.settimeout(HANDSHAKE_SECONDS)
                connection = self._tls.wrap_socket(connection, server_side=True)
            if isinstance(connection, ssl.SSLSocket) and not IS_RYU:
                handle(SharedTls(connection), address)
            else:
                handle(connection, address)
        except Exception as error:  # the framework's parser raises all kinds
            log("warning", "connection", f"Dropped the connection from {address[0]}: {error}")
        finally:
            connection.close()


def _tls_context(config: OpenFlowConfig) -> ssl.SSLContext | None:
    if config.tls_cert is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)  # TLS 1.2 or later
    context.load_cert_chain(config.tls_cert, config.tls_key)
    if config.tls_ca:  # only the framework's flags can leave it out
        context.load_verify_locations(config.tls_ca)
        context.verify_mode = ssl.CERT_REQUIRED
    return context
