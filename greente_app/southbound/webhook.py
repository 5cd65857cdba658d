"""The webhook driver. It takes no proxy and no credentials from the environment, and follows no redirect."""

import base64
import json
import socket
import ssl
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import unquote, urlencode, urlsplit

import certifi

from greente_app.config import WebhookConfig
from greente_app.southbound.drivers import Answer, Call, Lanes, Target

CALLS_AT_ONCE = 8
BUSY = (409, 423, 425, 429)
LONGEST_ANSWER_BYTES = 65_536


class Webhook:
    name = "webhook"

    def __init__(self, config: WebhookConfig) -> None:
        self._seconds = config.timeout_seconds
        self._url = url = urlsplit(str(config.url))
        self._lanes = Lanes(CALLS_AT_ONCE)
        self._headers = {"Content-Type": "application/json"}
        if url.username:
            login = unquote(f"{url.username}:{url.password or ''}")
            self._headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        elif config.token:
            self._headers["Authorization"] = f"Bearer {config.token.get_secret_value()}"
        self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT) if url.scheme == "https" else None
        if self._tls:
            self._tls.load_verify_locations(config.tls_ca or certifi.where())

    def vet(self, target: Target, edge_ports: Collection[str]) -> Call:
        """A server that knows nothing of groups would take their orders for the chassis's."""
        return Call(Answer()) if target.group is None else self.read(target, urgent=False)

    def order(self, target: Target, on: bool) -> Call:
        body = json.dumps({**_fields(target), "power": "on" if on else "off"})
        return self._lanes.start(partial(self._call, "PUT", "", body), urgent=on)

    def read(self, target: Target, *, urgent: bool) -> Call:
        query = urlencode({name: value for name, value in _fields(target).items() if value is not None})
        return self._lanes.start(partial(self._call, "GET", query, None, target.group), urgent=urgent)

    def _call(self, method: str, query: str, body: str | None, group: str | None = None) -> Answer:
        """Errors leave out the URL, which may hold a secret."""
        url, deadline = self._url, time.monotonic() + self._seconds
        query = "&".join(filter(None, (url.query, query)))
        place = url.hostname or "", url.port or (443 if self._tls else 80)
        connection = (
            HTTPSConnection(*place, timeout=self._seconds, context=self._tls)
            if self._tls
            else HTTPConnection(*place, timeout=self._seconds)
        )
        try:
            with closing(connection):
                connection.connect()
                with _cut_at(deadline, connection.sock):
                    connection.request(method, f"{url.path}?{query}".removesuffix("?"), body, self._headers)
                    response = connection.getresponse()
                    text = response.read(LONGEST_ANSWER_BYTES)
            answer = _answer(response.status, text, group)
        except (OSError, HTTPException) as error:
            answer = Answer(f"cannot reach it ({type(error).__name__})")
        return answer if time.monotonic() < deadline else Answer(f"no answer within {self._seconds:g} s")


@contextmanager
def _cut_at(deadline: float, connection: socket.socket) -> Iterator[None]:
    """A socket's own time-out starts again with each byte, so a reply that trickles would never end."""

    def cut() -> None:
        with suppress(OSError):
            raw.shutdown(socket.SHUT_RDWR)

    with socket.fromfd(connection.fileno(), connection.family, socket.SOCK_STREAM) as raw:
        alarm = threading.Timer(deadline - time.monotonic(), cut)
        alarm.daemon = True
        alarm.start()
        try:
            yield
        finally:
            alarm.cancel()


def _fields(target: Target) -> dict[str, str | int | None]:
    part = {"port": target.port} if target.group is None else {"group": target.group}
    return {"router": target.router, "dpid": f"{target.dpid:016x}", **part}


def _answer(status: int, text: bytes, group: str | None) -> Answer:
    if status >= 300:
        return Answer(f"it answered {status}", busy=status in BUSY)
    try:
        said = dict(json.loads(text))
    except (ValueError, TypeError, RecursionError):
        said = {}
    if group is not None and said.get("group") != group:
        return Answer("its answer does not name the group, so it may not know of groups")
    return Answer(on=said["power"] == "on" if said.get("power") in ("on", "off") else None)
