"""The few calls that we make of etcd, through the JSON gateway that it has had at /v3 since 3.4.

The client takes no proxy and no credentials from the environment, and follows no redirect.
"""

import base64
import json
import math
import os
import ssl
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import certifi
import urllib3

from greente_app.config.cluster import ClusterConfig

PAGE_KEYS = 500
Operation = dict[str, Any]


class EtcdError(Exception):
    """The call may or may not have taken effect."""


class Entry(NamedTuple):
    value: bytes
    revision: int  # of its last change


class Etcd:
    """For one thread at a time. Keys are given without the cluster's prefix."""

    def __init__(self, config: ClusterConfig, timeout_seconds: float) -> None:
        self._config = config
        self._prefix = config.prefix.rstrip("/") + "/"
        self._endpoints = [str(url).rstrip("/") for url in config.etcd]
        self._token: str | None = None
        self.revision = 0  # of the last read
        self._http = urllib3.PoolManager(
            timeout=urllib3.Timeout(total=timeout_seconds),
            retries=False,
            ca_certs=str(config.tls_ca or certifi.where()),
            cert_file=config.tls_cert and str(config.tls_cert),
            key_file=config.tls_key and str(config.tls_key),
        )

    def grant(self, seconds: float) -> str:
        return str(self._call("lease/grant", {"TTL": math.ceil(seconds)})["ID"])

    def refresh(self, lease: str) -> bool:
        """False if it has expired, which etcd does not report as an error."""
        return int(self._call("lease/keepalive", {"ID": lease}).get("TTL", 0)) > 0

    def revoke(self, lease: str) -> None:
        self._call("lease/revoke", {"ID": lease})

    def read(self, start: str, end: str, revision: int = 0) -> Iterator[tuple[str, Entry]]:
        """From `start` up to `end`, all as of one revision: the given one, or the latest."""
        while True:
            query = {**self._range(start, end), "limit": PAGE_KEYS, "revision": revision}
            answer = self._call("kv/range", query)
            self.revision = revision = revision or int(answer["header"]["revision"])
            for found in answer.get("kvs", ()):
                key = base64.b64decode(found["key"]).decode().removeprefix(self._prefix)
                yield key, Entry(base64.b64decode(found.get("value", "")), int(found["mod_revision"]))
                start = key + "\0"
            if not answer.get("more"):
                return

    def commit(self, unchanged: Mapping[str, int], operations: Sequence[Operation]) -> bool:
        """All or nothing, if each key is still at its revision. A key that does not exist is at 0."""
        compare = [
            {"key": self._key(key), "target": "MOD", "result": "EQUAL", "mod_revision": revision}
            for key, revision in unchanged.items()
        ]
        return bool(self._call("kv/txn", {"compare": compare, "success": operations}).get("succeeded"))

    def put(self, key: str, value: bytes, lease: str = "0") -> Operation:
        return {"request_put": {"key": self._key(key), "value": _encoded(value), "lease": lease}}

    def delete(self, start: str, end: str) -> Operation:
        return {"request_delete_range": self._range(start, end)}

    def _key(self, key: str) -> str:
        return _encoded((self._prefix + key).encode())

    def _range(self, start: str, end: str) -> dict[str, str]:
        return {"key": self._key(start), "range_end": self._key(end)}

    def _call(self, route: str, body: Mapping[str, Any]) -> dict[str, Any]:
        """One attempt. After a failure the next goes to the next member, with a new login."""
        config = self._config
        try:
            if config.password and self._token is None:
                login = {"name": config.username, "password": config.password.get_secret_value()}
                self._token = self._post("auth/authenticate", login).get("token")
            return self._post(route, body)
        except EtcdError as error:
            failed = self._endpoints.pop(0)
            self._endpoints.append(failed)
            self._token = None
            raise EtcdError(f"{failed}: {error}") from None

    def _post(self, route: str, body: Mapping[str, Any]) -> dict[str, Any]:
        headers = {"Authorization": self._token} if self._token else {}
        try:
            response = self._http.request(
                "POST", f"{self._endpoints[0]}/v3/{route}", body=json.dumps(body), headers=headers
            )
        except (urllib3.exceptions.HTTPError, OSError) as error:
            raise EtcdError(_cause(error)) from None
        try:
            answer = json.loads(response.data)
            answer = answer.get("result", answer)  # a refresh is a stream of one
            if "header" in answer:
                return dict(answer)
            complaint = answer.get("message") or answer["error"]["message"]
        except (ValueError, LookupError, TypeError, AttributeError):
            complaint = f"it answered {response.status}, and not as etcd 3.4 or later does"
        raise EtcdError(str(complaint).removeprefix("etcdserver: "))


def under(folder: str) -> tuple[str, str]:
    """The range of all keys that begin with `folder/`."""
    return f"{folder}/", f"{folder}0"


def _encoded(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _cause(error: BaseException) -> str:
    while error.__context__ is not None:
        error = error.__context__
    if reason := getattr(error, "verify_message", None):
        return f"its certificate is not trusted ({reason})"
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, ssl.SSLError):
        return f"no TLS connection ({getattr(error, 'reason', None)})"
    number = getattr(error, "errno", None) or 0  # eventlet gives only its name
    return (
        os.strerror(number) if number > 0 else str(getattr(error, "strerror", None) or type(error).__name__)
    )
