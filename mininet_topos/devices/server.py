"""A gNMI server over TLS for one simulated router, with the quirks that real ones are known for."""

import base64
import json
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal

import grpc
from pygnmi.spec.v080 import gnmi_pb2, gnmi_pb2_grpc

from mininet_topos.devices.credentials import USERNAME, Credentials
from mininet_topos.devices.hardware import CHASSIS, Hardware
from mininet_topos.devices.openconfig import document

Quirk = Literal[
    "omits_defaults",  # leaves out a leaf that is at its default
    "needs_name",  # takes no leaf of a component until its config/name has been written
    "ignores_replace",  # and answers OK
    "leaf_by_leaf",  # answers with plain values, and not with JSON
    "no_used_power",
    "keeps_ports",  # goes on listing the ports of a group that is off
    "ignores_sets",  # and answers OK
    "refuses",  # every Set
    "hangs",
]
_LINE_CARD = "openconfig:/components/component/linecard/config/power-admin-state"
_NAME = "openconfig:/components/component/config/name"
# OpenConfig has no leaf for an engine or a chassis, so these stand for a vendor's own.
_LEAVES = {
    _LINE_CARD: ("LINECARD", "POWER_ENABLED", "POWER_DISABLED"),
    "simulated:/engines/engine/config/power": ("INTEGRATED_CIRCUIT", "on", "off"),
    "simulated:/chassis/config/standby": ("CHASSIS", False, True),
}


class DeviceServer(gnmi_pb2_grpc.gNMIServicer):
    def __init__(
        self, hardware: Hardware, credentials: Credentials, port: int = 0, quirks: Iterable[Quirk] = ()
    ) -> None:
        self.hardware, self.quirks, self._password = hardware, set(quirks), credentials.password
        self.sets: list[Any] = []  # every request to change something
        self._named: set[str] = set()
        self._server = grpc.server(ThreadPoolExecutor(16), options=[("grpc.so_reuseport", 0)])
        gnmi_pb2_grpc.add_gNMIServicer_to_server(self, self._server)
        tls = grpc.ssl_server_credentials([(credentials.key, credentials.certificate)])
        self.port = self._server.add_secure_port(f"127.0.0.1:{port}", tls)
        self._server.start()

    def stop(self) -> None:
        self._server.stop(0).wait()

    def Get(self, request: Any, context: Any) -> Any:
        self._admit(context)
        with self.hardware.lock:
            self.hardware.tick()
            whole = document(self.hardware, self.quirks)
        notifications = []
        for path in request.path:
            if (node := _find(whole, path.elem)) is None:
                context.abort(grpc.StatusCode.NOT_FOUND, "no such path")
            if "leaf_by_leaf" in self.quirks and isinstance(node, dict):
                notifications.append(gnmi_pb2.Notification(prefix=path, update=_leaves(node, [])))
            else:
                value = gnmi_pb2.TypedValue(json_ietf_val=json.dumps(node).encode())
                notifications.append(gnmi_pb2.Notification(update=[gnmi_pb2.Update(path=path, val=value)]))
        return gnmi_pb2.GetResponse(notification=notifications)

    def Set(self, request: Any, context: Any) -> Any:
        self._admit(context)
        self.sets.append(request)
        if "refuses" in self.quirks:  # like a careless server, it quotes the request's login
            context.abort(grpc.StatusCode.PERMISSION_DENIED, f"{USERNAME}:{self._password} may only read")
        changes, named = [], set(self._named)
        for update in (*(() if "ignores_replace" in self.quirks else request.replace), *request.update):
            path, value = update.path, json.loads(update.val.json_ietf_val)
            leaf = f"{path.origin or 'openconfig'}:/{'/'.join(step.name for step in path.elem)}"
            name = next((step.key["name"] for step in path.elem if "name" in step.key), CHASSIS)
            part, (kind, *values) = self.hardware.parts.get(name), _LEAVES.get(leaf, ("",))
            if part and (leaf, value) == (_NAME, name):
                named.add(name)
            elif not (part and part.kind == kind and value in values):
                context.abort(grpc.StatusCode.INVALID_ARGUMENT, f"{name} takes no {value!r} at {leaf}")
            elif leaf == _LINE_CARD and "needs_name" in self.quirks and name not in named:
                context.abort(grpc.StatusCode.INVALID_ARGUMENT, f"{name} has no config/name")
            else:
                changes.append((name, value == values[0]))
        self._named = named
        for name, on in () if "ignores_sets" in self.quirks else changes:
            self.hardware.switch(name, on)
        return gnmi_pb2.SetResponse(response=[{"path": one.path, "op": "UPDATE"} for one in request.update])

    def _admit(self, context: Any) -> None:
        given = dict(context.invocation_metadata())
        if (given.get("username"), given.get("password")) != (USERNAME, self._password):
            context.abort(grpc.StatusCode.UNAUTHENTICATED, "wrong user or password")
        if "hangs" in self.quirks:
            given_up = threading.Event()
            if context.add_callback(given_up.set):
                given_up.wait()
            context.abort(grpc.StatusCode.DEADLINE_EXCEEDED, "")


def _bare(name: str) -> str:
    return name.rpartition(":")[2]


def _find(node: Any, steps: Iterable[Any]) -> Any:
    for step in steps:
        children = node.items() if isinstance(node, dict) else ()
        node = next((child for name, child in children if _bare(name) == step.name), None)
        for key, value in step.key.items():
            node = next((entry for entry in node or () if entry.get(key) == value), None)
    return node


def _leaves(node: dict[str, Any], steps: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    for name, child in node.items():
        step = {"name": _bare(name)}
        if isinstance(child, dict):
            yield from _leaves(child, [*steps, step])
        elif isinstance(child, list):
            for entry in child:
                key = "name" if "name" in entry else "id"
                yield from _leaves(entry, [*steps, {**step, "key": {key: entry[key]}}])
        elif step["name"].startswith("input-"):
            yield {"path": {"elem": [*steps, step]}, "val": {"bytes_val": base64.b64decode(child)}}
        else:
            field = {bool: "bool_val", int: "uint_val", str: "string_val"}[type(child)]
            yield {"path": {"elem": [*steps, step]}, "val": {field: child}}
