"""Joins a listener on the user's loopback to the same port on the lab's, where the API is."""

import socket
from contextlib import suppress
from threading import Thread


def start_relay(listener: socket.socket) -> None:
    Thread(target=_accept, args=(listener,), daemon=True).start()


def _accept(listener: socket.socket) -> None:
    while True:
        client, _ = listener.accept()
        Thread(target=_join, args=(client, listener.getsockname()), daemon=True).start()


def _join(client: socket.socket, address: tuple[str, int]) -> None:
    with client, suppress(OSError), socket.create_connection(address) as api:
        requests = Thread(target=_copy, args=(client, api), daemon=True)
        requests.start()
        _copy(api, client)
        requests.join()


def _copy(source: socket.socket, sink: socket.socket) -> None:
    with suppress(OSError):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(65536):
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_WR)
