"""Get and Set on one device, each with a deadline."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import certifi
import grpc
from pygnmi.spec.v080 import gnmi_pb2, gnmi_pb2_grpc

from greente_app.config.gnmi import Device
from greente_app.model.gnmi_paths import GnmiPath
from greente_app.southbound.gnmi.tree import Tree, graft

LONGEST_DETAIL = 200
_OPTIONS = (
    ("grpc.enable_http_proxy", 0),
    ("grpc.enable_retries", 0),
    ("grpc.max_receive_message_length", 64 * 2**20),
    ("grpc.max_reconnect_backoff_ms", 2000),  # the default grows to two minutes, which a wake cannot wait
    ("grpc.use_local_subchannel_pool", 1),
)


class DeviceError(Exception):
    """Its text is fit for the status and the log."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


class Client:
    def __init__(self, device: Device, seconds: float) -> None:
        self._device, self._seconds = device, seconds
        self._password = device.password.get_secret_value() if device.password else ""
        self._login = (("username", device.username), ("password", self._password)) if self._password else ()
        self._stub: Any = None

    def get(self, *paths: GnmiPath) -> Tree:
        request = gnmi_pb2.GetRequest(path=map(_encoded, paths), encoding=self._device.encoding.upper())
        tree: Tree = {}
        for notification in self._call(lambda stub: stub.Get, request).notification:
            for update in notification.update:
                steps = [(one.name, dict(one.key)) for one in (*notification.prefix.elem, *update.path.elem)]
                try:
                    graft(tree, steps, _decoded(update.val))
                except (ValueError, RecursionError):
                    raise DeviceError("its answer is not valid JSON") from None
        return tree

    def get_if_there(self, path: GnmiPath) -> Tree:
        try:
            return self.get(path)
        except DeviceError as error:
            if error.code in ("NOT_FOUND", "UNIMPLEMENTED", "INVALID_ARGUMENT"):
                return {}
            raise

    def set(self, leaves: Iterable[tuple[GnmiPath, object]]) -> None:
        """One transaction, in this order. It updates: some servers accept a `replace` and ignore it."""
        updates = (
            gnmi_pb2.Update(
                path=_encoded(path), val=gnmi_pb2.TypedValue(json_ietf_val=json.dumps(value).encode())
            )
            for path, value in leaves
        )
        self._call(lambda stub: stub.Set, gnmi_pb2.SetRequest(update=updates))

    def _call(self, method: Callable[[Any], Any], request: object) -> Any:
        try:
            self._stub = self._stub or gnmi_pb2_grpc.gNMIStub(_channel(self._device))
            return method(self._stub)(request, timeout=self._seconds, metadata=self._login)
        except OSError as error:
            raise DeviceError(f"cannot read {error.filename}: {error.strerror}") from None
        except grpc.RpcError as error:
            code = error.code().name
            raise DeviceError(self._describe(code, error.details() or ""), code) from None

    def _describe(self, code: str, detail: str) -> str:
        if code == "DEADLINE_EXCEEDED":
            return f"no answer within {self._seconds:g} s"
        if code == "UNAUTHENTICATED":
            return "it refused the login"
        if code == "UNAVAILABLE" and any(
            word in detail.lower() for word in ("handshake", "peer name", "verif")
        ):
            return f"TLS with {self._device.address} failed; check tls_ca, tls_name and tls_cert"
        if code == "UNAVAILABLE" and "connect" in detail:
            return f"cannot reach {self._device.address}"
        # A device may quote the request that it turns down, login and all.
        words = (detail.replace(self._password, "***") if self._password else detail).split()
        said = "".join(filter(str.isprintable, " ".join(words)))[:LONGEST_DETAIL]
        return f"it answered {code}" + (f" ({said})" if said else "")


def _channel(device: Device) -> grpc.Channel:
    target = f"dns:///{device.address}"  # or a host called `unix` would name a file
    if device.plaintext:
        return grpc.insecure_channel(target, _OPTIONS)
    files = device.tls_ca or Path(certifi.where()), device.tls_key, device.tls_cert
    credentials = grpc.ssl_channel_credentials(*(file.read_bytes() if file else None for file in files))
    name = (("grpc.ssl_target_name_override", device.tls_name),) if device.tls_name else ()
    return grpc.secure_channel(target, credentials, (*_OPTIONS, *name))


def _encoded(path: GnmiPath) -> Any:
    steps = (gnmi_pb2.PathElem(name=name, key=dict(keys)) for name, keys in path.steps)
    return gnmi_pb2.Path(origin=path.origin or "openconfig", elem=steps)


def _decoded(value: Any) -> object:
    kind = value.WhichOneof("value")
    if kind in ("json_val", "json_ietf_val"):
        return json.loads(getattr(value, kind))
    if kind == "decimal_val":
        return value.decimal_val.digits / 10 ** min(value.decimal_val.precision, 18)
    plain = getattr(value, kind) if kind else None
    return plain if isinstance(plain, str | bytes | int | float) else None
